package skewt

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// motion is the working memory for carrying a state across one step, forwards or backwards.
type motion struct {
	rows  []row // of A
	terms row
	AP    []float64 // A Pₖ|ₖ

	predicted    Normal
	factor, DG   []float64
	meanRevision []float64
}

// predict sets next to the distribution of A x + Input + w.
func (m *motion) predict(next *Normal, x Normal, step Step) {
	m.loadTransition(step.Transition, len(x.Mean))
	from, to := len(x.Mean), len(m.rows)
	if step.ProcessNoise != nil && len(step.ProcessNoise) != to*to || step.Input != nil && len(step.Input) != to {
		panic("skewt: the process noise or the input does not fit the state")
	}
	next.resize(to)
	m.AP = resized(m.AP, to*from)
	clear(m.AP)
	for i, a := range m.rows {
		next.Mean[i] = a.dot(x.Mean)
		line := m.AP[i*from:][:from]
		for _, t := range a {
			floats.AddScaled(line, t.value, x.Covariance[t.index*from:][:from])
		}
		for j, other := range m.rows[:i+1] {
			next.Covariance[i*to+j] = other.dot(line)
		}
		next.Covariance[i*to+i] = max(next.Covariance[i*to+i], 0)
	}
	if step.Input != nil {
		floats.Add(next.Mean, step.Input)
	}
	if step.ProcessNoise != nil {
		floats.Add(next.Covariance, step.ProcessNoise)
	}
	next.mirror()
}

func (m *motion) loadTransition(A []float64, n int) {
	m.rows, m.terms = m.rows[:0], m.terms[:0]
	if A == nil || n == 0 {
		for i := range n {
			m.terms = append(m.terms, term{i, 1})
			m.rows = append(m.rows, m.terms[i:])
		}
		return
	}
	if len(A)%n != 0 {
		panic("skewt: a transition must have one column for each state before it")
	}
	for line := range slices.Chunk(A, n) {
		start := len(m.terms)
		m.terms = appendNonzero(m.terms, line)
		m.rows = append(m.rows, m.terms[start:])
	}
}

// smoothBack is the Rauch–Tung–Striebel step. It turns the filtered x into the smoothed one, given
// the step that follows x and the smoothed state there.
func (m *motion) smoothBack(x, next Normal, step Step) {
	m.predict(&m.predicted, x, step)
	from, to := len(x.Mean), len(next.Mean)
	if from == 0 || to == 0 {
		return
	}
	factor, ok := m.factorPrediction()
	if !ok {
		return
	}
	// As u does not propagate, the gain is G = Pₖ|ₖ Aᵀ Pₖ₊₁|ₖ⁻¹. This solves for its transpose.
	Gt := general(to, from, m.AP)
	lapack64.Potrs(factor, Gt)

	m.meanRevision = floats.SubTo(resized(m.meanRevision, to), next.Mean, m.predicted.Mean)
	blas64.Gemv(blas.Trans, 1, Gt, vector(m.meanRevision), 1, vector(x.Mean))

	D := floats.SubTo(m.predicted.Covariance, next.Covariance, m.predicted.Covariance)
	m.DG = resized(m.DG, to*from)
	blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, general(to, to, D), Gt, 0, general(to, from, m.DG))
	blas64.Gemm(blas.Trans, blas.NoTrans, 1, Gt, general(to, from, m.DG), 1, general(from, from, x.Covariance))
	x.mirror()
}

// factorPrediction returns the Cholesky factor of Pₖ₊₁|ₖ. The matrix is singular if some combination
// of the states is known exactly; the gain along it is then zero, whatever is added to the diagonal.
func (m *motion) factorPrediction() (blas64.Triangular, bool) {
	n := len(m.predicted.Mean)
	for jitter := resolution; jitter < 1e-6; jitter *= 100 {
		m.factor = append(m.factor[:0], m.predicted.Covariance...)
		for i := 0; i < n*n; i += n + 1 {
			if m.factor[i] *= 1 + jitter; m.factor[i] == 0 {
				m.factor[i] = 1
			}
		}
		if factor, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: m.factor}); ok {
			return factor, true
		}
	}
	return blas64.Triangular{}, false
}

func general(rows, columns int, data []float64) blas64.General {
	return blas64.General{Rows: rows, Cols: columns, Stride: columns, Data: data}
}

func vector(data []float64) blas64.Vector { return blas64.Vector{N: len(data), Inc: 1, Data: data} }
