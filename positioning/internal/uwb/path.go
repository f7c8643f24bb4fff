package uwb

import (
	"math"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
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
func (t *sensor) screen(w *filter.Workspace, i int, start *place) {
	f, r, l := t.Filter, &w.Rows[i], t.ranges[i].link
	r.Variance, r.Redescends = f.VarianceOf(r.H), true
	whole, doubt := r.Innovation+f.Mean(l.pathSlot), 4*math.Sqrt(r.Variance)
	if t.isFrozen(l, t.ranges[i].distance) || whole < shortestError-doubt || whole > longestError+doubt {
		r.Trust = 0
		return
	}
	if jumped := l.jumps(r); l.drawn && !jumped {
		return
	}

	f.Reset(l.pathSlot, 0, 0)
	seen := prior{whole, f.VarianceOf(r.H) + num.Sq(r.Noise.Spread)}
	if start != nil {
		seen = prior{whole - start.offset, num.Sq(startingDoubt)}
	}
	law := t.pathLaw(l)
	shares := law.shares(seen)
	fitted := law.fit(seen, &shares)
	f.Reset(l.pathSlot, fitted.mean, fitted.variance)
	*f.Process(l.pathSlot) = motion.Process{Mean: fitted.mean, Variance: fitted.variance, PerSecond: pathPerSecond, PerMetre: pathPerMetre}
	r.Innovation, l.drawn, l.stray = whole-fitted.mean, true, 0
	for earlier := range i {
		if t.ranges[earlier].link == l {
			w.Rows[earlier].Trust = 0
		}
	}
}

// jumps reports whether the range and the one before it have strayed alike.
func (p *path) jumps(r *filter.Row) bool {
	before := p.stray
	if p.stray = 0; math.Abs(r.NormalisedInnovation()) > strayDeviations {
		p.stray = r.Innovation
	}
	return p.stray*before > 0 && math.Abs(p.stray-before) < jumpAgreement*math.Abs(p.stray+before)/2
}

// reconsiderPaths refits the law of each link just heard, by adding to the workspace's factors.
func (t *sensor) reconsiderPaths(w *filter.Workspace) {
	f := t.Filter
	speed := max(num.Norm(f.Velocity())-t.Env.Filter.StopSpeed/2, 0) // the rest is the estimate's own noise
	for i := range t.ranges {
		l := t.ranges[i].link
		if l.dropped || !l.drawn || l.considered == t.Time {
			continue
		}
		news := 1 - num.Decay(pathPerMetre*speed*math.Abs(t.Time.Sub(l.considered).Seconds()))
		l.considered = t.Time
		seen, informed := withoutLaw(f, l.pathSlot)
		if !informed {
			continue
		}
		law := t.pathLaw(l)
		shares := law.shares(seen)
		t.lore.learnPaths(&law, seen, &shares, news)
		fitted, p := law.fit(seen, &shares), f.Process(l.pathSlot)
		if math.Abs(fitted.variance/p.Variance-1) > lawChange || num.Sq(fitted.mean-p.Mean) > num.Sq(lawChange)*p.Variance {
			t.factors = append(t.factors, f.SwapPrior(w, l.pathSlot, fitted.mean, fitted.variance, lawDamping))
		}
	}
}

// recordFit keeps what the watchdog and the map need of a range.
func (t *sensor) recordFit(r *filter.Row, rr *rangeRow) {
	l := rr.link
	l.error = r.Innovation
	if r.Fit.Weight > 0 {
		l.error = r.Fit.Residual + r.Noise.Location
	}
	l.excess, l.weight = r.Noise.Shape*r.Fit.U, r.Fit.Weight*r.Trust
	if l.drawn {
		l.error += t.Filter.Mean(l.pathSlot)
		l.excess = l.error
		// A link with a wide law fits anything, and so says little of where the tag is.
		l.weight *= min(num.Sq(2*t.levels().multipath)/t.Filter.Process(l.pathSlot).Variance, 1)
	}
	l.excess, l.expected = max(l.excess, 0), rr.metres-l.error
	l.blockedShare += l.shareOf(2, 0.02, 0.3) * (num.Indicator(l.error > blockedExcess) - l.blockedShare)
}
