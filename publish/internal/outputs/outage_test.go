package outputs

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/positioning/obs"
)

func numberedEvents(from, to int) *positioning.Report {
	report := tick(noon)
	for i := from; i < to; i++ {
		report.Events = append(report.Events, positioning.ZoneEvent{Tag: "cart", Zone: strconv.Itoa(i)})
	}
	return &report
}

func eventNumber(payload string) int {
	var event struct {
		Zone int `json:",string"`
	}
	_ = json.Unmarshal([]byte(payload), &event)
	return event.Zone
}

func TestStatusesSurviveARestartedBroker(t *testing.T) {
	t.Parallel()
	mosquitto := testkit.NewMosquitto(t)
	r := startRig(t, strings.Replace(mosquitto.URL, "//", "//site:hunter2@", 1))
	r.waitForProblem("connection refused")
	for _, report := range []positioning.Report{change("cart", positioning.Tracking), change("fork", positioning.Tracking)} {
		r.Publish(&report)
	}
	mosquitto.Start()
	r.drain()
	mosquitto.Stop()
	r.waitForProblem("connection refused")
	coasting := change("cart", positioning.Coasting)
	r.Publish(&coasting)
	problem := r.Broker().Problem
	mosquitto.Start()
	r.drain()

	got := retained(t, mosquitto.URL)
	if got[gatewayStatus] != online || !strings.Contains(got[cartTopics+"status"], "coasting") || !strings.Contains(got["skewd/hall/tags/fork/status"], "tracking") {
		t.Errorf("retained: %v", got)
	}
	log := r.log.String()
	if strings.Count(log, "broker connected") != 2 || strings.Count(log, "connection refused") != 2 {
		t.Errorf("each change should be logged once:\n%s", log)
	}
	if all := fmt.Sprint(log, problem, r.Broker()); strings.Contains(all, "hunter2") {
		t.Errorf("the password is out: %s", all)
	}
}

func TestFrozenBroker(t *testing.T) {
	t.Parallel()
	mosquitto := testkit.StartMosquitto(t)
	subscriber, r := testkit.Subscribe(t, mosquitto.URL, cartTopics+"+"), startRig(t, mosquitto.URL)
	r.drain()
	mosquitto.Freeze()
	ticks := 0
	step := func() {
		report := numberedEvents(ticks, ticks+1)
		report.Time, report.Fixes = obs.FromWall(time.Now()), []positioning.Fix{fixOf("cart")}
		r.Publish(report)
		ticks++
	}
	testkit.Eventually(t, "the freeze to be noticed", func() bool {
		step()
		return strings.Contains(r.Broker().Problem, "stopped answering")
	})
	mosquitto.Thaw()
	r.drain()
	step()
	subscriber.WaitLatest(cartTopics+"events", func(payload string) bool { return eventNumber(payload) == ticks-1 })

	next := 0
	for _, event := range subscriber.Messages(cartTopics + "events") {
		if n := eventNumber(event.Payload); n > next {
			t.Fatalf("event %d came before event %d", n, next)
		} else if n == next {
			next++
		}
	}
	r.drain()
	// Positions flow for 0.7 s of the 4 s or more that it takes to give up.
	if dropped := int(r.drops.Counts()[health.DropMQTTStale]); dropped < ticks/2 || dropped+len(subscriber.Messages(cartTopics+"position")) > ticks {
		t.Errorf("%d of %d positions were dropped", dropped, ticks)
	}
}

func TestCloseGivesUpOnAFrozenBroker(t *testing.T) {
	t.Parallel()
	mosquitto := testkit.StartMosquitto(t)
	r := startRig(t, mosquitto.URL)
	r.drain()
	mosquitto.Freeze()
	r.Publish(numberedEvents(0, 200))
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	r.Close(ctx)
	<-r.sender.done
	if got := r.drops.Counts()[health.DropMQTTEvent]; got != 200 || strings.Contains(r.log.String(), "stopped answering") {
		t.Errorf("%d events counted as dropped; log:\n%s", got, r.log.String())
	}
}

func TestEventQueueKeepsTheNewestInOrder(t *testing.T) {
	var drops health.Drops
	box := newOutbox(&drops)
	add := func(from, to int) {
		for i := from; i < to; i++ {
			box.event("e", []byte(strconv.Itoa(i)))
		}
	}
	add(0, 10)
	unacknowledged := box.takeReliable(4)
	add(10, maxEvents+2)
	box.disconnected(unacknowledged)
	left := box.takeReliable(2 * maxEvents)
	for i, message := range left {
		if string(message.Payload) != strconv.Itoa(i+2) {
			t.Fatalf("event %d is %s", i, message.Payload)
		}
	}
	if len(left) != maxEvents || drops.Counts()[health.DropMQTTEvent] != 2 {
		t.Errorf("%d left, drops %v", len(left), drops.Counts())
	}
}

func TestOnlyTheNewestFreshPositionLeaves(t *testing.T) {
	var drops health.Drops
	box := newOutbox(&drops)
	box.shelfLife = time.Hour
	box.stream("old", []byte("0"))
	box.forward("old", []byte("0"))
	box.stream("a", []byte("1"))
	box.fresh[0].queued, box.forwarded[0].queued = time.Time{}, time.Time{}
	box.expire()
	box.stream("a", []byte("2"))
	got, _ := box.takePerishable(nil)
	if len(got) != 1 || string(got[0].Payload) != "2" || drops.Counts()[health.DropMQTTStale] != 2 || drops.Counts()[health.DropMQTTForward] != 1 {
		t.Errorf("got %v, drops %v", got, drops.Counts())
	}
}

func TestFloodOfTagsDuringAnOutageLeavesNothing(t *testing.T) {
	t.Parallel()
	r := startRig(t, "tcp://"+testkit.FreeAddress(t))
	for i := range 1000 {
		for _, report := range []positioning.Report{change(strconv.Itoa(i), positioning.Tracking), forget(strconv.Itoa(i))} {
			r.Publish(&report)
		}
	}
	r.box.mu.Lock()
	defer r.box.mu.Unlock()
	if len(r.box.kept) != 1 || len(r.box.unsent) != 1 {
		t.Errorf("%d topics kept, %d unsent", len(r.box.kept), len(r.box.unsent))
	}
}
