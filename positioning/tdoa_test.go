package positioning_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// tdoaHall is the room with eight anchors, and a tag that gives time differences against the first.
func tdoaHall(motion func(seconds float64) r3.Vec) sim.Scene {
	scene := room(motion)
	scene.Anchors = anchorsAt([3]float64{0, 0, 2.8}, [3]float64{6, -1, 0.5}, [3]float64{12, 0, 2.8}, [3]float64{13, 4, 0.5},
		[3]float64{12, 8, 2.8}, [3]float64{6, 9, 0.5}, [3]float64{0, 8, 2.8}, [3]float64{-1, 4, 0.5})
	scene.Noise, scene.Tags[0].TDoA = sim.TypicalNoise(), true
	return scene
}

// untilWith is until with each round replaced by what a function makes of it.
func (tr *trial) untilWith(seconds float64, change func(obs.Observation) []obs.Value) (got outcomes) {
	for tr.now < obs.FromSeconds(seconds) {
		for o := range tr.world.Until(tr.now.Add(tickPeriod)) {
			for _, o.Value = range change(o) {
				tr.engine.Observe(o)
			}
		}
		got = got.with(tr.tick(), tr.world)
	}
	return got
}

func (os outcomes) restarts() int { return os[len(os)-1].Restarts }

// pairs makes differences of the given pairs of a round's ranges, by their places in it.
func pairs(o obs.Observation, places ...int) (round obs.Differences) {
	ranges := o.Value.(obs.Ranges)
	for pair := range slices.Chunk(places, 2) {
		a, b := ranges[pair[0]], ranges[pair[1]]
		round = append(round, obs.Difference{Anchor: a.Anchor, Reference: b.Anchor, Metres: a.Metres - b.Metres})
	}
	return round
}

// rangingHall is tdoaHall with whole rounds of ranges, for pairs to work on.
func rangingHall() sim.Scene {
	scene := tdoaHall(walker)
	scene.Tags[0].TDoA, scene.Noise.Loss = false, 0
	return scene
}

func TestTDoATracksEveryScheduleAndLayout(t *testing.T) {
	onCeiling := func(n int) func(*sim.Scene) {
		return func(s *sim.Scene) {
			s.Anchors = anchorsAt([][3]float64{{0, 0, 3}, {12, 0, 3}, {12, 8, 3}, {0, 8, 3}, {6, 0, 3}, {6, 8, 3}}[:n]...)
		}
	}
	for name, c := range map[string]struct {
		change func(*sim.Scene)
		level  bool
		rmse   float64
	}{
		"one reference":      {func(*sim.Scene) {}, false, 0.12},
		"a ring of pairs":    {func(s *sim.Scene) { s.Tags[0].OneByOne, s.Tags[0].Rate = true, 400 }, false, 0.12},
		"one pair a tick":    {func(s *sim.Scene) { s.Tags[0].OneByOne = true }, false, 0.25},
		"a round a second":   {func(s *sim.Scene) { s.Tags[0].Rate = 1 }, false, 0.3},
		"the nearest five":   {func(s *sim.Scene) { s.Tags[0].Nearest = 5 }, true, 0.2},
		"six on the ceiling": {onCeiling(6), false, 0.15},
		"four and a height":  {onCeiling(4), true, 0.15},
		"noisy radios":       {func(s *sim.Scene) { s.Noise.Sigma, s.Noise.Outliers = 0.3, 0.03 }, false, 0.25},
		"forty anchors": {func(s *sim.Scene) {
			var grid [][3]float64
			for i := range 40 {
				grid = append(grid, [3]float64{float64(i%8)*7 - 20, float64(i/8)*7 - 10, 4})
			}
			s.Anchors = anchorsAt(grid...)
		}, false, 0.12},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := tdoaHall(walker)
				c.change(&scene)
				tr := newTrial(scene, seed, func(site *config.Site) {
					if c.level {
						knownHeight(site)
					}
				})
				tr.until(2)
				got := tr.until(20)
				wantAbove(t, "the fixes", float64(len(got)), 179)
				wantBelow(t, "the RMSE", got.rmse(), c.rmse)
				wantAbove(t, "the coverage", got.covered(), 0.85)
				wantBelow(t, "the restarts", float64(got.restarts()), 1)
			})
		})
	}
}

func TestTDoAStartsAnywhereFromOneRound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var first outcomes
	for seed := range uint64(200) {
		scene := tdoaHall(standing(r3.Vec{X: 16*random.Float64() - 2, Y: 12*random.Float64() - 2, Z: 0.2 + 2*random.Float64()}))
		// Any one anchor reads 2 m long, the reference included.
		scene.Anchors[seed%8].Offset = new(2.0)
		first = append(first, newTrial(scene, seed).until(0.1)...)
	}
	wantAbove(t, "the starts", float64(len(first)), 195)
	wantAbove(t, "the share within 0.5 m", first.share(func(o outcome) bool { return o.miss() < 0.5 }), 0.9)
	wantAbove(t, "the coverage", first.covered(), 0.93)
}

func TestTDoARecoversFromAWrongPlace(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		tr := newTrial(tdoaHall(func(seconds float64) r3.Vec {
			if seconds < 5 {
				return r3.Vec{X: 2, Y: 2, Z: 1}
			}
			return r3.Vec{X: 10, Y: 6, Z: 1}
		}), seed)
		tr.until(5.3)
		wantAbove(t, "the coverage meanwhile", tr.until(6.5).covered(), 0.8)
		wantBelow(t, "the worst error after 1.5 s", tr.until(10).worst(), 0.3)
	})
}

func TestTDoAShowsABlockedAnchorEvenIfItIsTheReference(t *testing.T) {
	for _, blocked := range []int{0, 3} {
		eachSeed(t, func(t *testing.T, seed uint64) {
			scene := tdoaHall(walker)
			scene.Walls = []sim.Wall{map[int]sim.Wall{
				0: {From: [2]float64{0, 0.5}, To: [2]float64{0.5, 0}, Excess: 1},
				3: {From: [2]float64{12.8, 3}, To: [2]float64{12.8, 5}, Excess: 1},
			}[blocked]}
			tr := newTrial(scene, seed)
			wantBelow(t, "the RMSE", tr.until(40).rmse(), 0.15)
			if len(tr.links) != 8 {
				t.Fatalf("the links are %+v", tr.links)
			}
			for i, l := range tr.links {
				if onMap := tr.snapshot().Anchors[i].Blocked; (l.Blocked > 0.5) != (i == blocked) || (onMap > 0.5) != (i == blocked) {
					t.Errorf("with A%d blocked: %+v, and %.2f on the map", blocked, l, onMap)
				}
			}
		})
	}
}

func TestTDoADoesNotDependOnWhichPairsAreSent(t *testing.T) {
	run := func(places ...int) outcomes {
		scene := rangingHall()
		scene.Noise.Outliers = 0
		return newTrial(scene, 1).untilWith(10, func(o obs.Observation) []obs.Value { return []obs.Value{pairs(o, places...)} })
	}
	star := run(1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0, 7, 0)
	for name, other := range map[string]outcomes{
		"another reference": run(0, 5, 1, 5, 2, 5, 3, 5, 4, 5, 6, 5, 7, 5),
		"a ring":            run(1, 0, 2, 1, 3, 2, 4, 3, 5, 4, 6, 5, 7, 6, 0, 7),
	} {
		for i, o := range other {
			if r3.Norm(r3.Sub(o.Position, star[i].Position)) > 0.005 || math.Abs(o.Covariance.XX/star[i].Covariance.XX-1) > 0.02 {
				t.Fatalf("%s: fix %d is %+v, not %+v", name, i, o.Fix, star[i].Fix)
			}
		}
	}
}

func TestTDoATakesPairsThatShareNoAnchor(t *testing.T) {
	got := newTrial(rangingHall(), 1, knownHeight).untilWith(20, func(o obs.Observation) []obs.Value { return []obs.Value{pairs(o, 0, 4, 1, 5, 2, 6, 3, 7)} })
	wantAbove(t, "the fixes", float64(len(got)), 195)
	wantBelow(t, "the RMSE", got.rmse(), 0.15)
}

func TestTDoAKeepsOnePairsErrorFromTheRestOfAChain(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		tr, random := newTrial(rangingHall(), seed), rand.New(rand.NewPCG(seed, 1))
		got := tr.untilWith(20, func(o obs.Observation) []obs.Value {
			round := pairs(o, 1, 0, 2, 1, 3, 2, 4, 3, 5, 4, 6, 5, 7, 6)
			if o.Time.Seconds() > 1 && random.IntN(2) == 0 {
				round[random.IntN(len(round))].Metres += 2 + random.Float64()
			}
			return []obs.Value{round}
		})
		wantBelow(t, "the RMSE", got.rmse(), 0.09)
		wantBelow(t, "the restarts", float64(got.restarts()), 1)
	})
}

func TestTDoAMixesWithRanges(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		tr := newTrial(rangingHall(), seed, knownHeight)
		both := tr.untilWith(10, func(o obs.Observation) []obs.Value {
			return []obs.Value{o.Value.(obs.Ranges)[:5], pairs(o, 5, 4, 6, 4, 7, 4)}
		})
		wantBelow(t, "the RMSE with both", both.rmse(), 0.13)
		if len(tr.links) != 8 {
			t.Errorf("want each anchor once in %+v", tr.links)
		}
		// Two ranges give no fix, and nor does one difference.
		few := tr.untilWith(30, func(o obs.Observation) []obs.Value { return []obs.Value{o.Value.(obs.Ranges)[:2], pairs(o, 3, 7)} })
		wantAbove(t, "the fixes from too few of either", float64(len(few)), 199)
		wantAbove(t, "the share tracking", few.share(func(o outcome) bool { return o.State == positioning.Tracking }), 0.95)
		wantBelow(t, "their RMSE", few.rmse(), 0.2)
		wantBelow(t, "the restarts", float64(few.restarts()), 1)
	})
}

func TestTDoAHandsATrackToRangesWithoutItsDoubts(t *testing.T) {
	tr := newTrial(rangingHall(), 1)
	tr.untilWith(3, func(o obs.Observation) []obs.Value {
		return []obs.Value{pairs(o, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0, 7, 0)}
	})
	// The last differences are those of a tag on the other side of the room.
	doubting := tr.untilWith(3.4, func(o obs.Observation) []obs.Value {
		round := pairs(o, 5, 4, 6, 4, 7, 4, 0, 4, 1, 4, 2, 4, 3, 4)
		for i := range round {
			round[i].Anchor, round[i].Reference = o.Value.(obs.Ranges)[i+1].Anchor, "A0"
		}
		return []obs.Value{round}
	})
	wantAbove(t, "the variance in doubt", doubting[len(doubting)-1].Covariance.XX, 1)
	tr.until(8)
	wantBelow(t, "the variance on ranges", tr.until(9).mean(func(o outcome) float64 { return o.Covariance.XX }), 0.1)
}

func TestTDoASaysWhyThereIsNoFix(t *testing.T) {
	star := func(o obs.Observation, change func(i int, d *obs.Difference)) obs.Differences {
		round := pairs(o, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0, 7, 0)
		for i := range round {
			change(i, &round[i])
		}
		return round
	}
	for want, round := range map[string]func(obs.Observation) obs.Differences{
		"no pair":             func(obs.Observation) obs.Differences { return nil },
		"only 2 anchors":      func(o obs.Observation) obs.Differences { return pairs(o, 1, 0) },
		"or the tag's height": func(o obs.Observation) obs.Differences { return pairs(o, 1, 0, 4, 0) },
		"only 2 pairs":        func(o obs.Observation) obs.Differences { return pairs(o, 1, 0, 4, 5) },
		"list them under": func(o obs.Observation) obs.Differences {
			return star(o, func(_ int, d *obs.Difference) { d.Reference = "X" })
		},
		"that they are metres": func(o obs.Observation) obs.Differences {
			return star(o, func(_ int, d *obs.Difference) { d.Metres *= 1000 })
		},
		"their synchronisation": func(o obs.Observation) obs.Differences {
			return star(o, func(i int, d *obs.Difference) { d.Metres = float64((i%2*2 - 1) * (3 + i)) })
		},
	} {
		tr := newTrial(rangingHall(), 1)
		got := tr.untilWith(3, func(o obs.Observation) []obs.Value { return []obs.Value{round(o)} })
		if last := tr.changes[len(tr.changes)-1]; len(got) > 0 || !strings.Contains(last.Reason, want) {
			t.Errorf("%d fixes and %+v, want none and %q", len(got), last, want)
		}
	}
}

func TestTDoAIsNotConfidentWithAnchorsOutOfSync(t *testing.T) {
	var tracked outcomes
	for seed := range uint64(30) {
		scene := tdoaHall(walker)
		scene.Noise.Bias = 2
		tracked = append(tracked, newTrial(scene, seed).until(8)...)
	}
	wrong := tracked.share(func(o outcome) bool { return o.State == positioning.Tracking && o.miss() > 1 && o.nees() > geo.NEES95 })
	wantBelow(t, "the share of ticks tracked over 1 m off and outside the ellipse", wrong*float64(len(tracked))/(30*80), 0.2)
}

func TestTDoACovarianceHoldsTheAnchorsUncertainty(t *testing.T) {
	var told, untold outcomes
	for seed := range uint64(12) {
		run := func(accuracy float64) outcomes {
			random := rand.New(rand.NewPCG(seed, 1))
			return newTrial(tdoaHall(walker), seed, knownHeight, func(site *config.Site) {
				for i := range site.Anchors {
					a := &site.Anchors[i]
					a.Position[0], a.Position[1], a.Accuracy = a.Position[0]+0.2*random.NormFloat64(), a.Position[1]+0.2*random.NormFloat64(), &accuracy
				}
			}).until(10)
		}
		told, untold = append(told, run(0.2)...), append(untold, run(0.01)...)
	}
	wantAbove(t, "the coverage", told.covered(), 0.88)
	wantAbove(t, "its gain from anchors[].accuracy", told.covered()-untold.covered(), 0.05)
}

func TestTDoAGainsFromHindsight(t *testing.T) {
	scene := tdoaHall(walker)
	scene.Noise = calmNoise()
	scene.Noise.Sigma = 0.15
	live := newTrial(scene, 1).until(20)
	smooth, _ := smoothed(t, scene, scene.Site(), 200)

	site := scene.Site()
	lagging := site.Positioning()
	lagging.Lag = time.Second
	tr := &trial{world: sim.New(scene, 1), engine: must(positioning.New(lagging))}
	var lagged outcomes
	for range 210 {
		if report := tr.tick().Smoothed; report != nil {
			lagged = lagged.with(report, tr.world)
		}
	}
	for name, got := range map[string]outcomes{"smoothed": smooth, "lagged": lagged} {
		wantBelow(t, name+": the RMSE over the live one", got.rmse()/live.rmse(), 0.8)
		wantAbove(t, name+": the coverage", got.covered(), 0.9)
	}
}

func TestTDoAFollowsReloadsWithEveryEstimator(t *testing.T) {
	scene := tdoaHall(walker)
	tr := newTrial(scene, 1)
	for i, name := range positioning.Estimators() {
		site := scene.Site()
		site.Filter.Estimator, site.Anchors = name, slices.Delete(site.Anchors, 1+i, 2+i)
		check(tr.engine.Reconfigure(site.Positioning()))
		got := tr.until(4 * float64(i+1))
		wantAbove(t, name+": the share within 0.4 m", got.share(func(o outcome) bool { return o.miss() < 0.4 }), 0.85)
		if len(got) != 40 || len(tr.links) != 7 {
			t.Errorf("%s: %d fixes and %d links", name, len(got), len(tr.links))
		}
	}
}

func TestTDoASurvivesNonsense(t *testing.T) {
	for seed := range uint64(10) {
		tr, random := newTrial(tdoaHall(walker), seed), rand.New(rand.NewPCG(seed, 1))
		id := func() string { return "A" + string(rune('0'+random.IntN(9))) }
		tr.until(1)
		got := tr.untilWith(8, func(obs.Observation) []obs.Value {
			round := make(obs.Differences, random.IntN(20))
			for i := range round {
				round[i] = obs.Difference{Anchor: id(), Reference: id(), Metres: random.NormFloat64() * []float64{0, 3, 10, 1e300}[random.IntN(4)]}
			}
			return []obs.Value{round}
		})
		for _, o := range got {
			if !(o.nees() >= 0) || math.IsInf(o.nees(), 0) {
				t.Fatalf("seed %d: %+v", seed, o)
			}
		}
		tr.until(12)
		wantBelow(t, "the RMSE afterwards", tr.until(16).rmse(), 0.25)
	}
}

func BenchmarkTDoATick(b *testing.B) {
	tr := newTrial(tdoaHall(walker), 1)
	for b.Loop() {
		tr.tick()
	}
}
