package positioning_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/shared/orbit"
	"skewd/internal/sim/gnsssim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

func TestPseudorangesGiveAnHonestTrackFromTheFirstEpoch(t *testing.T) {
	for name, c := range map[string]struct {
		outing
		rms float64
	}{
		"on foot":     {outing{path: strolling}, 1},
		"in a street": {outing{path: driving, outside: gnsssim.Street(55)}, 3.5},
		"in the air":  {outing{path: func(s float64) r3.Vec { return r3.Vec{X: 40 * math.Sin(s/3), Z: 30 - 25*math.Cos(s/5)} }}, 1.5},
		"on a train":  {outing{path: func(s float64) r3.Vec { return r3.Vec{X: 80 * s} }}, 1.2},
	} {
		s := overSeeds(4, func(seed uint64) tripScore {
			c.seed, c.seconds, c.raw, c.unsurveyed = seed, 60, true, true
			return c.run(t).score()
		})
		if s.gaps+s.coasting > 0 || s.rms > c.rms || s.covered < 0.9 || s.accuracy > 4*c.rms {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestEveryEstimatorFollowsSatellitesAndSkewBeatsGating(t *testing.T) {
	rms := map[string]float64{}
	for _, name := range positioning.Estimators() {
		o := outing{seconds: 50, path: driving, raw: true, outside: gnsssim.Street(55), settings: []string{"filter.estimator=" + name}}
		s := overSeeds(3, func(seed uint64) tripScore { o.seed = seed; return o.run(t).score() })
		if rms[name] = s.rms; s.gaps > 0 || s.rms > 30 {
			t.Errorf("%s: %+v", name, s)
		}
	}
	if rms["adaptive"] > 0.8*rms["gated-ekf"] {
		t.Errorf("errors in a street: %v", rms)
	}
}

func TestFaultsOfTheReceiverCostLittle(t *testing.T) {
	const millisecond = orbit.LightSpeed / 1000
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		alter func(float64, obs.Observation) []obs.Observation
		worst float64
	}{
		"millisecond steps": {changing(func(seconds float64, epoch *obs.Epoch) bool {
			steps := int(seconds) / 10 % 3 * 2
			epoch.Time = epoch.Time.Add(time.Duration(steps) * time.Millisecond)
			for i := range epoch.Signals {
				epoch.Signals[i].Pseudorange += float64(steps) * millisecond
			}
			return true
		}), 2},
		"an odd step": {eachSignal(func(s float64, signal *obs.Signal) { signal.Pseudorange += 40 * math.Floor(s/20) }), 2},
		"a wild satellite": {eachSignal(func(_ float64, signal *obs.Signal) {
			if signal.Satellite.Number%8 == 3 {
				signal.Pseudorange -= millisecond
			}
		}), 2.5},
		"a weak antenna": {eachSignal(func(_ float64, signal *obs.Signal) { signal.CN0 -= 12 }), 2.5},
		"no strengths":   {eachSignal(func(_ float64, signal *obs.Signal) { signal.CN0 = math.NaN() }), 2},
		"no Doppler":     {eachSignal(func(_ float64, signal *obs.Signal) { signal.Doppler = math.NaN() }), 4},
		"Doppler's sign": {eachSignal(func(_ float64, signal *obs.Signal) { signal.Doppler *= -1 }), 4},
		"unflagged slips": {eachSignal(func(s float64, signal *obs.Signal) {
			signal.Phase += 50 * math.Floor((s+float64(signal.Satellite.Number))/9)
		}), 2},
		"jittered stamps": {func(_ float64, o obs.Observation) []obs.Observation {
			o.Time = o.Time.Add(-time.Duration(random.IntN(20)) * time.Millisecond)
			return []obs.Observation{o}
		}, 2.5},
		"each epoch twice": {func(_ float64, o obs.Observation) []obs.Observation { return []obs.Observation{o, o} }, 2},
	} {
		o := outing{seed: 2, seconds: 70, path: driving, raw: true, alter: c.alter}
		if s := o.run(t).between(3, 70).score(); s.gaps > 0 || s.worst > c.worst || s.covered < 0.9 {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestCarrierPhaseStandsInForDoppler(t *testing.T) {
	wobble := func(keepPhase bool) float64 {
		o := outing{seed: 3, seconds: 60, path: strolling, raw: true, alter: eachSignal(func(_ float64, s *obs.Signal) {
			s.Doppler, s.Slipped = math.NaN(), !keepPhase
		})}
		return o.run(t).between(10, 60).score().longestStep
	}
	if with, without := wobble(true), wobble(false); with > 0.6*without {
		t.Errorf("the longest step is %.2f m with phase and %.2f m without", with, without)
	}
}

func TestATrackThatHasGoneAstrayStartsAfresh(t *testing.T) {
	o := outing{seed: 1, seconds: 60, raw: true, path: func(s float64) r3.Vec {
		if s > 20.5 {
			return r3.Vec{X: 150, Y: -90}
		}
		return r3.Vec{}
	}}
	if s := o.run(t).between(35, 60).score(); s.gaps > 0 || s.worst > 2.5 {
		t.Errorf("%+v", s)
	}
}

func TestATunnelIsCoastedOrLostAndThenRegained(t *testing.T) {
	o := outing{seed: 1, seconds: 100, path: driving, raw: true, alter: changing(func(s float64, _ *obs.Epoch) bool {
		return s < 20 || (s >= 28 && s < 50) || s >= 80
	})}
	trip := o.run(t)
	if s := trip.between(22, 28).score(); s.gaps > 0 || s.coasting != 60 || s.covered < 0.5 {
		t.Errorf("in the underpass: %+v", s)
	}
	if status := trip.between(0, 79).lastStatus(); status.State != positioning.Lost {
		t.Errorf("in the tunnel: %+v", status)
	}
	for _, after := range []float64{30, 80} {
		if s := trip.between(after, after+20).score(); s.gaps+s.coasting > 0 || s.worst > 3 {
			t.Errorf("after %v s: %+v", after, s)
		}
	}
}

// The road follows the Earth, which after 600 km is 28 km below the plane of the first fix and tilted by 5°.
func TestALongDriveNeedsNoOriginAndStaysExact(t *testing.T) {
	frame := outingOrigin.Frame()
	road := func(seconds float64) r3.Vec {
		return frame.FromPoint(geo.Point{Lat: outingOrigin.Lat + seconds*2e-4, Lon: outingOrigin.Lon + seconds*3e-4, Height: 530})
	}
	const later = 19000
	for name, o := range map[string]outing{"raw": {raw: true}, "RTK": {solution: obs.RTKFixed}} {
		o.seconds, o.unsurveyed, o.settings = 90, true, []string{"tag_height=1"}
		// The first fix is made at the start of the road, and the rest after a lapse, far along it.
		o.path = func(s float64) r3.Vec { return road(s + later*min(math.Floor((s+0.5)/20), 1)) }
		o.alter = func(s float64, made obs.Observation) []obs.Observation {
			if s > 1 && s < 30 {
				return nil
			}
			return []obs.Observation{made}
		}
		trip := o.run(t).between(35, 90)
		worst := map[bool]float64{true: 2, false: 0.3}[o.raw]
		if s, fix := trip.score(), trip.reports[0].Fixes[0]; s.worst > worst || s.worstHeight > 2*worst || fix.Position.Z > -25e3 || math.Abs(fix.Geo.Velocity.Z) > 0.3 {
			t.Errorf("%s: %+v at %+v", name, s, fix)
		}
	}
}

func TestEpochsPouredInAtOnceGiveTheLastPosition(t *testing.T) {
	o := outing{seed: 1, seconds: 60, path: driving, raw: true}
	engine := newEngine(o.site(t))
	for i, made := range slices.Concat(o.ticks()...) {
		made.Time = outingStart.Add(time.Duration(i) * time.Microsecond)
		engine.Observe(made)
	}
	fixes := engine.Tick(outingStart.Add(time.Millisecond)).Fixes
	if len(fixes) != 1 || r3.Norm(r3.Sub(fixes[0].Position, driving(59))) > 3 {
		t.Errorf("got %+v, want %v", fixes, driving(59))
	}
}

func TestALogOfAnEpochEveryHalfMinuteKeepsItsTrack(t *testing.T) {
	o := outing{seconds: 150, path: func(float64) r3.Vec { return r3.Vec{} }, raw: true}
	o.alter = changing(func(s float64, _ *obs.Epoch) bool { return math.Mod(s, 30) == 0 })
	trip := o.run(t)
	if s, last := trip.between(30, 150).score(), trip.between(120, 120.1).score(); s.gaps > 0 || s.covered < 0.95 || last.worst > 2 {
		t.Errorf("%+v, and at the last epoch %+v", s, last)
	}
}

func TestFloodsAndImpossibleOrbitsAreCounted(t *testing.T) {
	var drops health.Drops
	engine := must(positioning.New(counting(new(outing).site(t), &drops)))
	engine.Observe(obs.Observation{Value: obs.Navigation{Ephemeris: &obs.Ephemeris{}}})
	for range 300 {
		engine.Observe(obs.Observation{Tag: "tag", Value: obs.Epoch{}})
	}
	if counts := drops.Counts(); counts["unusable_ephemeris"] != 1 || counts["input_overflow"] != 300-256 {
		t.Errorf("got %v", counts)
	}
}

func TestLinksNameTheReflectedSatellites(t *testing.T) {
	var delayed obs.Satellite
	o := outing{seed: 1, seconds: 40, path: strolling, raw: true, alter: changing(func(_ float64, epoch *obs.Epoch) bool {
		s := &epoch.Signals[0]
		delayed, s.Pseudorange, s.CN0 = s.Satellite, s.Pseudorange+40, s.CN0-12
		return true
	})}
	var links []positioning.Link
	for _, report := range o.run(t).reports {
		for _, tag := range report.Links {
			links = tag.Links
		}
	}
	if len(links) < 10 || !slices.ContainsFunc(links, func(l positioning.Link) bool { return l.ID == delayed.String() }) {
		t.Fatalf("%v is not among %+v", delayed, links)
	}
	for _, l := range links {
		want := map[bool]float64{true: 40}[l.ID == delayed.String()]
		if !l.Satellite || math.Abs(l.Measured-l.Expected-want) > 4 || math.Abs(l.Excess-want) > 4 || math.Abs(l.Blocked-want/40) > 0.2 {
			t.Errorf("%+v, want an excess of %v", l, want)
		}
	}
}

func TestEphemeridesAndTheAdoptedOriginSurviveARestart(t *testing.T) {
	o := outing{seed: 1, seconds: 5, path: strolling, raw: true, unsurveyed: true}
	first := newEngine(o.site(t))
	o.runOn(first)
	learned := must(first.Save())

	o.alter = changing(func(float64, *obs.Navigation) bool { return false })
	o.path = func(float64) r3.Vec { return r3.Add(strolling(0), r3.Vec{X: 100}) }
	if status := o.run(t).lastStatus(); status.State != positioning.Lost || !strings.Contains(status.Reason, "ephemeris") {
		t.Errorf("with no ephemerides: %+v", status)
	}
	second := newEngine(o.site(t))
	check(second.Restore(learned))
	trip := o.runOn(second)
	if s := trip.score(); s.gaps > 0 || s.worst > 3 {
		t.Fatalf("after a restart: %+v", s)
	}
	if at := trip.reports[0].Fixes[0].Position; math.Abs(math.Hypot(at.X, at.Y)-100) > 10 {
		t.Errorf("100 m from the first run's start is at %v", at)
	}
}

func TestSmoothingImprovesEveryKindOfTrack(t *testing.T) {
	for name, o := range map[string]outing{
		"pseudoranges alone": {path: driving, raw: true, unsurveyed: true, alter: eachSignal(func(_ float64, s *obs.Signal) { s.Doppler, s.Phase = math.NaN(), math.NaN() })},
		"RTK":                {path: driving, solution: obs.RTKFixed},
		"a door":             {path: throughTheDoor, raw: true, hall: true},
	} {
		o.seconds = 70
		live := overSeeds(3, func(seed uint64) tripScore { o.seed = seed; return o.run(t).score() })
		s := overSeeds(3, func(seed uint64) tripScore { o.seed = seed; return o.smooth(t).score() })
		if s.gaps > 0 || s.rms > live.rms || s.covered < 0.85 {
			t.Errorf("%s: smoothed %+v, live %+v", name, s, live)
		}
	}
}

func TestAbsurdMeasurementsNeverReachAFix(t *testing.T) {
	absurd := []float64{0, -1, 1e-300, 5e8, -5e8, 1e300, math.Inf(1), math.Inf(-1), math.NaN()}
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 5))
		spoil := func(seconds float64, numbers ...*float64) {
			for _, n := range numbers {
				if seconds < 15 && random.Float64() < float64(1+seed%4)/8 {
					*n = absurd[random.IntN(len(absurd))]
				}
			}
		}
		o := outing{seed: seed, seconds: 45, path: strolling, raw: seed%2 == 0, unsurveyed: seed%3 == 0}
		o.alter = eachSignal(func(s float64, x *obs.Signal) { spoil(s, &x.Pseudorange, &x.Doppler, &x.Phase, &x.CN0) })
		if !o.raw {
			o.solution, o.alter = obs.Autonomous, changing(func(s float64, x *obs.GeoFix) bool {
				spoil(s, &x.Lat, &x.Lon, &x.Height, &x.Sigma.X, &x.Sigma.Z, &x.Velocity.X, &x.Velocity.Z)
				return true
			})
		}
		trip := o.run(t)
		for _, report := range trip.reports {
			if _, err := json.Marshal(report); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
		}
		if s := trip.between(35, 45).score(); s.gaps > 0 || s.worst > 8 {
			t.Errorf("seed %d did not recover: %+v", seed, s)
		}
	}
}
