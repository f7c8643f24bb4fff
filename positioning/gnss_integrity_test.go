package positioning_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/sim/gnsssim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// told reports whether the user was told something once.
func (r trip) told(words string) bool {
	times := 0
	for _, report := range r.reports {
		times += strings.Count(strings.Join(report.Notices, "\n"), words)
	}
	return times == 1
}

func TestPseudorangesThatSupportNoFixGiveNone(t *testing.T) {
	for name, c := range map[string]struct {
		strength, error float64
		why             string
	}{
		"weak, kilometres off": {20, 2000, "too weak"},
		"weak, a little off":   {24, 300, "too weak"},
		"strong":               {45, 2000, "agree on no position"},
	} {
		for seed := range uint64(3) {
			random := rand.New(rand.NewPCG(seed, 1))
			o := outing{seed: seed, seconds: 70, path: strolling, raw: true, alter: eachSignal(func(seconds float64, s *obs.Signal) {
				if seconds >= 10 && seconds < 50 {
					s.CN0, s.Pseudorange, s.Doppler = c.strength, s.Pseudorange+c.error*random.NormFloat64(), s.Doppler+200*random.NormFloat64()
				}
			})}
			result := o.run(t)
			s, after := result.between(0, 50).score(), result.between(52, 70).score()
			if status := result.between(0, 50).lastStatus(); s.covered < 0.95 || status.State != positioning.Lost || !strings.Contains(status.Reason, c.why) {
				t.Errorf("%s: %+v, %+v", name, s, status)
			}
			if after.gaps > 0 || after.worst > 4 || !result.told(c.why) {
				t.Errorf("%s, afterwards: %+v", name, after)
			}
		}
	}
}

func TestWeakSignalsThatAgreeAreUsed(t *testing.T) {
	o := outing{seed: 1, seconds: 30, path: strolling, raw: true, alter: eachSignal(func(_ float64, s *obs.Signal) { s.CN0 -= 24 })}
	if s := o.run(t).score(); s.gaps+s.coasting > 0 || s.worst > 5 {
		t.Errorf("%+v", s)
	}
}

func TestAConstellationWithAWrongTimeIsLeftOutAndNamed(t *testing.T) {
	const wavelength = 0.1903 // m
	for _, system := range []obs.System{obs.GPS, obs.Galileo} {
		for _, late := range []float64{14, -18} {
			o := outing{seed: 2, seconds: 20, path: driving, raw: true, alter: eachSignal(func(_ float64, s *obs.Signal) {
				if s.Satellite.System == system {
					s.Pseudorange += late * wavelength * s.Doppler
				}
			})}
			result := o.run(t)
			if s := result.score(); s.gaps > 0 || s.worst > 4 || !result.told(system.Name()+"'s pseudoranges") {
				t.Errorf("%s %v s late: %+v", system.Name(), late, s)
			}
		}
	}
}

func TestATrackThatThePseudorangesContradictSaysSo(t *testing.T) {
	o := outing{seed: 1, seconds: 30, raw: true, path: func(s float64) r3.Vec {
		return r3.Vec{X: 150 * math.Floor(s/20.5)}
	}}
	result := o.run(t)
	if s := result.between(21, 30).score(); s.covered < 1 || !result.told("widened") {
		t.Errorf("%+v", s)
	}
}

func TestABaseStationsMeasurementsAreNotTheTags(t *testing.T) {
	for name, c := range map[string]struct {
		outing
		source string
	}{
		"beside its fixes":        {outing{solution: obs.Autonomous}, "gnss"},
		"beside its RTK fixes":    {outing{solution: obs.RTKFixed}, "gnss"},
		"beside its measurements": {outing{}, "ntrip"},
	} {
		base := gnsssim.New(outingOrigin.Frame(), 7)
		base.Systems = []obs.System{obs.GPS, obs.Galileo}
		c.seed, c.seconds, c.path, c.raw = 1, 50, strolling, true
		c.alter = func(seconds float64, o obs.Observation) []obs.Observation {
			_, isEpoch := o.Value.(obs.Epoch)
			var sent []obs.Observation
			if outage := seconds >= 20 && seconds < 30; !outage && (!isEpoch || c.source != o.Source) {
				sent = append(sent, o)
			}
			if isEpoch {
				o.Source, o.Value = c.source, base.Epoch(o.Time, r3.Vec{Y: 300}, r3.Vec{}, gnsssim.OpenSky)
				sent = append(sent, o)
			}
			return sent
		}
		result := c.run(t)
		if s := result.between(1, 50).score(); s.gaps > 0 || s.worst > 15 || !result.told("base station") {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestAHeightIsUnknownUntilAFixHasOne(t *testing.T) {
	const mountain = 3000.0
	o := outing{seed: 1, seconds: 100, solution: obs.Autonomous, unsurveyed: true, path: func(float64) r3.Vec { return r3.Vec{Z: mountain} }}
	o.alter = changing(func(seconds float64, fix *obs.GeoFix) bool {
		if seconds < 20 || seconds >= 40 {
			fix.Height, fix.Sigma.Z, fix.Velocity.Z = math.NaN(), math.NaN(), math.NaN()
		}
		return true
	})
	result := o.run(t)
	outside := func(from, to, least, most float64) bool {
		return slices.ContainsFunc(result.between(from, to).reports, func(r *positioning.Report) bool {
			sigma := math.Sqrt(r.Fixes[0].Covariance.ZZ)
			return sigma < least || sigma > most
		})
	}
	if outside(0, 20, mountain, math.Inf(1)) || outside(20, 40, 0, 10) || outside(95, 100, 20, 100) {
		t.Error("the height's sigma does not follow what the fixes said")
	}
	if s := result.between(20, 40).score(); s.worstHeight > 15 || s.accuracy > 10 {
		t.Errorf("%+v", s)
	}
}
