package skewt

import (
	"math"
	"slices"
)

const (
	// resolution is the smallest share of a variance that one update may leave.
	resolution = 1e-14
	// huge bounds residuals and scales, so that products of a few of them stay finite.
	huge = 1e50
)

// problem is one update's usable measurements, and the working memory to solve it.
type problem struct {
	errors []latent
	rows   []row // each measurement's c

	// The iterations run on the part s of the state that the measurements see, less its prior
	// mean. It is the states that some row touches, or the values cᵀx if those are fewer.
	prior, posterior subspace
	seen             []quadRow // each measurement's c, as a row over s
	innovations      []float64 // each measurement's residual at the prior mean

	terms          row
	seenTerms      quadRow
	seenG          []quad
	touched, place []int
	pending        []int
	g              []float64
}

func (p *problem) load(x Normal, measurements []Measurement) {
	p.errors, p.rows, p.innovations, p.terms = p.errors[:0], p.rows[:0], p.innovations[:0], p.terms[:0]
	for i := range measurements {
		m := &measurements[i]
		if len(m.Row) > len(x.Mean) {
			panic("skewt: a measurement's row is longer than the state")
		}
		start := len(p.terms)
		p.terms = appendNonzero(p.terms, m.Row)
		c := p.terms[start:]
		e, usable := newLatent(x, m, c)
		if !usable {
			p.terms = p.terms[:start]
			continue
		}
		e.source = i
		p.errors, p.rows, p.innovations = append(p.errors, e), append(p.rows, c), append(p.innovations, e.r)
	}
	p.project(x)
}

func newLatent(x Normal, m *Measurement, c row) (e latent, usable bool) {
	var magnitude float64 // of the terms in cᵀP c, which sets its rounding error
	for _, t := range c {
		magnitude += t.value * t.value * x.Covariance[t.index*(len(x.Mean)+1)]
	}
	e = latent{
		y: m.Value, mu: m.Noise.Location,
		R:     max(m.Noise.Spread*m.Noise.Spread, resolution*magnitude, 1/(huge*huge)),
		delta: m.Noise.Shape, nu: m.Noise.Dof, lambda: 1,
	}
	e.r = e.y - e.mu - c.dot(x.Mean)
	if m.Weight != 0 {
		e.lambda = boundWeight(m.Weight)
	}
	return e, e.nu > 0 && e.R < huge*huge && math.Abs(e.delta) < huge && math.Abs(e.r) < huge && !math.IsNaN(m.Weight)
}

// project sets the prior of s and the rows over it.
func (p *problem) project(x Normal) {
	n := len(x.Mean)
	p.place, p.touched = resized(p.place, n), p.touched[:0]
	clear(p.place)
	for _, t := range p.terms {
		p.place[t.index] = 1
	}
	for i, used := range p.place {
		if used != 0 {
			p.place[i], p.touched = len(p.touched), append(p.touched, i)
		}
	}
	p.g = resized(p.g, n)
	p.seen, p.seenTerms = p.seen[:0], slices.Grow(p.seenTerms[:0], len(p.terms)+len(p.rows))
	if len(p.touched) < len(p.rows) {
		p.projectOnStates(x)
	} else {
		p.projectOnMeasurements(x)
	}
	p.seenG = resized(p.seenG, len(p.prior.mean))
}

func (p *problem) projectOnStates(x Normal) {
	p.prior.reset(len(p.touched))
	for i, a := range p.touched {
		for j, b := range p.touched[:i+1] {
			p.prior.setCovariance(i, j, x.Covariance[a*len(x.Mean)+b])
		}
	}
	for _, c := range p.rows {
		start := len(p.seenTerms)
		for _, t := range c {
			p.seenTerms = appendElement(p.seenTerms, start, p.place[t.index], t.value)
		}
		p.seen = append(p.seen, p.seenTerms[start:])
	}
}

func (p *problem) projectOnMeasurements(x Normal) {
	p.prior.reset(len(p.rows))
	for i, c := range p.rows {
		x.covarianceWith(p.g, c)
		for j, other := range p.rows[:i+1] {
			p.prior.setCovariance(i, j, other.dot(p.g))
		}
		p.seenTerms = appendElement(p.seenTerms, i, i, 1)
		p.seen = append(p.seen, p.seenTerms[i:])
	}
}

// updateJoint is the paper's update of q(x, u) given q(Λ): a Kalman update, then recursive truncation.
func (p *problem) updateJoint() {
	s, g := &p.posterior, p.seenG
	s.set(&p.prior)
	for i, c := range p.seen {
		e := &p.errors[i]
		e.untruncated()
		s.absorb(g, c, p.innovations[i], e.tau, e.eta)
	}

	p.updateResiduals()
	p.pending = p.pending[:0]
	for i := range p.errors {
		if e := &p.errors[i]; e.delta == 0 {
			e.truncate() // the u of a symmetric error says nothing of x
		} else {
			p.pending = append(p.pending, i)
		}
	}
	if len(p.pending) == 0 {
		return
	}
	var gain, shrink float64
	for len(p.pending) > 0 {
		k := p.takeMostTruncated(g, gain, shrink)
		tau, eta := p.errors[k].truncate()
		gain, shrink = s.absorb(g, p.seen[k], p.innovations[k], tau, eta)
	}
	p.updateResiduals()
}

func (p *problem) updateResiduals() {
	for i, c := range p.seen {
		p.errors[i].r, p.errors[i].w = p.innovations[i]-c.dot(p.posterior.mean), p.posterior.varianceOf(c)
	}
}

// takeMostTruncated brings the pending measurements up to date with the last step along g, and
// removes the one whose u has the least ξ = u/√U. With many measurements, the time goes here.
func (p *problem) takeMostTruncated(g []quad, gain, shrink float64) int {
	best, least := 0, math.Inf(1)
	for at, k := range p.pending {
		e, q := &p.errors[k], p.seen[k].dot(g)
		e.r -= gain * q
		e.w = math.Abs(e.w - shrink*q*q) // rounding must not leave it negative
		u, U := e.u()
		// ξ|ξ| sorts as ξ does, and needs no square root.
		if signedSquare := u * math.Abs(u); signedSquare < least*U {
			best, least = at, signedSquare/U
		}
	}
	k, last := p.pending[best], len(p.pending)-1
	p.pending[best], p.pending = p.pending[last], p.pending[:last]
	return k
}

// apply updates the whole state with what the last iteration made of each measurement.
func (p *problem) apply(x Normal) {
	for i, c := range p.rows {
		e := &p.errors[i]
		x.absorb(p.g, c, e.y-e.mu, e.tau, e.eta)
	}
	x.mirror()
}

// absorb multiplies x's density by exp(−τ r²/2 + η r), where r = y − cᵀx. That is a Kalman update
// with an error of mean η/τ and variance 1/τ. It uses g as scratch.
func (x Normal) absorb(g []float64, c row, y, tau, eta float64) {
	x.covarianceWith(g, c)
	gain, shrink := kalmanStep(y-c.dot(x.Mean), c.dot(g), tau, eta)
	x.shift(g, gain, shrink)
}

// kalmanStep returns the factors in m += gain·P c and P −= shrink·P c cᵀP, for w = cᵀP c.
func kalmanStep(r, w, tau, eta float64) (gain, shrink float64) {
	inverse := 1 / (1 + tau*math.Abs(w))
	return (tau*r - eta) * inverse, tau * inverse
}
