package uwb

import (
	"math"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/skewt"
)

// A link that is blocked, or rich in reflections, changes more from one range to the next than a
// clear one. That jitter can be measured without knowing where the tag is, so it sets the link's
// noise. A link's roughness is its jitter beyond that of its tag's calm links.

// Lengths are metres.
const (
	// The spread is leastSpread and spreadPerJitter of the calm jitter, in quadrature. The shape is
	// shapePerJitter of the link's own.
	leastSpread, spreadPerJitter, shapePerJitter = 0.018, 0.5, 2.0
	// Roughness adds multipathPerRoughness of itself to a path's deviation, in quadrature. The odds
	// of a blockage go with the fifth power of the jitter, and are the tag's own at blockedJitter times the calm one.
	multipathPerRoughness, blockedJitter = 1.5, 1.5

	// A link's jitter is a mean over jitterSeconds of changes no larger than jitterClip times itself.
	// A stray range that is wildChange beyond even that is an outlier, and is left out.
	jitterSeconds, jitterClip, wildChange = 1.5, 5.0, 0.7
)

// noiseLevels are the calm jitter and a clear path's deviation, in metres, and the odds that a path is blocked.
type noiseLevels struct{ jitter, multipath, blocked float64 }

var (
	firstNoise = noiseLevels{jitter: 0.025, multipath: 0.05, blocked: 0.05}
	leastNoise = noiseLevels{jitter: 0.007, multipath: 0.02, blocked: 0.002}
	mostNoise  = noiseLevels{jitter: 1, multipath: 0.3, blocked: 3}
)

// tagLore is the noise that one tag has learned. It starts from the site's and outlives a track.
type tagLore struct {
	known bool
	noiseLevels
	// ranges and places count the evidence so far, up to what is remembered.
	ranges, places float64
	// taught is the seconds for which it has taught the site since it last moved.
	taught  float64
	scatter scatter
}

func (t *sensor) levels() *tagLore {
	if !t.lore.known {
		t.lore = tagLore{known: true, noiseLevels: t.site.noiseLevels()}
	}
	return &t.lore
}

func (t *sensor) roughness(l *link) float64 { return max(l.jitter-t.levels().jitter, 0) }

// rangeNoise is the error that is new in each range.
func (s *Model) rangeNoise(calmJitter, roughness float64) skewt.Dist {
	pins := &s.config
	noise := skewt.Dist{
		Spread: num.Or(pins.Spread, math.Sqrt(num.Sq(leastSpread)+num.Sq(spreadPerJitter*calmJitter))),
		Shape:  num.Or(pins.Shape, shapePerJitter*(calmJitter+roughness)),
		Dof:    s.noise.Dof,
	}
	if pins.Location == nil {
		// This puts a calm link's mode near zero.
		noise.Location = -num.Or(pins.Shape, shapePerJitter*calmJitter) / 2
	}
	return noise
}

func (t *sensor) pathLaw(l *link) pathLaw {
	levels, roughness := t.levels(), t.roughness(l)
	odds := levels.blocked
	if ratio := (1 + roughness/levels.jitter) / blockedJitter; l.jitter > 0 {
		odds *= ratio * num.Sq(num.Sq(ratio))
	}
	multipath := num.Or(t.site.config.Multipath, levels.multipath)
	return newPathLaw(num.Sq(multipath)+num.Sq(multipathPerRoughness*roughness), min(odds/(1+odds), 0.9))
}

// learnJitter takes the change in a link's error since its last range.
func (t *sensor) learnJitter(l *link, r *filter.Row) {
	lore := t.levels()
	if l.jitter == 0 {
		l.jitter, l.lastError = lore.jitter, l.error
		return
	}
	// A range that the filter has followed looks steadier than it is, so half of that is put back.
	change := math.Abs(l.error + (r.LeftOut()-r.Fit.Residual)/2 - l.lastError)
	if change > wildChange+jitterClip*l.jitter && l.stray != 0 {
		return
	}
	change = min(change, jitterClip*max(l.jitter, lore.jitter), max(blockedMean, 3*lore.jitter))
	l.jitter = max(l.jitter+l.shareOf(jitterSeconds, 0.04, 0.2)*(change-l.jitter), leastNoise.jitter/2)
	l.lastError = l.error
	lore.learnCalm(l.jitter)
}

// learnCalm moves the calm jitter, by a bounded step, to a little under the links' median.
func (lore *tagLore) learnCalm(jitter float64) {
	const firstRanges, memory, belowMedian = 10, 300, 0.15
	lore.ranges = min(lore.ranges+1, memory)
	step := num.Clamp(jitter/lore.jitter-1, -0.5, 0.5) - belowMedian
	lore.jitter = num.Clamp(lore.jitter*(1+2*step/(firstRanges+lore.ranges)), leastNoise.jitter, mostNoise.jitter)
}

// learnPaths takes one bounded step up the likelihood of the law of the paths' errors. news is the
// share of a new place that the link has seen: a tag at rest sees one, however long it stays.
func (lore *tagLore) learnPaths(law *pathLaw, seen prior, shares *[pathKinds]float64, news float64) {
	const firstPlaces, memory, multipathGain, blockedGain = 5, 200, 1.3, 2.6
	lore.places = min(lore.places+news, memory)
	rate := news / (firstPlaces + lore.places)

	variance := law[clearPath].variance + seen.variance
	score := shares[clearPath] * num.Sq(lore.multipath) / variance * (num.Sq(seen.mean)/variance - 1)
	lore.multipath = num.Clamp(lore.multipath*(1+multipathGain*rate*min(score, 3)), leastNoise.multipath, mostNoise.multipath)

	surplus := shares[blockedPath] + shares[walledPath] - law[blockedPath].share - law[walledPath].share
	// Larger odds take larger steps.
	lore.blocked = num.Clamp(lore.blocked+blockedGain*rate*surplus*(1+5*lore.blocked), leastNoise.blocked, mostNoise.blocked)
}
