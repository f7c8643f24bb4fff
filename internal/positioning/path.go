package positioning

import (
	"math"

	"skewd/internal/obs"
)

// A path's error is not new in each range. It holds while the tag stands still, fades as the tag
// moves, and jumps when something steps in the way. So each link has a Gauss-Markov state for it.
// Over many places that error is skewed, mostly small and sometimes long by metres, which no one
// normal law describes. Each link therefore has a law of its own, fitted by expectation propagation
// to the skewed one, and the state is drawn afresh at a jump.

// Lengths are metres.
var (
	pathPerSecond, pathPerMetre          = 0.02, 3.0
	grazedShare, grazedMean, grazedSigma = 0.25, 1.2, 1.6
	blockedMean, blockedSigma            = 0.45, 0.25
	walledShare                          = 0.25
	// blockedExcess is the excess path from which a range counts as obstructed.
	blockedExcess = 0.25
	resiteChange  = 0.25
	jumpAgreement = 0.5
)

// path is the state of a link's error.
type path struct {
	drawn bool
	// stray is the last residual if it was too large for noise, and otherwise zero.
	stray float64
	// jitter is the mean change in its error from one range to the next, or zero before the first.
	jitter, lastError float64
	// considered is when its law was last fitted.
	considered obs.Time

	// error is the latest range less what a clear path would read, and excess the part put down to blockage.
	error, excess, blockedShare float64
}

// prior is a normal distribution of one number.
type prior struct{ mean, variance float64 }

// pathKind is one component of the mixture that a path's error is drawn from.
type pathKind struct {
	share float64
	prior
}

// The kinds of path.
const (
	clearPath = iota
	grazedPath
	blockedPath
	walledPath
	faultyPath
	pathKinds
)

type pathLaw [pathKinds]pathKind

func newPathLaw(mean, sigma, blocked float64) pathLaw {
	return pathLaw{
		clearPath:   {(1 - blocked) * (1 - grazedShare), prior{mean, square(sigma)}},
		grazedPath:  {(1 - blocked) * grazedShare, prior{mean + grazedMean*sigma, square(grazedSigma * sigma)}},
		blockedPath: {blocked * (1 - walledShare), prior{blockedMean, square(blockedSigma) + square(sigma)}},
		walledPath:  {blocked * walledShare, prior{1.5, 1 + square(sigma)}},
		faultyPath:  {faultyShare, prior{0, 9 + square(sigma)}},
	}
}

var faultyShare = 0.0001

// fit returns the normal law that stands in for the mixture, given what the ranges alone say of the
// error, and the probability of each kind.
func (law *pathLaw) fit(seen prior) (fitted prior, shares [pathKinds]float64) {
	var total float64
	for k, kind := range law {
		variance := kind.variance + seen.variance
		if z2 := square(seen.mean-kind.mean) / variance; z2 < 60 || k == faultyPath {
			shares[k] = kind.share * math.Exp(-min(z2, 600)/2) / math.Sqrt(variance)
			total += shares[k]
		}
	}
	var posterior, broad prior // each holds a second moment at first
	for k, kind := range law {
		shares[k] /= total
		gain := kind.variance / (kind.variance + seen.variance)
		mean := kind.mean + gain*(seen.mean-kind.mean)
		posterior.mean += shares[k] * mean
		posterior.variance += shares[k] * (gain*seen.variance + mean*mean)
		broad.mean += shares[k] * kind.mean
		broad.variance += shares[k] * (kind.variance + square(kind.mean))
	}
	posterior.variance -= square(posterior.mean)
	broad.variance -= square(broad.mean)

	// Where two kinds are both likely, the exact answer is wider than any normal law can make it.
	precision := clamp(1/posterior.variance-1/seen.variance, 1/broad.variance, 1/law[clearPath].variance)
	mean := posterior.mean + (posterior.mean-seen.mean)/(seen.variance*precision)
	return prior{clamp(mean, 0, law[walledPath].mean), 1 / precision}, shares
}

// screen draws a link's error afresh if it is new or has jumped, and leaves out a range that nothing explains.
func (t *tracker) screen(r *row, rr *rangeRow) {
	f, l := t.filter, rr.link
	r.variance = f.merged.varianceOf(r.terms)
	whole := r.residual + f.mean(l.pathSlot)
	doubt := 4 * math.Sqrt(r.variance)
	if l.frozen || whole < -1-doubt || whole > 6+doubt {
		r.trust = 0
		return
	}
	stray := l.stray
	if l.stray = 0; math.Abs(r.surprise()) > jumpSurprise {
		l.stray = r.residual
	}
	jumped := l.stray*stray > 0 && math.Abs(l.stray-stray) < jumpAgreement*math.Abs(l.stray+stray)/2
	if l.drawn && !jumped {
		return
	}
	f.reset(l.pathSlot, 0, 0)
	seen := prior{whole, f.merged.varianceOf(r.terms) + square(r.noise.Spread)}
	if w := &t.watchdog; w.starting {
		seen = prior{whole - w.startOffset, square(startSeen)}
	}
	law := t.pathLaw(l)
	fitted, _ := law.fit(seen)
	f.reset(l.pathSlot, fitted.mean, fitted.variance)
	f.processes[l.pathSlot] = process{mean: fitted.mean, variance: fitted.variance, perSecond: pathPerSecond, perMetre: pathPerMetre}
	r.residual, l.drawn, l.stray = whole-fitted.mean, true, 0
}

var startSeen = 0.15

// reconsiderPaths refits the law of each link just heard, and swaps the new law for the old in the filter.
func (t *tracker) reconsiderPaths(w *workspace) {
	f := t.filter
	speed := norm(f.velocity())
	for i := range w.ranges {
		l := w.ranges[i].link
		if l.dropped || !l.drawn || l.considered == t.time {
			continue
		}
		p, mean, variance := &f.processes[l.pathSlot], f.mean(l.pathSlot), f.variance(l.pathSlot)
		news := 1 - fade(p.perMetre*speed*t.time.Sub(l.considered).Seconds())
		l.considered = t.time
		precision := 1/variance - 1/p.variance
		if precision*variance < 0.02 {
			continue
		}
		seen := prior{(mean/variance - p.mean/p.variance) / precision, 1 / precision}
		law := t.pathLaw(l)
		fitted, shares := law.fit(seen)
		t.learnPaths(&law, seen, &shares, news)
		if math.Abs(fitted.variance/p.variance-1) > resiteChange || square(fitted.mean-p.mean) > square(resiteChange)*p.variance {
			f.swapLaw(w, l.pathSlot, fitted)
		}
	}
}

var damping = 0.25

// swapLaw moves a Gauss-Markov state's long-run law towards a new one, and reweighs the belief to match.
func (f *filter) swapLaw(w *workspace, slot int, to prior) {
	p := &f.processes[slot]
	share, tau := damping, 1/to.variance-1/p.variance
	for k := range f.modes {
		if loss := -tau * f.modes[k].row(slot)[slot]; share*loss > mostTakenBack && f.shares[k] > 0 {
			share = mostTakenBack / loss
		}
	}
	tau *= share
	pull := share * (to.mean/to.variance - p.mean/p.variance)
	precision := 1/p.variance + tau
	p.mean, p.variance = (p.mean/p.variance+pull)/precision, 1/precision
	w.lawTerms = append(w.lawTerms, term{slot, 1})
	w.factors = append(w.factors, factor{terms: w.lawTerms[len(w.lawTerms)-1:], tau: tau, eta: -pull})
}

// recordFit keeps what the map shows of a range.
func (t *tracker) recordFit(r *row, rr *rangeRow) {
	l := rr.link
	l.error = r.residual
	if r.fit.Weight > 0 {
		l.error = r.fit.Residual + r.noise.Location
	}
	l.excess = r.noise.Shape * r.fit.U
	if l.pathSlot != 0 {
		l.error += t.filter.mean(l.pathSlot)
		l.excess = l.error
	}
	l.excess, l.expected, l.weight = max(l.excess, 0), rr.metres-l.error, r.fit.Weight*r.trust
	if l.drawn {
		l.weight *= min(square(2*t.levels().multipath)/t.filter.processes[l.pathSlot].variance, 1)
	}
	l.blockedShare += clamp(l.interval.Seconds()/2, 0.02, 0.3) * (indicator(l.error > blockedExcess) - l.blockedShare)
}
