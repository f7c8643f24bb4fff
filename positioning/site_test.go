package positioning_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

func TestUnknownAnchorThatIsSpeltDifferentlyIsPointedOut(t *testing.T) {
	for id, alike := range map[string]bool{"a0": true, "0x00A0": true, "A00": false} {
		tr := newTrial(room(walker), 1, func(s *config.Site) { s.Anchors[0].ID = id })
		tr.until(1)
		if len(tr.notices) != 1 || strings.Contains(tr.notices[0], "the site has "+strconv.Quote(id)) != alike {
			t.Errorf("with %q listed, the notices are %q", id, tr.notices)
		}
	}
}

func TestSiteWhereEveryRangeIsDroppedSaysSo(t *testing.T) {
	tr := newTrial(room(walker), 1, func(s *config.Site) {
		for i := range s.Anchors {
			s.Anchors[i].ID = strings.ToLower(s.Anchors[i].ID)
		}
	})
	tr.until(2)
	if found := tr.snapshot().Findings; len(found) != 1 || !strings.Contains(found[0], "every range is being dropped") || !strings.Contains(found[0], `the site has "a0"`) {
		t.Errorf("findings %q", found)
	}
}

// learned returns an anchor as the engine has it.
func (tr *trial) learned(id string) positioning.AnchorEstimate {
	for _, a := range tr.snapshot().Anchors {
		if a.ID == id {
			return a
		}
	}
	return positioning.AnchorEstimate{Position: r3.Vec{X: math.NaN()}}
}

// wantFindings checks each anchor's finding, and that all of them are near where they really are.
func (tr *trial) wantFindings(t *testing.T, scene sim.Scene, want map[string]string) {
	t.Helper()
	for _, truth := range scene.Anchors {
		a := tr.learned(truth.ID)
		if miss := math.Hypot(a.Position.X-truth.At().X, a.Position.Y-truth.At().Y); a.Finding != want[a.ID] || !(miss < 0.1+0.2*float64(min(len(a.Finding), 1))) {
			t.Errorf("%s is %.2f m off, with the finding %q; want %q", truth.ID, miss, a.Finding, want[truth.ID])
		}
		if a.Finding != "" && (!slices.Contains(tr.snapshot().Findings, a.Suspect) || !slices.ContainsFunc(tr.notices, func(n string) bool { return n[:16] == a.Suspect[:16] })) {
			t.Errorf("%q is not among the findings and the notices %q", a.Suspect, tr.notices)
		}
	}
}

// wantHonest checks that fixes are accurate, and that their ellipses hold the truth.
func wantHonest(t *testing.T, got outcomes, rmse float64) {
	t.Helper()
	wantBelow(t, "the RMSE", got.rmse(), rmse)
	wantAbove(t, "the coverage", got.covered(), 0.9)
}

// stroller walks all over the room at about 1 m/s.
func stroller(seconds float64) r3.Vec {
	return r3.Vec{X: 6 + 5*math.Sin(0.21*seconds), Y: 4 + 3.2*math.Sin(0.33*seconds+1), Z: 1}
}

func TestMistakesAreMendedAndNamedWithinAMinute(t *testing.T) {
	skipIfShort(t)
	shift := func(x, y float64) func(*config.Site) {
		return func(s *config.Site) { s.Anchors[2].Position[0] += x; s.Anchors[2].Position[1] += y }
	}
	for name, c := range map[string]struct {
		spoil func(*config.Site)
		want  map[string]string
	}{
		"listed outwards": {shift(1, -1), map[string]string{"A2": "moved"}},
		"listed inwards":  {shift(-1, 1), map[string]string{"A2": "moved"}},
		"listed sideways": {shift(0.6, 0.8), map[string]string{"A2": "moved"}},
		"a slipped digit": {shift(108, 0), map[string]string{"A2": "moved"}},
		"swapped":         {func(s *config.Site) { s.Anchors[1].ID, s.Anchors[3].ID = "A3", "A1" }, map[string]string{"A1": "swapped", "A3": "swapped"}},
		"unlisted":        {func(s *config.Site) { s.Anchors = s.Anchors[1:] }, map[string]string{"A0": "unlisted"}},
		"nothing wrong":   {func(*config.Site) {}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := room(stroller)
				tr := newTrial(scene, seed, c.spoil)
				tr.until(60)
				tr.wantFindings(t, scene, c.want)
				wantHonest(t, tr.until(80), 0.1)

				again := newTrial(scene, seed+10, c.spoil)
				check(again.engine.Restore(must(tr.engine.Save())))
				wantHonest(t, again.until(5), 0.1)
			})
		})
	}
}

func TestSwapInASymmetricRoomBlamesNoAnchorAndWidensTheEllipse(t *testing.T) {
	skipIfShort(t)
	eachSeed(t, func(t *testing.T, seed uint64) {
		tr := newTrial(underCeiling(2.7, stroller), seed, func(s *config.Site) { s.Anchors[0].ID, s.Anchors[2].ID = "A2", "A0" })
		tr.until(40)
		wantAbove(t, "the share in the ellipse", tr.until(120).covered(), 0.95)
		if len(tr.notices) != 1 || !strings.Contains(tr.notices[0], "too symmetric") {
			t.Errorf("the notices are %q", tr.notices)
		}
	})
}

func TestAnchorThatIsMovedAndPutBack(t *testing.T) {
	skipIfShort(t)
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := room(stroller)
		tr, listed := newTrial(scene, seed), scene.Anchors[2].At()
		carried := r3.Add(listed, r3.Vec{X: -1.2, Y: 0.4})
		tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
			if tag := stroller(at); at > 600 && at < 700 {
				round[2].Metres += r3.Norm(r3.Sub(tag, carried)) - r3.Norm(r3.Sub(tag, listed))
			}
			return round
		}
		tr.until(600)
		wantBelow(t, "the RMSE until it is found", tr.until(630).rmse(), 0.3)
		wantHonest(t, tr.until(660), 0.1)
		if a := tr.learned("A2"); a.Finding != "moved" || r3.Norm(r3.Sub(a.Position, carried)) > 0.3 {
			t.Errorf("a minute after the move: %+v", a)
		}
		tr.until(790)
		tr.wantFindings(t, scene, nil)
		tr.until(825)
		said := slices.DeleteFunc(tr.notices, func(notice string) bool { return !strings.Contains(notice, "listed position,") })
		if len(said) != 2 || !strings.HasPrefix(said[0], `anchor "A2"`) || !strings.HasPrefix(said[1], "withdrawn") || strings.Contains(said[1], "put it back") {
			t.Errorf("the log is to name the move once, and then withdraw it: %q", said)
		}
	})
}

func TestPinnedAnchorNeverMoves(t *testing.T) {
	tr := newTrial(room(stroller), 1, func(s *config.Site) { s.Anchors[2].Position[0], s.Anchors[2].Accuracy = 13, new(0.0) })
	tr.until(90)
	if a := tr.learned("A2"); a.Position != (r3.Vec{X: 13, Z: 2.8}) || len(tr.snapshot().Findings) == 0 {
		t.Errorf("%+v", a)
	}
}

func TestSiteIsStillLearnedFromRangesInMillimetres(t *testing.T) {
	skipIfShort(t)
	eachSeed(t, func(t *testing.T, seed uint64) {
		tr := newTrial(room(stroller), seed, knownHeight, func(s *config.Site) { s.Anchors[2].Position[0] -= 1.5 })
		tr.spoil = func(_ float64, round obs.Ranges) obs.Ranges {
			for i := range round {
				round[i].Metres *= 1000
			}
			return round
		}
		tr.until(90)
		if a := tr.learned("A2"); a.Finding != "moved" {
			t.Errorf("%+v", a)
		}
	})
}

func TestWrongUnitsAreMendedAndNamed(t *testing.T) {
	skipIfShort(t)
	for name, metres := range map[string]float64{"feet": 0.3048, "inches": 0.0254, "centimetres": 0.01} {
		for _, ranges := range []bool{true, false} {
			t.Run(fmt.Sprint(name, ", ranges ", ranges), func(t *testing.T) {
				tr := newTrial(room(stroller), 1, knownHeight, func(s *config.Site) {
					for i := range 3 * len(s.Anchors) {
						if !ranges {
							s.Anchors[i/3].Position[i%3] /= metres
						}
					}
				})
				tr.spoil = func(_ float64, round obs.Ranges) obs.Ranges {
					for i := range round {
						if ranges {
							round[i].Metres /= metres
						}
					}
					return round
				}
				for _, o := range tr.until(5) {
					if o.miss() > max(o.Covariance.Accuracy(), 0.5) {
						t.Fatalf("at %.1f s a fix is %.1f m off and claims %.1f m", o.seconds, o.miss(), o.Covariance.Accuracy())
					}
				}
				wantHonest(t, tr.until(20), 0.1)
				want := map[bool]string{true: "the ranges fit the anchors as ", false: "positions fit the ranges as "}[ranges] + name
				if found := tr.snapshot().Findings; len(found) != 1 || !strings.Contains(found[0], want) {
					t.Errorf("findings %q, want %q", found, want)
				}
			})
		}
	}
}

// taped lists the anchors 0.15 m off, and gives them antenna delays of up to 0.6 m.
func taped(scene *sim.Scene, seed uint64) func(*config.Site) {
	random := rand.New(rand.NewPCG(seed, 7))
	var truth, rough []r3.Vec
	for i, a := range scene.Anchors {
		scene.Anchors[i].Offset = new(0.6 * random.Float64())
		truth, rough = append(truth, a.At()), append(rough, r3.Add(a.At(), r3.Vec{X: 0.15 * random.NormFloat64(), Y: 0.15 * random.NormFloat64()}))
	}
	move := geo.Align(rough, truth, false)
	return func(s *config.Site) {
		for i := range s.Anchors {
			*s.Anchors[i].Position = geo.Array(move(rough[i]))
		}
	}
}

func TestRoughSiteIsLearnedFromAWalk(t *testing.T) {
	skipIfShort(t)
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := room(stroller)
		spoil := taped(&scene, seed)
		tr := newTrial(scene, seed, spoil, knownHeight)
		tr.until(60)
		wantHonest(t, tr.until(120), 0.09)
		delayed := newTrial(scene, seed, knownHeight)
		delayed.until(60)
		for want, found := range map[string][]string{"is being allowed for": tr.snapshot().Findings, "uncalibrated": delayed.snapshot().Findings} {
			if !strings.Contains(strings.Join(found, "\n"), want) {
				t.Errorf("findings %q, want %q", found, want)
			}
		}
	})
}

func TestRoughSiteWidensTheEllipseOfATagThatCannotTeach(t *testing.T) {
	skipIfShort(t)
	for name, at := range map[string]r3.Vec{"still": {X: 4, Y: 3, Z: 1}, "outside": {X: 25, Y: 14, Z: 1}} {
		var all outcomes
		for seed := range uint64(20) {
			scene := room(standing(at))
			spoil := taped(&scene, seed)
			tr := newTrial(scene, seed, spoil, knownHeight)
			tr.until(5)
			all = append(all, tr.until(8)...)
		}
		wantAbove(t, name+": the coverage", all.covered(), 0.75)
	}
}

var hours = flag.Float64("hours", 0.15, "how long TestWarehouseDoesNoHarm runs")

// The warehouse has walls and racks. Here it also has a broken tag, and a forklift that parks before one anchor after another.
func TestWarehouseDoesNoHarm(t *testing.T) {
	skipIfShort(t)
	scene := sim.Warehouse()
	scene.Tags[2].Offset = new(1.5)
	tr, random := newTrial(scene, 1), rand.New(rand.NewPCG(1, 2))
	tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
		for i := range round {
			if round[i].Anchor == scene.Anchors[int(at/300)%len(scene.Anchors)].ID && math.Mod(at, 300) > 100 {
				round[i].Metres += 0.5 + 0.1*math.Sin(at/2+round[i].Metres) + 0.05*random.ExpFloat64()
			}
		}
		return round
	}
	var worst float64
	for minute := 1.0; minute <= 60**hours; minute++ {
		tr.until(60 * minute)
		for i, a := range tr.snapshot().Anchors {
			if worst = max(worst, r3.Norm(r3.Sub(a.Position, scene.Anchors[i].At()))); worst >= 0.1 || len(tr.notices) > 0 {
				t.Fatalf("after %g minutes, %s is %.3f m off; notices %q", minute, a.ID, worst, tr.notices)
			}
		}
		tr.changes = nil
	}
	t.Logf("no anchor was ever over %.3f m off", worst)
}
