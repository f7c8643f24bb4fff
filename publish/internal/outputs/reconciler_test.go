package outputs

import (
	"strings"
	"testing"
	"time"

	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

var everyIntegration = with(option.Outputs{HomeAssistant: &option.HomeAssistant{}, OwnTracks: &option.OwnTracks{}, DWM: &option.DWM{}})

// arrival is the tick in which tags are found in the dock.
func arrival(tags ...string) positioning.Report {
	report := tick(noon)
	for _, tag := range tags {
		report.Fixes = append(report.Fixes, inZones(tag, "dock"))
		report.Changes = append(report.Changes, positioning.Status{Tag: tag, State: positioning.Tracking})
		report.Events = append(report.Events, positioning.ZoneEvent{Tag: tag, Zone: "dock", Entered: true})
	}
	return report
}

// sweepAfter runs the reconciler as if time had passed.
func (r *rig) sweepAfter(elapsed time.Duration) {
	r.change(func() { r.reconciler.sweep(time.Now().Add(elapsed)) })
	r.drain()
}

func TestWhatARestartKeepsAndClears(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, crashed := testkit.Subscribe(t, url, "#"), startRig(t, url, everyIntegration)
	crashed.send(arrival("back", "named", "stray"))
	crashed.sender.cancel()
	subscriber.WaitLatest(gatewayStatus, has(offline))

	r := startRig(t, url, everyIntegration, func(cfg *option.Config) { cfg.Tags = []string{"named"} })
	r.send(arrival("back"))
	r.sweepAfter(2 * statusGrace)
	left := strings.Join(topicsUnder(t, url, ""), "\n")
	if strings.Contains(left, "stray") || !strings.Contains(left, "named__location") || !strings.Contains(left, "back__location") ||
		strings.Contains(left, "tags/named/status") || len(topicsUnder(t, url, "dwm/")) != 2 {
		t.Errorf("retained:\n%s", left)
	}
	subscriber.WaitLatest("owntracks/hall/named/event", has("leave"))
	subscriber.WaitLatest("owntracks/hall/back/event", has("enter"))

	r.Reconfigure(option.Site{})
	r.sweepAfter(2 * statusGrace)
	if left := strings.Join(topicsUnder(t, url, ""), "\n"); strings.Contains(left, "named") {
		t.Errorf("once it is no longer named:\n%s", left)
	}
}

func TestAnotherDaemonsLossIsUndoneWithoutAFight(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, r := testkit.Subscribe(t, url, "#"), startRig(t, url, everyIntegration)
	other := startRig(t, url, everyIntegration, func(cfg *option.Config) { cfg.Gateway = "other" })
	r.send(arrival("cart", "fork"))
	other.send(arrival("cart", "fork"))
	testkit.Eventually(t, "both to notice", func() bool { return len(r.Problems()) == 1 && len(other.Problems()) == 1 })
	r.send(change("fork", positioning.Lost))
	other.send(forget("cart"))
	testkit.Eventually(t, "the truth", func() bool {
		got := retained(t, url)
		return strings.Contains(got[cartTopics+"status"], `"tracking","gateway":"pi"`) && strings.Contains(got["skewd/hall/tags/fork/status"], `"tracking","gateway":"other"`) &&
			got["homeassistant/device_tracker/skewd__hall__cart__location/config"] != "" && len(r.Problems())+len(other.Problems()) == 0
	})
	subscriber.Forget()
	for range 3 {
		r.sweepAfter(time.Second)
		other.sweepAfter(time.Second)
	}
	if got := subscriber.Messages(cartTopics + "status"); len(got) > 1 {
		t.Errorf("they go on: %v", got)
	}

	other.sender.cancel()
	subscriber.WaitLatest("skewd/hall/tags/fork/status", has(`"lost"`))
}

func TestOwnEchoesAreNoOverlap(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, r := testkit.Subscribe(t, url, cartTopics+"status"), startRig(t, url)
	for i := range 99 {
		r.send(change("cart", []positioning.State{positioning.Coasting, positioning.Lost, positioning.Tracking}[i%3]))
	}
	r.sweepAfter(time.Second)
	if got := subscriber.Wait(cartTopics+"status", 99); len(got) != 99 || len(r.Problems()) > 0 {
		t.Errorf("%d statuses, and the problems %v", len(got), r.Problems())
	}
}
