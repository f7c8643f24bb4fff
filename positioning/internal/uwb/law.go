package uwb

import (
	"math"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
)

// Lengths are metres.
const (
	// Of the paths that are not blocked, grazedShare pass close to something. Their error's mean and
	// deviation are grazedMean and grazedSigma times a clear path's deviation.
	grazedShare, grazedMean, grazedSigma = 0.25, 1.2, 1.6
	// A body or a shelf adds about blockedMean. Of the blocked paths, walledShare go round a wall.
	blockedMean, blockedSigma            = 0.45, 0.25
	walledShare, walledMean, walledSigma = 0.25, 1.5, 1.0
	// A faulty radio or a misplaced anchor may err either way.
	faultyShare, faultySigma = 1e-4, 3.0

	// A law is swapped when it is off by lawChange of its variance or deviation. All links are
	// fitted at once, so each goes only lawDamping of the way.
	lawChange, lawDamping = 0.25, 0.25
)

// prior is a normal distribution of one number.
type prior struct{ mean, variance float64 }

// The kinds of path.
const (
	clearPath = iota
	grazedPath
	blockedPath
	walledPath
	faultyPath
	pathKinds
)

// pathLaw is the mixture that a path's error is drawn from.
type pathLaw [pathKinds]struct {
	share float64
	prior
}

// newPathLaw takes the variance of a clear path's error and the probability of a blockage.
func newPathLaw(variance, blocked float64) pathLaw {
	return pathLaw{
		clearPath:   {(1 - blocked) * (1 - grazedShare), prior{0, variance}},
		grazedPath:  {(1 - blocked) * grazedShare, prior{grazedMean * math.Sqrt(variance), num.Sq(grazedSigma) * variance}},
		blockedPath: {blocked * (1 - walledShare), prior{blockedMean, num.Sq(blockedSigma) + variance}},
		walledPath:  {blocked * walledShare, prior{walledMean, num.Sq(walledSigma) + variance}},
		faultyPath:  {faultyShare, prior{0, num.Sq(faultySigma) + variance}},
	}
}

// shares is the probability of each kind, given what the ranges alone say of the error.
func (law *pathLaw) shares(seen prior) (shares [pathKinds]float64) {
	var total float64
	for k, kind := range law {
		variance := kind.variance + seen.variance
		// The bound keeps the total above zero.
		shares[k] = kind.share * math.Exp(-min(num.Sq(seen.mean-kind.mean)/variance/2, 300)) / math.Sqrt(variance)
		total += shares[k]
	}
	for k := range shares {
		shares[k] /= total
	}
	return shares
}

// fit returns the normal law that, with what was seen, gives the same mean and variance as the mixture.
func (law *pathLaw) fit(seen prior, shares *[pathKinds]float64) prior {
	var posterior, broad prior // each holds a second moment at first
	for k, kind := range law {
		gain := kind.variance / (kind.variance + seen.variance)
		mean := kind.mean + gain*(seen.mean-kind.mean)
		posterior.mean += shares[k] * mean
		posterior.variance += shares[k] * (gain*seen.variance + mean*mean)
		broad.mean += shares[k] * kind.mean
		broad.variance += shares[k] * (kind.variance + num.Sq(kind.mean))
	}
	posterior.variance -= num.Sq(posterior.mean)
	broad.variance -= num.Sq(broad.mean)

	// Where two kinds are both likely, the exact answer is wider than any normal law can make it.
	precision := num.Clamp(1/posterior.variance-1/seen.variance, 1/broad.variance, 1/law[clearPath].variance)
	mean := posterior.mean + (posterior.mean-seen.mean)/(seen.variance*precision)
	return prior{num.Clamp(mean, 0, walledMean), 1 / precision}
}

// withoutLaw is what the measurements alone say of a Gauss-Markov state. It reports false if that is next to nothing.
func withoutLaw(f *filter.Filter, slot int) (seen prior, informed bool) {
	p, mean, variance := f.Process(slot), f.Mean(slot), f.Variance(slot)
	precision := 1/variance - 1/p.Variance
	return prior{(mean/variance - p.Mean/p.Variance) / precision, 1 / precision}, precision*variance > 0.02
}
