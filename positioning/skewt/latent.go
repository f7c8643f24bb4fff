package skewt

import "math"

// The weights stay within these bounds so that R/λ neither overflows nor vanishes.
const (
	minWeight = 1e-100
	maxWeight = 1e6
)

// latent is the belief about one measurement's error, that is, about its u and λ.
//
// Given x the u are independent, and each sees x only through its residual r = y − μ − cᵀx. So
// three numbers stand in for u's row and column of the paper's joint covariance:
//
//	u | x ~ N(a r + b, v)
//
// With u integrated out, the measurement multiplies the density of x by exp(−τ r²/2 + η r).
type latent struct {
	source              int // index among the caller's measurements
	y, mu, R, delta, nu float64
	lambda              float64

	a, b, v  float64
	tau, eta float64

	r, w float64 // the residual at the current mean of x, and the current variance of cᵀx
}

// untruncated sets the belief that the weight implies before u ≥ 0 is imposed.
func (e *latent) untruncated() {
	inverseT := 1 / (e.R + e.delta*e.delta)
	e.a, e.b, e.v = e.delta*inverseT, 0, e.R*inverseT/e.lambda
	e.tau, e.eta = e.lambda*inverseT, 0
}

// u returns the moments of u with x integrated out.
func (e *latent) u() (mean, variance float64) {
	return e.a*e.r + e.b, e.v + e.a*e.a*e.w
}

// truncate imposes u ≥ 0 and returns what that adds to τ and η.
func (e *latent) truncate() (tau, eta float64) {
	u, U := e.u()
	inverseSigma := 1 / math.Sqrt(U)
	xi := u * inverseSigma
	mean, variance := truncatedMoments(xi)

	// Matching those moments is the same as multiplying the density by exp(−ρ u²/2 + κ u).
	precision := 1 / variance
	rho, kappa := (precision-1)*inverseSigma*inverseSigma, (mean*precision-xi)*inverseSigma
	f := 1 / (1 + rho*e.v)
	tau, eta = e.a*e.a*rho*f, e.a*kappa*f
	e.a, e.b, e.v = e.a*f, e.v*f*kappa, e.v*f
	e.tau, e.eta = e.tau+tau, e.eta+eta
	return tau, eta
}

// psi is the paper's Ψ: the expectation of (r − δu)²/R + u².
func (e *latent) psi() float64 {
	u, U := e.u()
	symmetric, slope := e.r-e.delta*u, 1-e.delta*e.a
	return (symmetric*symmetric+slope*slope*e.w+e.delta*e.delta*e.v)/e.R + u*u + U
}

// updateWeights is the paper's update of q(Λ) given q(x, u). It returns the largest relative change.
func updateWeights(errors []latent) (change float64) {
	for i := range errors {
		e := &errors[i]
		lambda := 1.0
		if !math.IsInf(e.nu, 1) {
			lambda = boundWeight((e.nu + 2) / (e.nu + e.psi()))
		}
		change = max(change, math.Abs(lambda/e.lambda-1))
		e.lambda = lambda
	}
	return change
}

func boundWeight(lambda float64) float64 {
	if lambda > minWeight {
		return min(lambda, maxWeight)
	}
	return minWeight // also for NaN
}

// report fills in the fits, and tells whether they are all finite.
func report(fits []Fit, errors []latent) bool {
	for i := range errors {
		e := &errors[i]
		u, _ := e.u()
		bias := e.mu + e.eta/e.tau
		if !finite(u + e.r + e.w + bias + e.tau) {
			return false
		}
		fits[e.source] = Fit{Residual: e.r, Variance: e.w, U: u, Weight: e.lambda, Bias: bias, Precision: e.tau}
	}
	return true
}
