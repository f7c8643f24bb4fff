// Package skewt estimates the state of a linear system whose measurement errors are skewed and
// heavy-tailed, as radio ranges are when obstacles make some of them too long.
//
// It implements "Skew-t Inference with Improved Covariance Matrix Approximation" by Henri Nurminen
// and others, and keeps that paper's symbols:
//
//	xₖ₊₁ = A xₖ + w,   w ~ N(0, Q)
//	y    = cᵀxₖ + e,   e ~ ST(μ, R, δ, ν)
//
// Each error e follows its own [Dist], which is a normal distribution given two hidden variables:
//
//	e | u, λ ~ N(μ + δu, R/λ)
//	u | λ    ~ N(0, 1/λ), truncated to u ≥ 0
//	λ        ~ Gamma(ν/2, ν/2)
//
// So δu is the one-sided part of the error, and the weight λ is small for an outlier. Variational
// Bayes alternates between (x, u) given the weights and the weights given (x, u).
//
//	Recursive truncation   Normal.Truncate
//	The filter, STF        Filter.Predict and Filter.Update
//	The smoother, STS      Smoother.Smooth
//
// The results are those of the paper's tables, but its joint covariance of x and u is never formed,
// and the iterations run only over what the measurements see of the state.
//
// Matrices are slices in row-major order, which gonum's mat.NewDense and mat.NewSymDense wrap
// without copying. Slices whose lengths disagree cause a panic. No values do, and the filter and
// the smoother return no NaN for finite input.
//
// For a nonlinear measurement h, linearise about the prior mean m: the row is the gradient c, and
// the value is y − h(m) + cᵀm.
package skewt
