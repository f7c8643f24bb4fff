package filter

import (
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/skewt"
)

// Solver finds the Gaussian error that each measurement acts as. skewt.Filter is one.
type Solver interface {
	Weigh(skewt.Normal, []skewt.Measurement) skewt.Result
}

// Workspace is the working memory of one goroutine. Nothing in it carries over from one update to the next.
type Workspace struct {
	Solver Solver
	// Rows are the measurements of the coming update.
	Rows []Row
	// Updates and Iterations count the work done.
	Updates, Iterations uint64

	step    motion.Step
	modes   [motion.MaxModels]gaussian
	gains   gains
	factors []Factor
	scratch []float64
	apart   [][2]float64

	condenser condenser

	// The solver works on a projection of the merged estimate's error: its prior, and the rows over it.
	merged       gaussian
	prior        skewt.Normal
	measurements []skewt.Measurement
	dense        []float64
	seenStates
}

// NewRow appends a row to the coming update. The pointer is good until the next call.
func (w *Workspace) NewRow(noise skewt.Dist) *Row {
	if len(w.Rows) == cap(w.Rows) {
		w.Rows = append(w.Rows, Row{})
	} else {
		w.Rows = w.Rows[:len(w.Rows)+1]
	}
	r := &w.Rows[len(w.Rows)-1]
	*r = Row{H: r.H[:0], Noise: noise, Trust: 1}
	return r
}

// Clear starts a new update with no rows.
func (w *Workspace) Clear() { w.Rows = w.Rows[:0] }

// Vector lends n numbers, until the filter is next changed.
func (w *Workspace) Vector(n int) []float64 {
	w.scratch = num.Resized(w.scratch, n)
	return w.scratch
}

// Update takes the workspace's rows into the filter.
func (f *Filter) Update(w *Workspace) {
	f.Weigh(w, 1)
	f.Commit(w)
}

// Commit takes rows that have been weighed into the filter.
func (f *Filter) Commit(w *Workspace) {
	if len(w.Rows) == 0 {
		return
	}
	w.Updates++
	w.factors = w.factors[:0]
	for i := range w.Rows {
		if r := &w.Rows[i]; r.precision() > 0 {
			w.factors = append(w.factors, Factor{H: r.H, Value: r.Innovation - r.Fit.Bias + f.MeanOf(r.H), Tau: r.precision(), source: r})
		}
	}
	f.absorb(w, w.factors, f.params.Temper)
}

// Weigh runs the solver on the rows and fills in their fits, leaving the filter as it is. Further
// rounds start from the last one's weights, which helps when the prior cannot tell the outliers.
func (f *Filter) Weigh(w *Workspace, rounds int) {
	if len(w.Rows) == 0 {
		return
	}
	f.merged.collapse(&w.merged, w)
	w.project(&w.merged)
	for range rounds {
		result := w.Solver.Weigh(w.prior, w.measurements)
		w.Iterations += uint64(result.Iterations)
		for i, fit := range result.Fits {
			w.Rows[i].Fit, w.measurements[i].Weight = fit, fit.Weight
		}
	}
}

// project gives the solver the smaller problem: the states that the rows see, or their predictions H x.
func (w *Workspace) project(g *gaussian) {
	w.reset(len(g.x))
	for i := range w.Rows {
		w.see(w.Rows[i].H)
	}
	m := len(w.Rows)
	n := min(len(w.seen), m)
	w.prior.Mean, w.prior.Covariance = num.Resized(w.prior.Mean, n), num.Resized(w.prior.Covariance, n*n)
	w.dense, w.measurements = num.Resized(w.dense, n*m), num.Resized(w.measurements, m)
	clear(w.prior.Mean)
	clear(w.dense)
	if n < m {
		w.projectOnStates(g)
	} else {
		w.projectOnPredictions(g)
	}
	for i := range w.Rows {
		w.measurements[i] = w.Rows[i].measurement(w.dense[i*n : (i+1)*n])
	}
}

func (w *Workspace) projectOnStates(g *gaussian) {
	n := len(w.seen)
	for i, a := range w.seen {
		for j, b := range w.seen {
			w.prior.Covariance[i*n+j] = g.row(a)[b]
		}
	}
	for i := range w.Rows {
		r := &w.Rows[i]
		r.Variance = g.varianceOf(r.H)
		for _, t := range r.H {
			w.dense[i*n+w.columns[t.Index]-1] += t.Coefficient
		}
	}
}

func (w *Workspace) projectOnPredictions(g *gaussian) {
	m, PH := len(w.Rows), w.Vector(len(g.x))
	for i := range w.Rows {
		g.cross(PH, w.Rows[i].H)
		for j := range i + 1 {
			c := dot(w.Rows[j].H, PH)
			w.prior.Covariance[i*m+j], w.prior.Covariance[j*m+i] = c, c
		}
		w.Rows[i].Variance, w.dense[i*m+i] = max(w.prior.Covariance[i*m+i], 0), 1
	}
}

// Correction is the step in position that the weighed rows call for.
func (w *Workspace) Correction() (step r3.Vec) {
	x, y, z := w.merged.row(0), w.merged.row(1), w.merged.row(2)
	for i := range w.Rows {
		r := &w.Rows[i]
		step = r3.Add(step, r3.Scale(r.pull(), r3.Vec{X: dot(r.H, x), Y: dot(r.H, y), Z: dot(r.H, z)}))
	}
	return step
}
