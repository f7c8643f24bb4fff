//go:build linux

package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/health"
	"skewd/internal/shared/rangejson"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// faultRig is the room's daemon, a real Mosquitto and a subscriber.
type faultRig struct {
	*service
	broker *testkit.Mosquitto
	cart   *cart
	client *testkit.Subscriber
}

func newFaultRig(t *testing.T, moreYAML string) *faultRig {
	r := &faultRig{broker: testkit.StartMosquitto(t), cart: newCart(t)}
	r.client = testkit.Subscribe(t, r.broker.URL, "skewd/room/tags/cart/#")
	r.service = runService(t, roomYAML+brokerYAML(r.broker.URL)+r.cart.yaml()+moreYAML)
	waitForCart(t, r.client, 2, 3)
	return r
}

// resumes requires fresh fixes now that the fault has ended. It logs how long they took; "go test -v" shows that.
func (r *faultRig) resumes(x float64) {
	r.t.Helper()
	ended := time.Now()
	waitForCart(r.t, r.client, x, 3)
	took, now, peak := time.Since(ended), r.health(), r.peakMegabytes(r.t)
	r.t.Logf("fixes resumed after %.1f s; %d of %d ticks skipped; peak %.0f MB; drops %v",
		took.Seconds(), now.Loop.Overruns, now.Loop.Ticks, peak, now.Drops)
	if lines := strings.Count(r.output(), "\n"); lines > 100 {
		r.t.Errorf("%d lines were logged", lines)
	}
}

func (r *faultRig) waitForDrops(cause health.Cause) {
	r.t.Helper()
	r.waitHealth("drops of "+string(cause), func(s health.Snapshot) bool { return s.Drops[cause] > 0 })
}

func (r *faultRig) waitForBroker(connected bool) {
	r.t.Helper()
	r.waitHealth("the broker's state to show", func(s health.Snapshot) bool { return s.Broker.Connected == connected })
}

func TestFaultBrokerAbsentAtStart(t *testing.T) {
	t.Parallel()
	r := &faultRig{broker: testkit.NewMosquitto(t), cart: newCart(t)}
	r.service = runService(t, roomYAML+brokerYAML(r.broker.URL)+r.cart.yaml())
	r.waitForDrops("mqtt_stale")
	r.keepsTicking(20)
	r.broker.Start()
	returned := time.Now()
	r.client = testkit.Subscribe(t, r.broker.URL, "skewd/#")
	r.resumes(2)
	if first := readFix(t, r.client.Messages(cartPositions)[0].Payload); first.Time.Before(returned.Add(-1500 * time.Millisecond)) {
		t.Errorf("a fix from %v before the broker came was queued", returned.Sub(first.Time))
	}
	if n := strings.Count(r.output(), "broker unavailable"); n != 1 {
		t.Errorf("the outage was logged %d times", n)
	}
}

func TestFaultBrokerRestarted(t *testing.T) {
	t.Parallel()
	r := newFaultRig(t, "")
	r.broker.Stop()
	r.waitForBroker(false)
	r.keepsTicking(10)
	r.broker.Start()
	r.client = testkit.Subscribe(t, r.broker.URL, "skewd/#")
	r.resumes(2)
	r.client.WaitLatest("skewd/room/gateways/gw/status", func(payload string) bool { return payload == "online" })
	r.client.WaitLatest("skewd/room/tags/cart/status", func(payload string) bool { return strings.Contains(payload, "tracking") })
}

func TestFaultBrokerFrozenKeepsZoneEventsInOrder(t *testing.T) {
	t.Parallel()
	r := newFaultRig(t, `zones:
  - {name: middle, polygon: [[3, 0], [5, 0], [5, 6], [3, 6]], dwell: 0}
  - {name: east, polygon: [[6, 0], [8, 0], [8, 6], [6, 6]], dwell: 0}
`)
	r.broker.Freeze()
	r.cart.sendTo(7, 3)
	testkit.Eventually(t, "the cart to reach the east", func() bool {
		_, tags := r.get("/api/v1/tags")
		return strings.Contains(tags, `"east"`)
	})
	r.waitForBroker(false)
	r.waitForDrops("mqtt_stale")
	r.broker.Thaw()
	r.resumes(7)

	r.client.WaitLatest(cartEvents, func(payload string) bool { return strings.Contains(payload, "east") })
	var events []string
	seen := map[string]bool{} // QoS 1 may repeat a message
	for _, message := range r.client.Messages(cartEvents) {
		var event struct{ Event, Zone string }
		if _ = json.Unmarshal([]byte(message.Payload), &event); !seen[message.Payload] {
			events = append(events, event.Event+" "+event.Zone)
		}
		seen[message.Payload] = true
	}
	if got := strings.Join(events, ", "); got != "enter middle, exit middle, enter east" {
		t.Errorf("events: %s", got)
	}
}

func TestFaultPortUnpluggedMidFrame(t *testing.T) {
	t.Parallel()
	r := newFaultRig(t, "")
	r.cart.quiet.Store(true)
	r.keepsTicking(2)
	r.cart.Send([]byte("DIST,4,AN0,A001,0.00,0.00,2.50,3"))
	r.keepsTicking(2)
	r.cart.Unplug()
	r.waitHealth("the outage to show", func(s health.Snapshot) bool { return !s.Sources[0].Connected && s.Tags.Tracking == 0 })
	r.cart.Plug()
	r.cart.quiet.Store(false)
	r.resumes(2)
	if corrupt := r.health().Sources[0].Corrupt; corrupt > 0 {
		t.Errorf("the half frame was joined to the next: %d corrupt", corrupt)
	}
}

func TestFaultGarbageAtLineRate(t *testing.T) {
	t.Parallel()
	noisy := testkit.NewPort(t)
	r := newFaultRig(t, fmt.Sprintf("  - {name: noisy, link: %s, baud: 921600}\n", noisy.Path))
	r.cart.quiet.Store(true)
	random := rand.NewChaCha8([32]byte{1})
	for range 200 { // 2 s at 921,600 baud, into a known driver and into detection
		garbage := make([]byte, 922)
		_, _ = random.Read(garbage)
		noisy.Send(garbage)
		r.cart.Send(append(garbage, "\r\nDIST,4,AN0"...))
		time.Sleep(10 * time.Millisecond)
	}
	r.waitForDrops("corrupt")
	r.cart.quiet.Store(false)
	r.resumes(2)
	for _, message := range r.client.Messages(cartPositions) {
		if fix := readFix(t, message.Payload); fix.from(r3.Vec{X: 2, Y: 3}) > 1 {
			t.Fatalf("garbage moved the cart: %s", message.Payload)
		}
	}
}

// buildWithSteppedClock builds the daemon with a calendar that is off by the duration written in a file.
func buildWithSteppedClock(t *testing.T) string {
	binary(t) // so that the two builds share their work
	stepped := writeFile(t, "calendar.go", `package daemon

import (
	"os"
	"time"

	"skewd/positioning/obs"
)

func readCalendar() obs.Time {
	text, _ := os.Readlink(os.Getenv("CLOCK_STEP"))
	step, _ := time.ParseDuration(text)
	return obs.FromWall(time.Now().Add(step))
}
`)
	overlay := writeFile(t, "overlay.json", fmt.Sprintf(`{"Replace":{"../internal/daemon/calendar.go":%q}}`, stepped))
	program := filepath.Join(t.TempDir(), "skewd")
	args := append([]string{"build", "-ldflags=-s -w", "-overlay", overlay, "-o", program}, buildFlags...)
	if out, err := exec.Command("go", append(args, "../cmd/skewd")...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}

func TestFaultWallClockStepped(t *testing.T) {
	t.Parallel()
	program, stepFile := buildWithSteppedClock(t), filepath.Join(t.TempDir(), "step")
	r := &faultRig{broker: testkit.StartMosquitto(t), cart: newCart(t)}
	r.client = testkit.Subscribe(t, r.broker.URL, "skewd/room/tags/cart/#")
	config := writeFile(t, "site.yaml", roomYAML+brokerYAML(r.broker.URL)+r.cart.yaml()+"capture: {dir: captures}\n")
	r.service = runServiceFrom(t, program, config, "CLOCK_STEP="+stepFile)
	waitForCart(t, r.client, 2, 3)
	for _, step := range []time.Duration{5*time.Hour + 37*time.Millisecond, -7*time.Hour - 61*time.Millisecond} {
		if err := os.Symlink(step.String(), stepFile+".new"); err != nil {
			t.Fatal(err)
		}
		if err := os.Rename(stepFile+".new", stepFile); err != nil {
			t.Fatal(err)
		}
		r.client.WaitLatest(cartPositions, func(payload string) bool {
			return time.Since(readFix(t, payload).Time.Add(-step)).Abs() < time.Minute
		})
		r.resumes(2)
		r.keepsTicking(5)
	}
	if n := strings.Count(r.output(), "tag found"); n != 1 {
		t.Errorf("the track started %d times", n)
	}
	r.stop(t)
	published := r.client.Messages(cartPositions)
	for _, message := range published {
		if readFix(t, message.Payload).Time.UnixNano()%1e8 != 0 {
			t.Fatalf("not on a whole period: %s", message.Payload)
		}
	}
	wantReplayed(t, published, filepath.Join(r.dir(), "captures"))
}

// limitFileSize makes a process's writes past a size fail, as they do on a full disk.
func limitFileSize(t *testing.T, p *process, size uint64) {
	if err := unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil); err != nil {
		t.Fatal(err)
	}
}

func TestFaultFullDisk(t *testing.T) {
	t.Parallel()
	r := newFaultRig(t, "capture: {dir: captures}\n")
	r.keepsTicking(5)
	limitFileSize(t, r.process, 0)
	r.waitHealth("the problem to show", func(s health.Snapshot) bool { return len(s.Problems) == 1 && s.Drops["capture"] > 0 })
	r.keepsTicking(25) // through a failed retry
	waitForCart(t, r.client, 2, 3)
	limitFileSize(t, r.process, unix.RLIM_INFINITY)
	r.resumes(2)
	r.waitFor(t, "capturing again")
	r.cart.sendTo(4, 3)
	waitForCart(t, r.client, 4, 3)
	r.stop(t)
	if n := strings.Count(r.output(), "cannot capture"); n != 1 {
		t.Errorf("the fault was logged %d times", n)
	}
	lines := strings.Fields(mustSkewd(t, "replay", "--format", "jsonl", filepath.Join(r.dir(), "captures")))
	if first, last := readFix(t, lines[0]), readFix(t, lines[len(lines)-1]); first.X > 2.3 || last.X < 3.7 {
		t.Errorf("the captures run from x = %.2f to %.2f; want 2 to 4", first.X, last.X)
	}
}

func TestFaultKilledWhileCapturing(t *testing.T) {
	t.Parallel()
	r := newFaultRig(t, "capture: {dir: captures}\n")
	captures := filepath.Join(r.dir(), "captures")
	early := r.client.Wait(cartPositions, 10)
	last := early[len(early)-1].Payload
	testkit.Eventually(t, "the fixes to reach the disk with no shutdown", func() bool {
		return strings.Contains(skewd(t, "replay", "--format", "jsonl", captures).stdout, last)
	})
	killed := time.Now()
	r.kill()
	wantReplayed(t, early, captures)
	lines := strings.Fields(mustSkewd(t, "replay", "--format", "jsonl", captures))
	t.Logf("the kill lost %.2f s", killed.Sub(readFix(t, lines[len(lines)-1]).Time).Seconds())

	r.service = runServiceFrom(t, binary(t), r.config)
	r.resumes(2)
	testkit.Eventually(t, "the cut-off file to be compressed", func() bool {
		packed, _ := filepath.Glob(filepath.Join(captures, "*.gz"))
		return len(packed) == 1
	})
	r.stop(t)
	wantReplayed(t, early, captures)
}

// floodTags sends a round for each of many tags, over TCP to the source named net.
func floodTags(t *testing.T, address string, first, count, round int) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	var lines []byte
	for i := first; i < first+count; i++ {
		o := obs.Observation{Tag: fmt.Sprintf("flood-%d", i), Value: roomRanges(r3.Vec{X: 4, Y: 4, Z: 1}, round)}
		lines = append(rangejson.Append(lines, o), '\n')
	}
	if _, err := conn.Write(lines); err != nil {
		t.Fatal(err)
	}
}

func netSourceYAML(address string) string {
	return fmt.Sprintf("  - {name: net, driver: json, link: \"tcp-listen://%s\"}\n", address)
}

func TestFaultStalledMapClient(t *testing.T) {
	if testing.Short() {
		t.Skip("filling a socket takes too many fixes")
	}
	t.Parallel()
	address := testkit.FreeAddress(t)
	r := newFaultRig(t, netSourceYAML(address))
	conn, err := net.Dial("tcp", strings.TrimPrefix(r.mapURL, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.(*net.TCPConn).SetReadBuffer(1024)
	fmt.Fprint(conn, "GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
	round := 0
	r.waitHealth("the client to be counted", func(s health.Snapshot) bool {
		round++
		floodTags(t, address, 0, 500, round)
		time.Sleep(400 * time.Millisecond)
		return s.Drops["http_client_stalled"] > 0
	})
	r.resumes(2)
}

func TestFaultFloodOfNewTags(t *testing.T) {
	if testing.Short() {
		t.Skip("needs tens of thousands of tags")
	}
	t.Parallel()
	address := testkit.FreeAddress(t)
	r := newFaultRig(t, netSourceYAML(address))
	for batch := range 30 {
		floodTags(t, address, batch*1000, 1000, batch)
		r.keepsTicking(1)
	}
	r.waitForDrops("too_many_tags")
	r.resumes(2)
	if tags := r.health().Tags; tags.Tracking+tags.Coasting+tags.Lost > obs.MaxTags {
		t.Errorf("%+v", tags)
	}
	if n := strings.Count(r.output(), `msg="tag has no fix" tag=cart`); n > 0 {
		t.Error("the flood displaced the cart")
	}
}
