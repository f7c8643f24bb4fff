package filter

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
)

// gaussian is N(x, P). P is row-major, and both of its triangles are kept.
type gaussian struct{ x, P []float64 }

// Term is one element of a sparse row of H.
type Term struct {
	Index       int
	Coefficient float64
}

// Factor is evidence in Gaussian form. It multiplies a density by exp(−τ r²/2 + η r), where r = Value − Hx.
// So a measurement with variance R has τ = 1/R, and τ = 0 only tilts the density.
type Factor struct {
	H               []Term
	Value, Tau, Eta float64
	// source is the measurement that it stands for, if any.
	source *Row
}

func dot(H []Term, x []float64) (product float64) {
	for _, t := range H {
		product += t.Coefficient * x[t.Index]
	}
	return product
}

func (g *gaussian) row(i int) []float64 {
	n := len(g.x)
	return g.P[i*n : (i+1)*n]
}

func vector(x []float64) r3.Vec { return r3.Vec{X: x[0], Y: x[1], Z: x[2]} }

func (g *gaussian) set(from *gaussian) {
	g.x, g.P = append(g.x[:0], from.x...), append(g.P[:0], from.P...)
}

// grow lengthens the state to n with states that are exactly zero.
func (g *gaussian) grow(n int) {
	old := *g
	g.x, g.P = make([]float64, n), make([]float64, n*n)
	copy(g.x, old.x)
	for i := range old.x {
		copy(g.row(i), old.row(i))
	}
}

// reset makes a state independent of all others.
func (g *gaussian) reset(index int, mean, variance float64) {
	n := len(g.x)
	for i := range n {
		g.P[index*n+i], g.P[i*n+index] = 0, 0
	}
	g.x[index], g.P[index*n+index] = mean, variance
}

// cross sets PH to P Hᵀ.
func (g *gaussian) cross(PH []float64, H []Term) {
	clear(PH)
	addRows(PH, g.P, H)
}

// varianceOf is H P Hᵀ.
func (g *gaussian) varianceOf(H []Term) (variance float64) {
	for _, t := range H {
		variance += t.Coefficient * dot(H, g.row(t.Index))
	}
	return max(variance, 0)
}

// predict is x ← F x + input, P ← F P Fᵀ + Q.
func (g *gaussian) predict(step *motion.Step) {
	for _, s := range step.Shears {
		g.shear(s)
	}
	g.scale(step.Diagonal)
	floats.Add(g.x, step.Input)
	n := len(g.x)
	for _, q := range step.Q {
		g.P[q.I*n+q.J] += q.Value
		g.P[q.J*n+q.I] = g.P[q.I*n+q.J]
	}
}

// shear applies one to x and to both sides of P.
func (g *gaussian) shear(s motion.Shear) {
	g.x[s.To] += s.Gain * g.x[s.From]
	n, to := len(g.x), g.row(s.To)
	floats.AddScaled(to, s.Gain, g.row(s.From))
	to[s.To] += s.Gain * to[s.From]
	for i, value := range to {
		g.P[i*n+s.To] = value
	}
}

// scale applies a diagonal matrix to x and to both sides of P.
func (g *gaussian) scale(diagonal []float64) {
	for i, di := range diagonal {
		g.x[i] *= di
		row := g.row(i)[:len(diagonal)]
		for j, dj := range diagonal {
			row[j] *= di * dj
		}
	}
}

// gains is the working memory of an update. PH is P Hᵀ for the latest factor, given those before it.
// The columns of W are the same for a block of factors.
type gains struct {
	PH []float64
	W  []block
}

// update is a run of scalar Kalman updates. It returns the factors' log-likelihood.
//
//	S = H P Hᵀ + 1/τ,   K = P Hᵀ/S,   x += K (r − η/τ),   P −= K S Kᵀ
func (g *gaussian) update(factors []Factor, k *gains) (logLikelihood float64) {
	k.PH, k.W = num.Resized(k.PH, len(g.x)), num.Resized(k.W, len(g.x))
	for some := range slices.Chunk(factors, blockSize) {
		logLikelihood += g.updateBlock(some, k.PH, k.W)
	}
	return logLikelihood
}

// updateBlock writes to P once, at the end. Until then the covariance is P − W diag(1/S) Wᵀ.
func (g *gaussian) updateBlock(factors []Factor, PH []float64, W []block) (logLikelihood float64) {
	var inverseS block
	clear(W)
	determinant := 1.0
	for j := range factors {
		f := &factors[j]
		g.cross(PH, f.H)
		if j > 0 {
			subtractProduct(PH, W, f.H, &inverseS)
		}
		r, HPH := f.Value-dot(f.H, g.x), max(dot(f.H, PH), 0)
		tauS := 1 + f.Tau*HPH
		gain := (f.Tau*r - f.Eta) / tauS
		for i, value := range PH {
			g.x[i] += gain * value
			W[i][j] = value
		}
		inverseS[j] = f.Tau / tauS
		logLikelihood += (f.Eta*r + (f.Eta*f.Eta*HPH-f.Tau*r*r)/2) / tauS
		if determinant *= tauS; determinant > 1e100 {
			logLikelihood, determinant = logLikelihood-math.Log(determinant)/2, 1
		}
	}
	subtractOuter(g.P, W, &inverseS)
	return logLikelihood - math.Log(determinant)/2
}
