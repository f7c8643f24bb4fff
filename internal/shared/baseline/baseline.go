// Package baseline holds the filters and smoothers that the skew-t ones are compared with. They are
// called as those are, but each reads a measurement's Noise as a distribution of its own family.
package baseline

import (
	"math"

	"skewd/positioning/skewt"
)

// Method is a way to stand a normal distribution in for each error.
type Method int

const (
	// Gated is the Kalman filter that discards a measurement whose innovation is beyond the 99 %
	// quantile. Location and Spread are the error's mean and standard deviation.
	Gated Method = iota
	// StudentT is the variational filter for Student's t errors. It ignores Shape.
	StudentT
	// STVBF is the earlier skew-t variational filter, which takes x and u to be independent.
	STVBF
)

const (
	// gate is the 99 % quantile of χ² with one degree of freedom.
	gate = 6.634896601021214
	// defaultIterations is more than the skew-t filter's, because STVBF converges slowly.
	defaultIterations = 30
)

// standIn is the normal error N(μ + δu, R/λ) that takes the place of a measurement's own.
type standIn struct {
	u, lambda float64
}

func startingStandIn(m skewt.Measurement) standIn {
	if m.Weight > 0 {
		return standIn{lambda: m.Weight}
	}
	return standIn{lambda: 1}
}

// replace returns m with the normal error. A weight of 0 makes its spread infinite, so it is ignored.
func (s standIn) replace(m skewt.Measurement) skewt.Measurement {
	return skewt.Measurement{Value: m.Value, Row: m.Row, Noise: skewt.Dist{
		Location: m.Noise.Location + m.Noise.Shape*s.u,
		Spread:   m.Noise.Spread / math.Sqrt(s.lambda),
		Dof:      math.Inf(1),
	}}
}

// revise updates the stand-in from the state x, and returns the larger of the relative change in λ
// and the change in δu, in spreads.
func (s *standIn) revise(method Method, x skewt.Normal, m skewt.Measurement) (change float64) {
	r, w := residual(x, m)
	R, delta, nu := m.Noise.Spread*m.Noise.Spread, m.Noise.Shape, m.Noise.Dof
	before := *s
	switch method {
	case Gated:
		s.lambda = 0
		if r*r <= gate*(w+R) {
			s.lambda = 1
		}
	case StudentT:
		s.lambda = (1 + 1/nu) / (1 + (r*r+w)/R/nu)
	case STVBF:
		T := R + delta*delta
		u := skewt.Normal{Mean: []float64{delta / T * r}, Covariance: []float64{R / T / s.lambda}}
		u.Truncate(0)
		s.u = u.Mean[0]
		symmetric := r - delta*s.u
		psi := (symmetric*symmetric+w+T*u.Covariance[0])/R + s.u*s.u
		s.lambda = (1 + 2/nu) / (1 + psi/nu)
	}
	if !(s.lambda > 0) {
		*s = standIn{}
		return 0
	}
	return max(math.Abs(before.lambda/s.lambda-1), math.Abs(delta*(s.u-before.u))/m.Noise.Spread)
}

// residual returns y − μ − cᵀx at x's mean, and the variance of cᵀx.
func residual(x skewt.Normal, m skewt.Measurement) (r, w float64) {
	r = m.Value - m.Noise.Location
	for i, ci := range m.Row {
		if ci == 0 {
			continue
		}
		r -= ci * x.Mean[i]
		for j, cj := range m.Row {
			w += ci * cj * x.Covariance[i*len(x.Mean)+j]
		}
	}
	return r, max(w, 0)
}

func iterationLimit(method Method, setting int) int {
	switch {
	case method == Gated:
		return 1
	case setting <= 0:
		return defaultIterations
	}
	return setting
}
