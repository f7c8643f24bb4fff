package positioning_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/sim"
)

func TestWrongAntennaDelaysOnAnchors(t *testing.T) {
	for name, offsets := range map[string][]float64{
		"long and short": {0.35, -0.3, 0, -0.2, 0.3, -0.15},
		"all long":       {0.1, 0.6, 0.3, 0, 0.5, 0.2},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := room(walker)
				for i := range offsets {
					scene.Anchors[i].Offset = &offsets[i]
				}
				tr := newTrial(scene, seed, knownHeight)
				tr.until(30)
				got := tr.until(60)
				wantBelow(t, "the RMSE", got.rmse(), 0.06)
				wantAbove(t, "the coverage", got.covered(), 0.9)
			})
		})
	}
}

func TestTrackDoesNotShrinkInASmallRoom(t *testing.T) {
	skipIfShort(t)
	waved := func(s float64) r3.Vec {
		return r3.Vec{X: 0.7 * math.Sin(1.3*s), Y: math.Sin(0.9 * s), Z: 1.2 + 0.4*math.Sin(0.7*s)}
	}
	scene := sim.Scene{Tags: []sim.Tag{{ID: "T0", Motion: waved, Rate: 40}}, Noise: sim.TypicalNoise()}
	scene.Anchors = anchorsAt([3]float64{-1.5, -2, 0.3}, [3]float64{1.5, -2, 2.3}, [3]float64{1.5, 2, 0.3}, [3]float64{-1.5, 2, 2.3},
		[3]float64{-1.5, -2, 2.3}, [3]float64{1.5, -2, 0.3}, [3]float64{1.5, 2, 2.3}, [3]float64{-1.5, 2, 0.3})
	scene.Noise.Skew, scene.Noise.Drift, scene.Noise.Memory = 0.02, 0.08, 0.2
	tr := newTrial(scene, 1)
	tr.until(270)
	got := tr.until(300)
	wantBelow(t, "the RMSE after five minutes", got.rmse(), 0.12)
	wantAbove(t, "the coverage", got.covered(), 0.9)
}
