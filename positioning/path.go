package positioning

import (
	"math"

	"skewd/positioning/obs"
)

// A path's error is not new in each range. It holds while the tag stands still, fades as the tag
// moves, and jumps when something steps in the way. So each link has a Gauss-Markov state for it.
// Over many places that error is skewed, mostly small and sometimes long by metres, which no one
// normal law describes. Each link therefore has a law of its own, fitted by expectation propagation
// to the skewed one, and the state is drawn afresh at a jump.

// Lengths are metres.
const (
	pathPerSecond, pathPerMetre = 1.0 / 50, 2.5
	// Two ranges in a row that are strayDeviations off, and agree to within jumpAgreement of that, are a jump.
	strayDeviations, jumpAgreement = 3.5, 0.5
	// No path makes a range shorter than shortestError or longer than longestError.
	shortestError, longestError = -1.0, 6.0
	// startingDoubt is how well a fix from scratch knows each path's error.
	startingDoubt = 0.15
	// blockedExcess is the excess path from which a range counts as obstructed.
	blockedExcess = 0.25
)

// path is the state of a link's error.
type path struct {
	drawn bool
	// stray is the last residual if it was too large for noise, and otherwise zero.
	stray float64
	// jitter is the mean change in the error from one range to the next, or zero before the first.
	jitter, lastError float64
	// considered is when its law was last fitted.
	considered obs.Time

	// error is the latest range less what a clear path would read, and excess the part put down to blockage.
	error, excess, blockedShare float64
}

// screen leaves out the workspace's i-th range if nothing explains it, and otherwise draws its
// link's error afresh if that is new or has jumped.
func (t *tracker) screen(w *workspace, i int, start *place) {
	f, r, l := t.filter, &w.rows[i], w.ranges[i].link
	r.variance, r.redescends = f.merged.varianceOf(r.terms), true
	whole, doubt := r.residual+f.mean(l.pathSlot), 4*math.Sqrt(r.variance)
	if t.isFrozen(l, w.ranges[i].distance) || whole < shortestError-doubt || whole > longestError+doubt {
		r.trust = 0
		return
	}
	if jumped := l.jumps(r); l.drawn && !jumped {
		return
	}

	f.reset(l.pathSlot, 0, 0)
	seen := prior{whole, f.merged.varianceOf(r.terms) + square(r.noise.Spread)}
	if start != nil {
		seen = prior{whole - start.offset, square(startingDoubt)}
	}
	law := t.pathLaw(l)
	shares := law.shares(seen)
	fitted := law.fit(seen, &shares)
	f.reset(l.pathSlot, fitted.mean, fitted.variance)
	f.processes[l.pathSlot] = process{mean: fitted.mean, variance: fitted.variance, perSecond: pathPerSecond, perMetre: pathPerMetre}
	r.residual, l.drawn, l.stray = whole-fitted.mean, true, 0
	for earlier := range i {
		if w.ranges[earlier].link == l {
			w.rows[earlier].trust = 0
		}
	}
}

// jumps reports whether the range and the one before it have strayed alike.
func (p *path) jumps(r *row) bool {
	before := p.stray
	if p.stray = 0; math.Abs(r.surprise()) > strayDeviations {
		p.stray = r.residual
	}
	return p.stray*before > 0 && math.Abs(p.stray-before) < jumpAgreement*math.Abs(p.stray+before)/2
}

// reconsiderPaths refits the law of each link just heard, by adding to the workspace's factors.
func (t *tracker) reconsiderPaths(w *workspace) {
	f := t.filter
	speed := max(norm(f.velocity())-stopSpeed/2, 0) // the rest is the estimate's own noise
	for i := range w.ranges {
		l := w.ranges[i].link
		if l.dropped || !l.drawn || l.considered == t.time {
			continue
		}
		news := 1 - fade(pathPerMetre*speed*math.Abs(t.time.Sub(l.considered).Seconds()))
		l.considered = t.time
		seen, informed := f.withoutLaw(l.pathSlot)
		if !informed {
			continue
		}
		law := t.pathLaw(l)
		shares := law.shares(seen)
		t.lore.learnPaths(&law, seen, &shares, news)
		fitted, p := law.fit(seen, &shares), &f.processes[l.pathSlot]
		if math.Abs(fitted.variance/p.variance-1) > lawChange || square(fitted.mean-p.mean) > square(lawChange)*p.variance {
			f.swapLaw(w, l.pathSlot, fitted)
		}
	}
}

// recordFit keeps what the watchdog and the map need of a range.
func (t *tracker) recordFit(r *row, rr *rangeRow) {
	l := rr.link
	l.error = r.residual
	if r.fit.Weight > 0 {
		l.error = r.fit.Residual + r.noise.Location
	}
	l.excess, l.weight = r.noise.Shape*r.fit.U, r.fit.Weight*r.trust
	if l.drawn {
		l.error += t.filter.mean(l.pathSlot)
		l.excess = l.error
		// A link with a wide law fits anything, and so says little of where the tag is.
		l.weight *= min(square(2*t.levels().multipath)/t.filter.processes[l.pathSlot].variance, 1)
	}
	l.excess, l.expected = max(l.excess, 0), rr.metres-l.error
	l.blockedShare += l.shareOf(2, 0.02, 0.3) * (indicator(l.error > blockedExcess) - l.blockedShare)
}
