package positioning

import "math"

// Lengths are metres.
const (
	// referenceDistance is where the slope adds nothing, and nearField where it stops growing.
	referenceDistance, nearField = 4.0, 0.5

	// Offsets wander with temperature and from one part of a site to another, at these rates.
	// Were they slower, a long run would grow sure of an offset that only its motion had suggested.
	offsetPerSecond, offsetPerMetre = 1.0 / 3600, 1.0 / 150
	// slopeReach is the farthest that a tag's slope may get from the first guess, or from the configured one.
	slopeReach = 0.1
	// The swing is the part of a tag's offset that changes as it moves and turns.
	swingSigma, swingPerSecond, swingPerMetre = 0.045, 1.0 / 100, 0.15
)

// doublings is how often a distance in metres has doubled since 4 m, and is what filter.slope multiplies.
// A receiver times a strong signal early, and the signal loses 6 dB with each doubling.
func doublings(distance float64) float64 {
	return math.Log((distance+nearField)/(referenceDistance+nearField)) * math.Log2E
}

// slotsWanted is how many states the tag's links will add to a new filter.
func (t *tracker) slotsWanted() int {
	if len(t.links) == 0 || !t.site.estimator.adaptive {
		return 0
	}
	return 3 + 2*len(t.links)
}

// openSlots adds the states that a range on l needs, if the filter lacks them.
func (t *tracker) openSlots(l *link) {
	if t.offsetSlot == 0 {
		t.openCommonSlots(t.offsetPrior())
	}
	if l.offsetSlot == 0 {
		l.offsetSlot = t.addOffset(t.anchorPrior(l.anchor), l.anchor.offsetPrior())
		l.pathSlot = t.filter.add(0, 0, process{})
	}
}

func (t *tracker) openCommonSlots(offset prior) {
	slope := t.site.slopePrior()
	t.offsetSlot, t.slopeSlot = t.addOffset(offset, t.offsetPrior()), t.addOffset(slope, slope)
	swing := process{variance: square(swingSigma), perSecond: swingPerSecond, perMetre: swingPerMetre}
	t.swingSlot = t.filter.add(0, swing.variance, swing)
}

func (t *tracker) addOffset(p, usual prior) (slot int) {
	return t.filter.add(p.mean, p.variance, offsetProcess(p, usual))
}

// offsetProcess wanders no faster than an offset with the usual prior, however wide its own is:
// a wrong antenna delay is large, but it is constant.
func offsetProcess(p, usual prior) process {
	pace := usual.variance / p.variance
	return process{mean: p.mean, variance: p.variance, perSecond: pace * offsetPerSecond, perMetre: pace * offsetPerMetre}
}

// boundSlope adds to the workspace's factors one that pushes the slope back within its reach. In a small
// room a steeper slope fits the ranges as well as a larger track does, and the motions favour the smaller
// track, so the slope would grow without end.
func (t *tracker) boundSlope(w *workspace) {
	f := t.filter
	change := f.mean(t.slopeSlot) - pinned(t.site.config.Filter.Slope, slopeMean)
	if beyond := change - clamp(change, -slopeReach, slopeReach); beyond != 0 {
		w.addStateFactor(t.slopeSlot, 0, beyond/f.variance(t.slopeSlot))
	}
}
