package positioning_test

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"skewd/internal/shared/geo"
	"skewd/internal/sim/gnsssim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

func TestAWalkThroughADoorIsOneTrack(t *testing.T) {
	for name, o := range map[string]outing{
		"raw":                                  {raw: true},
		"fixes":                                {solution: obs.Autonomous},
		"RTK":                                  {solution: obs.RTKFixed},
		"both, late":                           {raw: true, solution: obs.Autonomous, latency: 300 * time.Millisecond},
		"known height":                         {raw: true, settings: []string{"tag_height=1"}},
		"raw, from an origin with no height":   {raw: true, settings: []string{"origin.height=0"}},
		"fixes, from an origin with no height": {solution: obs.Autonomous, settings: []string{"origin.height=0"}},
	} {
		for seed := range uint64(2) {
			o.seed, o.seconds, o.path, o.hall = seed, 110, throughTheDoor, true
			trip := o.run(t)
			if s := trip.between(1, 110).score(); s.gaps+s.coasting > 0 || s.covered < 0.8 {
				t.Errorf("%s, seed %d: %+v", name, seed, s)
			}
			// The first ranges correct what the satellites left, and from then on nothing jumps, the way out included.
			if s := trip.between(entering+0.15, 110).score(); s.longestStep > 1 {
				t.Errorf("%s, seed %d, from the door on: %+v", name, seed, s)
			}
			if s := trip.between(entering+0.15, leaving).score(); s.worst > 0.5 {
				t.Errorf("%s, seed %d, inside: %+v", name, seed, s)
			}
		}
	}
}

// keepHighest leaves the three GPS satellites that were strongest when it was first called.
func keepHighest(epoch *obs.Epoch, chosen *[]uint8) {
	epoch.Signals = slices.DeleteFunc(epoch.Signals, func(s obs.Signal) bool { return s.Satellite.System != obs.GPS })
	if *chosen == nil {
		slices.SortFunc(epoch.Signals, func(a, b obs.Signal) int { return cmp.Compare(b.CN0, a.CN0) })
		for _, s := range epoch.Signals[:3] {
			*chosen = append(*chosen, s.Satellite.Number)
		}
	}
	epoch.Signals = slices.DeleteFunc(epoch.Signals, func(s obs.Signal) bool { return !slices.Contains(*chosen, s.Satellite.Number) })
}

func TestTwoAnchorsAndThreeSatellitesKeepATrackThatNeitherCouldAlone(t *testing.T) {
	// The tag crosses the line of the two anchors, where their ranges cannot tell one side from the other.
	path := func(s float64) r3.Vec { return r3.Vec{X: 10 + 6*math.Cos(s/6), Y: 7 * math.Cos(s/9), Z: 1} }
	run := func(seed uint64, from float64, anchors, satellites bool) tripScore {
		var chosen []uint8
		o := outing{seed: seed, seconds: 90, path: path, raw: true, hall: true, roofless: true}
		o.alter = func(s float64, made obs.Observation) []obs.Observation {
			switch value := made.Value.(type) {
			case obs.Ranges:
				if s >= from {
					made.Value = slices.DeleteFunc(value, func(r obs.Range) bool { return r.Anchor > "B" || !anchors })
				}
			case obs.Epoch:
				if s >= from {
					keepHighest(&value, &chosen)
					if !satellites {
						value.Signals = nil
					}
					made.Value = value
				}
			}
			return []obs.Observation{made}
		}
		return o.run(t).between(30, 90).score()
	}
	for name, from := range map[string]float64{"kept": 10, "started": 0} {
		if s := overSeeds(5, func(seed uint64) tripScore { return run(seed, from, true, true) }); s.gaps+s.coasting > 0 || s.worst > 4 || s.rms > 0.8 || s.covered < 0.85 {
			t.Errorf("%s by both: %+v", name, s)
		}
	}
	if anchors, satellites := run(0, 10, true, false), run(0, 10, false, true); anchors.gaps != 600 || satellites.gaps != 600 {
		t.Errorf("anchors alone: %+v; satellites alone: %+v", anchors, satellites)
	}
}

func roundTheHall(s float64) r3.Vec {
	return r3.Vec{X: 10 + 6*math.Cos(s/6), Y: 6 + 4*math.Sin(s/6), Z: 1}
}

func TestWhatAReceiverGivesIndoorsDoesNotPullUWB(t *testing.T) {
	alone := outing{seed: 1, seconds: 120, path: roundTheHall, hall: true}
	want := alone.run(t).between(0.2, 120).score()
	for name, o := range map[string]outing{"straying fixes": {solution: obs.Autonomous}, "reflections": {raw: true}} {
		o.seed, o.seconds, o.path, o.hall = 1, 120, roundTheHall, true
		if s := o.run(t).between(0.2, 120).score(); s.rms > want.rms+0.01 || s.worst > want.worst+0.05 {
			t.Errorf("%s: %+v; UWB alone: %+v", name, s, want)
		}
	}
}

func TestAStrayingReceiverDoesNotSeizeATagInAGapOfUWB(t *testing.T) {
	for name, o := range map[string]outing{"straying fixes": {solution: obs.Autonomous}, "reflections": {raw: true}} {
		for seed := range uint64(3) {
			o.seed, o.seconds, o.path, o.hall = seed, 100, roundTheHall, true
			o.alter = changing(func(s float64, _ *obs.Ranges) bool { return s < 90 || s > 94 })
			trip := o.run(t)
			if gap, after := trip.between(90, 94).score(), trip.between(94.5, 100).score(); gap.worst > 4.5 || gap.covered < 0.7 || after.worst > 0.5 {
				t.Errorf("%s, seed %d: %+v, then %+v", name, seed, gap, after)
			}
		}
	}
}

func TestAnRTKFixIsNotMadeWorse(t *testing.T) {
	for name, o := range map[string]outing{
		"alone":            {path: driving},
		"beside raw data":  {path: driving, raw: true},
		"round a corner":   {path: func(s float64) r3.Vec { return r3.Vec{X: 12 * min(s, 20.5), Y: 12 * max(s-20.5, 0)} }},
		"after a new base": {path: func(s float64) r3.Vec { return r3.Vec{X: s + 0.8*math.Floor(s/20.3)} }},
	} {
		var given []obs.GeoFix
		o.seconds, o.solution = 40, obs.RTKFixed
		o.alter = changing(func(_ float64, fix *obs.GeoFix) bool { given = append(given, *fix); return true })
		reports := o.run(t).reports
		for second, fix := range given {
			got := ecef(reports[10*second].Fixes[0].Geo)
			if gap := r3.Norm(r3.Sub(got, geo.Point{Lat: fix.Lat, Lon: fix.Lon, Height: fix.Height}.ECEF())); gap > 0.03 {
				t.Errorf("%s: %.3f m from the receiver's fix after %d s", name, gap, second)
			}
		}
	}
}

func TestTheSameInformationIsNeverCountedTwice(t *testing.T) {
	run := func(mode string, solution obs.Solution, alter func(float64, obs.Observation) []obs.Observation) []positioning.Fix {
		o := outing{seconds: 20, path: strolling, raw: true, solution: solution, settings: []string{"gnss=" + mode}, alter: alter}
		fixes := o.run(t).reports[199].Fixes
		for i := range fixes {
			fixes[i].Sources = nil
		}
		return fixes
	}
	twoPorts := func(_ float64, o obs.Observation) []obs.Observation {
		other := o
		other.Source = "second port"
		return []obs.Observation{o, other}
	}
	twice := func(_ float64, o obs.Observation) []obs.Observation { return []obs.Observation{o, o} }
	noOrbits := changing(func(float64, *obs.Navigation) bool { return false })
	raw, fix := run("raw", obs.Autonomous, nil), run("fix", obs.Autonomous, nil)
	if len(raw) != 1 || len(fix) != 1 || reflect.DeepEqual(raw, fix) {
		t.Fatalf("raw gave %+v and fix %+v", raw, fix)
	}
	for name, c := range map[string][2][]positioning.Fix{
		"auto takes raw data alone":       {run("auto", obs.Autonomous, nil), raw},
		"or the fix until it has orbits":  {run("auto", obs.Autonomous, noOrbits), fix},
		"raw data comes by one port only": {run("auto", obs.Autonomous, twoPorts), raw},
		"and so do fixes":                 {run("fix", obs.Autonomous, twoPorts), fix},
		"a repeated fix is no news":       {run("fix", obs.Autonomous, twice), fix},
	} {
		if !reflect.DeepEqual(c[0], c[1]) {
			t.Errorf("%s: got %+v, want %+v", name, c[0], c[1])
		}
	}
}

func TestFixesAreNoSurerForBeingMany(t *testing.T) {
	o := outing{seconds: 60, path: func(float64) r3.Vec { return r3.Vec{} }, solution: obs.Autonomous}
	claimed := 2.45 * 1.5
	if s := o.run(t).between(50, 60).score(); s.accuracy < 0.7*claimed || s.accuracy > 1.1*claimed {
		t.Errorf("%+v from fixes that claim %.1f m", s, claimed)
	}
}

func TestAutoChangesOverAsTheReceiverDoes(t *testing.T) {
	o := outing{seed: 1, seconds: 90, path: strolling, raw: true, solution: obs.RTKFixed}
	o.alter = changing(func(s float64, fix *obs.GeoFix) bool {
		if s < 30 || s >= 60 {
			fix.Solution, fix.Sigma, fix.Lat = obs.Autonomous, r3.Vec{X: 9, Y: 9, Z: 9}, fix.Lat+1e-4
		}
		return true
	})
	trip := o.run(t)
	if all, rtk := trip.score(), trip.between(30, 60).score(); all.gaps+all.coasting > 0 || all.worst > 2 || rtk.worst > 0.3 {
		t.Errorf("%+v, and under RTK %+v", all, rtk)
	}
}

func TestReasonsNameTheRemedy(t *testing.T) {
	for want, o := range map[string]outing{
		"set origin":              {raw: true, solution: obs.Autonomous, hall: true, unsurveyed: true},
		"set gnss to auto or raw": {raw: true, settings: []string{"gnss=fix"}},
		"set gnss to auto or fix": {solution: obs.Autonomous, settings: []string{"gnss=raw"}},
		"fewer than 4 satellites": {raw: true, outside: func(r3.Vec) gnsssim.Reception { return gnsssim.Blocked }},
	} {
		o.seconds, o.path = 5, strolling
		if status := o.run(t).lastStatus(); status.State != positioning.Lost || !strings.Contains(status.Reason, want) {
			t.Errorf("got %+v, want %q", status, want)
		}
	}
}

func (r trip) notices() (all []string) {
	for _, report := range r.reports {
		all = append(all, report.Notices...)
	}
	return all
}

func TestAnchorsWithNoOriginKeepTheirFrameAndSaySoOnce(t *testing.T) {
	o := outing{seconds: 10, path: roundTheHall, raw: true, solution: obs.Autonomous, hall: true, unsurveyed: true}
	trip := o.run(t)
	if notices := trip.notices(); len(notices) != 1 || !strings.Contains(notices[0], "set origin") {
		t.Errorf("notices: %q", notices)
	}
	if fix := trip.reports[99].Fixes[0]; fix.Geo != nil || math.Abs(fix.Position.X-roundTheHall(9.9).X) > 0.5 {
		t.Errorf("%+v", fix)
	}
}

func TestAnOriginThatRTKContradictsIsReportedAndUWBPrevails(t *testing.T) {
	for setting, want := range map[string]int{"origin.lat=48.2": 0, "origin.lat=48.20003": 1} {
		o := outing{seconds: 40, path: roundTheHall, solution: obs.RTKFixed, hall: true, roofless: true, settings: []string{setting}}
		trip := o.run(t)
		miss := r3.Sub(trip.reports[399].Fixes[0].Position, roundTheHall(39.9))
		if notices := trip.notices(); len(notices) != want || math.Hypot(miss.X, miss.Y) > 0.3 {
			t.Errorf("%s: off by %.2f, with notices %q", setting, miss, notices)
		}
	}
}

func TestANewOriginMovesTheFrameAndNotTheTag(t *testing.T) {
	o := outing{seconds: 10, path: strolling, raw: true, unsurveyed: true}
	engine, result := newEngine(o.site(t)), trip{path: o.path}
	for tick, arrived := range o.ticks() {
		if tick == 35 || tick == 65 {
			o.unsurveyed = tick == 35
			check(engine.Reconfigure(new(o.site(t)).Positioning()))
		}
		for _, made := range arrived {
			engine.Observe(made)
		}
		result.reports = append(result.reports, engine.Tick(outingStart.Add(time.Duration(tick)*outingTick)))
	}
	if s := result.score(); s.gaps > 5 || s.worst > 3 || r3.Norm(r3.Sub(result.reports[99].Fixes[0].Position, strolling(9.9))) > 4 {
		t.Errorf("%+v", s)
	}
}

func TestUWBTakesATagBackAtOnceFromAReceiverThatStrayedIndoors(t *testing.T) {
	for name, o := range map[string]outing{"straying fixes": {solution: obs.Autonomous}, "reflections": {raw: true}} {
		// The tag starts indoors, and the anchors come on late.
		o.seconds, o.path, o.hall = 45, roundTheHall, true
		o.alter = changing(func(s float64, _ *obs.Ranges) bool { return s >= 40 })
		if s := overSeeds(5, func(seed uint64) tripScore { o.seed = seed; return o.run(t).between(40.15, 45).score() }); s.gaps+s.coasting > 0 || s.worst > 0.5 {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestAChangingSigmaNeitherSpoilsTheFixesNorAddsCertainty(t *testing.T) {
	for _, swing := range []float64{0.25, 1} {
		var given []float64
		o := outing{seconds: 60, path: func(float64) r3.Vec { return r3.Vec{} }, solution: obs.Autonomous}
		o.alter = changing(func(s float64, fix *obs.GeoFix) bool {
			miss := outingOrigin.Frame().FromPoint(geo.Point{Lat: fix.Lat, Lon: fix.Lon, Height: fix.Height})
			given, fix.Sigma = append(given, miss.X*miss.X+miss.Y*miss.Y), r3.Scale(1+swing*math.Mod(s, 2), fix.Sigma)
			return true
		})
		s := overSeeds(4, func(seed uint64) tripScore { o.seed = seed; return o.run(t).score() })
		if own := math.Sqrt(stat.Mean(given, nil)); s.rms > 1.05*own || s.accuracy < 0.8*2.45*1.5 {
			t.Errorf("with a swing of %v: %+v; the receiver's error is %.2f m", swing, s, own)
		}
	}
}

func TestAKnownHeightHoldsOnTheSiteWhateverTheOriginSaysAndLapsesAway(t *testing.T) {
	// The tag strolls for five minutes, and then drives off up a hill.
	path := func(s float64) r3.Vec {
		away := max(s-300, 0)
		along := 15 * (math.Hypot(away, 10) - 10)
		return r3.Add(strolling(s), r3.Vec{X: along, Z: 0.05 * (math.Hypot(max(along-600, 0), 50) - 50)})
	}
	for name, o := range map[string]outing{"raw": {raw: true}, "fixes": {solution: obs.Differential}} {
		o.seconds, o.path, o.settings = 400, path, []string{"tag_height=1", "origin.height=0"}
		trip := o.run(t)
		if s, z := trip.score(), trip.reports[2999].Fixes[0].Position.Z; s.gaps > 0 || s.worst > 3 || z != 1 {
			t.Errorf("%s: %+v, with z = %v on the site", name, s, z)
		}
		if s := trip.between(360, 400).score(); s.worstHeight > 5 {
			t.Errorf("%s, on the hill: %+v", name, s)
		}
	}
}

func TestATagThatDrivesOntoTheSiteTakesItsKnownHeight(t *testing.T) {
	o := outing{seconds: 50, raw: true, settings: []string{"tag_height=1"}, path: func(s float64) r3.Vec { return r3.Vec{X: 10*s - 500, Z: 1} }}
	trip := o.run(t)
	if s, far, near := trip.score(), trip.reports[100].Fixes[0], trip.reports[499].Fixes[0]; s.gaps > 0 || s.worst > 2 || far.Covariance.ZZ < 1 || near.Position.Z != 1 {
		t.Errorf("%+v; far off %+v; on the site %+v", s, far, near)
	}
}
