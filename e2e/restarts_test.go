package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"skewd/internal/testkit"
)

const (
	bayYAML        = "zones: [{name: bay, polygon: [[0, 0], [4, 0], [4, 6], [0, 6]]}]\n"
	integratedYAML = roomOriginYAML + "outputs: {home_assistant: {}, owntracks: {}, omlox: {}, dwm: {ids: {cart: 1a2b}}}\n"
	cartStatus     = "skewd/room/tags/cart/status"
	cartRegions    = "owntracks/room/cart/event"
	cartPresence   = "dwm/node/1a2b/uplink/status"
	cartTracker    = "homeassistant/device_tracker/skewd__room__cart__location/config"
	bayOccupancy   = "skewd/room/home_assistant/bay/occupancy"
)

func holds(text string) func(string) bool {
	return func(payload string) bool { return strings.Contains(payload, text) }
}

// retainedBy lists the topics that a broker has stored.
func retainedBy(t *testing.T, url string) (topics []string) {
	subscriber := testkit.Subscribe(t, url, "#")
	subscriber.Retain("end", "") // it stores nothing, but queues behind the retained messages
	subscriber.Wait("end", 1)
	for _, message := range subscriber.Messages("") {
		if message.Retained {
			topics = append(topics, message.Topic)
		}
	}
	slices.Sort(topics)
	return topics
}

func TestSurvivorOfAnOverlapRestoresItsTopics(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		gateway string
		crash   bool
	}{{"gw", false}, {"gw", true}, {"other", false}, {"other", true}} {
		t.Run(fmt.Sprint(c.gateway, "-", c.crash), func(t *testing.T) {
			t.Parallel()
			url := testkit.StartMosquitto(t).URL
			client, site := testkit.Subscribe(t, url, "#"), roomYAML+bayYAML+integratedYAML+brokerYAML(url)
			survivor := runService(t, site+newCart(t).yaml())
			client.Wait(cartRegions, 1)
			second := runService(t, strings.Replace(site, "gateway: gw", "gateway: "+c.gateway, 1)+newCart(t).yaml())
			for _, daemon := range []*service{survivor, second} {
				daemon.waitFor(t, "also tracks the tag")
				daemon.waitHealth("the overlap to show", hasProblem("overlap"))
			}
			client.Wait(cartEvents, 2) // both have entered the bay; OwnTracks' entries may also be repeats
			if c.crash {
				second.kill()
			} else {
				second.stop(t)
				client.WaitAny(cartRegions, holds("leave"))
			}
			client.WaitAny("skewd/room/gateways/"+c.gateway+"/status", func(payload string) bool { return payload == "offline" })
			survivor.waitHealth("the overlap to end", hasNoProblem)
			for topic, want := range map[string]string{
				cartStatus: `"tracking","gateway":"gw"`, cartPresence: "true", cartTracker: "gateways/gw/", cartRegions: "enter",
				bayOccupancy: "ON", "skewd/room/gateways/gw/status": "online",
			} {
				client.WaitLatest(topic, holds(want))
			}
		})
	}
}

func TestRestartAfterACrashClearsWhatIsGone(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	client := testkit.Subscribe(t, url, "#")
	crashed := runService(t, roomYAML+bayYAML+integratedYAML+brokerYAML(url)+newCart(t).yaml())
	client.WaitLatest(cartRegions, holds("enter"))
	client.Wait(cartTracker, 1)
	crashed.kill()

	runService(t, roomYAML+roomOriginYAML+"outputs: {home_assistant: {}, owntracks: {}}\n"+brokerYAML(url))
	client.WaitLatest(cartRegions, holds(`"event":"leave","desc":"bay","wtst":1`))
	client.WaitLatest(cartStatus, holds("lost"))
	for _, topic := range []string{cartPresence, cartTracker, bayOccupancy} {
		client.WaitLatest(topic, func(payload string) bool { return payload == "" })
	}
	testkit.Eventually(t, "all else to be cleared", func() bool {
		return slices.Equal(retainedBy(t, url), []string{"skewd/room/gateways/gw/status", cartStatus})
	})
}

func TestManualsAccessRulesLetEverythingThrough(t *testing.T) {
	t.Parallel()
	rules := regexp.MustCompile("(?s)```acl\n(.*?)```").FindStringSubmatch(readText(t, "../docs/topics.md"))[1]
	acl := writeFile(t, "acl", strings.ReplaceAll(rules, "hall", "room")+"user watcher\ntopic readwrite #\n")
	url := testkit.StartMosquitto(t, "acl_file "+acl).URL
	client := testkit.Subscribe(t, strings.Replace(url, "//", "//watcher@", 1), "#")
	daemon := runService(t, roomYAML+bayYAML+integratedYAML+brokerYAML(url)+newCart(t).yaml()+"tags: {cart: {name: Tool cart}}\nsmoothing: {lag: 0.5}\n")
	for _, topic := range []string{
		cartTracker, cartRegions, cartPresence, bayOccupancy, "owntracks/room/cart", "owntracks/room/cart/info",
		"dwm/node/1a2b/uplink/location", "/omlox/json/location_updates/pub/cart", "skewd/room/tags/cart/smoothed",
	} {
		client.Wait(topic, 1)
	}
	client.Publish("homeassistant/status", "online")
	client.Wait(cartTracker, 2)
	daemon.stop(t)
	client.WaitLatest(cartRegions, holds("leave"))
}
