package filter

import (
	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
)

// mixture is a weighted sum of Gaussians, whose weights add up to 1. With dₖ = xₖ − x, its moments are
//
//	x = Σ wₖ xₖ,   P = Σ wₖ (Pₖ + dₖ dₖᵀ)
//
// It always has three parts, so that one loop serves. Those beyond its count repeat the first, with no weight.
type mixture struct {
	parts   [motion.MaxModels]*gaussian
	weights [motion.MaxModels]float64
	count   int
}

// mixtureOf scales the weights, and leaves out the parts that have none.
func mixtureOf(parts []gaussian, weights []float64) (m mixture) {
	total := sum(weights)
	m.parts[0] = &parts[0]
	for k, weight := range weights {
		if weight != 0 {
			m.parts[m.count], m.weights[m.count] = &parts[k], weight/total
			m.count++
		}
	}
	for k := m.count; k < len(m.parts); k++ {
		m.parts[k] = m.parts[0]
	}
	return m
}

// mean sets x. It sums differences, so that a state that is the same in every part stays exactly so.
func (m *mixture) mean(x []float64) {
	a, b, c := m.parts[0].x[:len(x)], m.parts[1].x[:len(x)], m.parts[2].x[:len(x)]
	for i := range x {
		x[i] = a[i] + m.weights[1]*(b[i]-a[i]) + m.weights[2]*(c[i]-a[i])
	}
}

// covariance is one element of P, given the mean.
func (m *mixture) covariance(x []float64, i, j int) (c float64) {
	for k, g := range m.parts[:m.count] {
		c += m.weights[k] * (g.row(i)[j] + (g.x[i]-x[i])*(g.x[j]-x[j]))
	}
	return c
}

// collapse sets g, which is none of the parts, to the mixture's moments.
func (m *mixture) collapse(g *gaussian, w *Workspace) {
	a, b, c := m.parts[0], m.parts[1], m.parts[2]
	if m.count == 1 {
		g.set(a)
		return
	}
	n := len(a.x)
	g.x, g.P, w.apart = num.Resized(g.x, n), num.Resized(g.P, n*n), num.Resized(w.apart, n)
	m.mean(g.x)
	wa, wb, wc, P := m.weights[0], m.weights[1], m.weights[2], g.P
	for i, x := range g.x {
		// Σ wₖ dₖ is zero, so the column's dₖ may be taken from the first part in place of the mean.
		w.apart[i] = [2]float64{b.x[i] - a.x[i], c.x[i] - a.x[i]}
		db, dc := wb*(b.x[i]-x), wc*(c.x[i]-x)
		apart := w.apart[:i+1]
		row, A, B, C := P[i*n:][:len(apart)], a.P[i*n:][:len(apart)], b.P[i*n:][:len(apart)], c.P[i*n:][:len(apart)]
		for j := range apart {
			row[j] = (wa*A[j] + wb*B[j]) + wc*C[j] + (db*apart[j][0] + dc*apart[j][1])
			P[j*n+i] = row[j]
		}
	}
}
