package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"skewd/config"
	"skewd/internal/shared/health"
	"skewd/internal/shared/playback"
	"skewd/internal/testkit"
	"skewd/publish"
)

// In roomTable the cart crosses the room each minute, and is in this zone for the last third of it.
const zonedRoomYAML = roomYAML + "zones: [{name: door, polygon: [[5, 0], [8, 0], [8, 6], [5, 6]]}]\n"

// pacedReplay is a replay with a map.
type pacedReplay struct {
	*process
	url string
}

func startPlayback(t *testing.T, args ...string) pacedReplay {
	t.Helper()
	p := start(t, append([]string{"replay"}, args...)...)
	p.waitFor(t, "map=")
	return pacedReplay{p, regexp.MustCompile(`map=(\S+)`).FindStringSubmatch(p.output())[1]}
}

// askPlayback sends a request with the headers given as pairs, and returns the reply's status and text.
func askPlayback(t *testing.T, method, url, body string, headers ...string) (int, string) {
	t.Helper()
	request, _ := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	text, _ := io.ReadAll(reply.Body)
	return reply.StatusCode, string(text)
}

func (p pacedReplay) state(t *testing.T) (state playback.State) {
	t.Helper()
	_, text := askPlayback(t, "GET", p.url+"api/v1/playback", "")
	if err := json.Unmarshal([]byte(text), &state); err != nil {
		t.Fatal(text, err)
	}
	return state
}

func (p pacedReplay) command(t *testing.T, command string) {
	t.Helper()
	if code, text := askPlayback(t, "POST", p.url+"api/v1/playback", command); code != http.StatusOK {
		t.Fatalf("%s: %d %s", command, code, text)
	}
}

func (p pacedReplay) waitUntilRead(t *testing.T) {
	t.Helper()
	testkit.Eventually(t, "the recording to be read", func() bool { return !p.state(t).Reading })
}

func (p pacedReplay) waitForExit(t *testing.T, want int) {
	t.Helper()
	select {
	case <-p.exited:
	case <-time.After(testkit.Patience):
		t.Fatal("the replay is still running")
	}
	if code := p.cmd.ProcessState.ExitCode(); code != want {
		t.Errorf("exit %d, want %d", code, want)
	}
}

func TestPlaybackWritesAndPublishesEachFixOnceHoweverItIsMoved(t *testing.T) {
	t.Parallel()
	broker := testkit.StartMosquitto(t)
	client := testkit.Subscribe(t, broker.URL, cartPositions)
	args := []string{"--format", "jsonl", "-c", writeFile(t, "site.yaml", zonedRoomYAML+brokerYAML(broker.URL)), writeFile(t, "ranges.csv", roomTable(2000, 0))}
	want := mustSkewd(t, append([]string{"replay"}, args...)...)
	p := startPlayback(t, append(args, "--speed", "1", "--publish")...)
	p.waitUntilRead(t)
	for _, position := range []float64{170, 20} {
		p.command(t, fmt.Sprintf(`{"paused":true,"position":%g}`, position))
		_, tags := askPlayback(t, "GET", p.url+"api/v1/tags", "")
		var shown struct{ Fixes []json.RawMessage }
		if err := json.Unmarshal([]byte(tags), &shown); err != nil || p.state(t).Now.Position != position || !strings.Contains(want, string(shown.Fixes[0])) {
			t.Errorf("at %g s: %+v shows %s", position, p.state(t), tags)
		}
	}
	p.command(t, `{"paused":false,"speed":1000}`)
	p.waitForExit(t, 0)
	if got := strings.Join(regexp.MustCompile(`(?m)^\{.*\n`).FindAllString(p.output(), -1), ""); got != want {
		t.Errorf("wrote %d bytes that differ from a plain replay's %d", len(got), len(want))
	}
	testkit.Eventually(t, "each fix on MQTT once", func() bool { return len(client.Messages(cartPositions)) == strings.Count(want, "\n") })
}

func TestPlaybackRefusesBadCommandsAndTakesAFreePort(t *testing.T) {
	t.Parallel()
	daemon := runService(t, roomYAML+"mqtt: {listen: \"127.0.0.1:0\"}\n")
	if code, _ := daemon.get("/api/v1/playback"); code != http.StatusNotFound {
		t.Errorf("the daemon answers %d for a playback", code)
	}
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	p := startPlayback(t, "--speed", "1", "-c", writeFile(t, "site.yaml", roomYAML), "--set", "http.listen="+busy.Addr().String(), writeFile(t, "ranges.csv", roomTable(600, 0)))
	p.waitFor(t, "takes another")
	const pause = `{"paused":true}`
	for _, c := range []struct {
		want    int
		body    string
		headers []string
	}{
		{http.StatusForbidden, pause, []string{"Origin", "http://other.example"}},
		{http.StatusForbidden, pause, []string{"Origin", "null"}},
		{http.StatusForbidden, pause, []string{"Sec-Fetch-Site", "same-site", "Sec-Fetch-Dest", "document"}},
		{http.StatusUnsupportedMediaType, pause, []string{"Content-Type", "text/plain"}},
		{http.StatusBadRequest, `{"paused":true,"speed":0}`, nil},
		{http.StatusBadRequest, `{"paused":true,"sped":2}`, nil},
		{http.StatusBadRequest, strings.Repeat(" ", 2000) + pause, nil},
	} {
		if code, text := askPlayback(t, "POST", p.url+"api/v1/playback", c.body, c.headers...); code != c.want || p.state(t).Paused {
			t.Errorf("%.30s with %v: %d %s", c.body, c.headers, code, text)
		}
	}
	if code, _ := askPlayback(t, "GET", p.url+"api/v1/playback/summary?cell=NaN", ""); code != http.StatusBadRequest {
		t.Errorf("a cell of NaN: %d", code)
	}
	_ = p.cmd.Process.Signal(os.Interrupt)
	p.waitForExit(t, 1)
	p.waitFor(t, "skewd: interrupted")
}

func TestReplayOfASpanIsThatPartOfTheWhole(t *testing.T) {
	t.Parallel()
	site, ranges := writeFile(t, "site.yaml", roomYAML), writeFile(t, "ranges.csv", roomTable(300, 0))
	for _, input := range [][]string{{"-c", site, ranges}, {"-c", site, "--smooth", ranges}, {"-c", site, "--lag", "1", ranges}, {"testdata/v1/capture.skewd.gz"}} {
		replay := append([]string{"replay", "--format", "jsonl"}, input...)
		whole, part := mustSkewd(t, replay...), mustSkewd(t, append(replay, "--from", "1s", "--to", "+2")...)
		times := regexp.MustCompile(`"time":"([^"]+)"`).FindAllStringSubmatch(part, -1)
		first, _ := time.Parse(time.RFC3339, times[0][1])
		last, _ := time.Parse(time.RFC3339, times[len(times)-1][1])
		if at := strings.Index(whole, part); at <= 0 || last.Sub(first).Round(200*time.Millisecond) != time.Second {
			t.Errorf("%v: the part runs from %v to %v, and is at byte %d of the whole", input, first, last, at)
		}
		if first.Year() > 1970 && mustSkewd(t, append(replay, "--from", times[0][1], "--to", last.Format("15:04:05.000"))...) != part {
			t.Errorf("%v: the same span by the calendar differs", input)
		}
	}
	for want, flags := range map[string][]string{
		"has nothing from 300 s; it runs from": {"--from", "5:00"},
		"this recording has none":              {"--to", "2026-12-18", "--speed", "1"},
		`--from: "noon" is not a time`:         {"--from", "noon"},
		"exclude each other":                   {"--lag", "1", "--smooth"},
		"smoothing.lag":                        {"--lag", "-1"},
		"is an input":                          {"--learned", ranges},
	} {
		if got := skewd(t, append([]string{"replay", "-c", site, ranges}, flags...)...); got.exit != 2 || !strings.Contains(got.stderr, want) {
			t.Errorf("%v: exit %d, %s", flags, got.exit, got.stderr)
		}
	}
}

func TestReplayWritesLaggedFixesAndLearnedAnchors(t *testing.T) {
	t.Parallel()
	site, ranges := writeFile(t, "site.yaml", roomYAML), writeFile(t, "ranges.csv", roomTable(300, 0))
	learned := filepath.Join(t.TempDir(), "learned.csv")
	live, lagged := mustSkewd(t, "replay", "-c", site, ranges), mustSkewd(t, "replay", "-c", site, "--lag", "2", "--learned", learned, ranges)
	if lagged == live || strings.Count(lagged, "\n") != strings.Count(live, "\n") {
		t.Errorf("--lag gives %d lines for the live %d, or the same fixes", strings.Count(lagged, "\n"), strings.Count(live, "\n"))
	}
	if table := readText(t, learned); !strings.HasPrefix(table, "anchor,x,y,z,offset,accuracy,finding\nA001,") || strings.Count(table, "\n") != 5 {
		t.Errorf("learned:\n%s", table)
	}
	mustSkewd(t, "replay", "--anchors", learned, "--tag-height", "1", ranges)
}

// touchAlong drags a finger between two shares of an element's width. With one share it taps.
func (b *browser) touchAlong(t *testing.T, id string, shares ...float64) {
	t.Helper()
	const handle = 24 // px, of which a slider's travel is shorter than its width
	box := evaluate[struct{ X, Y, Width, Height float64 }](t, b, fmt.Sprintf(`document.getElementById(%q).getBoundingClientRect().toJSON()`, id))
	send := func(kind input.DispatchTouchEventType, points ...*input.TouchPoint) {
		if _, err := chromedp.Call(b.ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: append([]*input.TouchPoint{}, points...)}); err != nil {
			t.Fatal(err)
		}
	}
	kind := input.DispatchTouchEventTypeTouchStart
	for _, share := range shares {
		send(kind, &input.TouchPoint{X: box.X + handle/2 + share*(box.Width-handle), Y: box.Y + box.Height/2})
		kind = input.DispatchTouchEventTypeTouchMove
	}
	send(input.DispatchTouchEventTypeTouchEnd)
}

func TestPlaybackByTouch(t *testing.T) {
	t.Parallel()
	b := startBrowser(t)
	p := startPlayback(t, "--speed", "0.5", "-c", writeFile(t, "site.yaml", zonedRoomYAML), writeFile(t, "ranges.csv", roomTable(600, 0)))
	p.waitUntilRead(t)

	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><form method=post enctype=text/plain action="%sapi/v1/playback"><input name='{"paused":true}'><button>Go</button></form>`, p.url)
	}))
	defer other.Close()
	b.open(t, other.URL, 390, 780)
	b.do(t, chromedp.Click(chromedp.CSS("button")), chromedp.WaitVisible(chromedp.CSS("pre")))
	b.waitFor(t, "pre", "cross-origin")

	b.open(t, "about:blank", 390, 780)
	b.do(t, chromedp.EmulateViewport(390, 780, chromedp.EmulateMobile, chromedp.EmulateTouch), chromedp.Navigate(p.url))
	b.waitFor(t, "#connection", "Playback\n")
	b.touchAlong(t, "play", 0.5)
	b.waitFor(t, "#connection", "Playback paused")

	b.touchAlong(t, "seek", 0.3, 0.6, 0.925)
	b.waitFor(t, "#clock", "0:55")
	b.waitFor(t, "#tags", "door · 6.")
	b.touchAlong(t, "activity-tab", 0.5)
	b.waitFor(t, "#events", "0:4")
	b.touchAlong(t, "seek", 0.175)
	b.waitFor(t, "#clock", "0:10")
	b.waitFor(t, "#no-events", "No tag has entered")

	// width is how much of the canvas's width has paint on it.
	width := func() float64 {
		return evaluate[float64](t, b, `(canvas => {
			const { width, height } = canvas, copy = new OffscreenCanvas(width, height).getContext("2d"), columns = new Set();
			copy.drawImage(canvas, 0, 0);
			copy.getImageData(0, 0, width, height).data.forEach((value, i) => i % 4 === 3 && value > 0 && columns.add((i >> 2) % width));
			return columns.size / width;
		})(document.getElementById("summary"))`)
	}
	b.touchAlong(t, "show-tracks", 0.5)
	testkit.Eventually(t, "6 m of track in the 8 m room", func() bool { w := width(); return w > 0.4 && w < 0.75 })
	whole := width()
	b.touchAlong(t, "show-tracks", 0.5)
	b.touchAlong(t, "show-heat", 0.5)
	b.waitFor(t, "#heat-key", "m square")
	b.touchAlong(t, "span-from", 0, 0.2, 0.51)
	b.waitFor(t, "#span-from-time", "0:30")
	testkit.Eventually(t, "heat for half of the way", func() bool { share := width() / whole; return share > 0.4 && share < 0.65 })
	if evaluate[bool](t, b, `document.body.scrollWidth > innerWidth`) {
		t.Error("the page is wider than the phone")
	}

	b.do(t, chromedp.Focus(chromedp.ID("speed")), chromedp.KeyEvent("1"), chromedp.KeyEvent("0"), chromedp.KeyEvent("0"))
	testkit.Eventually(t, "the speed to change", func() bool { return p.state(t).Speed == 100 })
	b.touchAlong(t, "play", 0.5)
	b.waitFor(t, "#connection", "Playback ended")
	p.waitFor(t, "close the map")
	p.command(t, `{"speed":0.5}`)
	b.touchAlong(t, "play", 0.5)
	b.waitFor(t, "#clock", "0:00")
	b.expectQuietConsole(t)
	b.do(t, chromedp.Evaluate[chromedp.Void](`location.replace("about:blank")`))
	p.waitForExit(t, 0)
}

func TestMapShowsWhatIsLearnedOfAnchors(t *testing.T) {
	t.Parallel()
	const finding = "A2 and A3 look swapped"
	var x atomic.Int64
	cfg := config.Default()
	cfg.HTTP.Listen = "127.0.0.1:0"
	server, options := new(publish.Publisher), cfg.Publishing()
	options.MQTT, options.Status = nil, func() health.Snapshot {
		return health.Snapshot{Problems: []string{finding}, Anchors: []health.Anchor{
			{ID: "A1", Accuracy: 0.05}, {ID: "A4", Position: [3]float64{20, 12, 0}},
			{ID: "A2", Position: [3]float64{0, 12, 0}, Finding: "swapped", Suspect: finding},
			{ID: "B7", Position: [3]float64{5 + float64(x.Load()), 6, 0}, Accuracy: 1.5, Finding: "unlisted", Suspect: "the site does not list it"},
		}}
	}
	if err := server.Start(options); err != nil {
		t.Fatal(err)
	}
	defer server.Close(t.Context())
	b := startBrowser(t)
	b.open(t, "http://"+server.MapAddress()+"/", 1100, 600)
	b.waitFor(t, "#connection", "Live")
	b.do(t, chromedp.Click(chromedp.ID("health-tab")))
	b.waitFor(t, "#anchors", "B7 now ±1.50 m")
	if got := b.text(t, "#problems li, #playback"); got != finding+"\nAnchor B7: the site does not list it\n" {
		t.Errorf("want each finding once and no playback, got:\n%s", got)
	}
	var before patch
	testkit.Eventually(t, "the unlisted anchor", func() bool { before = b.find(t, "warn", 2); return before.Pixels > 0 })
	x.Store(10)
	testkit.Eventually(t, "it to move", func() bool { return b.find(t, "warn", 2).X > before.X+200 })
}
