package positioning_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// unplaced leaves the anchors only their heights.
func unplaced(s *config.Site) {
	for i, a := range s.Anchors {
		s.Anchors[i] = config.Anchor{ID: a.ID, Height: &a.Position[2]}
	}
}

func surveyWalk(scene sim.Scene, seed uint64, seconds float64, adjust ...func(*config.Site)) (*positioning.SurveyResult, error) {
	site := scene.Site()
	for _, f := range adjust {
		f(&site)
	}
	survey := must(positioning.NewSurvey(site.Positioning()))
	for o := range sim.New(scene, seed).Until(obs.FromSeconds(seconds)) {
		survey.Observe(o)
	}
	return survey.Solve()
}

// layoutError is the RMS distance in the plane of found anchors from the true ones, after the best turn, mirror and shift, which it also returns.
func layoutError(scene sim.Scene, found []positioning.AnchorEstimate) (float64, func(r3.Vec) r3.Vec) {
	var from, onto []r3.Vec
	for _, truth := range scene.Anchors {
		for _, a := range found {
			if a.ID == truth.ID {
				from, onto = append(from, a.Position), append(onto, truth.At())
			}
		}
	}
	move, squares := geo.Align(from, onto, true), 0.0
	for i := range from {
		d := r3.Sub(move(from[i]), onto[i])
		squares += d.X*d.X + d.Y*d.Y
	}
	if len(from) < len(scene.Anchors) {
		squares = math.Inf(1)
	}
	return math.Sqrt(squares / float64(len(from))), move
}

func TestWalkThroughTheWarehousePlacesEveryAnchor(t *testing.T) {
	skipIfShort(t)
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := sim.Warehouse()
		scene.Tags = []sim.Tag{sim.Surveyor()}
		result, err := surveyWalk(scene, seed, 300, unplaced)
		if err != nil {
			t.Fatal(err)
		}
		rms, _ := layoutError(scene, result.Anchors)
		wantBelow(t, "the anchors' error", rms, 0.25)
		t.Logf("%.3f m", rms)
	})
}

// grid is a site of n × n anchors, and a tag that walks along every aisle and hears only the nearest.
func grid(n int) (scene sim.Scene, seconds float64) {
	scene = sim.Hall(n, n, 8, 0)
	tag, far := sim.Tag{ID: "T0", Nearest: 8, Rate: 5}, 8*float64(n-1)-1
	for row := range n - 1 {
		for i := range n {
			x := 1 + (far-1)*float64(i)/float64(n-1)
			if row%2 == 1 {
				x = far + 1 - x
			}
			tag.Path = append(tag.Path, sim.Waypoint{At: [3]float64{x, 8*float64(row) + 2 + 4*float64(i%2), 1}})
		}
	}
	scene.Tags = []sim.Tag{tag}
	return scene, float64(n*(n-1)) * 9 / 1.2
}

func TestWalkAcrossManyRooms(t *testing.T) {
	skipIfShort(t)
	scene, seconds := grid(8)
	result, err := surveyWalk(scene, 1, seconds, unplaced, knownHeight)
	if err != nil {
		t.Fatal(err)
	}
	rms, _ := layoutError(scene, result.Anchors)
	wantBelow(t, "the anchors' error", rms, 0.25)
}

func BenchmarkWalk100Anchors(b *testing.B) {
	scene, seconds := grid(10)
	for b.Loop() {
		result, err := surveyWalk(scene, 1, seconds, unplaced, knownHeight)
		if err != nil {
			b.Fatal(err)
		}
		rms, _ := layoutError(scene, result.Anchors)
		b.ReportMetric(rms, "m")
	}
}

func TestWalkThatCannotDecideIsRefused(t *testing.T) {
	skipIfShort(t)
	for name, motion := range map[string]func(float64) r3.Vec{
		"a straight line": func(s float64) r3.Vec { return r3.Vec{X: 6 + 5*math.Sin(s/5), Y: 3, Z: 1} },
		"standing still":  standing(r3.Vec{X: 4, Y: 3, Z: 1}),
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				if result, err := surveyWalk(room(motion), seed, 120, unplaced); err == nil || !strings.Contains(err.Error(), "a straight line") {
					t.Errorf("got %+v, %v", result, err)
				}
			})
		})
	}
}

func TestEngineStartsFromNothing(t *testing.T) {
	skipIfShort(t)
	twoKnown := func(s *config.Site) {
		known := []config.Anchor{s.Anchors[0], s.Anchors[2]}
		unplaced(s)
		s.Anchors[0], s.Anchors[2] = known[0], known[1]
	}
	for name, adjust := range map[string]func(*config.Site){
		"heights": unplaced, "two positions": twoKnown, "no anchors listed": func(s *config.Site) { s.Anchors = nil },
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := underCeiling(2.5, stroller)
				tr := newTrial(scene, seed, adjust, knownHeight)
				if tr.until(2); !strings.Contains(tr.snapshot().Hint, "walk") {
					t.Errorf("the hint is %q", tr.snapshot().Hint)
				}
				tr.until(60)
				got := tr.until(70)
				rms, move := layoutError(scene, tr.snapshot().Anchors)
				wantBelow(t, "the anchors' error", rms, 0.15)
				wantBelow(t, "the fixes' mean error", got.mean(func(o outcome) float64 { return r3.Norm(r3.Sub(move(o.Position), o.truth)) }), 0.15)

				again := newTrial(scene, seed, adjust, knownHeight)
				check(again.engine.Restore(must(tr.engine.Save())))
				wantBelow(t, "their error after a restart", again.until(3).mean(func(o outcome) float64 { return r3.Norm(r3.Sub(move(o.Position), o.truth)) }), 0.15)
			})
		})
	}
}

func TestLargeSiteIsLearnedANeighbourhoodAtATime(t *testing.T) {
	skipIfShort(t)
	scene, seconds := grid(6)
	tr := newTrial(scene, 1, knownHeight, func(s *config.Site) { s.Anchors[8].Position[0]++; s.Anchors[27].Position[1]-- })
	tr.until(seconds)
	tr.wantFindings(t, scene, map[string]string{"A8": "moved", "A27": "moved"})
}
