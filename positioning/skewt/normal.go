package skewt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Normal is a multivariate normal distribution. Copies of it share its numbers, as slices do.
type Normal struct {
	// Mean has n elements.
	Mean []float64
	// Covariance is n×n, symmetric and positive semidefinite.
	Covariance []float64
}

// Clone returns a copy that shares nothing with x.
func (x Normal) Clone() Normal {
	return Normal{Mean: slices.Clone(x.Mean), Covariance: slices.Clone(x.Covariance)}
}

func (x Normal) checkShape() {
	if len(x.Covariance) != len(x.Mean)*len(x.Mean) {
		panic("skewt: the covariance of n states must have n×n elements")
	}
}

// set copies from into x's own storage.
func (x *Normal) set(from Normal) {
	x.Mean = append(x.Mean[:0], from.Mean...)
	x.Covariance = append(x.Covariance[:0], from.Covariance...)
}

// resize gives x n states with arbitrary contents.
func (x *Normal) resize(n int) {
	x.Mean, x.Covariance = resized(x.Mean, n), resized(x.Covariance, n*n)
}

// sound reports whether the mean and the variances are finite and no variance is negative.
// Every step here that overflows a covariance overflows a variance too.
func (x Normal) sound() bool {
	for i, mean := range x.Mean {
		if variance := x.Covariance[i*len(x.Mean)+i]; !finite(mean) || !finite(variance) || variance < 0 {
			return false
		}
	}
	return true
}

// The methods below read and write only the lower triangle, until mirror completes the matrix.

// covarianceWith sets g = P c.
func (x Normal) covarianceWith(g []float64, c row) {
	n, P := len(g), x.Covariance
	clear(g)
	for _, t := range c {
		left := P[t.index*n:][:t.index]
		for i, p := range left {
			g[i] += t.value * p
		}
		for i, at := t.index, t.index*(n+1); i < n; i, at = i+1, at+n {
			g[i] += t.value * P[at]
		}
	}
}

// varianceOf returns cᵀP c.
func (x Normal) varianceOf(c row) float64 {
	var sum float64
	for i, t := range c {
		line := x.Covariance[t.index*len(x.Mean):]
		sum += t.value * (t.value*line[t.index] + 2*c[:i].dot(line))
	}
	return max(sum, 0)
}

// shift takes the rank-one step m += gain·g, P −= shrink·g gᵀ.
func (x Normal) shift(g []float64, gain, shrink float64) {
	const vectorised = 12 // the length from which gonum's assembly repays the call
	n := len(g)
	for i, gi := range g {
		x.Mean[i] += gain * gi
		line, scale := x.Covariance[i*n:][:i+1], -shrink*gi
		if i >= vectorised {
			floats.AddScaled(line, scale, g[:i+1])
			continue
		}
		for j, gj := range g[:len(line)] {
			line[j] += scale * gj
		}
	}
}

func (x Normal) mirror() {
	n := len(x.Mean)
	for i := range n {
		for j, p := range x.Covariance[i*n:][:i] {
			x.Covariance[j*n+i] = p
		}
	}
}

// row holds the nonzero elements of a vector, by rising index.
type row []term

type term struct {
	index int
	value float64
}

func (c row) dot(x []float64) float64 {
	var sum float64
	for _, t := range c {
		sum += t.value * x[t.index]
	}
	return sum
}

func appendNonzero(c row, dense []float64) row {
	for i, value := range dense {
		if value != 0 {
			c = append(c, term{i, value})
		}
	}
	return c
}

func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
