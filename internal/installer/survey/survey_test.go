package survey

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/table"
)

func points(coordinates ...float64) layout {
	var at layout
	for c := range slices.Chunk(coordinates, 3) {
		at = append(at, r3.Vec{X: c[0], Y: c[1], Z: c[2]})
	}
	return at
}

// hall is in the default frame.
var hall = points(0, 0, 2.5, 12, 0, 0.5, 13, 9, 2.8, -1, 8, 1, 6, -2, 2, 5, 11, 2.2)

// tower has heights so different that the ranges tell them.
var tower = points(0, 0, 0, 9, 0, 0, 4, 8, 0, 1, 7, 6, 8, 6, 5, 5, -1, 7, 0, 2, 4)

func allPairs(truth layout, sigma float64) site {
	return measure(truth, sigma, math.Inf(1), rand.New(rand.NewPCG(5, 6)))
}

// only keeps the pairs listed, as in "01 12".
func (s site) only(pairs string) site {
	s.distances = slices.DeleteFunc(s.distances, func(d table.Distance) bool { return !strings.Contains(pairs, d.A[1:]+d.B[1:]) })
	return s
}

func (s site) without(anchors ...int) site {
	for _, anchor := range anchors {
		delete(s.heights, id(anchor))
	}
	return s
}

func (s site) noHeights() site {
	s.heights = nil
	return s
}

func (s site) solve(t *testing.T, frame ...string) *Result {
	t.Helper()
	r, err := Solve(s.input(frame...))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantAt(t *testing.T, r *Result, want layout, tolerance float64) {
	t.Helper()
	for i, anchor := range r.Anchors {
		if !(r3.Norm(r3.Sub(anchor.At, want[i])) <= tolerance) {
			t.Errorf("%s is at %.3f, want %.3f", anchor.ID, anchor.At, want[i])
		}
	}
}

func wantWarning(t *testing.T, r *Result, text string) {
	t.Helper()
	if all := strings.Join(r.Warnings, "\n"); !strings.Contains(all, text) || text == "" && all != "" {
		t.Errorf("warnings are %q, want %q", all, text)
	}
}

func TestExactRangesGiveTheLayout(t *testing.T) {
	flat := points(0, 0, 0, 8, 0, 0, 8, 6, 0, 0, 6, 0)
	for name, c := range map[string]struct {
		site
		warning string
	}{
		"known heights":    {allPairs(hall, 0), ""},
		"a triangle":       {allPairs(hall[:3], 0), "too few ranges to check one another"},
		"some heights":     {allPairs(tower, 0).without(4, 6), ""},
		"no heights":       {allPairs(tower, 0).noHeights(), "which way is up"},
		"level, no height": {allPairs(flat, 0).noHeights(), "taken to be level"},
	} {
		t.Run(name, func(t *testing.T) {
			r := c.solve(t)
			if e := c.shapeError(r); c.heights != nil {
				wantAt(t, r, c.truth, 0.002)
			} else if !(e < 0.002) {
				t.Errorf("the shape is %.3f m off", e)
			}
			wantWarning(t, r, c.warning)
		})
	}
}

func TestFrame(t *testing.T) {
	s := allPairs(hall, 0)
	turned := slices.Clone(hall)
	for i := range turned {
		turned[i].X = 12 - turned[i].X
	}
	wantAt(t, s.solve(t, "A1", "A0", "A2"), turned, 0.002)
	for _, frame := range [][]string{{"B"}, {"A1", "A1"}, {"A0", "A1", "A0"}, {"A0", "A1", "A2", "A3"}} {
		if _, err := Solve(s.input(frame...)); !errors.Is(err, ErrFrame) {
			t.Errorf("%v gave %v", frame, err)
		}
	}
}

func TestBadRangesAreSetAside(t *testing.T) {
	for _, excess := range []float64{0.7, 4, -9, 100} {
		s := allPairs(hall, 0.02)
		s.distances[1].Metres += excess
		r := s.solve(t)
		wantAt(t, r, hall, 0.1)
		for _, p := range r.Pairs {
			if bad := p.A == "A0" && p.B == "A2"; p.Clear == bad || bad && math.Abs(p.Residual-excess) > 0.1 {
				t.Errorf("with %g m too much: %+v", excess, p)
			}
		}
	}
}

func TestRepeatsAreCombined(t *testing.T) {
	s := allPairs(hall[:4], 0)
	var repeated []table.Distance
	for _, d := range s.distances {
		for _, noise := range []float64{-0.08, 1.5, 0.08} {
			d.A, d.B = d.B, d.A
			repeated = append(repeated, table.Distance{A: d.A, B: d.B, Metres: d.Metres + noise})
		}
	}
	s.distances = repeated
	wantAt(t, s.solve(t), hall, 0.002)
}

func TestCommonOffsetIsFound(t *testing.T) {
	s := allPairs(alongWalls(rand.New(rand.NewPCG(1, 1))), 0.03)
	for i := range s.distances {
		s.distances[i].Metres += 0.5
	}
	r := s.solve(t)
	if e := s.rmsError(r); e > 0.06 {
		t.Errorf("error %.3f", e)
	}
	wantWarning(t, r, "every range reads +0.5")
}

func TestRowOrderChangesNothing(t *testing.T) {
	s := hardSite(alongWalls, 1)
	want := s.solve(t)
	slices.Reverse(s.distances)
	if diff := cmp.Diff(want, s.solve(t), cmpopts.IgnoreUnexported(Result{})); diff != "" {
		t.Error(diff)
	}
}

// warehouse is a grid of anchors 10 m apart that hear those within reach. One pair in twenty is blocked.
func warehouse(columns, rows int, reach float64) site {
	random := rand.New(rand.NewPCG(7, 8))
	var at layout
	for i := range columns * rows {
		at = append(at, r3.Vec{X: 10*float64(i%columns) + 2*random.Float64(), Y: 10*float64(i/columns) + 2*random.Float64(), Z: 4})
	}
	s := measure(at, 0.05, reach, random)
	for i := 0; i < len(s.distances); i += 20 {
		s.distances[i].Metres += 0.5 + random.Float64()
	}
	return s
}

func TestLargeSite(t *testing.T) {
	if testing.Short() {
		t.Skip("heavy numerics")
	}
	s := warehouse(6, 3, 25)
	if e := s.rmsError(s.solve(t)); e > 0.1 {
		t.Errorf("error %.3f m", e)
	}
}

func TestABentSiteIsNotFolded(t *testing.T) {
	if testing.Short() {
		t.Skip("heavy numerics")
	}
	yard := func(p r3.Vec) bool { return p.X > 30 && p.X < 70 && p.Y > 30 }
	s := measure(slices.DeleteFunc(warehouse(10, 10, 0).truth, yard), 0.05, 25, rand.New(rand.NewPCG(1, 2)))
	if e := s.rmsError(s.solve(t)); e > 0.15 {
		t.Errorf("error %.3f m", e)
	}
}

func BenchmarkSolve200Anchors(b *testing.B) {
	for name, reach := range map[string]float64{"near pairs": 25, "all pairs": math.Inf(1)} {
		b.Run(name, func(b *testing.B) {
			s := warehouse(20, 10, reach)
			for b.Loop() {
				r, err := Solve(s.input())
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(s.rmsError(r), "m-RMS")
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	const square = "01 02 03 12 13 23 "
	eight := alongWalls(rand.New(rand.NewPCG(1, 1)))
	inMillimetres := allPairs(hall, 0)
	for i := range inMillimetres.distances {
		inMillimetres.distances[i].Metres *= 1000
	}
	tooTall := allPairs(hall, 0)
	tooTall.heights["A0"] = 250
	for want, s := range map[string]site{
		"between 2 anchors":                          allPairs(hall[:2], 0),
		"range_mm":                                   inMillimetres,
		"correct the heights":                        tooTall,
		"A4 and A5 are disconnected from A0":         allPairs(hall, 0).only(square + "45"),
		"A4 has ranges only to A0, so it can swing":  allPairs(hall[:5], 0).only(square + "04"),
		"only to A0 and A1, so it can flip":          allPairs(hall[:5], 0).only(square + "04 14"),
		"can bend without changing any range":        allPairs(eight, 0).only(square + "45 46 47 56 57 67 34 07"),
		"flip over without changing any range":       allPairs(hall, 0).only(square + "04 05 14 15 45"),
		"flip over: a layout that puts A4":           allPairs(points(0, 0, 2, 6, 0, 2, 12, 0, 2, 5, 9, 2, 7, 4, 2), 0.02).only(square + "04 14 24"),
		"in a line":                                  allPairs(points(0, 0, 2, 5, 0, 2, 11, 0, 2, 18, 0, 2, 24, 0, 2), 0.05),
		"can tilt":                                   allPairs(hall, 0).without(0, 1, 2, 3),
		"too few ranges to tell the height":          allPairs(hall[:4], 0.05).noHeights(),
		"cannot tell the height":                     allPairs(eight, 0.05).noHeights(),
		"cannot tell the height of A5; measure heig": allPairs(tower[:6], 0).without(3, 4, 5),
	} {
		if _, err := Solve(s.input()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
