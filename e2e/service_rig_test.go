package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/health"
	"skewd/internal/sim/devices"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// The room has four anchors and one tag, the cart, which carries a DWM1001.
const (
	roomYAML = `site: room
gateway: gw
tag_height: 1
http: {listen: "127.0.0.1:0"}
anchors:
  - {id: A001, position: [0, 0, 2.5]}
  - {id: A002, position: [8, 0, 2.5]}
  - {id: A003, position: [8, 6, 2.5]}
  - {id: A004, position: [0, 6, 2.5]}
`
	cartPositions = "skewd/room/tags/cart/position"
	cartEvents    = "skewd/room/tags/cart/events"
)

var roomAnchors = map[string]r3.Vec{
	"A001": {Z: 2.5}, "A002": {X: 8, Z: 2.5}, "A003": {X: 8, Y: 6, Z: 2.5}, "A004": {Y: 6, Z: 2.5},
}

// roomRanges are a tag's ranges in round n, with a little jitter, as a working radio has.
func roomRanges(at r3.Vec, n int) obs.Ranges {
	var ranges obs.Ranges
	for i, id := range []string{"A001", "A002", "A003", "A004"} {
		ranges = append(ranges, obs.Range{Anchor: id, Metres: r3.Norm(r3.Sub(at, roomAnchors[id])) + 0.02*math.Sin(float64(n*(2*i+7)))})
	}
	return ranges
}

// cart streams from a pty, and walks at 2 m/s to wherever it is sent.
type cart struct {
	*testkit.Port
	goal  atomic.Pointer[r3.Vec]
	quiet atomic.Bool
}

func newCart(t testing.TB) *cart {
	c := &cart{Port: testkit.NewPort(t)}
	at, rounds := r3.Vec{X: 2, Y: 3, Z: 1}, 0
	c.sendTo(at.X, at.Y)
	c.Serve(func(elapsed time.Duration, _ []byte) []byte {
		if rounds > int(elapsed/(100*time.Millisecond)) || c.quiet.Load() {
			return nil
		}
		rounds = int(elapsed/(100*time.Millisecond)) + 1
		way := r3.Sub(*c.goal.Load(), at)
		at = r3.Add(at, r3.Scale(min(1, 0.2/max(r3.Norm(way), 1e-9)), way))
		return devices.AppendLEC(nil, roomRanges(at, rounds), func(id string) r3.Vec { return roomAnchors[id] })
	})
	return c
}

func (c *cart) sendTo(x, y float64) { c.goal.Store(&r3.Vec{X: x, Y: y, Z: 1}) }

// yaml opens the list of sources, which a test may continue.
func (c *cart) yaml() string {
	return fmt.Sprintf("sources:\n  - {name: cart, driver: dwm1001, link: %s}\n", c.Path)
}

func brokerYAML(url string) string { return fmt.Sprintf("mqtt: {broker: %q}\n", url) }

// service is a running daemon.
type service struct {
	*process
	t                 testing.TB
	config            string
	brokerURL, mapURL string
}

func runService(t testing.TB, yaml string, env ...string) *service {
	t.Helper()
	return runServiceFrom(t, binary(t), writeFile(t, "site.yaml", yaml), env...)
}

var startedLine = regexp.MustCompile(`msg=started .*broker=(\S+) map=(\S+)\n`)

func runServiceFrom(t testing.TB, program, config string, env ...string) *service {
	t.Helper()
	cmd := exec.Command(program, "run", "-c", config)
	cmd.Env = append(os.Environ(), env...)
	s := &service{process: startCommand(t, cmd), t: t, config: config}
	testkit.Eventually(t, "the daemon to start", func() bool { return startedLine.MatchString(s.output()) })
	started := startedLine.FindStringSubmatch(s.output())
	s.brokerURL, s.mapURL = started[1], started[2]
	return s
}

func (s *service) dir() string { return filepath.Dir(s.config) }

func (s *service) get(path string) (status int, body string) {
	s.t.Helper()
	response, err := http.Get(s.mapURL + path)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(data)
}

func (s *service) health() (snapshot health.Snapshot) {
	s.t.Helper()
	if _, body := s.get("/api/v1/status"); json.Unmarshal([]byte(body), &snapshot) != nil {
		s.t.Fatalf("status: %s", body)
	}
	return snapshot
}

func (s *service) waitHealth(what string, holds func(health.Snapshot) bool) {
	s.t.Helper()
	testkit.Eventually(s.t, what, func() bool {
		time.Sleep(40 * time.Millisecond)
		return holds(s.health())
	})
}

// keepsTicking waits for n more ticks. A loop that waited on the fault would never give them.
func (s *service) keepsTicking(n uint64) {
	s.t.Helper()
	before := s.health().Loop.Ticks
	s.waitHealth("the loop to tick", func(now health.Snapshot) bool { return now.Loop.Ticks >= before+n })
}

// peakMegabytes is the most memory that a process has had resident. It is unknown once the process has ended.
func peakMegabytes(pid int) (megabytes float64, known bool) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if peak == nil {
		return 0, false
	}
	kilobytes, _ := strconv.ParseFloat(string(peak[1]), 64)
	return kilobytes * 1024 / 1e6, true
}

func (p *process) peakMegabytes(t testing.TB) float64 {
	t.Helper()
	peak, known := peakMegabytes(p.cmd.Process.Pid)
	if !known {
		t.Fatal("the process has ended")
	}
	return peak
}

type publishedFix struct {
	Tag     string
	Time    time.Time
	State   string
	X, Y, Z float64
	Sources []string
	Zones   []string
}

// from is the horizontal distance to a place.
func (f publishedFix) from(place r3.Vec) float64 { return math.Hypot(f.X-place.X, f.Y-place.Y) }

func readFix(t testing.TB, payload string) (fix publishedFix) {
	t.Helper()
	if err := json.Unmarshal([]byte(payload), &fix); err != nil {
		t.Fatalf("%v: %s", err, payload)
	}
	return fix
}

// waitForCart waits until the cart is tracked near a point, by a fix later than any that has arrived so far.
func waitForCart(t testing.TB, from *testkit.Subscriber, x, y float64) {
	t.Helper()
	seen := len(from.Messages(cartPositions))
	from.Wait(cartPositions, seen+1)
	from.WaitLatest(cartPositions, func(payload string) bool {
		fix := readFix(t, payload)
		return fix.State == "tracking" && fix.from(r3.Vec{X: x, Y: y}) < 0.25
	})
}
