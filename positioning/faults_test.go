package positioning_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/sim"
	"skewd/positioning/obs"
)

// throughFault checks the error from the first tick until well after a fault, in three scenes,
// with the fault beginning at the first tick and later.
func throughFault(t *testing.T, seconds float64, newFault func(seed uint64) func(obs.Ranges)) {
	for name, scene := range map[string]sim.Scene{
		"walking": room(walker), "still": room(standing(r3.Vec{X: 4, Y: 3, Z: 1})), "under a ceiling": underCeiling(2.7, walker),
	} {
		for _, from := range []float64{0, 8} {
			t.Run(fmt.Sprintf("%s from %g s", name, from), func(t *testing.T) {
				eachSeed(t, func(t *testing.T, seed uint64) {
					tr, fault := newTrial(scene, seed), newFault(seed)
					tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
						if at >= from && at < from+seconds {
							fault(round)
						}
						return round
					}
					got := tr.until(from + seconds + 4)
					wantAbove(t, "the number of fixes", float64(len(got)), 10*(from+seconds+4)-4)
					wantBelow(t, "the worst error", got.worst(), 0.3)
				})
			})
		}
	}
}

// twoBlocked makes two of six anchors read 1 to 3 m long.
func twoBlocked(seed uint64, varying bool) func(obs.Ranges) {
	random := rand.New(rand.NewPCG(seed, 1))
	blocked, excess := random.Perm(6)[:2], [2]float64{}
	return func(round obs.Ranges) {
		for k, i := range blocked {
			if varying || excess[k] == 0 {
				excess[k] = 1 + 2*random.Float64()
			}
			round[i].Metres += excess[k]
		}
	}
}

func TestTwoOfSixAnchorsBlocked(t *testing.T) {
	for name, varying := range map[string]bool{"steadily": false, "by a new amount each time": true} {
		t.Run(name, func(t *testing.T) {
			throughFault(t, 20, func(seed uint64) func(obs.Ranges) { return twoBlocked(seed, varying) })
		})
	}
}

// BenchmarkTwoBlocked gives the spread of the worst error over many seeds, each with its anchors
// shifted along the walls and to other heights.
func BenchmarkTwoBlocked(b *testing.B) {
	for _, from := range []float64{0, 8} {
		b.Run(fmt.Sprintf("from %g s", from), func(b *testing.B) {
			worst, covered := make([]float64, 200), 0.0
			for i := range worst {
				random := rand.New(rand.NewPCG(uint64(i), 2))
				scene := room([]func(float64) r3.Vec{walker, standing(r3.Vec{X: 2 + 8*random.Float64(), Y: 2 + 4*random.Float64(), Z: 1})}[i%2])
				for _, a := range scene.Anchors {
					a.Position[0], a.Position[2] = a.Position[0]+3*random.Float64()-1.5, []float64{2.7, 0.5 + 2.3*random.Float64()}[i/2%2]
				}
				tr, fault := newTrial(scene, uint64(i)), twoBlocked(uint64(i), i/4%2 == 0)
				tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
					if at >= from && at < from+20 {
						fault(round)
					}
					return round
				}
				got := tr.until(from + 24)
				worst[i], covered = got.worst(), covered+got.covered()/float64(len(worst))
			}
			slices.Sort(worst)
			within, _ := slices.BinarySearch(worst, 0.3)
			b.ReportMetric(float64(100*within)/float64(len(worst)), "%under-0.3m")
			b.ReportMetric(worst[len(worst)/2], "median-m")
			b.ReportMetric(worst[len(worst)*95/100], "p95-m")
			b.ReportMetric(worst[len(worst)-1], "max-m")
			b.ReportMetric(100*covered, "%in-ellipse")
		})
	}
}

func TestOneAnchorGivesNonsense(t *testing.T) {
	for _, metres := range []float64{-4500, 0, 255, 1e300} {
		t.Run(fmt.Sprint(metres), func(t *testing.T) {
			throughFault(t, 10, func(seed uint64) func(obs.Ranges) {
				return func(round obs.Ranges) { round[seed%6].Metres = metres }
			})
		})
	}
}

func TestOneAnchorFreezes(t *testing.T) {
	throughFault(t, 10, func(seed uint64) func(obs.Ranges) {
		var stuck float64
		return func(round obs.Ranges) {
			if stuck == 0 {
				stuck = round[seed%6].Metres
			}
			round[seed%6].Metres = stuck
		}
	})
}

func TestExactRangesOfATagThatStopsAreNotFrozen(t *testing.T) {
	scene := room(func(s float64) r3.Vec { return r3.Vec{X: 1 + 3*min(s, 3), Y: 3, Z: 1} })
	scene.Noise = sim.Noise{}
	tr := newTrial(scene, 1)
	tr.until(5)
	wantBelow(t, "the worst error at rest", tr.until(10).worst(), 0.1)
	for _, l := range tr.links {
		wantAbove(t, l.ID+"'s weight", l.Weight, 0.3)
	}
}

func TestBlockedLinkIsNamed(t *testing.T) {
	tr := newTrial(room(walker), 1)
	tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
		if at > 5 {
			round[2].Metres += 1.5
		}
		return round
	}
	tr.until(20)
	if len(tr.links) != 6 {
		t.Fatalf("links: %+v", tr.links)
	}
	for _, l := range tr.links {
		if l.ID != "A2" {
			wantBelow(t, l.ID+"'s blocked share", l.Blocked, 0.1)
			continue
		}
		wantAbove(t, "A2's blocked share", l.Blocked, 0.9)
		wantAbove(t, "A2's excess", l.Excess, 1.3)
		wantBelow(t, "A2's residual", l.Measured-l.Expected, 1.7)
		wantBelow(t, "A2's weight", l.Weight, 0.2)
	}
}

func TestCarriedTagIsFoundAgain(t *testing.T) {
	for _, anchors := range []int{4, 6} {
		for _, silence := range []float64{0, 1, 4, 20} {
			t.Run(fmt.Sprintf("%d anchors, %g s of silence", anchors, silence), func(t *testing.T) {
				eachSeed(t, func(t *testing.T, seed uint64) {
					scene := sim.Hall(2, anchors/2, 20, 0)
					scene.Noise = calmNoise()
					scene.Tags = []sim.Tag{{ID: "T0", Motion: func(s float64) r3.Vec {
						if s < 10 {
							return r3.Vec{X: 3, Y: 4, Z: 1}
						}
						return r3.Vec{X: 15, Y: 13, Z: 1}
					}}}
					tr := newTrial(scene, seed)
					tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
						if at >= 10 && at < 10+silence {
							return nil
						}
						return round
					}
					tr.until(10 + silence + 0.2)
					for _, o := range tr.until(10 + silence + 2) {
						if o.miss() > 1 && o.miss() > o.Covariance.Accuracy() {
							t.Fatalf("at %.1f s the fix is %.1f m off but claims %.2f m", o.seconds, o.miss(), o.Covariance.Accuracy())
						}
					}
					wantBelow(t, "the worst error after 2 s", tr.until(10+silence+8).worst(), 0.3)
				})
			})
		}
	}
}

func TestBurstOfNonsenseOnAllAnchorsLeavesTheTrack(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		tr, random := newTrial(room(standing(r3.Vec{X: 4, Y: 3, Z: 1})), seed), rand.New(rand.NewPCG(seed, 2))
		tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
			for i := range round {
				if at > 10 && at < 12 {
					round[i].Metres = 300*random.Float64() - 100
				}
			}
			return round
		}
		wantBelow(t, "the worst error", tr.until(20).worst(), 0.3)
	})
}
