package filter

import "gonum.org/v1/gonum/floats"

// The filter spends its time in these loops. Its matrices are so small that a call to BLAS costs as much as
// the arithmetic, so each loop does several products for each element that it loads and stores.

// sum is floats.Sum, whose assembly would move its argument to the heap.
func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}

// addRows adds to y the rows of a matrix, as wide as y, that the terms pick and scale.
func addRows(y, matrix []float64, terms []Term) {
	row := func(t Term) ([]float64, float64) { return matrix[t.Index*len(y):][:len(y)], t.Coefficient }
	for ; len(terms) >= 4; terms = terms[4:] {
		a, ka := row(terms[0])
		b, kb := row(terms[1])
		c, kc := row(terms[2])
		d, kd := row(terms[3])
		for i := range y {
			y[i] += (ka*a[i] + kb*b[i]) + (kc*c[i] + kd*d[i])
		}
	}
	for _, t := range terms {
		a, ka := row(t)
		floats.AddScaled(y, ka, a)
	}
}

const blockSize = 8

// block is one row of a matrix that is blockSize wide.
type block [blockSize]float64

// subtractProduct is y −= W diag(s) Wᵀ Hᵀ.
func subtractProduct(y []float64, W []block, H []Term, s *block) {
	var a, b, c, d, e, f, g, h float64
	for _, t := range H {
		k, u := t.Coefficient, &W[t.Index]
		a, b, c, d, e, f, g, h = a+k*u[0], b+k*u[1], c+k*u[2], d+k*u[3], e+k*u[4], f+k*u[5], g+k*u[6], h+k*u[7]
	}
	a, b, c, d, e, f, g, h = a*s[0], b*s[1], c*s[2], d*s[3], e*s[4], f*s[5], g*s[6], h*s[7]
	for i := range W[:len(y)] {
		v := &W[i]
		y[i] -= ((a*v[0] + b*v[1]) + (c*v[2] + d*v[3])) + ((e*v[4] + f*v[5]) + (g*v[6] + h*v[7]))
	}
}

// subtractOuter is P −= W diag(s) Wᵀ.
func subtractOuter(P []float64, W []block, s *block) {
	n := len(W)
	for i := range W {
		u := &W[i]
		a, b, c, d, e, f, g, h := u[0]*s[0], u[1]*s[1], u[2]*s[2], u[3]*s[3], u[4]*s[4], u[5]*s[5], u[6]*s[6], u[7]*s[7]
		row := P[i*n:][:i+1]
		for j := range W[:len(row)] {
			v := &W[j]
			row[j] -= ((a*v[0] + b*v[1]) + (c*v[2] + d*v[3])) + ((e*v[4] + f*v[5]) + (g*v[6] + h*v[7]))
			P[j*n+i] = row[j]
		}
	}
}
