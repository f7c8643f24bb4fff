package positioning

import (
	"math"
	"slices"

	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

// The errors of a pseudorange, in metres.
const (
	// Its spread has a floor, thermal noise, a part that grows towards the horizon, and GLONASS's delay by channel.
	codeFloor, codeThermal, codeSlant, codeChannel = 0.5, 1.0, 0.25, 2.7
	// Thermal noise grows twice as fast once it is squaringKnee times that at noiseStrength: the tracking loop is losing hold.
	squaringKnee = 6.0
	// Its shape is clearDetour for a signal of full strength, and grows tenfold with each detourDecade dB that it lacks.
	clearDetour, detourDecade, longestDetour = 1.0, 10.0, 60.0
	// codeLead is the share of the shape by which multipath may also shorten it.
	codeLead = 0.25
	codeDof  = 5.0
)

// The errors of a range rate, in m/s.
const (
	rateFloor, rateThermal = 0.015, 0.045
	// A reflection comes from another direction, so its error is a share of the tag's speed:
	// clearSwerve at full strength, growing as the detour does up to widestSwerve.
	clearSwerve, widestSwerve = 0.007, 0.5
	rateDof                   = 1.2
)

// The errors of a change in carrier phase. Its floor is in metres, and its swerve a multiple of a Doppler's:
// a carrier that keeps lock on a reflection is wrong for long.
const carrierFloor, carrierSwerve, carrierDof = 0.025, 3.0, 1.5

// clearStrength is the C/N0 that one receiver gets from a satellite in plain view. Antennas differ
// by 15 dB, so a signal that is a reflection on one is the best that another ever has.
type clearStrength float64

const (
	// It rises to the strongest signals within strengthRise seconds, and sinks to them within strengthFall.
	strengthRise, strengthFall = 3.0, 150.0
	// weakestClear is the least that it is on the poorest antenna, and noiseStrength the C/N0 for which thermal noise is given, in dB-Hz.
	weakestClear, noiseStrength = 33.0, 35.0
)

// strongest is the mean C/N0 of the three strongest signals, or zero if there are none.
func strongest(satellites []satellite) float64 {
	var top [3]float64
	for i := range satellites {
		strength := satellites[i].CN0
		if !plausibleStrength(strength) {
			strength = usualStrength
		}
		if weakest := slices.Index(top[:], slices.Min(top[:])); strength > top[weakest] {
			top[weakest] = strength
		}
	}
	return (top[0] + top[1] + top[2]) / clamp(float64(len(satellites)), 1, 3)
}

func plausibleStrength(cn0 float64) bool { return cn0 > 0 && cn0 < 70 }

func (c *clearStrength) learn(satellites []satellite, seconds float64, maySink bool) {
	change := max(strongest(satellites), weakestClear) - float64(*c)
	switch {
	case *c == 0:
	case change > 0:
		change *= min(seconds/strengthRise, 1)
	case maySink:
		change *= min(seconds, 1) / strengthFall
	default:
		change = 0
	}
	*c += clearStrength(change)
}

// grade sets what follows from a signal's strength.
func (c clearStrength) grade(s *satellite) {
	s.lack = float64(c) - s.CN0
	s.detour, s.thermal = math.Exp(math.Ln10*s.lack/detourDecade), math.Exp(math.Ln10*(noiseStrength-s.CN0)/20)
}

// clutter scales the detours, from 1 among tall buildings down to leastClutter in a field. Under
// open sky a weak signal is merely weak, and taking it for a long one would shift the fix.
type clutter float64

const (
	leastClutter, firstClutter = 0.05, 0.12
	// Clutter grows within clutterRise seconds and shrinks within clutterFall.
	clutterRise, clutterFall = 2.0, 10.0
	// usualDetour is the mean of a detour as a share of its shape, if the shape is right: √(2/π).
	usualDetour = 0.8
	// clutterPrior is how many measurements' worth of doubt stands against any change.
	clutterPrior = 0.5
)

// learn takes the fits of an epoch's pseudoranges, for as many seconds as given.
func (c *clutter) learn(rows []row, seconds float64) {
	sum, count := clutterPrior*usualDetour, clutterPrior
	for i := range rows {
		if r := &rows[i]; r.fit.Weight > 0 {
			telling := square(r.noise.Shape) / (square(r.noise.Shape) + square(r.noise.Spread) + r.fit.Variance)
			sum, count = sum+telling*r.fit.U, count+telling
		}
	}
	ratio, pace := sum/count/usualDetour, clutterFall
	if ratio > 1 {
		pace = clutterRise
	}
	*c = clutter(clamp(float64(*c)*math.Pow(ratio, min(seconds/pace, 1)), leastClutter, 1))
}

func (s *satellite) codeNoise(c clutter) skewt.Dist {
	variance := square(codeFloor) + square(codeThermal*s.thermal)*(1+square(s.thermal/squaringKnee)) + square(codeSlant/s.bearing.Z)
	if s.Satellite.System == obs.GLONASS {
		variance += square(codeChannel)
	}
	shape := float64(c) * min(clearDetour*s.detour, longestDetour)
	return skewt.Dist{Location: -codeLead * shape, Spread: math.Sqrt(variance), Shape: shape, Dof: codeDof}
}

// rateNoise is for a tag at the given speed, with a variance added to allow for a late epoch.
func (s *satellite) rateNoise(speed, added float64) skewt.Dist {
	swerve := min(clearSwerve*s.detour, widestSwerve) * (speed + 0.5)
	return skewt.Dist{Spread: math.Sqrt(square(rateFloor) + square(rateThermal*s.thermal) + square(swerve) + added), Dof: rateDof}
}

// carrierNoise is for the change in carrier phase while a tag travels the given distance.
func (s *satellite) carrierNoise(travel float64) skewt.Dist {
	swerve := carrierSwerve * min(clearSwerve*s.detour, widestSwerve) * travel
	return skewt.Dist{Spread: math.Hypot(carrierFloor*(1+s.thermal), swerve), Dof: carrierDof}
}

// asAssumedBy gives the nearest noise that an estimator can express.
func asAssumedBy(estimator string, noise skewt.Dist) skewt.Dist {
	switch estimator {
	case "student-t":
		return skewt.Dist{Spread: math.Hypot(noise.Spread, noise.Shape), Dof: noise.Dof}
	case "gated-ekf", "least-squares":
		return skewt.Dist{Spread: 1.5 * math.Hypot(noise.Spread, noise.Shape), Dof: math.Inf(1)}
	}
	return noise
}
