package gnss

import (
	"math"
	"slices"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

// A signal's noise follows from its C/N0, against what the same receiver gets from a satellite in plain
// view. Antennas differ by 15 dB, so a signal that is a reflection on one is the best that another ever has.

func plausibleStrength(cn0 float64) bool { return cn0 > 0 && cn0 < 70 }

// strengthOf is a signal's C/N0, or the usual one if it has none.
func (p *Params) strengthOf(s *satellite) float64 {
	if !plausibleStrength(s.CN0) {
		return p.Strength.Usual
	}
	return s.CN0
}

// strongest is the mean C/N0 of the three strongest signals, or zero if there are none.
func (p *Params) strongest(satellites []satellite) float64 {
	var top [3]float64
	for i := range satellites {
		weakest := slices.Index(top[:], slices.Min(top[:]))
		top[weakest] = max(top[weakest], p.strengthOf(&satellites[i]))
	}
	return (top[0] + top[1] + top[2]) / num.Clamp(float64(len(satellites)), 1, 3)
}

// gradeSignals adapts the clear-sky strength over so many seconds, and sets what follows from each signal's own.
func (r *receiver) gradeSignals(seconds float64, maySink bool) {
	raw, p := &r.raw, &r.p.Strength
	change := max(r.p.strongest(raw.satellites), p.WeakestClear) - raw.clear
	switch {
	case raw.clear == 0:
	case change > 0:
		change *= min(seconds/p.Rise, 1)
	case maySink:
		change *= min(seconds, 1) / p.Fall
	default:
		change = 0
	}
	raw.clear += change
	for i := range raw.satellites {
		s := &raw.satellites[i]
		s.lack = raw.clear - s.CN0
		s.nlos, s.thermal = math.Exp(math.Ln10*s.lack/r.p.Code.ExcessDecade), math.Exp(math.Ln10*(p.Reference-s.CN0)/20)
	}
}

// learnClutter takes the fits of an epoch's pseudoranges, for so many seconds. Under open sky a weak
// signal is merely weak, and taking it for a long one would shift the fix.
func (r *receiver) learnClutter(rows []filter.Row, seconds float64) {
	const meanU = 0.8 // √(2/π), if the shape is right
	p := &r.p.Clutter
	sum, count := p.Prior*meanU, p.Prior
	for i := range rows {
		if row := &rows[i]; row.Fit.Weight > 0 {
			telling := num.Sq(row.Noise.Shape) / (num.Sq(row.Noise.Shape) + num.Sq(row.Noise.Spread) + row.Fit.Variance)
			sum, count = sum+telling*row.Fit.U, count+telling
		}
	}
	ratio, pace := sum/count/meanU, p.Fall
	if ratio > 1 {
		pace = p.Rise
	}
	r.raw.clutter = num.Clamp(r.raw.clutter*math.Pow(ratio, min(seconds/pace, 1)), p.Least, 1)
}

func (r *receiver) codeNoise(s *satellite) skewt.Dist {
	p := &r.p.Code
	variance := num.Sq(p.Floor) + num.Sq(p.Thermal*s.thermal)*(1+num.Sq(s.thermal/p.SquaringKnee)) + num.Sq(p.Slant/s.bearing.Z)
	if s.Satellite.System == obs.GLONASS {
		variance += num.Sq(p.Channel)
	}
	shape := r.raw.clutter * min(p.ClearExcess*s.nlos, p.LongestExcess)
	return skewt.Dist{Location: -p.Lead * shape, Spread: math.Sqrt(variance), Shape: shape, Dof: p.Dof}
}

// misdirection is the share of a tag's motion that a signal may get wrong.
func (r *receiver) misdirection(s *satellite) float64 {
	return min(r.p.Rate.ClearShare*s.nlos, r.p.Rate.LargestShare)
}

// rateNoise is for a tag at the given speed, with a variance added to allow for a late epoch.
func (r *receiver) rateNoise(s *satellite, speed, added float64) skewt.Dist {
	p := &r.p.Rate
	variance := num.Sq(p.Floor) + num.Sq(p.Thermal*s.thermal) + num.Sq(r.misdirection(s)*(speed+0.5)) + added
	return skewt.Dist{Spread: math.Sqrt(variance), Dof: p.Dof}
}

// carrierNoise is for the change in carrier phase while a tag travels the given distance.
func (r *receiver) carrierNoise(s *satellite, travel float64) skewt.Dist {
	p := &r.p.Carrier
	return skewt.Dist{Spread: math.Hypot(p.Floor*(1+s.thermal), p.NLOSFactor*r.misdirection(s)*travel), Dof: p.Dof}
}
