package uwb

import (
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
)

// Lengths are metres.
const (
	// nearField is the least distance over which a range is taken to bend.
	nearField = 0.5

	// Offsets wander with temperature and from one part of a site to another, at these rates.
	// Were they slower, a long run would grow sure of an offset that only its motion had suggested.
	offsetPerSecond, offsetPerMetre = 1.0 / 3600, 1.0 / 150
	// slopeReach is the farthest that a tag's slope may get from the first guess, or from the configured one.
	slopeReach = 0.1
	// The swing is the part of a tag's offset that changes as it moves and turns.
	swingSigma, swingPerSecond, swingPerMetre = 0.045, 1.0 / 100, 0.15
)

// slotsWanted is how many states the tag's links will add to a new filter.
func (t *sensor) slotsWanted() int {
	if len(t.links) == 0 || !t.site.env.Estimator.Adaptive {
		return 0
	}
	return 3 + 2*len(t.links)
}

// openSlots adds the states that a range on l needs, if the filter lacks them.
func (t *sensor) openSlots(l *link) {
	if t.offsetSlot == 0 {
		t.openCommonSlots(t.offsetPrior())
	}
	if l.offsetSlot == 0 {
		l.offsetSlot = t.addOffset(t.anchorPrior(l.anchor), l.anchor.offsetPrior())
		l.pathSlot = t.Filter.Add(0, 0, motion.Process{})
	}
}

func (t *sensor) openCommonSlots(offset prior) {
	slope := t.site.slopePrior()
	t.offsetSlot, t.slopeSlot = t.addOffset(offset, t.offsetPrior()), t.addOffset(slope, slope)
	swing := motion.Process{Variance: num.Sq(swingSigma), PerSecond: swingPerSecond, PerMetre: swingPerMetre}
	t.swingSlot = t.Filter.Add(0, swing.Variance, swing)
}

func (t *sensor) addOffset(p, usual prior) (slot int) {
	return t.Filter.Add(p.mean, p.variance, offsetProcess(p, usual))
}

// offsetProcess wanders no faster than an offset with the usual prior, however wide its own is:
// a wrong antenna delay is large, but it is constant.
func offsetProcess(p, usual prior) motion.Process {
	pace := usual.variance / p.variance
	return motion.Process{Mean: p.mean, Variance: p.variance, PerSecond: pace * offsetPerSecond, PerMetre: pace * offsetPerMetre}
}

// boundSlope adds to the workspace's factors one that pushes the slope back within its reach. In a small
// room a steeper slope fits the ranges as well as a larger track does, and the motions favour the smaller
// track, so the slope would grow without end.
func (t *sensor) boundSlope(w *filter.Workspace) {
	f := t.Filter
	change := f.Mean(t.slopeSlot) - num.Or(t.site.config.Slope, slopeMean)
	if beyond := change - num.Clamp(change, -slopeReach, slopeReach); beyond != 0 {
		t.factors = append(t.factors, filter.Factor{H: w.Unit(t.slopeSlot), Eta: beyond / f.Variance(t.slopeSlot)})
	}
}
