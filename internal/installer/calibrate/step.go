package calibrate

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// What is believed before any data, in metres. The slope is that of common radios.
const (
	peakDoubt   = 0.5
	usualSlope  = 0.03
	slopeDoubt  = 0.03
	usualOffset = 0.05
	// held is the doubt of what is not to move.
	held = 1e-4
)

var errUnsolvable = errors.New("the ranges cannot be fitted; check that they and the anchors are in metres")

// step is one Gauss–Newton step of everything, with the readings' weights held. It returns the
// largest change of a parameter. The paths are eliminated first, one at a time, so a parameter
// moves at once by all that it should; taking turns with the paths would need thousands of steps.
func (s *solver) step() (change float64, err error) {
	n := len(s.parameters)
	matrix, right := mat.NewSymDense(n, nil), make([]float64, n)
	for _, stretch := range s.stretches {
		if err := s.addStretch(matrix, right, stretch); err != nil {
			return 0, err
		}
	}
	matrix.ScaleSym(1/s.redundancy, matrix)
	floats.Scale(1/s.redundancy, right)
	s.addPriors(matrix, right)

	var delta mat.VecDense
	if !s.information.Factorize(matrix) || s.information.SolveVecTo(&delta, mat.NewVecDense(n, right)) != nil {
		return 0, errUnsolvable
	}
	floats.Add(s.parameters, delta.RawVector().Data)
	for _, stretch := range s.stretches {
		if stretch.path != nil {
			stretch.path.move(s.pathEquations(stretch).right)
			stretch.path.place(stretch.readings)
		}
	}
	return mat.Norm(&delta, math.Inf(1)), nil
}

func (s *solver) pathEquations(stretch *stretch) equations {
	var scratch [8]term
	e := stretch.path.equations(s.agility)
	for i := range stretch.readings {
		r := &stretch.readings[i]
		_, byPosition := s.linearise(stretch, r, scratch[:])
		byKnots := stretch.path.gradient(r.seconds, byPosition)
		e.add(byKnots[:], r.residual, r.weight)
	}
	return e
}

// addStretch adds what a stretch says of the parameters, whatever its path was.
func (s *solver) addStretch(matrix *mat.SymDense, right []float64, stretch *stretch) error {
	var scratch [8]term
	upper := matrix.RawSymmetric()
	// coupling has, for each parameter that the stretch touches, its column between knots and parameters.
	coupling := make([][]float64, len(right))
	for i := range stretch.readings {
		r := &stretch.readings[i]
		byParameters, byPosition := s.linearise(stretch, r, scratch[:])
		for k, a := range byParameters {
			right[a.index] += r.weight * a.value * r.residual
			for _, b := range byParameters[k:] {
				upper.Data[min(a.index, b.index)*upper.Stride+max(a.index, b.index)] += r.weight * a.value * b.value
			}
		}
		if stretch.path == nil {
			continue
		}
		byKnots := stretch.path.gradient(r.seconds, byPosition)
		for _, a := range byParameters {
			if coupling[a.index] == nil {
				coupling[a.index] = make([]float64, len(stretch.path.knots))
			}
			for _, b := range byKnots {
				coupling[a.index][b.index] += r.weight * a.value * b.value
			}
		}
	}
	if stretch.path == nil {
		return nil
	}
	return eliminate(matrix, right, coupling, stretch.path, s.pathEquations(stretch))
}

// eliminate subtracts a path's Schur complement.
func eliminate(matrix *mat.SymDense, right []float64, coupling [][]float64, p *path, e equations) error {
	if !p.factorise(e) {
		return errUnsolvable
	}
	whiten := func(column []float64) {
		lapack64.Tbtrs(blas.Trans, p.factor, blas64.General{Rows: len(column), Cols: 1, Stride: 1, Data: column})
	}
	whiten(e.right)
	for i, column := range coupling {
		if column == nil {
			continue
		}
		whiten(column)
		right[i] -= floats.Dot(column, e.right)
		for j, other := range coupling[:i+1] {
			if other != nil {
				matrix.SetSym(j, i, matrix.At(j, i)-floats.Dot(column, other))
			}
		}
	}
	return nil
}

// addPriors keeps what the log cannot determine near what is usual.
func (s *solver) addPriors(matrix *mat.SymDense, right []float64) {
	// believe says that the sum of some parameters is near a value.
	believe := func(value, sigma float64, indices ...int) {
		for _, i := range indices {
			value -= s.parameters[i]
		}
		for k, i := range indices {
			right[i] += value / (sigma * sigma)
			for _, j := range indices[k:] {
				matrix.SetSym(i, j, matrix.At(i, j)+1/(sigma*sigma))
			}
		}
	}
	believe(0, peakDoubt, peakParameter)
	if s.walked {
		// A slope is too like a path that is shrunk about the anchors' centre for a walk to tell them apart.
		slope := usualSlope
		if pinned := s.site.Filter.Slope; pinned != nil {
			slope = *pinned
		}
		believe(slope, held, slopeParameter)
	} else {
		believe(usualSlope, slopeDoubt, slopeParameter)
	}
	for kind, offsets := range s.offsets() {
		believe(0, held, offsets...)
		for _, offset := range offsets {
			believe(0, s.offsetScatter[kind], offset)
		}
	}
	for _, offset := range s.offsets()[0] {
		for i := 1; i < s.anchorParameters(); i++ {
			believe(0, s.anchorDoubt, offset+i)
		}
	}
}

// offsets returns the indices of the anchors' offsets, and of the tags'.
func (p *problem) offsets() (indices [2][]int) {
	for kind, radios := range [2][]radio{p.anchors, p.tags} {
		for _, r := range radios {
			if r.offset != 0 {
				indices[kind] = append(indices[kind], r.offset)
			}
		}
	}
	return indices
}
