package skewt

import (
	"math"
	"slices"
)

// Truncate replaces x with a normal approximation of x given that the listed components are not
// negative. It applies one constraint at a time, always the one that cuts off the most probability,
// which the paper proves to be the best greedy order. For a single component the moments are exact.
//
// A component with no variance is left alone, as is one whose step would overflow.
func (x Normal) Truncate(components ...int) {
	x.checkShape()
	n := len(x.Mean)
	sigma := func(k int) float64 { return math.Sqrt(x.Covariance[k*n+k]) }
	left := slices.Compact(slices.Sorted(slices.Values(components)))
	g := make([]float64, n)
	var before Normal
	for len(left) > 0 {
		next, xi := 0, math.Inf(1)
		for i, k := range left {
			if candidate := x.Mean[k] / sigma(k); candidate < xi {
				next, xi = i, candidate
			}
		}
		k := left[next]
		left = slices.Delete(left, next, next+1)
		if !finite(xi) {
			continue
		}
		before.set(x)
		s := sigma(k)
		mean, variance := truncatedMoments(xi)
		x.covarianceWith(g, row{{k, 1 / s}})
		x.shift(g, mean-xi, 1-variance)
		x.mirror()
		// In the far tail that step cancels component k's own moments to nothing, so set them directly.
		x.Mean[k] = mean * s
		for i, gi := range g {
			x.Covariance[k*n+i], x.Covariance[i*n+k] = variance*s*gi, variance*s*gi
			x.Covariance[i*n+i] = max(x.Covariance[i*n+i], 0)
		}
		if !x.sound() {
			x.set(before)
		}
	}
}

// truncatedMoments returns the moments of N(ξ, 1) truncated to the positive half line: with
// ε = φ(ξ)/Φ(ξ), they are ξ + ε and 1 − ξε − ε².
func truncatedMoments(xi float64) (mean, variance float64) {
	const (
		tail      = -6 // below it both expressions cancel
		untouched = 9  // above it ε is lost in rounding
		depth     = 20 // enough for 15 digits at the start of the tail
	)
	switch {
	case xi > untouched:
		return xi, 1
	case xi > tail:
		epsilon := math.Sqrt(2/math.Pi) * math.Exp(-xi*xi/2) / math.Erfc(-xi/math.Sqrt2)
		return xi + epsilon, 1 - epsilon*(xi+epsilon)
	}
	// Laplace's continued fraction: ξ + ε = 1/(t + 2/(t + 3/(t + …))) with t = −ξ.
	var rest float64
	for k := float64(depth); k >= 2; k-- {
		rest = k / (rest - xi)
	}
	mean = 1 / (rest - xi)
	return mean, mean * (rest - mean)
}
