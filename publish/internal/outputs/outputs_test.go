package outputs

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
)

const (
	noon          = obs.Time(1797595200_200_000_000) // 2026-12-18T12:00:00.2Z
	gatewayStatus = "skewd/hall/gateways/pi/status"
	cartTopics    = "skewd/hall/tags/cart/"
)

// rig is Outputs under test, with what it logs and drops.
type rig struct {
	*Outputs
	t     testing.TB
	drops health.Drops
	log   testkit.Log
}

func startRig(t testing.TB, url string, adjust ...func(*option.Config)) *rig {
	t.Helper()
	cfg := &option.Config{Site: option.Site{Name: "default", Rate: 10}}
	cfg.Name, cfg.Gateway, cfg.MQTT.Brokers = "hall", "pi", []string{url}
	for _, change := range adjust {
		change(cfg)
	}
	r := &rig{t: t}
	var err error
	if r.Outputs, err = Start(cfg, &r.drops, slog.New(slog.NewTextHandler(&r.log, nil))); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.close)
	r.box.mu.Lock()
	defer r.box.mu.Unlock()
	r.box.shelfLife = time.Hour // so that a stall of the test machine loses nothing
	return r
}

func (r *rig) close() {
	ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
	defer cancel()
	r.Close(ctx)
}

func (r *rig) drain() {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
	defer cancel()
	if r.Wait(ctx); ctx.Err() != nil {
		r.t.Fatalf("never drained: %+v\n%s", r.Broker(), r.log.String())
	}
}

// send publishes a report to a connected broker.
func (r *rig) send(report positioning.Report) {
	r.t.Helper()
	r.drain()
	r.Publish(&report)
	r.drain()
}

func (r *rig) waitForProblem(text string) {
	r.t.Helper()
	testkit.Eventually(r.t, "the problem "+text, func() bool { return strings.Contains(r.Broker().Problem, text) })
}

func fixOf(tag string) positioning.Fix {
	return positioning.Fix{
		Tag: tag, State: positioning.Tracking, Position: r3.Vec{X: 4.21, Y: 7.05, Z: 0.3}, Velocity: r3.Vec{X: 1},
		Covariance: positioning.Covariance{XX: 0.0025, YY: 0.0025, ZZ: 0.01}, Sources: []string{"uwb"},
	}
}

func placed(fix positioning.Fix) positioning.Fix {
	fix.Geo = &positioning.GeoFix{Lat: 61.450063, Lon: 23.860079, Height: 140.3, Velocity: r3.Vec{X: 1}}
	return fix
}

func tick(at obs.Time, fixes ...positioning.Fix) positioning.Report {
	return positioning.Report{Time: at, Fixes: fixes}
}

func change(tag string, state positioning.State) positioning.Report {
	return positioning.Report{Time: noon, Changes: []positioning.Status{{Tag: tag, State: state}}}
}

func forget(tag string) positioning.Report {
	return positioning.Report{Time: noon, Changes: []positioning.Status{{Tag: tag, State: positioning.Lost, Forgotten: true}}}
}

func has(text string) func(string) bool {
	return func(payload string) bool { return strings.Contains(payload, text) }
}

func isEmpty(payload string) bool { return payload == "" }

func wantJSON(t *testing.T, got testkit.Message, want string) {
	t.Helper()
	var a, b any
	if err := json.Unmarshal([]byte(want), &b); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal([]byte(got.Payload), &a); err != nil {
		t.Fatalf("%s: %v in %s", got.Topic, err, got.Payload)
	}
	if diff := cmp.Diff(b, a); diff != "" {
		t.Errorf("%s (-want +got):\n%s", got.Topic, diff)
	}
}

// retained lists what a new subscriber is given.
func retained(t *testing.T, url string) map[string]string {
	t.Helper()
	subscriber := testkit.Subscribe(t, url, "#")
	subscriber.Retain("end", "") // it stores nothing, but queues behind the retained messages
	subscriber.Wait("end", 1)
	found := map[string]string{}
	for _, message := range subscriber.Messages("") {
		if message.Retained {
			found[message.Topic] = message.Payload
		}
	}
	return found
}

func TestOnlyStatusesAreRetained(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, r := testkit.Subscribe(t, url, "#"), startRig(t, url)
	report := change("cart", positioning.Tracking)
	report.Fixes, report.Links = []positioning.Fix{fixOf("cart")}, []positioning.TagLinks{{Tag: "cart"}}
	report.Events = []positioning.ZoneEvent{{Tag: "cart", Zone: "dock"}}
	r.send(report)
	for leaf, qos := range map[string]byte{"position": 0, "links": 0, "status": 1, "events": 1} {
		if got := subscriber.Wait(cartTopics+leaf, 1)[0]; got.QoS != qos {
			t.Errorf("got %+v", got)
		}
	}
	if got := retained(t, url); len(got) != 2 || got[gatewayStatus] != online || !strings.Contains(got[cartTopics+"status"], "tracking") {
		t.Errorf("retained: %v", got)
	}
	if got := r.Broker(); got != (health.Broker{Address: url, Connected: true, Published: 5}) {
		t.Errorf("got %+v", got)
	}

	r.send(forget("cart"))
	if got := retained(t, url); len(got) != 1 || len(r.box.kept) != 1 {
		t.Errorf("after the tag was forgotten: %v", got)
	}
}

func TestCloseFlushesAndSaysGoodbye(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, r := testkit.Subscribe(t, url, "#"), startRig(t, url)
	report := change("cart", positioning.Tracking)
	for i := range 500 {
		report.Events = append(report.Events, positioning.ZoneEvent{Tag: "cart", Zone: fmt.Sprint(i)})
		report.Changes = append(report.Changes, positioning.Status{Tag: fmt.Sprint(i), State: positioning.Tracking})
	}
	r.Publish(&report)
	r.close()
	subscriber.Wait(cartTopics+"events", 500)
	got := retained(t, url)
	if lost := strings.Count(fmt.Sprint(got), `"lost"`); got[gatewayStatus] != offline || lost != 501 {
		t.Errorf("the gateway is %s, with %d tags lost", got[gatewayStatus], lost)
	}
}

func TestWillAndLeftoversOfACrash(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, crashed := testkit.Subscribe(t, url, "#"), startRig(t, url)
	subscriber.Retain("skewd/hall/gateways/other/status", online)
	subscriber.Retain("skewd/hall/tags/fork/status", `{"tag":"fork","state":"tracking","gateway":"other"}`)
	crashed.send(change("cart", positioning.Tracking))
	crashed.sender.cancel()
	subscriber.WaitLatest(gatewayStatus, has(offline))

	r := startRig(t, url)
	subscriber.WaitLatest(cartTopics+"status", has("not heard since skewd restarted"))
	r.drain()
	if got := retained(t, url)["skewd/hall/tags/fork/status"]; !strings.Contains(got, "tracking") {
		t.Errorf("another gateway's tag became %s", got)
	}

	subscriber.Retain(gatewayStatus, offline) // as a will that comes late
	testkit.Eventually(t, "online again", func() bool { return retained(t, url)[gatewayStatus] == online })
}

func TestForward(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, r := testkit.Subscribe(t, url, "skewd/hall/ranges/+"), startRig(t, url, func(cfg *option.Config) { cfg.MQTT.Forward = true })
	r.drain()
	for i := range 3 {
		r.Forward(obs.Observation{Time: noon, Tag: "a/b", Clock: obs.DeviceClock{UTC: 1}, Value: obs.Ranges{{Anchor: "A1", Metres: float64(i)}}})
	}
	r.Forward(obs.Observation{Tag: "a/b", Value: obs.Epoch{}})
	for i, got := range subscriber.Wait("skewd/hall/ranges/a%2Fb", 3) {
		wantJSON(t, got, fmt.Sprintf(`{"tag":"a/b","time":"2026-12-18T12:00:00.2Z","gateway":"pi","ranges":[{"anchor":"A1","range":%d}]}`, i))
	}
	if got := r.drops.Counts(); len(got) != 1 || got[health.DropUnforwardable] != 1 {
		t.Errorf("drops: %v", got)
	}
}

// BenchmarkTick times 1,000 fixes from Publish until they are written to a real Mosquitto.
func BenchmarkTick(b *testing.B) {
	r := startRig(b, testkit.StartMosquitto(b).URL)
	report := tick(noon)
	for i := range 1000 {
		report.Fixes = append(report.Fixes, placed(fixOf(fmt.Sprint("tag", i))))
	}
	r.drain()
	b.ReportAllocs()
	for b.Loop() {
		r.send(report)
		b.StopTimer()
		time.Sleep(20 * time.Millisecond) // the broker's time to read them
		b.StartTimer()
	}
}
