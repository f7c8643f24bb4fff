package positioning_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/sim"
	"skewd/positioning"
)

func underCeiling(height float64, motion func(float64) r3.Vec) sim.Scene {
	scene := room(motion)
	for i := range scene.Anchors {
		scene.Anchors[i].Position[2] = height
	}
	return scene
}

func TestLevelAnchorsNeverMirrorTheTag(t *testing.T) {
	// The tag rises to 0.3 m under the anchors, where its mirror image is closest.
	bobbing := func(seconds float64) r3.Vec {
		return r3.Add(walker(seconds), r3.Vec{Z: 0.6 - 0.6*math.Cos(seconds/5)})
	}
	for name, motion := range map[string]func(float64) r3.Vec{"walking": walker, "rising": bobbing, "still": standing(r3.Vec{X: 4, Y: 3, Z: 2})} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				got := newTrial(underCeiling(2.5, motion), seed).until(60)
				for _, o := range got {
					if o.Position.Z >= 2.5 {
						t.Fatalf("at %.1f s the fix is at z = %.2f, above the anchors", o.seconds, o.Position.Z)
					}
				}
				wantBelow(t, "the RMSE", got.rmse(), 0.12)
				wantAbove(t, "the share of heights within 2.5 σ", got.share(func(o outcome) bool {
					return math.Abs(o.Position.Z-o.truth.Z) < 2.5*math.Sqrt(o.Covariance.ZZ)
				}), 0.85)
				wantAbove(t, "the vertical σ over the level σ", got.mean(func(o outcome) float64 {
					return math.Sqrt(o.Covariance.ZZ / o.Covariance.XX)
				}), 2)
			})
		})
	}
}

func TestSideOfLevelAnchors(t *testing.T) {
	for name, c := range map[string]struct {
		anchors, tag float64
		side         positioning.Side
	}{
		"on the floor":       {0, 1.5, ""},
		"an upper storey":    {9, 7.5, ""},
		"told to be above":   {2, 4, positioning.Above},
		"z from the ceiling": {0, -1.5, positioning.Below},
	} {
		scene := underCeiling(c.anchors, func(s float64) r3.Vec { return r3.Add(walker(s), r3.Vec{Z: c.tag - 1}) })
		got := newTrial(scene, 1, func(site *config.Site) { site.Filter.Side = c.side }).until(20)
		wantBelow(t, name+": the mean height error", got.mean(func(o outcome) float64 { return math.Abs(o.Position.Z - c.tag) }), 0.4)
	}
}

func TestTagFlyingAboveAnchorsOnTripods(t *testing.T) {
	tr := newTrial(underCeiling(1.5, func(s float64) r3.Vec { return r3.Add(walker(s), r3.Vec{Z: min(s/2, 5)}) }), 1)
	tr.until(15)
	wantBelow(t, "the mean height error", tr.until(20).mean(func(o outcome) float64 { return math.Abs(o.Position.Z - 6) }), 0.4)
}

func TestCorridor(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := sim.Scene{
			Anchors: anchorsAt([3]float64{0, 0, 2.5}, [3]float64{12, 2, 2.5}, [3]float64{24, 0, 2.5}, [3]float64{36, 2, 2.5}, [3]float64{48, 0, 2.5}),
			Tags:    []sim.Tag{{ID: "T0", Path: sim.Through([3]float64{5, 0.6, 1}, [3]float64{44, 1.4, 1})}},
			Noise:   calmNoise(),
		}
		got := newTrial(scene, seed).until(70)
		wantBelow(t, "the mean error along it", got.mean(func(o outcome) float64 { return math.Abs(o.Position.X - o.truth.X) }), 0.1)
		wantBelow(t, "the RMSE", got.rmse(), 0.6)
		wantAbove(t, "the σ across it over the σ along", got.mean(func(o outcome) float64 { return math.Sqrt(o.Covariance.YY / o.Covariance.XX) }), 3)
		wantAbove(t, "the coverage", got.covered(), 0.85)
	})
}

func TestTagFarOutsideTheAnchors(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		got := newTrial(room(func(s float64) r3.Vec { return r3.Add(walker(s), r3.Vec{X: 60, Y: 40}) }), seed).until(60)
		wantAbove(t, "the number of fixes", float64(len(got)), 595)
		wantBelow(t, "the RMSE", got.rmse(), 1)
		wantAbove(t, "the coverage", got.covered(), 0.85)
	})
}

func TestTwoHundredAnchors(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := sim.Hall(20, 10, 10, 0)
		scene.Noise, scene.Reach = calmNoise(), 16
		scene.Tags = []sim.Tag{{ID: "T0", Speed: 3, Path: sim.Through([3]float64{3, 4, 1}, [3]float64{185, 84, 1})}}
		tr := newTrial(scene, seed)
		got := tr.until(60)
		wantAbove(t, "the share of ticks tracked", got.share(func(o outcome) bool { return o.State == "tracking" })*float64(len(got))/600, 0.99)
		wantBelow(t, "the RMSE", got.rmse(), 0.12)
		// The cost of a tick follows the length of the state.
		wantBelow(t, "the number of states", float64(tr.engine.States("T0")), 42)
	})
}

func TestAllOfManyAnchorsInView(t *testing.T) {
	scene := sim.Hall(8, 5, 5, 1)
	scene.Noise = calmNoise()
	tr := newTrial(scene, 1)
	wantBelow(t, "the RMSE", tr.until(30).rmse(), 0.1)
	wantBelow(t, "the number of states", float64(tr.engine.States("T0")), 42)
}

func TestRangeRates(t *testing.T) {
	for name, c := range map[string]struct {
		tag  sim.Tag
		rmse float64
	}{
		"one at a time, 2 a second": {sim.Tag{Rate: 2, OneByOne: true}, 0.6},
		"one at a time, 400":        {sim.Tag{Rate: 400, OneByOne: true}, 0.08},
		"rounds, 400 a second":      {sim.Tag{Rate: 400.0 / 6}, 0.08},
		"a round a second":          {sim.Tag{Rate: 1}, 0.4},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := room(walker)
				c.tag.ID, c.tag.Motion = "T0", walker
				scene.Tags[0] = c.tag
				tr := newTrial(scene, seed)
				tr.until(4)
				got := tr.until(30)
				wantAbove(t, "the ticks tracked", got.share(func(o outcome) bool { return o.State == "tracking" })*float64(len(got)), 259)
				wantBelow(t, "the RMSE", got.rmse(), c.rmse)
				wantAbove(t, "the coverage", got.covered(), 0.85)
			})
		})
	}
}

func TestFastTag(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		// 4 to 6 m/s, with up to 9 m/s² in the turns.
		tr := newTrial(room(func(s float64) r3.Vec { return walker(5 * s) }), seed)
		tr.until(3)
		got := tr.until(30)
		wantBelow(t, "the RMSE", got.rmse(), 0.2)
		wantAbove(t, "the coverage", got.covered(), 0.8)
	})
}

func TestStillTagDoesNotJitterAndSetsOffAtOnce(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := room(func(s float64) r3.Vec { return r3.Vec{X: 3 + 1.2*max(s-30, 0), Y: 3, Z: 1} })
		scene.Noise.Drift = 0
		tr := newTrial(scene, seed)
		tr.until(10)
		wantBelow(t, "the mean speed at rest", tr.until(30).mean(func(o outcome) float64 { return r3.Norm(o.Velocity) }), 0.01)
		wantBelow(t, "the worst error on setting off", tr.until(35).worst(), 0.35)
	})
}
