package survey

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/table"
)

var layouts = flag.Int("layouts", 20, "how many layouts of each kind TestAccuracy surveys")

type layout []r3.Vec

func (at layout) distance(a, b int) float64 { return r3.Norm(r3.Sub(at[a], at[b])) }

// site is a true layout, and what was measured of it.
type site struct {
	truth     layout
	distances []table.Distance
	heights   map[string]float64
}

// measure ranges every pair that is within reach.
func measure(truth layout, sigma, reach float64, random *rand.Rand) site {
	s := site{truth: truth, heights: map[string]float64{}}
	for b := range truth {
		s.heights[id(b)] = truth[b].Z
		for a := range b {
			if d := truth.distance(a, b); d <= reach {
				s.distances = append(s.distances, table.Distance{A: id(a), B: id(b), Metres: d + sigma*random.NormFloat64()})
			}
		}
	}
	return s
}

func id(anchor int) string { return fmt.Sprint("A", anchor) }

// rmsError is the RMS distance from the truth, after the best turn, mirror and shift.
func (s site) rmsError(r *Result) float64 {
	var at layout
	for _, anchor := range r.Anchors {
		at = append(at, anchor.At)
	}
	move, sum := geo.Align(at, s.truth, true), 0.0
	for i, p := range at {
		sum += r3.Norm2(r3.Sub(move(p), s.truth[i]))
	}
	return math.Sqrt(sum / float64(len(at)))
}

// shapeError is the greatest error of a distance between two anchors.
func (s site) shapeError(r *Result) (worst float64) {
	for i, a := range r.Anchors {
		for j, b := range r.Anchors[:i] {
			worst = max(worst, math.Abs(r3.Norm(r3.Sub(a.At, b.At))-s.truth.distance(i, j)))
		}
	}
	return worst
}

func (s site) input(frame ...string) Input {
	return Input{Distances: s.distances, Heights: s.heights, Frame: frame}
}

// alongWalls puts eight anchors near the corners and the middles of the walls of a hall.
func alongWalls(random *rand.Rand) layout {
	long, wide := 12+18*random.Float64(), 8+12*random.Float64()
	var at layout
	for _, p := range [][2]float64{{0, 0}, {0.5, 0}, {1, 0}, {1, 0.5}, {1, 1}, {0.5, 1}, {0, 1}, {0, 0.5}} {
		at = append(at, r3.Vec{X: long*p[0] + 2*random.Float64(), Y: wide*p[1] + 2*random.Float64(), Z: 0.5 + 2.5*random.Float64()})
	}
	return at
}

// scattered puts eight anchors anywhere in a hall, at least 3 m apart.
func scattered(random *rand.Rand) layout {
	var at layout
	for len(at) < 8 {
		p := r3.Vec{X: 20 * random.Float64(), Y: 15 * random.Float64(), Z: 0.5 + 2.5*random.Float64()}
		if !slices.ContainsFunc(at, func(q r3.Vec) bool { return math.Hypot(p.X-q.X, p.Y-q.Y) < 3 }) {
			at = append(at, p)
		}
	}
	return at
}

// hardSite has 5 cm of noise, 6 of its 28 pairs missing, and its first two pairs blocked by 1 m.
func hardSite(place func(*rand.Rand) layout, seed int) site {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	s := measure(place(random), 0.05, math.Inf(1), random)
	random.Shuffle(len(s.distances), func(i, j int) { s.distances[i], s.distances[j] = s.distances[j], s.distances[i] })
	s.distances = s.distances[6:]
	s.distances[0].Metres++
	s.distances[1].Metres++
	return s
}

func TestAccuracy(t *testing.T) {
	if testing.Short() {
		t.Skip("heavy numerics")
	}
	for _, kind := range []struct {
		name  string
		place func(*rand.Rand) layout
	}{{"along walls", alongWalls}, {"scattered", scattered}} {
		var errs []float64
		var refused, within, warned, silent, covered int
		for seed := range *layouts {
			s := hardSite(kind.place, seed)
			r, err := Solve(s.input())
			if err != nil {
				refused++
				continue
			}
			e, stated := s.rmsError(r), 0.0
			for _, anchor := range r.Anchors {
				stated += anchor.Horizontal * anchor.Horizontal / float64(len(r.Anchors))
			}
			errs = append(errs, e)
			within += count(e <= 0.1)
			warned += count(len(r.Warnings) > 0)
			silent += count(e > 0.2 && len(r.Warnings) == 0)
			covered += count(e <= 2*math.Sqrt(stated))
		}
		slices.Sort(errs)
		quantile := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, errs, nil) }
		t.Logf("%s: %d layouts, %d refused, %d within 0.1 m; median %.3f, 90 %% %.3f, 95 %% %.3f, 99 %% %.3f, worst %.3f m; "+
			"%d warned of, %d over 0.2 m with no warning, %d within twice the stated uncertainty",
			kind.name, *layouts, refused, within, quantile(0.5), quantile(0.9), quantile(0.95), quantile(0.99), quantile(1), warned, silent, covered)
		if quantile(0.5) > 0.06 || 10*within < 8**layouts || 10*covered < 9*len(errs) {
			t.Errorf("%s: too inaccurate, or too sure", kind.name)
		}
	}
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
