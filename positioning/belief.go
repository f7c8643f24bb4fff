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
	addRows(g, b.P, len(b.x), terms)
}

// addRows adds to sum the rows of a matrix, stride wide, that the terms pick and scale. This is where
// the filter spends its time: four rows at once take half as long as four calls of floats.AddScaled.
func addRows(sum, matrix []float64, stride int, terms []term) {
	row := func(t term) ([]float64, float64) { return matrix[t.slot*stride:][:len(sum)], t.coefficient }
	for ; len(terms) >= 4; terms = terms[4:] {
		a, ka := row(terms[0])
		b, kb := row(terms[1])
		c, kc := row(terms[2])
		d, kd := row(terms[3])
		for i := range sum {
			sum[i] += (ka*a[i] + kb*b[i]) + (kc*c[i] + kd*d[i])
		}
	}
	for _, t := range terms {
		a, ka := row(t)
		floats.AddScaled(sum, ka, a)
	}
}

func (b *belief) varianceOf(terms []term) (variance float64) {
	for _, t := range terms {
		variance += t.coefficient * dot(terms, b.row(t.slot))
	}
	return max(variance, 0)
}

// mirror copies the lower triangle of P to the upper.
func (b *belief) mirror() {
	n := len(b.x)
	for i := range n {
		for j, value := range b.P[i*n : i*n+i] {
			b.P[j*n+i] = value
		}
	}
}

// kalman is the scratch memory of a belief's update.
type kalman struct {
	// crosses has, for each factor, the covariance of the state with its prediction, given the factors before it.
	crosses []float64
	shrinks []float64
	terms   []term
}

// absorb is a run of scalar Kalman updates, which touches P once. It returns the factors' log-likelihood.
func (b *belief) absorb(factors []factor, k *kalman) (score float64) {
	n := len(b.x)
	k.crosses, k.shrinks, k.terms = resized(k.crosses, n*len(factors)), resized(k.shrinks, len(factors)), resized(k.terms, len(factors))
	for i := range factors {
		f, g := &factors[i], k.crosses[i*n:(i+1)*n]
		b.covarianceWith(g, f.terms)
		for j := range i {
			k.terms[j] = term{j, -k.shrinks[j] * dot(f.terms, k.crosses[j*n:])}
		}
		addRows(g, k.crosses, n, k.terms[:i])
		r, w := f.value-dot(f.terms, b.x), max(dot(f.terms, g), 0)
		f.limit(w)
		widening := 1 + f.tau*w
		floats.AddScaled(b.x, (f.tau*r-f.eta)/widening, g)
		k.shrinks[i] = f.tau / widening
		score += (f.eta*r+(f.eta*f.eta*w-f.tau*r*r)/2)/widening - math.Log(widening)/2
	}
	for i := range n {
		for j, shrink := range k.shrinks {
			k.terms[j] = term{j, -shrink * k.crosses[j*n+i]}
		}
		addRows(b.P[i*n:i*n+i+1], k.crosses, n, k.terms)
	}
	b.mirror()
	return score
}

// limit weakens a factor that would take back too much from a prediction of the given variance.
func (f *factor) limit(variance float64) {
	if loss := -f.tau * variance; loss > mostTakenBack {
		f.tau, f.eta = f.tau*mostTakenBack/loss, f.eta*mostTakenBack/loss
	}
}

// mostTakenBack is the largest share of a precision that one factor may remove, so that variances stay positive.
const mostTakenBack = 0.5

// mix sets b to the mean and covariance of a mixture, with g as scratch. Parts with no share are not read.
func (b *belief) mix(parts []belief, shares []float64, g []float64) {
	var total float64
	for k, share := range shares {
		if share == 0 {
			continue
		}
		if total += share; total == share {
			b.set(&parts[k])
		} else {
			b.mixIn(&parts[k], share/total, g)
		}
	}
	b.mirror()
}

// mixIn gives a share of b to another belief. It writes only the lower triangle of P.
func (b *belief) mixIn(other *belief, share float64, g []float64) {
	n := len(b.x)
	floats.SubTo(g, other.x, b.x)
	floats.AddScaled(b.x, share, g)
	for i, gi := range g {
		apart := share * (1 - share) * gi
		own := b.P[i*n : i*n+i+1]
		others, g := other.P[i*n:][:len(own)], g[:len(own)]
		for j := range own {
			own[j] += share*(others[j]-own[j]) + apart*g[j]
		}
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

// norm is r3.Norm without its guard against overflow, which costs ten times the sum.
func norm(v r3.Vec) float64 { return math.Sqrt(r3.Norm2(v)) }
