package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/rangejson"
	"skewd/internal/sim/devices"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// roomTable is a range table of a tag that crosses the room, for a number of rounds from each start time.
func roomTable(rounds int, starts ...float64) string {
	var table strings.Builder
	table.WriteString("time,tag,anchor,range\n")
	for _, start := range starts {
		for n := range rounds {
			for i, r := range roomRanges(r3.Vec{X: 1 + float64(n%600)/100, Y: 3, Z: 1}, n) {
				fmt.Fprintf(&table, "%.3f,cart,%s,%.3f\n", start+float64(n)/10+float64(i)*0.021, r.Anchor, r.Metres)
			}
		}
	}
	return table.String()
}

func TestReplayIsDeterministicAndCausal(t *testing.T) {
	t.Parallel()
	site, table := writeFile(t, "site.yaml", roomYAML), roomTable(200, 0.03)
	whole := mustSkewd(t, "replay", "-c", site, writeFile(t, "ranges.csv", table))
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write([]byte(table))
	_ = packer.Close()
	if again := mustSkewd(t, "replay", "-c", site, writeFile(t, "other.gz", packed.String())); again != whole || strings.Count(whole, "\n") < 200 {
		t.Fatalf("a gzipped copy gave other fixes:\n%s", again)
	}
	rows := strings.SplitAfter(table, "\n")
	for _, keep := range []int{9, 42, 403, 700} {
		cut := strings.SplitAfter(mustSkewd(t, "replay", "-c", site, writeFile(t, "ranges.csv", strings.Join(rows[:keep], ""))), "\n")
		// The last fix is for the tick after the cut.
		if earlier := cut[:len(cut)-2]; !strings.HasPrefix(whole, strings.Join(earlier, "")) || len(earlier) < keep/4-2 {
			t.Errorf("cutting after %d rows changed an earlier fix", keep)
		}
	}
}

func TestReplaySkipsYearsOfSilence(t *testing.T) {
	t.Parallel()
	got := mustSkewd(t, "replay", "-c", writeFile(t, "site.yaml", roomYAML), writeFile(t, "ranges.csv", roomTable(20, 0, 1.7e9)))
	if !strings.Contains(got, "\n1700000001.000,cart,tracking,") || !strings.Contains(got, ",coasting,") || strings.Count(got, "\n") > 1000 {
		t.Errorf("%d lines", strings.Count(got, "\n"))
	}
}

func TestDumpIsSpacedAtTheInputRate(t *testing.T) {
	t.Parallel()
	var dump []byte
	for n := range 11 {
		dump = devices.AppendLEC(dump, roomRanges(r3.Vec{X: 2, Y: 3, Z: 1}, n), func(id string) r3.Vec { return roomAnchors[id] })
	}
	path := writeFile(t, "dump.txt", string(dump))
	for last, args := range map[string][]string{"1.000,device,": {path}, "5.000,device,": {"--driver", "DWM1001", "--input-rate", "2", path}} {
		lines := strings.Fields(mustSkewd(t, append([]string{"replay"}, args...)...))
		if !strings.HasPrefix(lines[len(lines)-1], last) {
			t.Errorf("%v ends with %s", args, lines[len(lines)-1])
		}
	}
}

func TestReplaySaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	site, ranges := writeFile(t, "site.yaml", roomYAML), writeFile(t, "ranges.csv", roomTable(30, 0))
	two := writeFile(t, "anchors.csv", "anchor,x,y,z\nA001,0,0,2.5\nA002,8,0,2.5\n")
	millimetres := regexp.MustCompile(`(?m)\.(\d{3})$`).ReplaceAllString(roomTable(30, 0), "$1")
	for _, c := range []struct {
		args []string
		exit int
		says string
	}{
		{[]string{ranges}, 2, "add --anchors"},
		{[]string{"-c", site, "--estimator", "magic", ranges}, 2, "adaptive"},
		{[]string{"-c", site, "--format", "xml", ranges}, 2, "jsonl"},
		{[]string{"-c", site, "--driver", "dwm", ranges}, 2, "linktrack"},
		{[]string{"-c", site, "--set", "rat=5", ranges}, 2, "rate"},
		{[]string{"-c", site, ranges + ".missing"}, 1, "no such file"},
		{[]string{writeFile(t, "letter.txt", "Dear installer,\n")}, 1, "letter.txt is not"},
		{[]string{writeFile(t, "empty.csv", "")}, 1, "is empty"},
		{[]string{"--anchors", two, ranges}, 0, `tag "cart" has no fix: only 2 anchors`},
		{[]string{"--anchors", two, ranges}, 0, "A003"},
		{[]string{"-c", site, writeFile(t, "mm.csv", millimetres)}, 0, "millimetres"},
		{[]string{"-c", site, writeFile(t, "torn.csv", roomTable(30, 0)+"3.1,cart,A001,x\n")}, 0, "dropped as corrupt: 1"},
	} {
		got := skewd(t, append([]string{"replay"}, c.args...)...)
		if got.exit != c.exit || strings.Count(got.stderr, c.says) != 1 {
			t.Errorf("%v: exit %d, %q; want exit %d and one %q", c.args, got.exit, got.stderr, c.exit, c.says)
		}
	}
}

func TestReplayPublishesOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	broker := testkit.StartMosquitto(t)
	client := testkit.Subscribe(t, broker.URL, "#")
	forwarding := fmt.Sprintf("mqtt: {broker: %q, forward: true}\n", broker.URL) // which only the daemon heeds
	site, ranges := writeFile(t, "site.yaml", roomYAML+forwarding), writeFile(t, "ranges.csv", roomTable(100, 0))
	mustSkewd(t, "replay", "-c", site, ranges)
	client.Publish("marker", "")
	if client.Wait("marker", 1); len(client.Messages("")) > 1 {
		t.Fatalf("published unasked: %v", client.Messages(""))
	}
	printed := strings.Fields(mustSkewd(t, "replay", "-c", site, "--publish", "--format", "jsonl", ranges))
	for i, message := range client.Wait(cartPositions, len(printed)) {
		if message.Payload != printed[i] {
			t.Fatalf("published %s\nprinted %s", message.Payload, printed[i])
		}
	}
}

func TestLongReplayShowsProgressOnATerminal(t *testing.T) {
	t.Parallel()
	screen, terminal, err := pty.Open()
	if err != nil {
		testkit.Missing(t, "needs a pty: %v", err)
	}
	defer screen.Close()
	cmd := exec.Command(binary(t), "replay", "-c", writeFile(t, "site.yaml", roomYAML), "--speed", "1", writeFile(t, "ranges.csv", roomTable(20, 0)))
	cmd.Stdout, cmd.Stderr = io.Discard, terminal
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	terminal.Close()
	shown, _ := io.ReadAll(screen)
	if err := cmd.Wait(); err != nil || !regexp.MustCompile(`replaying +\d+%`).Match(shown) {
		t.Errorf("%v: %q", err, shown)
	}
}

func TestDemoPublishesAndSaysHowToSubscribe(t *testing.T) {
	t.Parallel()
	demo := start(t, "demo", "--mqtt-listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0")
	demo.waitFor(t, "/position'")
	hint := regexp.MustCompile(`mosquitto_sub -h (\S+) -p (\d+) -v -t '(.*)'`).FindStringSubmatch(demo.output())
	client := testkit.Subscribe(t, "tcp://"+hint[1]+":"+hint[2], hint[3])
	testkit.Eventually(t, "fixes of four tags", func() bool {
		tags := map[string]bool{}
		for _, message := range client.Messages("") {
			tags[message.Topic] = true
		}
		return len(tags) >= 4
	})
	demo.stop(t)
	mustSkewd(t, "demo", "--duration", "300ms", "--mqtt-listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0")
}

func TestReplayStartsAfreshWhereADumpsTimeStepsBack(t *testing.T) {
	t.Parallel()
	var dump []byte
	for _, part := range []struct{ start, rounds int }{{1000, 40}, {990, 3}, {1004, 10}, {100, 40}} {
		for n := range part.rounds {
			clock := obs.DeviceClock{UTC: obs.FromSeconds(float64(part.start) + float64(n)/10)}
			dump = append(rangejson.Append(dump, obs.Observation{Clock: clock, Value: roomRanges(r3.Vec{X: 2, Y: 3, Z: 1}, n)}), '\n')
		}
	}
	for _, smooth := range []string{"--smooth=false", "--smooth"} {
		got := skewd(t, "replay", smooth, "-c", writeFile(t, "site.yaml", roomYAML), writeFile(t, "joined.txt", string(dump)))
		if strings.Count(got.stderr, "goes back") != 1 || !strings.Contains(got.stderr, "late_observation: 3 ") ||
			!strings.Contains(got.stdout, "\n1004.900,device,tracking") || !strings.Contains(got.stdout, "\n100.500,device,tracking") {
			t.Errorf("%s: %+v", smooth, got)
		}
	}
}

func TestOneSignalEndsAReplayOfASilentPipe(t *testing.T) {
	t.Parallel()
	cmd := exec.Command(binary(t), "replay", "-c", writeFile(t, "site.yaml", roomYAML), "-")
	pipe, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	replay := startCommand(t, cmd)
	// This is more than a pipe holds, so the write ends only once the replay is under way.
	if _, err := io.WriteString(pipe, roomTable(5, 0)+strings.Repeat("\n", 1<<20)); err != nil {
		t.Fatal(err)
	}
	replay.signal(syscall.SIGTERM)
	replay.waitFor(t, "interrupted")
	if <-replay.exited; cmd.ProcessState.ExitCode() != 1 {
		t.Errorf("ended with %v", cmd.ProcessState)
	}
}
