// Package num holds the few lines of arithmetic that every estimator needs.
package num

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// Sq is x².
func Sq(x float64) float64 { return x * x }

// Clamp is x brought within bounds.
func Clamp(x, low, high float64) float64 { return min(max(x, low), high) }

// Finite is false for NaN and the infinities.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// Decay is exp(−x) for x ≥ 0, near enough for forgetting and several times as fast.
func Decay(x float64) float64 { return 1 / (1 + x*(1+x*(0.5+x/6))) }

// Indicator is 1 if the condition holds, and otherwise 0.
func Indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// Or is the setting if there is one.
func Or(setting *float64, otherwise float64) float64 {
	if setting != nil {
		return *setting
	}
	return otherwise
}

// Norm is r3.Norm without its guard against overflow, which costs ten times the sum.
func Norm(v r3.Vec) float64 { return math.Sqrt(r3.Norm2(v)) }

// Direction returns the unit vector and the distance from one point to another, or zeros if they coincide.
func Direction(from, to r3.Vec) (unit r3.Vec, distance float64) {
	d := r3.Sub(to, from)
	if distance = Norm(d); distance == 0 {
		return r3.Vec{}, 0
	}
	return r3.Scale(1/distance, d), distance
}

// Median sorts the values, of which there must be some, and returns the middle one.
func Median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// Resized returns s with length n, reusing its memory if it can. The contents are arbitrary.
func Resized[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
