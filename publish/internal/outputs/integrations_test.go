package outputs

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
)

func with(outputs option.Outputs) func(*option.Config) {
	return func(cfg *option.Config) { cfg.Outputs = outputs }
}

func topicsUnder(t *testing.T, url, prefix string) []string {
	t.Helper()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(retained(t, url))), func(topic string) bool { return !strings.HasPrefix(topic, prefix) })
}

func TestEachOutputHasItsOwnRateAndTags(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber := testkit.Subscribe(t, url, "#")
	r := startRig(t, url, with(option.Outputs{
		HomeAssistant: &option.HomeAssistant{},
		OwnTracks:     &option.OwnTracks{Feed: option.Feed{Limit: option.Limit{Rate: new(0.5)}}},
		Omlox:         &option.Omlox{Feed: option.Feed{Limit: option.Limit{Rate: new(5.0)}, Tags: []string{"cart"}}},
	}))
	for i := range 40 {
		r.send(tick(noon.Add(time.Duration(i)*100*time.Millisecond), placed(fixOf("cart")), placed(fixOf("fork"))))
	}
	r.close()
	subscriber.WaitLatest(gatewayStatus, has(offline))
	for topic, want := range map[string]int{
		cartTopics + "position": 40, "skewd/hall/home_assistant/cart/position": 4, "owntracks/hall/fork": 2,
		omloxPrefix + "cart": 20, omloxPrefix + "fork": 0,
	} {
		if got := len(subscriber.Messages(topic)); got != want {
			t.Errorf("%s had %d messages, want %d", topic, got, want)
		}
	}
}

func TestPaceSurvivesAClockSteppedBack(t *testing.T) {
	var p pace
	for _, step := range []struct {
		at  obs.Time
		due bool
	}{{noon, true}, {noon + 1, false}, {noon.Add(-time.Hour), true}, {noon.Add(-time.Hour) + 1, false}} {
		if got := p.due(step.at, time.Second); got != step.due {
			t.Errorf("at %v: got %v", step.at.Wall(), got)
		}
	}
}

func TestHomeAssistantWithoutAnOrigin(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, r := testkit.Subscribe(t, url, "#"), startRig(t, url, with(option.Outputs{HomeAssistant: &option.HomeAssistant{Prefix: "ha"}}))
	fix := fixOf("a/b")
	fix.Zones = []string{}
	r.send(tick(noon, fix))
	want := []string{"innermost_zone", "x", "y", "z", "zone"}
	for i, key := range want {
		want[i] = "ha/sensor/skewd__hall__a_2Fb__" + key + "/config"
	}
	if diff := cmp.Diff(want, topicsUnder(t, url, "ha/")); diff != "" {
		t.Fatal(diff)
	}
	for _, topic := range want {
		var entity haEntity
		var state map[string]any
		_ = json.Unmarshal([]byte(subscriber.Wait(topic, 1)[0].Payload), &entity)
		_ = json.Unmarshal([]byte(subscriber.Wait(entity.StateTopic, 1)[0].Payload), &state)
		if key := regexp.MustCompile(`value_json\.(\w+)`).FindStringSubmatch(entity.ValueTemplate)[1]; state[key] == nil || state["latitude"] != nil {
			t.Errorf("%s reads %s of %v", topic, key, state)
		}
	}

	const zone = "skewd/hall/home_assistant/a%2Fb/zone"
	subscriber.WaitLatest(zone, has(`"zone":"outside"`))
	fix.Zones = []string{"dock"}
	r.send(tick(noon+1, fix)) // well inside the rate limit
	subscriber.WaitLatest(zone, has(`"zone":"dock"`))

	subscriber.Forget()
	subscriber.Publish("ha/status", online)
	subscriber.Wait(want[0], 1)
	subscriber.Wait(zone, 1)
}

func TestHomeAssistantKeepsOnlyNamedTags(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	r := startRig(t, url, with(option.Outputs{HomeAssistant: &option.HomeAssistant{}}))
	r.Reconfigure(option.Site{Tags: []string{"cart"}})
	r.send(tick(noon, placed(fixOf("cart")), placed(fixOf("stray"))))
	r.send(forget("cart"))
	r.send(forget("stray"))
	if left := strings.Join(topicsUnder(t, url, ""), "\n"); strings.Contains(left, "stray") || !strings.Contains(left, "cart__location") {
		t.Errorf("retained:\n%s", left)
	}
}

func TestOwnTracksSaysOnceThatItNeedsAnOrigin(t *testing.T) {
	t.Parallel()
	r := startRig(t, "tcp://"+testkit.FreeAddress(t), with(option.Outputs{OwnTracks: &option.OwnTracks{}}))
	for range 3 {
		r.Publish(new(tick(noon, fixOf("cart"))))
	}
	if log := r.log.String(); strings.Count(log, "add origin") != 1 {
		t.Errorf("log:\n%s", log)
	}
}

func TestOmloxHeights(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber := testkit.Subscribe(t, url, omloxPrefix+"+")
	fix := placed(fixOf("cart"))
	fix.Floor, fix.Level = "cellar", -1
	for crs, want := range map[string]string{
		"local":     `\[4.2100,7.0500,3.3000\].*"floor":-1,"elevation_ref":"floor"`,
		"EPSG:4326": `\[23.860079000,61.450063000,140.3000\].*"crs":"EPSG:4326".*"elevation_ref":"wgs84"`,
	} {
		r := startRig(t, url, with(option.Outputs{Omlox: &option.Omlox{CRS: crs}}))
		r.Reconfigure(option.Site{Floors: []positioning.Floor{{Name: "cellar", Level: -1, Z: -3}}})
		r.send(tick(noon, fix))
		subscriber.WaitLatest(omloxPrefix+"cart", regexp.MustCompile(want).MatchString)
	}
}

func TestDWMNodesComeAndGo(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber := testkit.Subscribe(t, url, "dwm/node/+/uplink/+")
	r := startRig(t, url, with(option.Outputs{DWM: &option.DWM{IDs: map[string]string{"pinned": "0c0f"}}}))
	r.Reconfigure(option.Site{Rate: 10, Anchors: []positioning.Anchor{{ID: "DW00A1"}}})
	r.send(tick(noon, fixOf("0C0F"), fixOf("0000"), fixOf("a/b"), fixOf("pinned")))
	subscriber.WaitLatest("dwm/node/0c0f/uplink/config", has(`"pinned"`))
	subscriber.WaitLatest("dwm/node/0c10/uplink/config", has(`"DW0C0F"`))
	topics := topicsUnder(t, url, "dwm/")
	valid := regexp.MustCompile(`^dwm/node/[0-9a-f]{4}/uplink/(config|status)$`)
	if len(topics) != 10 || slices.ContainsFunc(topics, func(topic string) bool { return !valid.MatchString(topic) || strings.Contains(topic, "0000") }) {
		t.Errorf("retained: %v", topics)
	}

	r.send(change("pinned", positioning.Lost))
	subscriber.WaitLatest("dwm/node/0c0f/uplink/status", has(`{"present":false}`))
	r.send(forget("pinned"))
	subscriber.WaitLatest("dwm/node/0c0f/uplink/config", isEmpty)
	r.Reconfigure(option.Site{Rate: 10})
	subscriber.WaitLatest("dwm/node/00a1/uplink/config", isEmpty)
	r.close()
	subscriber.WaitLatest("dwm/node/0c10/uplink/status", has(`{"present":false}`))
}
