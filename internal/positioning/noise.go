package positioning

import (
	"math"

	"skewd/positioning/skewt"
)

// tagLore is the noise that one tag has learned. It starts from the site's and outlives a track.
type tagLore struct {
	known bool
	noiseLevels
	// ranges and places count the evidence so far.
	ranges, places float64
}

// noiseLevels are in metres, but for the share of paths that are blocked.
type noiseLevels struct{ jitter, multipath, blocked float64 }

var (
	startJitter, startMultipath, startBlocked                       = 0.025, 0.05, 0.05
	leastJitter, leastMultipath, leastBlocked                       = 0.007, 0.02, 0.002
	calmRate, calmPrior, calmMemory, calmShare                      = 2.0, 10.0, 300.0, 0.35
	jitterSeconds, jitterLeast, jitterMost, jitterClip, jitterDoubt = 1.5, 0.04, 0.2, 5.0, 0.0
	pathRate, pathPrior, pathMemory                                 = 1.3, 5.0, 200.0
	spreadFloor, spreadCalm, spreadRough                            = 0.018, 0.5, 0.0
	shapeCalm, shapeRough                                           = 2.0, 2.0
	roughMean, roughScatter, roughOdds, roughKnee                   = 0.0, 1.5, 5.0, 1.5
	locationShare                                                   = 0.5
	mostChange, blockedRate, mostBlocked                            = 0.4, 2.0, 3.0
	wildChange                                                      = 0.7
)

func (t *tracker) levels() *tagLore {
	if !t.lore.known {
		t.lore = tagLore{known: true, noiseLevels: t.site.noiseLevels()}
	}
	return &t.lore
}

// roughness is how much more a link jitters than its tag's calm ones, in metres.
func (t *tracker) roughness(l *link) float64 { return max(l.jitter-t.levels().jitter, 0) }

// rangeNoise is the error that is new in each range of a link with the given jitter and roughness.
func (s *site) rangeNoise(calm, rough float64) skewt.Dist {
	pins := &s.config.Filter
	location := -locationShare * pinned(pins.Shape, shapeCalm*calm)
	if pins.Location != nil {
		location = 0
	}
	return skewt.Dist{
		Location: location,
		Spread:   pinned(pins.Spread, math.Sqrt(square(spreadFloor)+square(spreadCalm*calm))),
		Shape:    pinned(pins.Shape, shapeCalm*calm+shapeRough*rough),
		Dof:      s.estimator.noise.Dof,
	}
}

func (t *tracker) pathLaw(l *link) pathLaw {
	levels, rough := t.levels(), t.roughness(l)
	odds := levels.blocked
	if l.jitter > 0 {
		odds *= math.Pow(max(l.jitter/levels.jitter, 1)/roughKnee, roughOdds)
	}
	multipath := pinned(t.site.config.Filter.Multipath, levels.multipath)
	return newPathLaw(roughMean*rough, math.Sqrt(square(multipath)+square(roughScatter*rough)), min(odds/(1+odds), 0.9))
}

// learnJitter takes the change in a link's error since its last range.
func (t *tracker) learnJitter(l *link, r *row) {
	lore := t.levels()
	if l.jitter == 0 {
		l.jitter, l.lastError = lore.jitter, l.error
		return
	}
	// A range that the filter has followed looks steadier than it is, so part of that is put back.
	change := math.Abs(l.error + cavityShare*(r.leftOut()-r.fit.Residual) - l.lastError)
	if change > wildChange+jitterClip*l.jitter && l.stray != 0 {
		return
	}
	rate := clamp(l.interval.Seconds()/jitterSeconds, jitterLeast, jitterMost)
	l.jitter += rate * (min(change, jitterClip*max(l.jitter, lore.jitter), max(mostChange, 3*lore.jitter)) - l.jitter)
	l.jitter, l.lastError = max(l.jitter, leastJitter/2), l.error

	lore.ranges = min(lore.ranges+1, calmMemory)
	step := calmShare - 0.5 + clamp(l.jitter/lore.jitter-1, -0.5, 0.5)
	lore.jitter = clamp(lore.jitter*(1+calmRate*step/(calmPrior+lore.ranges)), leastJitter, 1)
}

// learnPaths takes one bounded step up the likelihood of the law of the paths' errors.
// news is the share of a new place that the link has seen.
func (t *tracker) learnPaths(law *pathLaw, seen prior, shares *[pathKinds]float64, news float64) {
	lore := &t.lore
	lore.places = min(lore.places+news, pathMemory)
	rate := pathRate * news / (pathPrior + lore.places)
	variance := law[clearPath].variance + seen.variance
	score := shares[clearPath] * square(lore.multipath) / variance * (square(seen.mean-law[clearPath].mean)/variance - 1)
	lore.multipath = clamp(lore.multipath*(1+rate*clamp(score, -3, 3)), leastMultipath, 0.3)
	surplus := shares[blockedPath] + shares[walledPath] - law[blockedPath].share - law[walledPath].share
	lore.blocked = clamp(lore.blocked+blockedRate*rate*surplus*(1+5*lore.blocked), leastBlocked, mostBlocked)
}
