package gnss

import (
	"math"
	"slices"

	"skewd/internal/shared/num"
	"skewd/internal/shared/orbit"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/obs"
)

// Clocks are in metres and their drifts in m/s.
const (
	millisecond = orbit.LightSpeed / 1000
	// unknownBias and unknownDrift are the standard deviations of a first guess.
	unknownBias, unknownDrift = 1000.0, 1000.0
)

// constellations are in the order of their offsets. QZSS keeps GPS time and shares its signal.
var constellations = [...]obs.System{obs.GPS, obs.Galileo, obs.BeiDou, obs.GLONASS}

// clock holds the indices of a receiver clock's states. Zero means none yet.
type clock struct {
	bias, drift int
	// offsets are each constellation's from the first that was seen, which has none.
	offsets [len(constellations)]int
	first   int
}

func constellationOf(s obs.Satellite) int { return max(slices.Index(constellations[:], s.System), 0) }

// openClock adds the clock to the filter, with first guesses from the satellites.
func (r *receiver) openClock(w *filter.Workspace) {
	c, f, satellites := &r.raw.clock, r.t.Filter, r.raw.satellites
	biases, drifts := w.Vector(len(satellites))[:0], []float64{}
	for i := range satellites {
		s := &satellites[i]
		biases = append(biases, s.Pseudorange-s.distance)
		if drift := s.measuredRate() - s.rate; num.Finite(drift) {
			drifts = append(drifts, drift)
		}
	}
	// Dopplers that are missing, or written with the wrong sign, say nothing of the drift.
	drift, scatter := medianAndScatter(drifts)
	if !(scatter < fastestTag) {
		drift = 0
	}
	c.drift = f.Add(drift, num.Sq(unknownDrift), motion.Process{Walk: num.Sq(r.p.Clock.DriftWalk)})
	c.bias = f.Add(num.Median(biases), num.Sq(unknownBias), motion.Process{Walk: num.Sq(r.p.Clock.BiasWalk), Rate: c.drift})
	c.first = constellationOf(satellites[0].Satellite)
}

// systemOffset returns the index of a satellite's constellation's offset, or zero if it needs none.
func (r *receiver) systemOffset(s obs.Satellite) int {
	c, i := &r.raw.clock, constellationOf(s)
	if i != c.first && c.offsets[i] == 0 {
		c.offsets[i] = r.t.Filter.Add(0, num.Sq(r.p.Clock.SystemSigma), motion.Process{Walk: num.Sq(r.p.Clock.SystemWalk)})
	}
	return c.offsets[i]
}

// followClockJump moves the clock by a step that all the workspace's pseudoranges have taken together. A change since
// the last epoch shows a small one better than the innovation does, because reflections lengthen many pseudoranges at once.
func (r *receiver) followClockJump(w *filter.Workspace) {
	f, bias, changes := r.t.Filter, r.raw.clock.bias, w.Vector(len(w.Rows))
	for i := range w.Rows {
		changes[i] = w.Rows[i].Innovation
		if l := r.raw.linkTo(r.raw.satellites[i].Satellite); l != nil {
			changes[i] -= num.Clamp(l.residual, -unknownBias, unknownBias)
		}
	}
	// Most receivers step by whole milliseconds, and then nothing is lost.
	jump, scatter := medianAndScatter(changes)
	step := math.Round(jump/millisecond) * millisecond
	rest := math.Abs(jump - step)
	if rest > r.p.Clock.LeastJump+4*math.Sqrt(f.Variance(bias)) && (rest > unknownBias || len(changes) >= neededSatellites && rest > 4*scatter) {
		f.Reset(bias, f.Mean(bias)+jump, num.Sq(unknownBias))
	} else if step != 0 {
		f.Shift(bias, step)
	}
}

// medianAndScatter gives the median and the median distance from it, which is infinite if there are no values. It overwrites them.
func medianAndScatter(values []float64) (median, scatter float64) {
	if len(values) == 0 {
		return 0, math.Inf(1)
	}
	median = num.Median(values)
	for i, v := range values {
		values[i] = math.Abs(v - median)
	}
	return median, num.Median(values)
}
