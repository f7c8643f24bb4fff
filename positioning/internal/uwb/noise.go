package uwb

import (
	"cmp"
	"math"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/site"
	"skewd/positioning/internal/track"
	"skewd/positioning/skewt"
)

// The noise assumes no radio's habits. It is scaled by the jitter, the mean change in a link's error from
// one range to the next, which can be measured without knowing where the tag is.
//
// The skew t takes each range's excess path for a new one, but an obstacle lengthens a whole run of ranges.
// So a link that has read long lately also counts for less. At rest that evidence is firmer, and so is a link's
// own jitter: a blocked path changes more from one range to the next than a clear one.

// Lengths are metres.
const (
	// The calm jitter starts at firstJitter, and is kept within bounds.
	firstJitter, leastJitter, mostJitter = 0.025, 0.007, 2.0
	// One change counts for no more than jitterClip times the jitter, and one error for no more than longestExcess.
	jitterClip, longestExcess = 5.0, 3.0
)

func (b *biases) calmJitter() float64 { return cmp.Or(b.calm, b.m.Site.Jitter, firstJitter) }

func (b *biases) noise() float64 { return 1.5 * b.calmJitter() }

// multipath is the standard deviation of a clear path's bias.
func (m *Model) multipath() float64 { return num.Or(m.Multipath, m.PathFactor*m.Site.Spread()) }

// whiteNoise is the error that is new in each range of a calm link.
func (m *Model) whiteNoise(jitter float64) skewt.Dist {
	noise := skewt.Dist{
		Spread: num.Or(m.Spread, math.Sqrt(num.Sq(m.LeastSpread)+num.Sq(jitter/2))),
		Shape:  num.Or(m.Shape, m.LeastShape+m.ShapeFactor*jitter),
		Dof:    num.Or(m.Settings.Dof, m.Params.Dof),
	}
	if m.Location == nil {
		// This puts the mode near zero, which is where the site has a clear range.
		noise.Location = -m.Lead * noise.Shape
	}
	return noise
}

// resting is the probability that the tag is at rest, if it has an anchor to spare.
func (b *biases) resting() float64 {
	return b.Filter.Resting() * num.Indicator(len(b.locator.Ranges) > neededAnchors)
}

func (b *biases) whiteNoise(l *link) skewt.Dist {
	calm := b.calmJitter()
	noise := b.m.whiteNoise(calm)
	if b.m.Shape == nil {
		noise.Shape += b.m.RoughnessFactor * b.resting() * max(l.jitter-calm, 0)
	}
	return noise
}

// lineOfSight is the share of a link's evidence that counts, from 1 down to 0 for one that has been reading long.
func (b *biases) lineOfSight(l *link) float64 {
	gate := b.m.MovingGate + (b.m.RestingGate-b.m.MovingGate)*b.resting()
	return 1 / (1 + num.Sq(num.Sq(max(l.excess, 0)/(gate*b.m.Site.Spread()))))
}

// learnLink takes the error of a link's latest range.
func (b *biases) learnLink(l *link, r *filter.Row) {
	if !(r.Fit.Precision > 0) {
		return
	}
	calm := b.calmJitter()
	l.excess += l.shareOf(b.m.LinkTime, 0, 0.5) * (num.Clamp(l.error, -4*b.m.Site.Spread(), longestExcess) - l.excess)
	if l.jitter == 0 {
		l.jitter, l.lastError = calm, l.error
		return
	}
	// A range that the filter has followed looks steadier than it is, so half of that is put back.
	change := math.Abs(l.error + (r.LeftOut()-r.Fit.Residual)/2 - l.lastError)
	l.lastError = l.error
	l.jitter = max(l.jitter+l.shareOf(b.m.LinkTime, 0.04, 0.2)*(min(change, jitterClip*max(l.jitter, calm))-l.jitter), leastJitter/2)

	// The calm jitter takes bounded steps to a little under the links' median.
	const firstRanges, memory, belowMedian = 10, 300, 0.15
	b.calmRanges = min(b.calmRanges+1, memory)
	step := num.Clamp(l.jitter/calm-1, -0.5, 0.5) - belowMedian
	b.calm = num.Clamp(calm*(1+2*step/(firstRanges+b.calmRanges)), leastJitter, mostJitter)
}

func (b *biases) share() {
	b.m.Site.Offer(site.Tag{ID: b.ID, Height: b.Height, Offset: b.Offset}, &b.history, b.Heard)
	for _, l := range b.links {
		if b.Filter != nil && l.inView(b.Time) && !b.Asleep() {
			b.m.Site.Record(l.anchor, l.blockedShare, b.misfits(l))
		}
	}
	if jitter := &b.m.Site.Jitter; b.calm > 0 {
		const memory = 10 // tag-seconds
		*jitter = cmp.Or(*jitter, b.calm)
		*jitter += (b.calm - *jitter) / memory
	}
}

// Noise is the range error as it stands. Its fields are as in positioning.Noise.
type Noise struct{ Location, Spread, Shape, Dof, Slope, Multipath float64 }

// Noise describes the range error that an estimator assumes.
func (m *Model) Noise(e *track.Estimator) Noise {
	if !e.Adaptive {
		const normalDof = 1e6 // JSON has no infinity
		n := m.textbookNoise(e)
		return Noise{n.Location, n.Spread, n.Shape, min(n.Dof, normalDof), num.Or(m.Slope, 0), 0}
	}
	n, common := m.whiteNoise(cmp.Or(m.Site.Jitter, firstJitter)), m.Site.Common()
	return Noise{n.Location + common.Offset, n.Spread, n.Shape, n.Dof, common.Slope, m.multipath()}
}
