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
type noiseLevels struct{ spread, shape, multipath, blocked float64 }

var (
	startMultipath, startBlocked       = 0.05, 0.08
	leastNoise                         = noiseLevels{spread: 0.012, shape: 0.01, multipath: 0.02, blocked: 0.01}
	mostNoise                          = noiseLevels{spread: 0.5, shape: 1, multipath: 0.3, blocked: 0.4}
	noiseRate, noisePrior, noiseMemory = 1.0, 10.0, 300.0
	pathRate, pathPrior, pathMemory    = 1.0, 10.0, 200.0
	roughRate, roughFade               = 0.1, 0.02
	locationShare                      = 0.5
	linkBlocked                        = 0.3
	inflation                          = 1.0
)

func (t *tracker) levels() *tagLore {
	if !t.lore.known {
		t.lore = tagLore{known: true, noiseLevels: t.site.noiseLevels()}
	}
	return &t.lore
}

func (t *tracker) learnedNoise(l *link) skewt.Dist {
	levels, pins := t.levels(), &t.site.config.Filter
	noise := skewt.Dist{
		Spread: pinned(pins.Spread, levels.spread), Shape: pinned(pins.Shape, levels.shape*math.Exp(l.roughness)),
		Dof: t.site.estimator.noise.Dof,
	}
	noise.Location = -locationShare * pinned(pins.Shape, levels.shape)
	return noise
}

func (t *tracker) pathLaw(l *link) pathLaw {
	levels := t.levels()
	return newPathLaw(pinned(t.site.config.Filter.Multipath, levels.multipath), levels.blocked+linkBlocked*(l.blockedShare-levels.blocked))
}

// learnNoise takes one bounded step up the likelihood of a range as the other ranges predict it.
func (t *tracker) learnNoise(r *row, l *link) {
	e, variance := r.cavity()
	delta, R := r.noise.Shape, square(r.noise.Spread)+variance
	T := R + delta*delta
	lambda := (r.noise.Dof + 1) / (r.noise.Dof + e*e/T)
	if e < 0 {
		lambda = (r.noise.Dof + 1) / (r.noise.Dof + e*e/R)
	}
	sigma := math.Sqrt(R / (T * lambda))
	xi := delta * e / T / sigma
	hazard := math.Sqrt(2/math.Pi) * math.Exp(-xi*xi/2) / math.Erfc(-xi/math.Sqrt2)
	u, U := sigma*(xi+hazard), sigma*sigma*(1-hazard*(xi+hazard))
	rest := e - delta*u
	bySpread := square(r.noise.Spread) / R * (lambda*(rest*rest+delta*delta*U)/R - 1)
	byShape := delta * lambda * (rest*u - delta*U) / R
	if !finite(bySpread + byShape) {
		return
	}
	bySpread, byShape = clamp(bySpread, -3, 3), clamp(byShape, -3, 3)
	common := clamp(byShape-locationShare*t.lore.shape*lambda*rest/R, -3, 3)

	lore := &t.lore
	lore.ranges = min(lore.ranges+1, noiseMemory)
	rate := noiseRate / (noisePrior + lore.ranges)
	lore.spread = clamp(lore.spread*(1+rate*bySpread), leastNoise.spread, mostNoise.spread)
	lore.shape = clamp(lore.shape*(1+rate*common), leastNoise.shape, mostNoise.shape)
	l.roughness = clamp(l.roughness*(1-roughFade)+roughRate*byShape, -1, 2.5)
}

// learnPaths does the same for the law of the paths' errors. news is the share of a new place that the link has seen.
func (t *tracker) learnPaths(_ *link, seen prior, shares *[pathKinds]float64, news float64) {
	lore := &t.lore
	lore.places = min(lore.places+news, pathMemory)
	rate := pathRate * news / (pathPrior + lore.places)
	variance := square(lore.multipath) + seen.variance
	byMultipath := shares[clearPath] * square(lore.multipath) / variance * (square(seen.mean)/variance - 1)
	m, v := grazedMean*lore.multipath, square(grazedSigma*lore.multipath)
	variance = v + seen.variance
	byMultipath += shares[grazedPath] * (v*(square(seen.mean-m)/variance-1) + m*(seen.mean-m)) / variance
	lore.multipath = clamp(lore.multipath*(1+rate*clamp(byMultipath, -3, 3)), leastNoise.multipath, mostNoise.multipath)
	lore.blocked += rate * (shares[blockedPath] + shares[walledPath] - lore.blocked)
	lore.blocked = clamp(lore.blocked, leastNoise.blocked, mostNoise.blocked)
}
