package e2e

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"skewd/internal/testkit"
)

// browser is one tab of a headless Chromium, which the end of the test closes.
type browser struct {
	ctx context.Context
	mu  sync.Mutex
	// complaints are the console's errors and warnings.
	complaints []string
}

func startBrowser(t *testing.T) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testkit.Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // Chromium refuses to run as root otherwise
	}
	ctx, cancel := context.WithTimeout(context.Background(), 8*testkit.Patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)

	b := &browser{ctx: ctx}
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err == nil && (message.IsException() || message.Type == chromedp.ConsoleError || message.Type == chromedp.ConsoleWarning) {
				b.mu.Lock()
				b.complaints = append(b.complaints, message.String())
				b.mu.Unlock()
			}
		}
	}()
	return b
}

// open loads a page in a window of that size, with a clean console.
func (b *browser) open(t *testing.T, url string, width, height int64) {
	t.Helper()
	b.do(t, chromedp.Navigate("about:blank"), chromedp.EmulateViewport(width, height))
	b.mu.Lock()
	b.complaints = nil
	b.mu.Unlock()
	b.do(t, chromedp.Navigate(url))
}

func (b *browser) do(t *testing.T, steps ...chromedp.Action[chromedp.Void]) {
	t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		t.Fatal(err)
	}
}

func evaluate[T any](t *testing.T, b *browser, script string) T {
	t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
	if err != nil {
		t.Fatalf("%s: %v", script, err)
	}
	return value
}

// text is what the visible elements that match a selector show, a line for each.
func (b *browser) text(t *testing.T, selector string) string {
	t.Helper()
	return evaluate[string](t, b, fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility())
		.map(e => e.innerText.replace(/\s+/g, " ").trim() + "\n").join("")`, selector))
}

func (b *browser) waitFor(t *testing.T, selector, text string) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprintf("%q in %s", text, selector), func() bool { return strings.Contains(b.text(t, selector), text) })
}

func (b *browser) expectQuietConsole(t *testing.T) {
	t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.complaints) > 0 {
		t.Errorf("the console says:\n%s", strings.Join(b.complaints, "\n"))
	}
}

// patch is where a colour is on the map's canvas, in the window's pixels.
type patch struct {
	X, Y   float64
	Pixels int
}

// find looks on the canvas for one of the style sheet's colours, in solid squares that reach spread pixels from their middles.
func (b *browser) find(t *testing.T, colour string, spread int) patch {
	t.Helper()
	return evaluate[patch](t, b, fmt.Sprintf(`((colour, spread) => {
		const canvas = document.getElementById("map"), { width, height } = canvas;
		const want = getComputedStyle(canvas).getPropertyValue("--" + colour).match(/\w\w/g).map(hex => parseInt(hex, 16));
		const copy = new OffscreenCanvas(width, height).getContext("2d");
		copy.drawImage(canvas, 0, 0);
		const { data } = copy.getImageData(0, 0, width, height);
		const has = i => data[4 * i + 3] > (spread ? 254 : 180) && want.every((value, c) => Math.abs(data[4 * i + c] - value) < 12);
		const found = { X: 0, Y: 0, Pixels: 0 }, box = canvas.getBoundingClientRect();
		for (let i = 0; i < width * height; i++) {
			if (has(i) && [1, -1, width, -width, width + 1, width - 1].every(step => has(i + spread * step))) {
				Object.assign(found, { X: box.x + i %% width, Y: box.y + Math.floor(i / width), Pixels: found.Pixels + 1 });
			}
		}
		return found;
	})(%q, %d)`, colour, spread))
}

// pick searches the map's list of tags, and selects the first that it finds.
func (b *browser) pick(t *testing.T, search string) {
	t.Helper()
	b.do(t, chromedp.SendKeys(chromedp.ID("search"), search), chromedp.Click(chromedp.CSS("#tags button")))
}
