package e2e

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/publish"
)

const markup = "<img src=x onerror=alert(1)>"

// The parts share a browser, because starting one costs more than any of them.
func TestMap(t *testing.T) {
	t.Parallel()
	b := startBrowser(t)
	t.Run("demo", func(t *testing.T) { testMapOfDemo(t, b) })
	t.Run("paced replay", func(t *testing.T) { testMapOfReplay(t, b) })
	t.Run("large site on a phone", func(t *testing.T) { testMapOfLargeSite(t, b) })
	t.Run("another origin", func(t *testing.T) { testAnotherOriginReadsNothing(t, b) })
}

func testMapOfDemo(t *testing.T, b *browser) {
	address := testkit.FreeAddress(t)
	args := []string{"demo", "--http-listen", address, "--mqtt-listen", "127.0.0.1:0"}
	demo := start(t, args...)
	testkit.WaitForListener(t, address)
	b.open(t, "http://"+address+"/", 1100, 600)
	testkit.Eventually(t, "the forklift's speed", func() bool { return regexp.MustCompile(`forklift.*m/s`).MatchString(b.text(t, "#tags li")) })
	colour := evaluate[string](t, b, `[...document.querySelectorAll("#tags li")].find(li => li.innerText.includes("forklift"))
		.style.getPropertyValue("--tone").match(/tag-\d/)[0]`)

	var first, marker patch
	testkit.Eventually(t, "a marker that moves", func() bool {
		if marker = b.find(t, colour, 2); first.Pixels == 0 {
			first = marker
		}
		return marker.Pixels > 0 && math.Hypot(marker.X-first.X, marker.Y-first.Y) > 15
	})
	if !evaluate[bool](t, b, `(plan => !plan.hidden && plan.naturalWidth > 0)(document.getElementById("plan"))`) {
		t.Error("the floor plan is not shown")
	}
	if lines := b.find(t, "good", 0); lines.Pixels > 0 {
		t.Error("links are drawn before a tag is selected")
	}
	testkit.Eventually(t, "a click to select the marker's tag", func() bool {
		marker = b.find(t, colour, 2)
		b.do(t, chromedp.MouseClickXY(marker.X, marker.Y))
		return b.text(t, "#tag-name") != ""
	})
	link := regexp.MustCompile(`(?m)^10\d\d [\d.]+ m [\d.]+ m \S+ m \d+ %$`)
	testkit.Eventually(t, "its links in the table and on the map", func() bool {
		return len(link.FindAllString(b.text(t, "#links tr"), -1)) >= 3 && b.find(t, "good", 0).Pixels > 100
	})
	b.do(t, chromedp.Click(chromedp.ID("health-tab")))
	b.waitFor(t, "#service", "embedded")
	b.waitFor(t, "#sources", "dwm1001")
	b.waitFor(t, "#anchors", "1012 now")
	b.do(t, chromedp.KeyEvent(kb.ArrowRight))
	b.waitFor(t, "#events", "entered Dock")
	b.expectQuietConsole(t)

	demo.stop(t)
	b.waitFor(t, "#notice", "Connection lost")
	start(t, args...)
	b.waitFor(t, "#connection", "Live")
	if notice := b.text(t, "#notice"); strings.TrimSpace(notice) != "" {
		t.Errorf("after reconnecting it still says %q", notice)
	}
}

func testMapOfReplay(t *testing.T, b *browser) {
	dir, address := t.TempDir(), testkit.FreeAddress(t)
	mustSkewd(t, "simulate", "-o", dir, "--duration", "10m", writeFile(t, "scene.yaml", fmt.Sprintf(`
anchors: [{id: "%[1]s", position: [0, 0, 3]}, {id: B, position: [9, 0, 2]}, {id: C, position: [9, 9, 3]}, {id: D, position: [0, 9, 2]}]
tags: [{id: "%[1]s", path: [{at: [2, 2, 1]}, {at: [7, 7, 1]}]}]`, markup)))
	site := writeFile(t, "site.yaml", fmt.Sprintf(`
site: "%[1]s"
zones: [{name: "%[1]s", polygon: [[0, 0], [9, 0], [9, 9], [0, 9]]}]`, markup))
	start(t, "replay", "--speed", "4", "-c", site, "--set", "http.listen="+address, "--tag-height", "1",
		"--anchors", filepath.Join(dir, "anchors.csv"), filepath.Join(dir, "ranges.csv"))
	testkit.WaitForListener(t, address)
	b.open(t, "http://"+address+"/", 1100, 600)

	b.waitFor(t, "#tags b", markup)
	b.pick(t, "img")
	for _, selector := range []string{"#site-name", "#tag-name", "#facts", "#links"} {
		b.waitFor(t, selector, markup)
	}
	before := b.text(t, "#facts")
	testkit.Eventually(t, "the position to change", func() bool { return b.text(t, "#facts") != before })
	b.do(t, chromedp.Click(chromedp.ID("health-tab")))
	b.waitFor(t, "#anchors", markup)
	b.do(t, chromedp.Click(chromedp.ID("activity-tab")))
	b.waitFor(t, "#events", "entered "+markup)
	if evaluate[bool](t, b, `document.querySelector("[onerror]") !== null`) {
		t.Error("a name became an element")
	}
	b.expectQuietConsole(t)
}

// serveLargeSite shows 1,000 tags on two floors, one lost tag and one suspect anchor.
func serveLargeSite(t *testing.T) *publish.Publisher {
	cfg := config.Default()
	cfg.HTTP.Listen, cfg.Floors = "127.0.0.1:0", []config.Floor{{Name: "ground"}, {Name: "loft", Z: 4}}
	status := health.Snapshot{Anchors: []health.Anchor{{ID: "A1"}, {ID: "A2", Position: [3]float64{40, 25, 3}, Suspect: "it seems 2 m out"}}}
	server, options := new(publish.Publisher), cfg.Publishing()
	options.MQTT, options.Status = nil, func() health.Snapshot { return status }
	if err := server.Start(options); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close(t.Context()) })
	report := &positioning.Report{
		Changes: []positioning.Status{{Tag: "stray", State: positioning.Lost, Reason: "only 2 anchors in view"}},
		Links:   []positioning.TagLinks{{Tag: "T999", Links: []positioning.Link{{ID: "G07", Satellite: true, Measured: 21_000_012, Expected: 21e6}}}},
	}
	for i := range 1000 {
		at := r3.Vec{X: float64(i % 40), Y: float64(i / 40)}
		report.Fixes = append(report.Fixes, positioning.Fix{Tag: fmt.Sprint("T", i), State: positioning.Tracking, Position: at, Floor: "ground"})
	}
	report.Fixes[999].Floor = "loft"
	server.Publish(report)
	return server
}

func testMapOfLargeSite(t *testing.T, b *browser) {
	b.open(t, "http://"+serveLargeSite(t).MapAddress()+"/", 390, 780)
	b.waitFor(t, "#tag-count", "001")
	b.waitFor(t, "#tags", "stray lost · only 2 anchors in view")
	b.waitFor(t, "#fault-count", "1")
	testkit.Eventually(t, "the crowd", func() bool { return b.find(t, "tag-0", 0).Pixels > 1000 })
	if evaluate[bool](t, b, `document.body.scrollWidth > innerWidth`) {
		t.Error("the page is wider than the phone")
	}

	b.waitFor(t, "#scale", "10 m")
	touch := func(kind input.DispatchTouchEventType, xs ...float64) {
		points := []*input.TouchPoint{}
		for _, x := range xs {
			points = append(points, &input.TouchPoint{X: x, Y: 200})
		}
		if _, err := chromedp.Call(b.ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: points}); err != nil {
			t.Fatal(err)
		}
	}
	touch(input.DispatchTouchEventTypeTouchStart, 175, 215)
	touch(input.DispatchTouchEventTypeTouchMove, 105, 285)
	touch(input.DispatchTouchEventTypeTouchEnd)
	b.waitFor(t, "#scale", "2 m")
	b.do(t, chromedp.Focus(chromedp.ID("map")), chromedp.KeyEvent("0"))
	b.waitFor(t, "#scale", "10 m")

	b.pick(t, "t999")
	b.waitFor(t, "#links", "G07 21000 km 21000 km +12.00 m")
	if floor := evaluate[string](t, b, `document.getElementById("floor").value`); floor != "loft" {
		t.Errorf("shows the floor %q, want the selected tag's", floor)
	}
	testkit.Eventually(t, "the other floor's tags to go", func() bool { return b.find(t, "tag-0", 0).Pixels == 0 })
	b.do(t, chromedp.Click(chromedp.ID("health-tab")))
	b.waitFor(t, "#problems", "it seems 2 m out")
	b.expectQuietConsole(t)
}

func testAnotherOriginReadsNothing(t *testing.T, b *browser) {
	origin := "http://" + serveLargeSite(t).MapAddress()
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html>") }))
	defer other.Close()
	for page, want := range map[string]string{origin: "read read", other.URL: "refused refused"} {
		b.open(t, page+"/", 400, 400)
		got := evaluate[string](t, b, fmt.Sprintf(`Promise.all([
			fetch("%[1]s/api/v1/tags").then(reply => reply.json()).then(() => "read", () => "refused"),
			new Promise(say => Object.assign(new EventSource("%[1]s/api/v1/stream"), { onopen: () => say("read"), onerror: () => say("refused") })),
		]).then(results => results.join(" "))`, origin))
		if got != want {
			t.Errorf("from %s: %s, want %s", page, got, want)
		}
	}
}
