package replay

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/health"
	"skewd/internal/shared/playback"
	"skewd/positioning"
	"skewd/positioning/obs"
)

var tenHertz = &config.Site{Rate: 10}

func noStatus() *health.Snapshot { return &health.Snapshot{} }

// tick is a cart that drives along x at 1 m/s, and a bin that stands upstairs and is lost from tick 5000 to 9000.
func tick(n int) *positioning.Report {
	report := &positioning.Report{Time: obs.Time(n) * 1e8}
	if n < 5000 || n >= 9000 {
		report.Fixes = append(report.Fixes, positioning.Fix{Tag: "bin", Floor: "loft", Position: r3.Vec{X: -0.2, Y: 3.2}, Zones: []string{}})
	}
	report.Fixes = append(report.Fixes, positioning.Fix{Tag: "cart", Position: r3.Vec{X: float64(n) / 10}, Zones: []string{"aisle"}})
	if state, changes := map[int]positioning.State{5000: positioning.Lost, 9000: positioning.Tracking}[n]; changes {
		report.Changes = []positioning.Status{{Tag: "bin", State: state}}
	}
	if n%70 == 0 {
		report.Events = []positioning.ZoneEvent{{Tag: "cart", Zone: "aisle", Entered: n%140 == 0}}
	}
	return report
}

// screen keeps what a map would.
type screen struct {
	*recap
	latest *positioning.Report
}

func (s *screen) Publish(report *positioning.Report) {
	s.add(report)
	s.latest = report
}

func (s *screen) Replace(reports []*positioning.Report) {
	s.recap = newRecap()
	for _, report := range reports {
		s.Publish(report)
	}
}

func newTestHead(t *testing.T, fileSize int64, ticks int) (*playhead, *screen) {
	h, shown := newPlayhead(newSpool(fileSize), 1, func() float64 { return 0 }, func(*config.Site) {}), &screen{recap: newRecap()}
	h.Attach(shown)
	t.Cleanup(h.spool.close)
	for n := range ticks {
		if err := h.spool.add(t.Context(), tick(n), tenHertz, noStatus); err != nil {
			t.Fatal(err)
		}
	}
	return h, shown
}

func TestTimelineCutsSilencesShort(t *testing.T) {
	var line timeline
	var at obs.Time
	line.place(&positioning.Report{}, 0)
	play := func(ticks, fixes int) time.Duration {
		before := line.position
		for range ticks {
			at = at.Add(10 * time.Second)
			line.place(&positioning.Report{Time: at, Fixes: make([]positioning.Fix, fixes)}, 10*time.Second)
		}
		return line.position - before
	}
	for range 2 {
		if tracked, silent := play(3, 1), play(100, 0); tracked != 30*time.Second || silent != longestPause {
			t.Errorf("30 s of fixes took %v, and 1000 s of silence %v", tracked, silent)
		}
	}
}

func TestPlayheadKeepsPace(t *testing.T) {
	h, shown := newTestHead(t, spoolFileSize, 100)
	now := time.Unix(0, 0)
	playFor := func(d time.Duration) obs.Time {
		for end := now.Add(d); ; {
			wait, _, _ := h.step(now)
			if now = now.Add(wait); now.After(end) {
				now = end
				return shown.latest.Time
			}
		}
	}
	for _, c := range []struct {
		command playback.Command
		want    obs.Time
	}{
		{playback.Command{}, 1e9},
		{playback.Command{Paused: new(true)}, 1e9},
		{playback.Command{Paused: new(false), Speed: new(4.0)}, 5e9},
		{playback.Command{Position: new(0.5)}, 4.5e9},
	} {
		if err := h.Control(c.command); err != nil {
			t.Fatal(err)
		}
		if got := playFor(1010 * time.Millisecond); got != c.want {
			t.Errorf("came to %v s, want %v s", got.Seconds(), c.want.Seconds())
		}
	}
}

func TestSeekShowsWhatPlayingUpToThereWould(t *testing.T) {
	const ticks = 12_000
	h, shown := newTestHead(t, spoolFileSize, ticks)
	random := rand.New(rand.NewPCG(1, 2))
	for range 25 {
		to, want := random.IntN(ticks), &screen{recap: newRecap()}
		for n := range to + 1 {
			want.Publish(tick(n))
		}
		if err := h.Control(playback.Command{Position: new(float64(to)/10 + 0.05)}); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff([]any{want.latest, want.states, want.events}, []any{shown.latest, shown.states, shown.events}); diff != "" {
			t.Fatalf("at tick %d:\n%s", to, diff)
		}
	}
}

func TestFullSpoolWaitsThenDropsOnlyWhatWasPlayed(t *testing.T) {
	const ticks = 30_000
	h, shown := newTestHead(t, 1, 0) // a file for each block
	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	played, waits, c := 0, 0, cursor{spool: h.spool}
	for n := 0; n < ticks; {
		err := h.spool.add(impatient, tick(n), tenHertz, noStatus)
		if err == nil {
			n++
			continue
		} else if !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		for waits++; played < n-3000; played, c.next = played+1, c.next+1 {
			if f, err := c.peek(); err != nil || f.Report.Time != tick(played).Time {
				t.Fatalf("frame %d is %+v (%v)", played, f.Report, err)
			}
		}
		h.spool.release(played)
	}
	start := h.State().Start
	if waits == 0 || len(h.spool.files) > spoolFiles || len(h.spool.stored) > spoolFiles || start.Position == 0 {
		t.Errorf("waited %d times, and has %d files from %v", waits, len(h.spool.files), start)
	}
	if err := h.Control(playback.Command{Position: new(0.0)}); err != nil || shown.latest.Time.Seconds() != start.Time {
		t.Errorf("a seek to what was dropped came to %v (%v), want %v", shown.latest.Time, err, start)
	}
}

func TestSummaryCoversItsSpan(t *testing.T) {
	h, _ := newTestHead(t, spoolFileSize, 12_000)
	bin, err := h.Summarise(t.Context(), playback.Query{From: 400, To: 999.9, Floor: "loft", Cell: 0.5})
	track := playback.Track{Tag: "bin", Points: [][2]float32{{-0.2, 3.2}}}
	want := playback.Summary{
		From: playback.Moment{Position: 400, Time: 400}, To: playback.Moment{Position: 999.9, Time: 999.9},
		Tracks: []playback.Track{track, track}, Cell: 0.5, Heat: [][3]float64{{-1, 6, 200}},
	}
	if diff := cmp.Diff(want, bin); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
	cart, _ := h.Summarise(t.Context(), playback.Query{From: 100, To: math.Inf(1), Tag: "cart", Cell: 1})
	if points := cart.Tracks[0].Points; len(cart.Tracks) != 1 || points[0][0] != 100 || points[len(points)-1][0] != 1199.9 || len(cart.Heat) != 1100 {
		t.Errorf("the cart has %d tracks, the first from %v to %v, and %d squares", len(cart.Tracks), points[0], points[len(points)-1], len(cart.Heat))
	}
}

func TestLongSummaryIsCoarserButWhole(t *testing.T) {
	const ticks = 60_000
	h, _ := newTestHead(t, spoolFileSize, ticks)
	got, _ := h.Summarise(t.Context(), playback.Query{To: math.Inf(1), Tag: "cart", Cell: 0.1})
	seconds, points := 0.0, got.Tracks[0].Points
	for _, square := range got.Heat {
		seconds += square[2]
	}
	if len(points) > maxTrackPoints || points[len(points)-1][0] < 5999 || len(got.Heat) > maxHeatCells || math.Abs(seconds-ticks/10) > 0.01 {
		t.Errorf("%d points up to %v, and %g s in %d squares", len(points), points[len(points)-1], seconds, len(got.Heat))
	}
}
