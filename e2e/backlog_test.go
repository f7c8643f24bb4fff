package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/rangejson"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// circling is where a cart is that goes round the room at 1 m/s.
func circling(elapsed time.Duration) r3.Vec {
	sin, cos := math.Sincos(elapsed.Seconds() / 2)
	return r3.Vec{X: 4 + 2*cos, Y: 3 + 2*sin, Z: 1}
}

// backlog is a time in which a sender holds its rounds back, to send them all at its end.
type backlog struct {
	numbered     bool
	from, length time.Duration
}

// The limits leave room for a busy machine, which delays the sender. "go test -v" shows the errors.
func TestBacklogGivesNoWrongFixAndNoSecondOutage(t *testing.T) {
	t.Parallel()
	for name, b := range map[string]backlog{
		"TCP with seq":              {true, 3 * time.Second, 3 * time.Second},
		"untimed MQTT":              {false, 2 * time.Second, 10 * time.Second},
		"untimed MQTT at the start": {false, 0, 10 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			faults, stalled := b.play(t)
			// A stall makes the rounds late in a way that no daemon can know of, so such a run shows nothing.
			for tries := 1; len(faults) > 0 && stalled && tries < 3; tries++ {
				t.Log("again, since the machine stalled:", faults[0])
				faults, stalled = b.play(t)
			}
			for _, fault := range faults {
				t.Error(fault)
			}
		})
	}
}

// play sends a circling cart's rounds to a daemon. It returns what is wrong with the fixes, and whether the sender or the daemon stalled.
func (b backlog) play(t *testing.T) (faults []string, stalled bool) {
	url, address, dir := testkit.StartMosquitto(t).URL, testkit.FreeAddress(t), t.TempDir()
	client := testkit.Subscribe(t, url, cartPositions)
	daemon := runService(t, roomYAML+brokerYAML(url)+fmt.Sprintf(
		"sources: [{driver: json, link: mqtt}, {driver: json, link: \"tcp-listen://%s\"}]\ncapture: {dir: %q}\n", address, dir))
	testkit.Eventually(t, "both sources", func() bool { return strings.Count(daemon.output(), "source connected") == 2 })
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()

	began, over := time.Now(), b.from+b.length
	if b.from == 0 {
		began = began.Add(-over)
	}
	for n, at := 0, time.Duration(0); at < over+5*time.Second; n, at = n+1, at+100*time.Millisecond {
		due := began.Add(at)
		if at >= b.from {
			due = began.Add(max(at, over))
		}
		pause := max(time.Until(due), time.Millisecond) // so that a tick falls within the burst
		expected := time.Now().Add(pause)
		time.Sleep(pause)
		o := obs.Observation{Tag: "cart", Value: roomRanges(circling(at), n)}
		if b.numbered {
			o.Clock.Sequence = obs.Counter{Value: uint64(n), Modulus: 256}
			_, _ = conn.Write(append(rangejson.Append(nil, o), '\n'))
		} else {
			client.Publish("skewd/room/ranges/cart", string(rangejson.Append(nil, o)))
		}
		stalled = stalled || time.Since(expected) > 100*time.Millisecond
	}
	health := daemon.health()
	stalled = stalled || health.Loop.Overruns > 0
	daemon.stop(t)

	captures, _ := filepath.Glob(filepath.Join(dir, "*"))
	replayed := mustSkewd(t, append([]string{"replay", "--format", "jsonl"}, captures...)...)
	worst, tracked := 0.0, 0
	for _, message := range client.Messages(cartPositions) {
		var fix struct {
			publishedFix
			Accuracy float64
		}
		_ = json.Unmarshal([]byte(message.Payload), &fix)
		at := fix.Time.Sub(began)
		miss := fix.from(circling(at))
		if fix.State == "tracking" && miss > max(2*fix.Accuracy, 0.5) {
			faults = append(faults, fmt.Sprintf("at %v, this is %.2f m off: %s", at, miss, message.Payload))
		}
		if !strings.Contains(replayed, message.Payload) {
			t.Errorf("this does not replay: %s", message.Payload)
		}
		if at > over+time.Second/2 && fix.State == "tracking" {
			worst, tracked = max(worst, miss), tracked+1
		}
	}
	if t.Logf("afterwards %d fixes, at worst %.3f m off; drops %v", tracked, worst, health.Drops); tracked < 35 || worst > 0.4 {
		faults = append(faults, fmt.Sprintf("only %d fixes followed, or one was %.2f m off", tracked, worst))
	}
	return faults, stalled
}
