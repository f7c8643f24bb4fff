package track

import (
	"math"

	"skewd/internal/shared/baseline"
	"skewd/positioning/internal/filter"
	"skewd/positioning/skewt"
)

// Estimator is one choice of filter.estimator. All but the adaptive one are textbook filters, for
// comparison: they have one motion model, fixed noise and no bias states, and they learn nothing.
type Estimator struct {
	NewSolver func() filter.Solver
	// Assume gives the nearest noise that the estimator can express.
	Assume func(skewt.Dist) skewt.Dist
	// RangeNoise is a textbook estimator's error of a UWB range: the best of a small search on the runs of docs/accuracy.md.
	RangeNoise skewt.Dist
	Adaptive   bool
	// Memoryless solves each tick from the latest measurements alone.
	Memoryless bool
}

// NewEstimator returns the named estimator, or the adaptive one.
func NewEstimator(name string) Estimator {
	normal := skewt.Dist{Spread: 0.2, Dof: math.Inf(1)}
	switch name {
	case "stf":
		return Estimator{NewSolver: paper(0), Assume: asItIs, RangeNoise: skewt.Dist{Location: -0.07, Spread: 0.07, Shape: 0.35, Dof: 3}}
	case "stvbf":
		return Estimator{NewSolver: earlier(baseline.STVBF), Assume: asItIs, RangeNoise: skewt.Dist{Location: -0.07, Spread: 0.12, Shape: 0.2, Dof: 3}}
	case "student-t":
		return Estimator{NewSolver: earlier(baseline.StudentT), Assume: asStudentT, RangeNoise: skewt.Dist{Spread: 0.2, Dof: 4}}
	case "gated-ekf":
		return Estimator{NewSolver: earlier(baseline.Gated), Assume: asNormal, RangeNoise: normal}
	case "least-squares":
		return Estimator{NewSolver: paper(0.01), Assume: asNormal, RangeNoise: normal, Memoryless: true}
	}
	return Estimator{NewSolver: func() filter.Solver { return &skewt.Filter{Tolerance: 0.3} }, Assume: asItIs, Adaptive: true}
}

func paper(tolerance float64) func() filter.Solver {
	return func() filter.Solver { return coldStart{&skewt.Filter{Tolerance: tolerance}} }
}

func earlier(method baseline.Method) func() filter.Solver {
	return func() filter.Solver { return coldStart{&baseline.Filter{Method: method, Tolerance: 0.01}} }
}

// coldStart starts every weight from 1, as the textbooks do.
type coldStart struct{ filter.Solver }

func (c coldStart) Weigh(x skewt.Normal, measurements []skewt.Measurement) skewt.Result {
	for i := range measurements {
		measurements[i].Weight = 0
	}
	return c.Solver.Weigh(x, measurements)
}

func asItIs(noise skewt.Dist) skewt.Dist { return noise }

func asStudentT(noise skewt.Dist) skewt.Dist {
	return skewt.Dist{Spread: math.Hypot(noise.Spread, noise.Shape), Dof: noise.Dof}
}

func asNormal(noise skewt.Dist) skewt.Dist {
	return skewt.Dist{Spread: 1.5 * math.Hypot(noise.Spread, noise.Shape), Dof: math.Inf(1)}
}
