package positioning

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
)

// Every state vector starts with position and velocity. Other states take the slots after them.
const (
	positionSlot = 0
	heightSlot   = 2
	velocitySlot = 3
	motionSlots  = 6
)

// belief is a normal distribution. P is row-major, and both of its triangles are kept.
type belief struct{ x, P []float64 }

// term is one coefficient of a sparse row.
type term struct {
	slot        int
	coefficient float64
}

// factor is evidence in normal form: it multiplies a density by exp(−τ r²/2 + η r), where r is
// value less the sum of the terms. A negative τ takes back earlier evidence.
type factor struct {
	terms           []term
	value, tau, eta float64
	// source is the measurement that it stands for, if any.
	source *row
}

func dot(terms []term, x []float64) (sum float64) {
	for _, t := range terms {
		sum += t.coefficient * x[t.slot]
	}
	return sum
}

func (b *belief) row(i int) []float64 {
	n := len(b.x)
	return b.P[i*n : (i+1)*n]
}

func (b *belief) vector(slot int) r3.Vec { return r3.Vec{X: b.x[slot], Y: b.x[slot+1], Z: b.x[slot+2]} }

func (b *belief) positionCovariance() Covariance {
	x, y, z := b.row(0), b.row(1), b.row(2)
	return Covariance{XX: x[0], XY: x[1], XZ: x[2], YY: y[1], YZ: y[2], ZZ: z[2]}
}

func (b *belief) set(from *belief) {
	b.x, b.P = append(b.x[:0], from.x...), append(b.P[:0], from.P...)
}

// grow lengthens the state to n with slots that are exactly zero.
func (b *belief) grow(n int) {
	old := *b
	b.x, b.P = make([]float64, n), make([]float64, n*n)
	copy(b.x, old.x)
	for i := range old.x {
		copy(b.row(i), old.row(i))
	}
}

// reset makes a slot independent of all others.
func (b *belief) reset(slot int, mean, variance float64) {
	n := len(b.x)
	for i := range n {
		b.P[slot*n+i], b.P[i*n+slot] = 0, 0
	}
	b.x[slot], b.P[slot*n+slot] = mean, variance
}

// covarianceWith sets g to the covariance of the state with the sum of the terms.
func (b *belief) covarianceWith(g []float64, terms []term) {
	clear(g)
	for _, t := range terms {
		floats.AddScaled(g, t.coefficient, b.row(t.slot))
	}
}

func (b *belief) varianceOf(terms []term) (variance float64) {
	for _, t := range terms {
		variance += t.coefficient * dot(terms, b.row(t.slot))
	}
	return max(variance, 0)
}

// addOuter adds scale·g gᵀ to P, exactly symmetrically. It rescales g.
func (b *belief) addOuter(scale float64, g []float64) {
	floats.Scale(math.Sqrt(math.Abs(scale)), g)
	sign := math.Copysign(1, scale)
	for i, gi := range g {
		if gi != 0 {
			floats.AddScaled(b.row(i), sign*gi, g)
		}
	}
}

// absorb is a scalar Kalman update, with g as scratch. The factor's integral over the prior,
// which is its likelihood, is exp(exponent)/√widening.
func (b *belief) absorb(f factor, g []float64) (exponent, widening float64) {
	b.covarianceWith(g, f.terms)
	r, w := f.value-dot(f.terms, b.x), max(dot(f.terms, g), 0)
	widening = 1 + f.tau*w
	floats.AddScaled(b.x, (f.tau*r-f.eta)/widening, g)
	b.addOuter(-f.tau/widening, g)
	return (f.eta*r + (f.eta*f.eta*w-f.tau*r*r)/2) / widening, widening
}

// mostTakenBack is the largest share of a precision that one factor may remove, so that variances stay positive.
const mostTakenBack = 0.5

// mix sets b to the mean and covariance of a mixture, with g as scratch.
func (b *belief) mix(parts []belief, shares []float64, g []float64) {
	b.set(&parts[0])
	total := shares[0]
	for k := 1; k < len(parts); k++ {
		total += shares[k]
		share := shares[k] / total
		floats.SubTo(g, parts[k].x, b.x)
		floats.AddScaled(b.x, share, g)
		floats.Scale(1-share, b.P)
		floats.AddScaled(b.P, share, parts[k].P)
		b.addOuter(share*(1-share), g)
	}
}

// resized returns s with length n, reusing its memory if it can. The contents are arbitrary.
func resized[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

func square(x float64) float64 { return x * x }

func clamp(x, low, high float64) float64 { return min(max(x, low), high) }

// fade is exp(−x) for x ≥ 0, near enough for forgetting and several times as fast.
func fade(x float64) float64 { return 1 / (1 + x*(1+x*(0.5+x/6))) }

func components(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

// norm is r3.Norm without its guard against overflow, which costs ten times the sum.
func norm(v r3.Vec) float64 { return math.Sqrt(r3.Norm2(v)) }
