package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"skewd/internal/testkit"
)

// wantReplayed requires every published fix to come out of a replay, byte for byte and in order.
func wantReplayed(t *testing.T, published []testkit.Message, captures ...string) {
	t.Helper()
	lines := strings.Split(mustSkewd(t, append([]string{"replay", "--format", "jsonl"}, captures...)...), "\n")
	if len(published) == 0 {
		t.Fatal("nothing was published")
	}
	for i, message := range published {
		at := slices.Index(lines, message.Payload)
		if at < 0 {
			t.Fatalf("fix %d of %d is not in the replay:\n%s\nwhich goes on:\n%s", i, len(published), message.Payload, lines[0])
		}
		lines = lines[at+1:]
	}
}

func TestCaptureReplaysToThePublishedFixes(t *testing.T) {
	t.Parallel()
	broker, port := testkit.StartMosquitto(t), testkit.NewPort(t)
	client := testkit.Subscribe(t, broker.URL, "skewd/#")
	s := runService(t, brokerYAML(broker.URL)+"site: room\nhttp: {listen: \"127.0.0.1:0\"}\ncapture: {dir: captures}\n"+
		"sources: [{name: cart, link: "+port.Path+"}]\n")
	s.waitFor(t, "source connected")
	for i, line := range strings.SplitAfter(string(testkit.ReadShared(t, "data/captures/dwm1001/les-tag-floor.txt")), "\n") {
		port.Send([]byte(line))
		if i%3 == 0 {
			s.keepsTicking(1)
		}
	}
	dropped := s.health().Drops["mqtt_stale"]
	s.stop(t)
	client.WaitLatest("skewd/room/tags/cart/status", func(payload string) bool { return strings.Contains(payload, "stopped") })
	published, captures := client.Messages(cartPositions), filepath.Join(s.dir(), "captures")
	wantReplayed(t, published, captures)
	replayed := strings.Count(mustSkewd(t, "replay", "--format", "jsonl", captures), "\n")
	if dropped == 0 && replayed > len(published)+1 { // the last may have been overtaken by the stop
		t.Errorf("%d fixes were published and %d replayed", len(published), replayed)
	}
	if got := strings.Count(mustSkewd(t, "decode", captures), "\n"); got != 1+70*4 {
		t.Errorf("the capture decodes to %d lines", got)
	}
}

func TestCaptureFollowsStateAndReloadsAndSurvivesACut(t *testing.T) {
	t.Parallel()
	broker, cart := testkit.StartMosquitto(t), newCart(t)
	client := testkit.Subscribe(t, broker.URL, "skewd/#")
	yaml := roomYAML + brokerYAML(broker.URL) + cart.yaml() + "state: {dir: state}\n"
	s := runService(t, yaml)
	client.Wait(cartPositions, 15)
	s.stop(t)
	client.WaitLatest("skewd/room/gateways/gw/status", func(payload string) bool { return payload == "offline" })
	client.Forget()

	yaml += "capture: {dir: captures}\n"
	s.rewrite(yaml)
	s = runServiceFrom(t, binary(t), s.config)
	waitForCart(t, client, 2, 3)
	s.rewrite(yaml + "zones: [{name: all, polygon: [[0, 0], [8, 0], [8, 6], [0, 6]]}]\n")
	s.signal(syscall.SIGHUP)
	client.WaitLatest(cartPositions, func(payload string) bool { return strings.Contains(payload, `"all"`) })
	s.stop(t)
	files, _ := filepath.Glob(filepath.Join(s.dir(), "captures", "*"))
	wantReplayed(t, client.Messages(cartPositions), files...)

	data, err := os.ReadFile(files[0])
	if err != nil {
		t.Fatal(err)
	}
	whole := mustSkewd(t, "replay", files[0])
	cut := skewd(t, "replay", writeFile(t, "cut.skewd", string(data[:len(data)-5])))
	if cut.exit != 0 || !strings.HasPrefix(whole, cut.stdout) || strings.Count(whole, "\n")-strings.Count(cut.stdout, "\n") > 1 ||
		!strings.Contains(cut.stderr, "cut off") {
		t.Errorf("a cut-off capture gave %+v", cut)
	}
	if slow := mustSkewd(t, "replay", "--set", "rate=2", files[0]); strings.Count(slow, "\n") > strings.Count(whole, "\n")/2 {
		t.Errorf("at 2 Hz:\n%s", slow)
	}
	if moved := mustSkewd(t, "replay", "--set", "anchors.0.position=[0.5, 0.5, 2]", files[0]); moved == whole {
		t.Error("--set did not reach the capture's anchor")
	}
	if absent := skewd(t, "replay", "--set", "anchors.absent.position=[0, 0, 2]", files[0]); absent.exit != 2 || !strings.Contains(absent.stderr, `"absent"`) {
		t.Errorf("an anchor that the capture lacks gave %+v", absent)
	}
}

func TestRotatedCapturesOfTagsTrackedInParallelReplayExactly(t *testing.T) {
	t.Parallel()
	broker, address := testkit.StartMosquitto(t), testkit.FreeAddress(t)
	topics := []string{"skewd/room/tags/flood-0/position", "skewd/room/tags/flood-69/position"}
	client := testkit.Subscribe(t, broker.URL, topics...)
	s := runService(t, roomYAML+brokerYAML(broker.URL)+"capture: {dir: captures, max_mb: 1}\nsources:\n"+netSourceYAML(address))
	s.waitFor(t, "source connected")
	captures := filepath.Join(s.dir(), "captures")
	for round := range 30 {
		floodTags(t, address, 0, 70, round)
		s.keepsTicking(1)
	}
	client.Wait(topics[1], 1)
	s.stop(t)
	if later, _ := filepath.Glob(filepath.Join(captures, "000002-*")); len(later) == 0 {
		t.Error("the capture was never rotated")
	}
	for _, topic := range topics {
		wantReplayed(t, client.Messages(topic), captures)
	}
}
