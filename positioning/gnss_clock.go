package positioning

import (
	"math"
	"slices"

	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

// Clocks are in metres and their drifts in m/s.
const (
	millisecond = orbit.LightSpeed / 1000
	// unknownClock and unknownDrift are the doubts about a first guess.
	unknownClock, unknownDrift = 1000.0, 1000.0
	// leastJump is the smallest step common to all pseudoranges that is put down to the clock.
	leastJump = 10.0
	// A bare crystal in a draught wanders this much in a second. Assuming a better one gains next to nothing.
	clockWalk, driftWalk = 1.0, 0.4
	// systemSigma is how far a receiver's delays for two constellations may differ, and systemWalk how fast that changes.
	systemSigma, systemWalk = 20.0, 0.01
)

// constellations are in the order of their slots. QZSS keeps GPS time and shares its signal.
var constellations = [...]obs.System{obs.GPS, obs.Galileo, obs.BeiDou, obs.GLONASS}

// receiverClock holds the slots of a receiver's clock. Zero means none yet.
type receiverClock struct {
	bias, drift int
	// offsets are each constellation's from the first that was seen, which has none.
	offsets [len(constellations)]int
	first   int
}

func constellationOf(s obs.Satellite) int { return max(slices.Index(constellations[:], s.System), 0) }

// open adds the clock to a filter, with first guesses from the satellites.
func (c *receiverClock) open(f *filter, w *workspace) {
	c.drift = f.add(0, square(unknownDrift), process{walk: square(driftWalk)})
	c.bias = f.add(0, square(unknownClock), process{walk: square(clockWalk), rate: c.drift})
	c.first = constellationOf(w.satellites[0].Satellite)
	c.guess(f, w)
}

// guess forgets what is known of the clock and takes it from the satellites.
func (c *receiverClock) guess(f *filter, w *workspace) {
	biases, drifts := w.vector(len(w.satellites))[:0], []float64{}
	for i := range w.satellites {
		s := &w.satellites[i]
		biases = append(biases, s.Pseudorange-s.distance)
		if drift := s.measuredRate() - s.rate; finite(drift) {
			drifts = append(drifts, drift)
		}
	}
	f.reset(c.bias, middle(biases), square(unknownClock))
	// Dopplers that are missing, or written with the wrong sign, say nothing of the drift.
	if drift, scatter := middleAndScatter(drifts); scatter < fastestTag {
		f.reset(c.drift, drift, square(unknownDrift))
	} else {
		f.reset(c.drift, 0, square(unknownDrift))
	}
}

func (c *receiverClock) close(f *filter) {
	for _, slot := range append(c.offsets[:], c.bias, c.drift) {
		if slot != 0 {
			f.remove(slot)
		}
	}
	*c = receiverClock{}
}

// offsetOf returns the slot of a satellite's constellation, or zero if it needs none.
func (c *receiverClock) offsetOf(f *filter, s obs.Satellite) int {
	i := constellationOf(s)
	if i != c.first && c.offsets[i] == 0 {
		c.offsets[i] = f.add(0, square(systemSigma), process{walk: square(systemWalk)})
	}
	return c.offsets[i]
}

// follow moves the clock by a step that all pseudoranges have taken together, given how each has changed.
// Most receivers step by whole milliseconds, and then nothing is lost.
func (c *receiverClock) follow(f *filter, changes []float64) {
	jump, scatter := middleAndScatter(changes)
	step := math.Round(jump/millisecond) * millisecond
	rest := math.Abs(jump - step)
	if rest > leastJump+4*math.Sqrt(f.variance(c.bias)) && (rest > unknownClock || len(changes) >= neededSatellites && rest > 4*scatter) {
		f.reset(c.bias, f.mean(c.bias)+jump, square(unknownClock))
	} else if step != 0 {
		f.shift(c.bias, step)
	}
}

// middle is the median. It sorts the values, of which there must be some.
func middle(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// middleAndScatter gives the median and the median distance from it, which is infinite if there are no values. It overwrites them.
func middleAndScatter(values []float64) (centre, scatter float64) {
	if len(values) == 0 {
		return 0, math.Inf(1)
	}
	centre = middle(values)
	for i, v := range values {
		values[i] = math.Abs(v - centre)
	}
	return centre, middle(values)
}
