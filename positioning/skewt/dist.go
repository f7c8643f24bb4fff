package skewt

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Dist is the skew t-distribution ST(μ, R, δ, ν). With T = R + δ² and z = (e − μ)/√T, its density is
//
//	2/√T · t(z; ν) · F(z δ/√R · √((ν+1)/(ν+z²)); ν+1)
//
// where t and F are the density and the distribution function of Student's t.
type Dist struct {
	// Location is μ. It is the mean only when Shape is 0.
	Location float64
	// Spread is √R > 0, the scale of the symmetric part.
	Spread float64
	// Shape is δ, the scale of the one-sided part, in the unit of Spread. Zero gives Student's t.
	Shape float64
	// Dof is ν > 0, the degrees of freedom: the fewer, the heavier the tails. +Inf gives the skew normal.
	Dof float64
}

// normalDof is where rounding in the gamma functions outgrows the difference between t and normal.
const normalDof = 1e8

// Prob returns the density at e.
func (d Dist) Prob(e float64) float64 { return math.Exp(d.LogProb(e)) }

// LogProb returns the logarithm of the density at e. It stays finite far beyond where Prob underflows.
func (d Dist) LogProb(e float64) float64 {
	scale := math.Hypot(d.Spread, d.Shape)
	z := (e - d.Location) / scale
	if math.IsInf(z, 0) {
		return math.Inf(-1)
	}
	slant := z
	if d.Dof < normalDof {
		slant = z / math.Hypot(math.Sqrt(d.Dof), z) * math.Sqrt(d.Dof+1)
	}
	return math.Ln2 - math.Log(scale) + logStudent(z, d.Dof) + logStudentCDF(slant*d.Shape/d.Spread, d.Dof+1)
}

// Mean returns the mean, which exists when Dof > 1 and is NaN otherwise.
func (d Dist) Mean() float64 { return d.Location + d.Shape*d.meanU() }

// Variance returns the variance, which is +Inf when Dof ≤ 2.
func (d Dist) Variance() float64 {
	if d.Dof <= 2 {
		return math.Inf(1)
	}
	excess := d.Shape * d.meanU()
	return (d.Spread*d.Spread+d.Shape*d.Shape)/(1-2/d.Dof) - excess*excess
}

// Rand draws one value from src.
func (d Dist) Rand(src *rand.Rand) float64 {
	lambda := 1.0
	if d.Dof < normalDof {
		lambda = max(distuv.Gamma{Alpha: d.Dof / 2, Beta: d.Dof / 2, Src: src}.Rand(), math.SmallestNonzeroFloat64)
	}
	return d.Location + (d.Shape*math.Abs(src.NormFloat64())+d.Spread*src.NormFloat64())/math.Sqrt(lambda)
}

func (d Dist) meanU() float64 {
	switch {
	case d.Dof <= 1:
		return math.NaN()
	case d.Dof >= normalDof:
		return math.Sqrt(2 / math.Pi)
	}
	return math.Sqrt(d.Dof/math.Pi) * math.Exp(logGamma((d.Dof-1)/2)-logGamma(d.Dof/2))
}

func logStudent(z, nu float64) float64 {
	if nu >= normalDof {
		return distuv.UnitNormal.LogProb(z)
	}
	logKernel := math.Log1p(z * z / nu)
	if math.IsInf(logKernel, 1) {
		logKernel = 2*math.Log(math.Abs(z)) - math.Log(nu)
	}
	return logGamma((nu+1)/2) - logGamma(nu/2) - math.Log(nu*math.Pi)/2 - (nu+1)/2*logKernel
}

func logStudentCDF(z, nu float64) float64 {
	var p float64
	switch {
	case math.IsInf(z, -1):
		return z
	case nu >= normalDof:
		p = distuv.UnitNormal.CDF(z)
	default:
		p = distuv.StudentsT{Sigma: 1, Nu: nu}.CDF(z)
	}
	if p > 1e-300 {
		return math.Log(p)
	}
	// The leading term of the tail's expansion takes over where the probability underflows.
	return logStudent(z, nu) + math.Log(-1/z-z/nu)
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
