package site

import (
	"math"

	"skewd/internal/shared/num"
)

// likelihood is the density of a range's error: a mixture of two skew t-distributions with ν = 3 and one
// spread. A clear path's has no shape, and an NLOS path's a long one. With that ν both have a closed form.
type likelihood struct{ spread, shape float64 }

// judgement is what the likelihood makes of one residual.
type judgement struct {
	density float64
	// pull is about −d ln(density)/de, and weight stands in for the second derivative in a Gauss-Newton step.
	pull, weight float64
	// clear is the probability that the path is clear.
	clear float64
}

// judge takes the prior probability of NLOS.
func (l likelihood) judge(e, nlos float64) judgement {
	const t3 = 18 / math.Pi / 1.7320508075688772 // t(z; 3) = t3/(3 + z²)²
	R := num.Sq(l.spread)
	clearWeight := 4 / (3*R + e*e)
	clearDensity := (1 - nlos) * t3 * num.Sq(clearWeight*R/4) / l.spread

	// The skew t is 2/√T · t(z; 3) · F(x; 4), with F = ½ + ¾s − ¼s³ for s = x/√(4 + x²).
	scale := math.Sqrt(R + num.Sq(l.shape))
	z, a := e/scale, 2*l.shape/l.spread
	q := 1 / (3 + z*z)
	x := a * z * math.Sqrt(q)
	v := 1 / (4 + x*x)
	s := x * math.Sqrt(v)
	F, dF := max(0.5+s*(0.75-0.25*s*s), 0), 36*a*v*v*q*math.Sqrt(v*q)
	symmetric := nlos * 2 / scale * t3 * q * q

	j := judgement{density: clearDensity + symmetric*F}
	j.clear = clearDensity / j.density
	// How long an NLOS range is says nothing of the site, so only the steep side of its density pulls.
	j.pull = j.clear*clearWeight*e + symmetric*(min(4*z*q*F, 0)-dF)/scale/j.density
	j.weight = j.clear * clearWeight
	return j
}
