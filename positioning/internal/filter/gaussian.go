package filter

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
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

func dot(H []Term, x []float64) (sum float64) {
	for _, t := range H {
		sum += t.Coefficient * x[t.Index]
	}
	return sum
}

func (g *gaussian) row(i int) []float64 {
	n := len(g.x)
	return g.P[i*n : (i+1)*n]
}

func (g *gaussian) vector(i int) r3.Vec { return r3.Vec{X: g.x[i], Y: g.x[i+1], Z: g.x[i+2]} }

func (g *gaussian) positionCovariance() geo.Covariance {
	x, y, z := g.row(0), g.row(1), g.row(2)
	return geo.Covariance{XX: x[0], XY: x[1], XZ: x[2], YY: y[1], YZ: y[2], ZZ: z[2]}
}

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
	addRows(PH, g.P, len(g.x), H)
}

// addRows adds to sum the rows of a matrix, stride wide, that the terms pick and scale. This is where
// the filter spends its time: four rows at once take half as long as four calls of floats.AddScaled.
func addRows(sum, matrix []float64, stride int, terms []Term) {
	row := func(t Term) ([]float64, float64) { return matrix[t.Index*stride:][:len(sum)], t.Coefficient }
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

// varianceOf is H P Hᵀ.
func (g *gaussian) varianceOf(H []Term) (variance float64) {
	for _, t := range H {
		variance += t.Coefficient * dot(H, g.row(t.Index))
	}
	return max(variance, 0)
}

// mirror copies the lower triangle of P to the upper.
func (g *gaussian) mirror() {
	n := len(g.x)
	for i := range n {
		for j, value := range g.P[i*n : i*n+i] {
			g.P[j*n+i] = value
		}
	}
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

// gains is the working memory of an update. For each factor, given those before it, it has P Hᵀ and 1/S.
type gains struct {
	PH, inverseS []float64
	terms        []Term
}

// update is a run of scalar Kalman updates, which touches P once. It returns the factors' log-likelihood.
//
//	S = H P Hᵀ + 1/τ,   K = P Hᵀ/S,   x += K (r − η/τ),   P −= K S Kᵀ
func (g *gaussian) update(factors []Factor, k *gains) (logLikelihood float64) {
	n, m := len(g.x), len(factors)
	k.PH, k.inverseS, k.terms = num.Resized(k.PH, n*m), num.Resized(k.inverseS, m), num.Resized(k.terms, m)
	determinant := 1.0
	for i := range factors {
		f, PH := &factors[i], k.PH[i*n:(i+1)*n]
		g.cross(PH, f.H)
		for j := range i {
			k.terms[j] = Term{j, -k.inverseS[j] * dot(f.H, k.PH[j*n:])}
		}
		addRows(PH, k.PH, n, k.terms[:i])
		r, HPH := f.Value-dot(f.H, g.x), max(dot(f.H, PH), 0)
		tauS := 1 + f.Tau*HPH
		floats.AddScaled(g.x, (f.Tau*r-f.Eta)/tauS, PH)
		k.inverseS[i] = f.Tau / tauS
		logLikelihood += (f.Eta*r + (f.Eta*f.Eta*HPH-f.Tau*r*r)/2) / tauS
		if determinant *= tauS; determinant > 1e100 || i == m-1 {
			logLikelihood, determinant = logLikelihood-math.Log(determinant)/2, 1
		}
	}
	for i := range n {
		for j, inverseS := range k.inverseS {
			k.terms[j] = Term{j, -inverseS * k.PH[j*n+i]}
		}
		addRows(g.P[i*n:i*n+i+1], k.PH, n, k.terms)
	}
	g.mirror()
	return logLikelihood
}

// mix sets g to the mean and covariance of a mixture. Parts with no weight are not read.
func (g *gaussian) mix(parts []gaussian, weights, scratch []float64) {
	var total float64
	for k, weight := range weights {
		if weight == 0 {
			continue
		}
		if total += weight; total == weight {
			g.set(&parts[k])
		} else {
			g.mixIn(&parts[k], weight/total, scratch)
		}
	}
	g.mirror()
}

// mixIn gives a share of g to another Gaussian. It writes only the lower triangle of P.
func (g *gaussian) mixIn(other *gaussian, share float64, apart []float64) {
	n := len(g.x)
	floats.SubTo(apart, other.x, g.x)
	floats.AddScaled(g.x, share, apart)
	for i, ai := range apart {
		spread := share * (1 - share) * ai
		own := g.P[i*n : i*n+i+1]
		others, apart := other.P[i*n:][:len(own)], apart[:len(own)]
		for j := range own {
			own[j] += share*(others[j]-own[j]) + spread*apart[j]
		}
	}
}
