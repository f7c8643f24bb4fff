package uwb

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/internal/motion"
)

// Lengths are metres.
const (
	// pinSigma is what is left to learn of a tag's configured offset.
	pinSigma = 0.015
	// The constant part of a tag's bias wanders with temperature, over so many seconds or metres.
	// Were it fixed, a long run would grow sure of a value that only its motion had suggested.
	wanderTime, wanderLength = 3600, 150
	// The track is started afresh if a new estimate of the site changes a range by over siteUpheaval.
	siteUpheaval = 0.3
)

// biases is the adaptive estimator's error model.
type biases struct {
	*sensor
	// constant and turning are the indices of the two parts of the tag's bias, or zero before the filter's first range.
	constant, turning int
	// heightVariance is the filter's after the last ranges.
	heightVariance float64
	// calm is the jitter of the tag's calm links, from so many ranges. It outlives a track.
	calm, calmRanges float64
}

// path is what the adaptive estimator holds of one link.
type path struct {
	// index is that of its bias state, or zero.
	index int
	// excess is its recent mean error, and jitter the mean change in that from one range to the next, or zero before the first.
	excess, jitter, lastError float64
	// site is the anchor as the site had it at the last range, and siteBias its bias at that distance.
	site               r3.Vec
	siteBias, distance float64
}

func (b *biases) reset()         { b.constant, b.turning, b.heightVariance = 0, 0, 0 }
func (b *biases) iterated() bool { return true }

// tagBias is the prior of the constant part.
func (b *biases) tagBias() (mean, sigma float64) {
	if b.Offset != nil {
		return *b.Offset, pinSigma
	}
	return b.m.Site.TagOffset(b.ID), b.m.TagSigma
}

func (b *biases) bias(l *link) float64 {
	site := l.siteBias
	if l.index == 0 || b.stale {
		site, _ = b.m.Site.Bias(l.anchor, max(l.metres, 0))
	}
	// Ranges taken from where satellites had the tag may have spoilt the state.
	if b.constant != 0 && !b.Georeferenced {
		return site + b.Filter.Mean(b.constant)
	}
	tag, _ := b.tagBias()
	return site + tag
}

// open adds the tag's bias to the filter. At a start, ranges that are all long by one amount widen it to match.
func (b *biases) open(start *lateration.Place) {
	mean, usual := b.tagBias()
	sigma := usual
	if start != nil && b.Offset == nil && b.locator.Uncalibrated(start.Bias) {
		mean, sigma, start.Bias = mean+start.Bias, lateration.UncalibratedSigma/2, 0
	}
	pace := num.Sq(usual / sigma) // a wrong antenna delay is large, but wanders no faster
	b.constant = b.add(motion.Process{Mean: mean, Variance: num.Sq(sigma), PerSecond: pace / wanderTime, PerMetre: pace / wanderLength})
	b.turning = b.add(motion.Process{Variance: num.Sq(b.m.TurnSigma), PerSecond: 1 / b.m.BiasTime, PerMetre: 1 / b.m.TurnLength})
}

func (b *biases) add(p motion.Process) (index int) { return b.Filter.Add(p.Mean, p.Variance, p) }

func (b *biases) addRows(w *filter.Workspace, start *lateration.Place) {
	if b.constant == 0 {
		b.open(start)
	}
	for i := range b.ranges {
		rr := &b.ranges[i]
		l := rr.link
		r := w.NewRow(lagged(b.whiteNoise(l), rr.lag))
		if l.dropped {
			r.Trust = 0
			continue
		}
		if l.index == 0 {
			l.index = b.add(motion.Process{Variance: num.Sq(b.m.multipath()), PerSecond: 1 / b.m.BiasTime, PerMetre: 1 / b.m.PathLength})
		}
		b.linearise(r, rr)
		if len(b.locator.Ranges) < neededAnchors {
			// Too few ranges cannot be relinearised to the right place, so they allow for their own curvature.
			across := b.Filter.Variance(motion.Position) + b.Filter.Variance(motion.Position+1)
			r.Noise.Spread = math.Hypot(r.Noise.Spread, across/max(rr.metres, nearField))
		}
		if start != nil {
			l.excess = max(r.Innovation-start.Bias-b.m.Site.Spread(), 0)
		}
		r.Trust, r.Redescends = b.lineOfSight(l)*num.Indicator(!b.isFrozen(l, l.distance)), true
	}
}

func (b *biases) predict(r *filter.Row, l *link, at r3.Vec) (float64, r3.Vec) {
	u, distance := num.Direction(l.anchor.Position, at)
	bias, scale := b.m.Site.Bias(l.anchor, distance)
	l.site, l.siteBias, l.distance = l.anchor.Position, bias, distance
	// A tag whose height is uncertain is, on average, farther away.
	blur := min(b.heightVariance*(1-u.Z*u.Z), num.Sq(distance+nearField))
	if blurred := math.Sqrt(num.Sq(distance) + blur); blurred > 0 {
		u, distance = r3.Scale(distance/blurred, u), blurred
	}
	r.Add(b.constant, 1)
	r.Add(b.turning, 1)
	r.Add(l.index, 1)
	return distance + bias + b.Filter.MeanOf(r.H), r3.Scale(1+scale, u)
}

func (b *biases) digest(w *filter.Workspace) {
	for i, rr := range b.ranges {
		if l := rr.link; l.index != 0 {
			l.error += b.Filter.Mean(l.index)
			b.learnLink(l, &w.Rows[i])
		}
	}
	b.heightVariance = b.Filter.Variance(motion.Height)
}

// followSite takes up a new estimate of the site, and reports false if that is too different to follow.
// The states have made up for the old one, so each takes the change, and is then drawn back to its prior.
func (b *biases) followSite(w *filter.Workspace) bool {
	if b.constant == 0 {
		return true
	}
	f, changes, shared := b.Filter, map[*link]float64{}, 0.0
	for _, l := range b.links {
		if l.index != 0 {
			bias, _ := b.m.Site.Bias(l.anchor, l.distance)
			change := bias - l.siteBias + num.Norm(r3.Sub(f.Position(), l.anchor.Position)) - num.Norm(r3.Sub(f.Position(), l.site))
			if math.Abs(change) > siteUpheaval+b.noise() {
				return false
			}
			changes[l], shared, l.site, l.siteBias = change, shared+change, l.anchor.Position, bias
		}
	}
	shared /= max(float64(len(changes)), 1)
	var pulls []filter.Factor
	move := func(index int, step float64) {
		f.Shift(index, -step)
		pulls = append(pulls, filter.Factor{H: []filter.Term{{Index: index, Coefficient: 1}}, Eta: -step / f.Process(index).Variance})
	}
	for _, l := range b.links {
		if l.index != 0 {
			move(l.index, changes[l]-shared)
		}
	}
	if _, usual := b.tagBias(); f.Process(b.constant).Variance > num.Sq(usual) {
		// The site now explains what an uncalibrated start had found.
		f.Shift(b.constant, -shared)
		f.Process(b.constant).Mean -= shared
	} else {
		move(b.constant, shared)
	}
	f.Constrain(w, pulls)
	return true
}
