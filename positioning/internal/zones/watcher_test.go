package zones

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

func box(name string, left, bottom, right, top float64) Zone {
	return Zone{Name: name, Polygon: [][2]float64{{left, bottom}, {right, bottom}, {right, top}, {left, top}}}
}

func siteOf(zones ...Zone) site { return site{Zones: zones} }

type site struct {
	Zones  []Zone
	Floors []Floor
}

func (b *bench) Reconfigure(s site) { b.Configure(s.Zones, s.Floors, 100*time.Millisecond) }

// bench feeds one tag's fixes to a watcher, and writes down its events as +zone and -zone.
type bench struct {
	*Watcher
	now    obs.Time
	fix    Fix
	place  Place
	last   Event
	events []string
}

func newBench(s site, sigma float64) *bench {
	v := sigma * sigma
	b := &bench{Watcher: new(Watcher), fix: Fix{Tag: "T", Tracking: true, Covariance: geo.Covariance{XX: v, YY: v, ZZ: v}}}
	b.Reconfigure(s)
	return b
}

func (b *bench) tick(during func()) {
	b.now = b.now.Add(100 * time.Millisecond)
	b.Advance(b.now)
	during()
	for _, b.last = range b.Events() {
		b.events = append(b.events, map[bool]string{true: "+", false: "-"}[b.last.Entered]+b.last.Zone)
	}
}

func (b *bench) stand(seconds, x, y, z float64) {
	b.fix.Position = r3.Vec{X: x, Y: y, Z: z}
	for range int(math.Round(seconds * 10)) {
		b.tick(func() { b.place = b.Place(&b.fix) })
	}
}

func (b *bench) expect(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(b.events, " "); got != want {
		t.Errorf("events %q, want %q", got, want)
	}
	b.events = nil
}

func TestDepthInAConcavePolygon(t *testing.T) {
	ell := newPrism(Zone{Polygon: [][2]float64{{0, 0}, {4, 0}, {4, 2}, {2, 2}, {2, 4}, {0, 4}, {0, 0}}})
	for point, want := range map[r2.Vec]float64{
		{X: 0.5, Y: 2}: 0.5, {X: 3, Y: 2.5}: -0.5, {X: 1.7, Y: 1.6}: 0.5, {X: -3, Y: -4}: -5, {X: -1, Y: 2}: -1, {X: 4, Y: 1}: 0,
	} {
		if got, _ := ell.depth(point); math.Abs(got-want) > 1e-12 {
			t.Errorf("depth at %v is %g, want %g", point, got, want)
		}
	}
}

func TestExitsComeBeforeEntries(t *testing.T) {
	b := newBench(siteOf(box("a", 5, 0, 10, 5), box("z", 0, 0, 5, 5), box("all", 0, 0, 10, 5)), 0.1)
	b.stand(1, 2, 2, 1)
	b.expect(t, "+all +z")
	first := b.place.Zones
	b.stand(1, 7, 2, 1)
	b.expect(t, "-z +a")
	if !slices.Equal(first, []string{"all", "z"}) || !slices.Equal(b.place.Zones, []string{"a", "all"}) {
		t.Errorf("zones were %q and are %q", first, b.place.Zones)
	}
}

func TestDwell(t *testing.T) {
	zone := box("a", 0, 0, 5, 5)
	zone.Dwell = new(60.0)
	b := newBench(siteOf(zone), 0.1)
	b.stand(59, 2, 2, 1)
	b.stand(0.1, 9, 2, 1)
	b.stand(30, 2, 2, 1)
	b.now = b.now.Add(time.Hour) // a step of the clock is not a stay
	b.stand(29.9, 2, 2, 1)
	b.expect(t, "")
	b.stand(0.1, 2, 2, 1)
	b.expect(t, "+a")
}

func TestOnlyUncertaintyAcrossTheEdgeCounts(t *testing.T) {
	b := newBench(siteOf(box("a", 0, -50, 100, 50)), 0.1)
	b.fix.Covariance.XX = 4
	b.stand(5, 1, 0, 1)
	b.expect(t, "")
	b.fix.Covariance.XX, b.fix.Covariance.YY = 0.01, 4
	b.stand(1, 1, 0, 1)
	b.expect(t, "+a")
}

func TestNarrowZone(t *testing.T) {
	for sigma, want := range map[float64]string{0.3: "+desk", 2: ""} {
		b := newBench(siteOf(box("desk", 0, 0, 0.8, 2)), sigma)
		b.stand(5, 0.4, 1, 1)
		b.expect(t, want)
	}
}

func TestLingeringTagCrossesInTheEnd(t *testing.T) {
	b := newBench(siteOf(box("a", 0, 0, 5, 5)), 0.1)
	b.stand(1, 0.3, 2, 1)
	b.stand(20, -0.3, 2, 1)
	b.expect(t, "+a")
	b.stand(11, -0.3, 2, 1)
	b.expect(t, "-a")
}

func TestHeightRange(t *testing.T) {
	zone := box("a", 0, 0, 5, 5)
	zone.MinZ, zone.MaxZ = new(0.0), new(2.0)
	b := newBench(siteOf(zone), 0.1)
	b.stand(2, 2, 2, 4)
	b.expect(t, "")
	b.stand(1, 2, 2, 0)
	b.stand(5, 2, 2, -0.2)
	b.expect(t, "+a")
	b.stand(1, 2, 2, 3)
	b.expect(t, "-a")
}

func TestCoastingHoldsAndLossExits(t *testing.T) {
	b := newBench(siteOf(box("a", 0, 0, 5, 5)), 0.1)
	b.stand(1, 2, 2, 1)
	b.fix.Tracking = false
	b.stand(3, 9, 2, 1)
	b.expect(t, "+a")
	b.tick(func() { b.Lose("T") })
	b.expect(t, "-a")
	if len(b.tags) != 0 || b.last.Position.X != 2 {
		t.Errorf("%d tags remembered; exit at %v, want the last tracked position", len(b.tags), b.last.Position)
	}
}

func TestReconfigure(t *testing.T) {
	b := newBench(siteOf(box("gone", 0, 0, 5, 5), box("kept", 0, 0, 5, 5), box("moved", 0, 0, 5, 5)), 0.1)
	b.stand(1, 2, 2, 1)
	b.expect(t, "+gone +kept +moved")
	b.Reconfigure(siteOf(box("new", 0, 0, 5, 5), box("moved", 7, 7, 9, 9), box("kept", 0, 0, 6, 6)))
	b.stand(1, 2, 2, 1)
	b.expect(t, "-gone -moved +new")
	b.Reconfigure(siteOf())
	b.stand(1, 2, 2, 1)
	b.expect(t, "-kept -new")
}

func TestFloors(t *testing.T) {
	site := siteOf()
	site.Floors = []Floor{{Name: "first", Level: 1, Z: 3}, {Name: "cellar", Level: -1, Z: -3}, {Name: "ground"}}
	b := newBench(site, 0.2)
	for _, step := range []struct {
		seconds, z float64
		want       string
	}{
		{0.1, 1, "ground 0"}, {0.5, 3.5, "ground 0"}, {1, 2.9, "ground 0"}, {1, 3.1, "first 1"},
		{60, 2.4, "first 1"}, {1, 1.2, "ground 0"}, {1, -9, "cellar -1"}, {1, 3, "first 1"},
	} {
		b.stand(step.seconds, 0, 0, step.z)
		if got := fmt.Sprint(b.place.Floor.Name, " ", b.place.Floor.Level); got != step.want {
			t.Errorf("after %g s at %g m: on %s, want %s", step.seconds, step.z, got, step.want)
		}
	}
	site.Floors = site.Floors[:2]
	b.Reconfigure(site)
	if b.stand(0.1, 0, 0, 2.8); b.place.Floor.Name != "first" {
		t.Errorf("on %s after a reload, want first", b.place.Floor.Name)
	}
}

func TestEdgeDoesNotFlapWhateverTheErrorsMemory(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, sigma := range []float64{0.05, 0.15, 0.5} {
		for _, memory := range []float64{0.1, 1, 5} {
			for range 5 {
				b := newBench(siteOf(box("a", 0, -20, 40, 20)), sigma)
				keep, x := math.Exp(-0.1/memory), 0.0
				for range 6000 {
					x = keep*x + sigma*math.Sqrt(1-keep*keep)*random.NormFloat64()
					b.stand(0.1, x, 0, 1)
				}
				if len(b.events) > 2 {
					t.Errorf("σ %g m, memory %g s: %d events in 10 minutes", sigma, memory, len(b.events))
				}
			}
		}
	}
}

func BenchmarkPlace1000Tags100Zones(b *testing.B) {
	var s site
	for i := range 100 {
		x, y := float64(i%10*10), float64(i/10*10)
		s.Zones = append(s.Zones, box(fmt.Sprint(i), x, y, x+10, y+10))
	}
	random, fixes := rand.New(rand.NewPCG(1, 2)), make([]Fix, 1000)
	for i := range fixes {
		fixes[i] = Fix{Tag: fmt.Sprint(i), Tracking: true, Position: r3.Vec{X: 100 * random.Float64(), Y: 100 * random.Float64()}}
	}
	w := newBench(s, 0)
	for b.Loop() {
		w.tick(func() {
			for i := range fixes {
				w.Place(&fixes[i])
			}
		})
	}
}
