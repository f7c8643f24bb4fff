package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/sim"
	"skewd/internal/sim/devices"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// The studio is 8 × 6 m. Its plan is 10 × 8 m with the room in its middle, and all coordinates here are from the plan's corner.
const (
	planWidth, planHeight = 10.0, 8.0
	studioPlan            = `<svg xmlns="http://www.w3.org/2000/svg" width="500" height="400" viewBox="0 0 10 8">
<rect x="1" y="1" width="8" height="6" fill="#fff" stroke="#111" stroke-width=".3"/><script>document.documentElement.id = "ran"</script></svg>`
)

// freePorts is added to what skewd has written, so that tests can run side by side.
const freePorts = "mqtt: {listen: \"127.0.0.1:0\"}\nhttp: {listen: \"127.0.0.1:0\"}\n"

var studioAnchors = []config.Anchor{
	{ID: "A1", Position: &[3]float64{1.2, 1.2, 2.5}}, {ID: "A2", Position: &[3]float64{8.8, 1.4, 2.5}},
	{ID: "A3", Position: &[3]float64{8.6, 6.8, 2.5}}, {ID: "A4", Position: &[3]float64{1.2, 6.5, 2.5}}, {ID: "A5", Position: &[3]float64{5.5, 6.8, 2.5}},
}

// walker is a module on a pty, which is carried briskly all over the studio.
type walker struct {
	*testkit.Port
	began time.Time
}

func stroll(seconds float64) r3.Vec {
	return r3.Vec{X: 5 + 3.2*math.Sin(0.45*seconds), Y: 4 + 2.2*math.Sin(0.7*seconds+1), Z: 1}
}

func newWalker(t *testing.T) *walker {
	w := &walker{testkit.NewPort(t), time.Now()}
	simulator := sim.New(sim.Scene{Anchors: studioAnchors, Tags: []sim.Tag{{ID: "walker", Motion: stroll}}, Noise: sim.TypicalNoise()}, 1)
	w.Serve(func(time.Duration, []byte) (lines []byte) {
		for round := range simulator.Until(obs.Time(time.Since(w.began))) {
			lines = devices.AppendDW1000(lines, devices.Round{Ranges: round.Value.(obs.Ranges)})
		}
		return lines
	})
	return w
}

// editor is the page of a running skewd setup.
type editor struct {
	*browser
	*service
	t *testing.T
	// finger says that the map is touched, and not clicked.
	finger bool
}

// openEditor is on a phone if the window is narrow.
func openEditor(t *testing.T, width int64, path string, args ...string) *editor {
	b := startBrowser(t)
	p := start(t, append([]string{"setup", "-c", path, "--http-listen", "127.0.0.1:0", "--mqtt-listen", "127.0.0.1:0"}, args...)...)
	p.waitFor(t, "Ctrl-C")
	address := startedLine.FindStringSubmatch(p.output())[2]
	b.open(t, address, width, 720)
	return &editor{b, &service{process: p, t: t, config: path, mapURL: address}, t, width < 500}
}

func (e *editor) expect(selector, text string) {
	e.t.Helper()
	e.waitFor(e.t, selector, text)
}

type pixel struct{ X, Y float64 }

// press scrolls to the button or field with some text, label or name, and presses it.
func (e *editor) press(text string) {
	e.t.Helper()
	var at *pixel
	testkit.Eventually(e.t, "the control "+text, func() bool {
		at = evaluate[*pixel](e.t, e.browser, fmt.Sprintf(`(text => {
			const control = [...document.querySelectorAll("button, input")]
				.find(c => c.checkVisibility() && !c.disabled && [c.textContent, c.ariaLabel, c.name, c.querySelector("b")?.textContent].includes(text));
			control?.scrollIntoView({ block: "center" });
			const box = control?.getBoundingClientRect();
			return box ? { X: box.x + box.width / 2, Y: box.y + box.height / 2 } : null;
		})(%q)`, text))
		return at != nil
	})
	e.drag(*at)
}

func (e *editor) fill(field, text string) {
	e.t.Helper()
	e.press(field)
	testkit.Eventually(e.t, "the focus in "+field, func() bool {
		return evaluate[bool](e.t, e.browser, fmt.Sprintf(`(box => [box.ariaLabel, box.name].includes(%q) && !box.select())(document.activeElement)`, field))
	})
	e.do(e.t, chromedp.KeyEvent(text+"\r"))
}

// drag presses at the first pixel and lets go at the last, so with one it is a tap.
func (e *editor) drag(path ...pixel) {
	e.t.Helper()
	send := func(touch input.DispatchTouchEventType, mouse input.DispatchMouseEventType, at pixel) {
		if !e.finger {
			e.do(e.t, chromedp.MouseEvent(mouse, at.X, at.Y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
			return
		}
		points := []*input.TouchPoint{{X: at.X, Y: at.Y}}
		if touch == input.DispatchTouchEventTypeTouchEnd {
			points = points[:0]
		}
		if _, err := chromedp.Call(e.ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: touch, TouchPoints: points}); err != nil {
			e.t.Fatal(err)
		}
	}
	send(input.DispatchTouchEventTypeTouchStart, input.DispatchMouseEventTypeMousePressed, path[0])
	for _, at := range path[1:] {
		send(input.DispatchTouchEventTypeTouchMove, input.DispatchMouseEventTypeMouseMoved, at)
		time.Sleep(100 * time.Millisecond) // or it is a fling, which the next tap only stops
	}
	send(input.DispatchTouchEventTypeTouchEnd, input.DispatchMouseEventTypeMouseReleased, path[len(path)-1])
}

// onPicture is where a point of the plan's picture is shown, given as shares of its width and height from the lower left.
func (e *editor) onPicture(across, up float64) pixel {
	e.t.Helper()
	testkit.Eventually(e.t, "the plan", func() bool { return evaluate[bool](e.t, e.browser, `!document.getElementById("plan").hidden`) })
	return evaluate[pixel](e.t, e.browser, fmt.Sprintf(`new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn))).then(() => {
		const style = getComputedStyle(document.getElementById("plan")), map = document.getElementById("map").getBoundingClientRect();
		const at = new DOMMatrix(style.transform).transformPoint({ x: %g * parseFloat(style.width), y: %g * parseFloat(style.height) });
		return { X: map.x + at.x, Y: map.y + at.y };
	})`, across, 1-up))
}

func (e *editor) onPlan(x, y float64) pixel { return e.onPicture(x/planWidth, y/planHeight) }

// draft waits until the page has sent an edit that holds, and returns the site as it then is.
func (e *editor) draft(what string, holds func(config.Site) bool) (site config.Site) {
	e.t.Helper()
	testkit.Eventually(e.t, what, func() bool {
		var state struct{ Draft config.Site }
		_, body := e.get("/api/v1/setup")
		err := json.Unmarshal([]byte(body), &state)
		site = state.Draft
		return err == nil && holds(site)
	})
	return site
}

// pin drags an anchor from where it is shown to a point of a plan that is not turned.
func (e *editor) pin(id string, to pixel) {
	e.t.Helper()
	before := e.draft("a plan", func(s config.Site) bool { return len(s.Floors) > 0 })
	at := before.Anchors[slices.IndexFunc(before.Anchors, func(a config.Anchor) bool { return a.ID == id })].Position
	for _, learned := range e.health().Anchors {
		if at == nil && learned.ID == id {
			at = &learned.Position
		}
	}
	bounds := before.Floors[0].Plan.Bounds
	from := e.onPicture((at[0]-bounds[0])/(bounds[2]-bounds[0]), (at[1]-bounds[1])/(bounds[3]-bounds[1]))
	e.drag(from, pixel{from.X + 30, from.Y}, to)
	e.draft("the pin on "+id, func(s config.Site) bool {
		return s.Anchors[0].Position != nil && (s.Floors[0].Plan.Bounds != bounds || before.Anchors[0].Position == nil || s.Anchors[0].At() != before.Anchors[0].At())
	})
}

// giveLength scales the plan by the room's width.
func (e *editor) giveLength() {
	e.t.Helper()
	e.press("Known length")
	e.drag(e.onPlan(1, 4))
	e.drag(e.onPlan(9, 4))
	e.fill("Length", "8")
	e.draft("the scale", func(s config.Site) bool {
		return len(s.Floors) > 0 && math.Abs(s.Floors[0].Plan.Bounds[2]-s.Floors[0].Plan.Bounds[0]-planWidth) < 0.1
	})
}

func (e *editor) upload(path string) {
	e.do(e.t, chromedp.SetUploadFiles(chromedp.CSS(`[type="file"]`), []string{path}))
}

func (e *editor) save() *config.Config {
	e.t.Helper()
	e.press("5Save")
	e.press("Save")
	e.expect(".callout", "Saved")
	cfg, err := config.Load(e.config)
	if err != nil {
		e.t.Fatal(err)
	}
	return cfg
}

// walk waits for what takes more of a walk than testkit.Patience allows.
func (e *editor) walk(what string, done func() bool) {
	e.t.Helper()
	for deadline := time.Now().Add(3 * testkit.Patience); !done(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			e.t.Fatalf("gave up waiting for %s: %+v", what, e.health())
		}
	}
}

func TestSetupLeadsFromNothingToATrackedSite(t *testing.T) {
	t.Parallel()
	module := newWalker(t)
	e := openEditor(t, 1200, filepath.Join(t.TempDir(), "site.yaml"), module.Path)
	e.expect(".card", "Measuring")
	e.fill("sources[0].name", "cart")
	e.expect(".card", "TAG cart")
	testkit.Eventually(t, "five live ranges", func() bool {
		return len(regexp.MustCompile(`A\d \d+\.\d\d m`).FindAllString(e.text(t, ".ranges"), -1)) == 5
	})

	e.press("Next: Anchors")
	e.fill("Anchors' height", "2,5")
	e.fill("Tags' height", "1")
	e.expect(".prompt", "Walk")
	e.walk("the anchors to firm up", func() bool {
		return len(regexp.MustCompile(`±0\.(0\d|10) m`).FindAllString(e.text(t, ".item"), -1)) == 5
	})

	e.press("Next: Plan")
	e.upload(writeFile(t, "studio.svg", studioPlan))
	for _, a := range []config.Anchor{studioAnchors[0], studioAnchors[2], studioAnchors[1]} {
		e.pin(a.ID, e.onPlan(a.Position[0], a.Position[1]))
	}
	e.expect(".callout", "3 anchors fit the plan")
	e.giveLength()

	e.press("Next: Zones")
	e.press("Draw a zone")
	for _, corner := range [][2]float64{{5, 1}, {9, 1}, {9, 7}, {5, 7}, {5, 1}} {
		e.drag(e.onPlan(corner[0], corner[1]))
	}
	e.fill("Zone's name", markup)
	e.fill("Name of cart", markup)
	e.press("Home Assistant")
	e.press("Next: Save")
	e.fill("site", "studio")
	cfg := e.save()
	testkit.Eventually(t, "the running tracker to take the site up", func() bool {
		_, tags := e.get("/api/v1/tags")
		return e.health().Site == "studio" && strings.Contains(tags, `"zones":["`)
	})
	e.press("Tags and health")
	e.expect("#tags", markup)
	if evaluate[int](t, e.browser, `document.querySelectorAll("aside img").length`) > 0 {
		t.Error("a name became markup")
	}
	testFitUndoesAnyTurnScaleAndMirror(t, e.browser)
	e.expectQuietConsole(t)
	e.do(t, chromedp.Navigate(e.mapURL+"/api/v1/setup/plans/"+filepath.Base(cfg.Floors[0].Plan.Image)))
	if root := evaluate[string](t, e.browser, `document.documentElement.nodeName + document.documentElement.id`); root != "svg" {
		t.Errorf("the plan's script has left %q", root)
	}
	e.stop(t)

	saved := readText(t, e.config)
	if err := os.WriteFile(e.config, []byte(saved+freePorts), 0o600); err != nil {
		t.Fatal(err)
	}
	daemon := runServiceFrom(t, binary(t), e.config)
	const positions, events = "skewd/studio/tags/cart/position", "skewd/studio/tags/cart/events"
	broker := testkit.Subscribe(t, daemon.brokerURL, positions, events, "homeassistant/#")
	var misses []float64
	for _, message := range broker.Wait(positions, 100) {
		fix := readFix(t, message.Payload)
		misses = append(misses, fix.from(stroll(fix.Time.Sub(module.began).Seconds())))
	}
	slices.Sort(misses)
	// The first fixes have yet to settle, and a busy machine delays some lines while the tag moves on at up to 2 m/s.
	median, most := misses[len(misses)/2], misses[len(misses)*9/10]
	if t.Logf("the fixes are off by %.2f m, and a tenth by over %.2f m", median, most); most > 0.3 {
		t.Errorf("that is too far, with\n%s", saved)
	}
	for _, kind := range []string{"enter", "exit"} {
		broker.WaitLatest(events, func(payload string) bool {
			var event struct{ Event, Zone string }
			return json.Unmarshal([]byte(payload), &event) == nil && event.Event == kind && event.Zone == markup
		})
	}
	if !slices.ContainsFunc(broker.Messages(""), func(m testkit.Message) bool { return strings.HasPrefix(m.Topic, "homeassistant/") }) {
		t.Error("Home Assistant is not told of the tag")
	}
	response, err := http.Post(daemon.mapURL+"/api/v1/setup/save", "application/json", strings.NewReader("{}"))
	if code, _ := daemon.get("/api/v1/setup"); err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusMethodNotAllowed || code != http.StatusNotFound {
		t.Errorf("skewd run has the editor's routes: %v, %v, %d", response, err, code)
	}
}

func TestSetupEditsASiteOnAPhone(t *testing.T) {
	t.Parallel()
	right := fmt.Sprintf(`# The studio.
sources: [{name: cart, link: %s}]
tag_height: 1
anchors:
  - {id: A1, position: [1.2, 1.2, 2.5]} # by the door
  - {id: A2, position: [8.8, 1.4, 2.5]}
  - {id: A3, position: [8.6, 6.8, 2.5]}
  - {id: A4, position: [1.2, 6.5, 2.5]}
  - {id: A5, position: [5.5, 6.8, 2.5]}
`, newWalker(t).Path)
	e := openEditor(t, 390, writeFile(t, "site.yaml", strings.NewReplacer("1.2, 1.2", "8.8, 1.4", "8.8, 1.4", "1.2, 1.2").Replace(right)))
	e.walk("the finding", func() bool { return strings.Contains(e.text(t, ".callout"), `"A1" and "A2" look swapped`) })
	e.press("Exchange them")
	if e.save(); readText(t, e.config) != right {
		t.Errorf("saved as\n%s", readText(t, e.config))
	}

	e.press("2Anchors")
	e.fill("Height of A3", "tall")
	e.expect(`[data-key="A3"] .fault`, "needs a number")
	e.do(t, chromedp.Reload())
	e.expect(`[data-key="A3"] .fault`, "needs a number")
	e.fill("Height of A3", "2.5")

	// The site's coordinates are kept, so it is the plan that moves.
	e.press("3Plan")
	e.upload(writeFile(t, "plan.png", "%PDF-1.7"))
	e.expect(".callout", "not a PNG")
	e.upload(writeFile(t, "studio.svg", studioPlan))
	e.giveLength()
	e.pin("A1", e.onPlan(1.2, 1.2))
	e.press("Turn 90°")
	e.draft("the turn", func(s config.Site) bool { return s.Floors[0].Plan.Rotation == 90 })
	if low, high := e.onPlan(0, 0), e.onPlan(planWidth, 0); math.Abs(low.X-high.X) > 1 || high.Y > low.Y-100 {
		t.Errorf("the plan's lower edge runs from %v to %v", low, high)
	}
	e.press("Undo")

	e.press("2Anchors")
	e.drag(e.onPlan(5.5, 6.8))
	e.expect(".prompt", "Drag A5")
	e.drag(e.onPlan(5.5, 6.8), e.onPlan(5, 5), e.onPlan(4, 5))
	moved := func(s config.Site) bool { return r3.Norm(r3.Sub(s.Anchors[4].At(), r3.Vec{X: 4, Y: 5, Z: 2.5})) < 0.2 }
	e.draft("the move", moved)
	e.press("Undo")
	e.draft("the move to be undone", func(s config.Site) bool { return !moved(s) })
	e.press("Redo")
	e.draft("the move again", moved)
	e.press("Undo")

	e.press("Tags and health")
	measure(t, e)
	e.press("Back to setup")

	if err := os.WriteFile(e.config, []byte(right+"rate: 5\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	e.press("5Save")
	e.press("Save")
	e.press("Merge")
	testkit.Eventually(t, "the merge", func() bool { return !strings.Contains(e.text(t, ".callout"), "Merge") })
	plan := e.save().Floors[0].Plan
	if !strings.HasPrefix(readText(t, e.config), right+"rate: 5\n") || math.Hypot(plan.Bounds[0], plan.Bounds[1]) > 0.15 || plan.Rotation != 0 {
		t.Errorf("saved as\n%s", readText(t, e.config))
	}
}

func TestSetupAcceptsAMovedAndAnUnlistedAnchor(t *testing.T) {
	t.Parallel()
	for action, fifth := range map[string]string{"Use this position": ", {id: A5, position: [3.5, 6.8, 2.5]}", "Add it": ""} {
		t.Run(action, func(t *testing.T) {
			t.Parallel()
			four, _ := json.Marshal(studioAnchors[:4])
			e := openEditor(t, 1200, writeFile(t, "site.yaml", fmt.Sprintf("tag_height: 1\nanchors: %s%s]\n", four[:len(four)-1], fifth)), newWalker(t).Path)
			e.walk("the finding", func() bool { return strings.Contains(e.text(t, ".callout"), action) })
			e.press(action)
			// The finding is accepted as soon as it shows, when a tag at one height has told little of the anchor's.
			near := func(d r3.Vec) bool { return math.Hypot(d.X, d.Y) < 0.6 && math.Abs(d.Z) < 1.2 }
			if anchors := e.save().Anchors; len(anchors) != 5 || !near(r3.Sub(anchors[4].At(), studioAnchors[4].At())) {
				t.Errorf("saved as\n%s", readText(t, e.config))
			}
		})
	}
}

// measure reads coordinates and a distance off the map, by what is written on its canvas.
func measure(t *testing.T, e *editor) {
	evaluate[bool](t, e.browser, `(context => !!(context.fillText = text => (window.written ??= []).push(text)))(document.getElementById("map").getContext("2d"))`)
	written := func(pattern string) bool {
		return evaluate[bool](t, e.browser, fmt.Sprintf(`(window.written ?? []).some(text => /^%s$/.test(text))`, pattern))
	}
	e.drag(e.onPlan(0.5, 7.5))
	testkit.Eventually(t, "the axes, an anchor's name and the coordinates", func() bool { return written("x") && written("A4") && written(`x 0\.[3-6]\d +y 7\.[3-6]\d`) })
	e.press("Ruler")
	e.drag(e.onPlan(2, 2))
	e.drag(e.onPlan(6, 5))
	testkit.Eventually(t, "the distance", func() bool { return written(`(4\.9|5\.0)\d m`) })
	e.press("Ruler")
}

// A walk gives one frame, which may or may not be mirrored. This tries many.
func testFitUndoesAnyTurnScaleAndMirror(t *testing.T, b *browser) {
	worst := evaluate[float64](t, b, `Promise.all([import("./setup/fit.js"), import("./plane.js")]).then(([{ Fit }, { onSite }]) => {
		const room = [[1, 1], [9, 2], [8, 7], [3, 5]];
		let worst = 0;
		for (let n = 0; n < 60; n++) {
			const [angle, kept] = [1.1 * n, n % 3 === 0], side = n % 2 && !kept ? -1 : 1, [c, s] = [Math.cos(angle), Math.sin(angle)];
			const anchors = room.map(([x, y], id) => ({ id, position: [c * x - s * side * y + n, s * x + c * side * y - 7, 2] }));
			const floor = { name: "Ground", plan: { bounds: [-3, 4, -3 + 5 * (n + 1), 4 + 4 * (n + 1)] } };
			const pins = room.slice(0, 3).map(([x, y], id) => ({ id, x: x / 10, y: y / 8 }));
			const draft = { anchors: structuredClone(anchors), zones: [], fitting: { floor: "Ground", pins, loose: true } };
			new Fit(draft, floor, { kept }).solve();
			for (const [i, [x, y]] of room.entries()) {
				const [at, want] = [draft.anchors[i].position, kept ? anchors[i].position : [x, y]], drawn = onSite(floor.plan, { x: x / 10, y: y / 8 });
				worst = Math.max(worst, Math.hypot(at[0] - want[0], at[1] - want[1]), Math.hypot(at[0] - drawn.x, at[1] - drawn.y));
			}
		}
		return worst;
	})`)
	if !(worst < 0.01) {
		t.Errorf("an anchor ends %g m from its place", worst)
	}
}

func TestGuideWorksWithoutABrowser(t *testing.T) {
	t.Parallel()
	module, path := newWalker(t), filepath.Join(t.TempDir(), "site.yaml")
	_, guide, _ := strings.Cut(readText(t, "../docs/install.md"), "## Without a browser")
	commands := regexp.MustCompile(`(?m)^skewd .*`).FindAllString(guide, -1)
	filter := regexp.MustCompile(`mosquitto_sub -v -t '(.*)'`).FindStringSubmatch(guide)
	if !slices.Equal(commands, []string{"skewd probe > site.yaml", "skewd check -c site.yaml", "skewd run -c site.yaml"}) || filter == nil {
		t.Fatalf("the guide now has %q", commands)
	}
	yaml := mustSkewd(t, "probe", module.Path) // a pty is no USB port, so it must be named
	for _, a := range studioAnchors {
		yaml = strings.Replace(strings.Replace(yaml, "#-", "-", 1), "x, y, z", fmt.Sprintf("%g, %g, %g", a.Position[0], a.Position[1], a.Position[2]), 1)
	}
	if _, err := config.Parse(path, regexp.MustCompile(`(?m)^( *)#`).ReplaceAllString(yaml, "$1")); err != nil {
		t.Errorf("with every line uncommented: %v", err)
	}
	if err := os.WriteFile(path, []byte(yaml+freePorts), 0o600); err != nil {
		t.Fatal(err)
	}
	mustSkewd(t, "check", "-c", path)
	testkit.Subscribe(t, runServiceFrom(t, binary(t), path).brokerURL, filter[1]).WaitLatest("", func(payload string) bool {
		fix := readFix(t, payload)
		return fix.from(stroll(fix.Time.Sub(module.began).Seconds())) < 0.3
	})
}
