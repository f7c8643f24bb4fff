package outputs

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/broker"
	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
	"skewd/publish/internal/trackfile"
)

func readDoc(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testkit.Root(t), "docs", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// exampleReport is the tick that the manual's examples show.
func exampleReport() positioning.Report {
	fix := placed(fixOf("cart"))
	fix.Floor, fix.Zones = "ground", []string{"dock"}
	fix.Name, fix.Age = "Tool cart", 0.04
	report := tick(noon, fix)
	report.Smoothed = new(tick(noon, fix))
	report.Changes = []positioning.Status{{Tag: "fork", State: positioning.Lost, Reason: "only 2 anchors in view; 3 are needed"}}
	report.Events = []positioning.ZoneEvent{{Tag: "cart", Zone: "dock", Entered: true, Position: fix.Position}}
	report.Links = []positioning.TagLinks{{Tag: "cart", Links: []positioning.Link{
		{ID: "CD37", Measured: 8.91, Expected: 8.476, Excess: 0.4, Weight: 0.62, Blocked: 0.75},
		{ID: "G07", Satellite: true, Measured: 21000003.5, Expected: 21000002, Excess: 0.9, Weight: 1},
	}}}
	return report
}

func TestManualShowsEveryTopicAsItIsSent(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber := testkit.Subscribe(t, url, "#")
	r := startRig(t, url, func(cfg *option.Config) {
		cfg.Anchors = []positioning.Anchor{{ID: "CD37", Position: r3.Vec{Z: 2.4}}}
		cfg.Zones = []positioning.Zone{{Name: "dock"}}
		cfg.Outputs = option.Outputs{
			HomeAssistant: &option.HomeAssistant{}, OwnTracks: &option.OwnTracks{}, Omlox: &option.Omlox{},
			DWM: &option.DWM{IDs: map[string]string{"cart": "1a2b"}},
		}
	})
	r.send(exampleReport())
	r.Forward(obs.Observation{Time: noon, Tag: "cart", Value: obs.Ranges{{Anchor: "CD37", Metres: 8.91}}})

	shown := map[string]bool{}
	examples := regexp.MustCompile("(?s)```mqtt\n(.*?)\n(.*?)\n```")
	for _, example := range examples.FindAllStringSubmatch(readDoc(t, "topics.md")+readDoc(t, "integrations.md"), -1) {
		topic, want := example[1], regexp.MustCompile(`\n *`).ReplaceAllString(example[2], "")
		shown[topic] = true
		if got := subscriber.Wait(topic, 1)[0].Payload; got != want {
			t.Errorf("%s:\n  sent %s\nmanual %s", topic, got, want)
		}
	}
	for _, message := range subscriber.Messages("") {
		likeAnother := regexp.MustCompile(`^homeassistant/sensor/|^skewd/hall/retained/|/smoothed$|cd37/uplink/status`).MatchString(message.Topic)
		if !shown[message.Topic] && !likeAnother {
			t.Errorf("the manual has no example of %s", message.Topic)
		}
	}
}

func TestManualEscapesAsTheCodeDoes(t *testing.T) {
	_, section, _ := strings.Cut(readDoc(t, "topics.md"), "## IDs in topics")
	rows := regexp.MustCompile("(?m)^\\| `([^`]*)` \\| `([^`]*)` \\|$").FindAllStringSubmatch(section, -1)
	for _, row := range rows {
		if got := broker.Escape(row[1]); got != row[2] {
			t.Errorf("%s is escaped as %s, not %s", row[1], got, row[2])
		}
	}
	if len(rows) == 0 {
		t.Error("found no examples")
	}
}

func TestManualShowsNMEAAsItIsSent(t *testing.T) {
	want := strings.ReplaceAll(string(trackfile.AppendNMEA(nil, noon, &exampleReport().Fixes[0])), "\r", "")
	if !strings.Contains(readDoc(t, "integrations.md"), want) {
		t.Errorf("the manual lacks:\n%s", want)
	}
}
