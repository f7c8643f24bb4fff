package filter

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/skewt"
)

// outlierWeight is the λ under which a row that redescends starts to fade.
const outlierWeight = 0.1

// Row is one measurement y = h(x) + e, linearised about the filter's mean.
type Row struct {
	// H is the Jacobian of h, and Innovation is y − h(x).
	H          []Term
	Innovation float64
	Noise      skewt.Dist
	// Trust scales the evidence, from 1 down to 0 for a row that is to be left out.
	Trust float64
	// Redescends fades the row out if the update makes an outlier of it. Heavy tails alone would
	// let each of a run of outliers pull a little, and the errors in a run are all the same.
	Redescends bool

	// Variance is H P Hᵀ before the update, and Fit what the update made of the row. Weigh sets both.
	Variance float64
	Fit      skewt.Fit
}

// Add puts a state into H.
func (r *Row) Add(index int, coefficient float64) {
	if coefficient != 0 {
		r.H = append(r.H, Term{index, coefficient})
	}
}

// AddPosition adds the gradient by where the tag was lag seconds before the filter's time.
func (r *Row) AddPosition(gradient r3.Vec, lag float64) {
	for i, c := range geo.Array(gradient) {
		r.Add(motion.Position+i, c)
	}
	r.AddVelocity(r3.Scale(-lag, gradient))
}

// AddVelocity adds the gradient by the velocity.
func (r *Row) AddVelocity(gradient r3.Vec) {
	for i, c := range geo.Array(gradient) {
		r.Add(motion.Velocity+i, c)
	}
}

// normalisedInnovation is in standard deviations of what the prediction and the noise allow on its side.
func (r *Row) normalisedInnovation() float64 {
	e, S := r.Innovation-r.Noise.Location, r.Variance+num.Sq(r.Noise.Spread)
	if e*r.Noise.Shape > 0 {
		S += num.Sq(r.Noise.Shape)
	}
	return e / math.Sqrt(S)
}

// measurement gives the row to a Solver. Its starting weight spares the iterations that it would take to shake off a gross outlier.
func (r *Row) measurement(H []float64) skewt.Measurement {
	m := skewt.Measurement{Value: r.Innovation, Row: H, Noise: r.Noise}
	if r.Trust == 0 {
		m.Value = math.NaN()
	} else if dof := r.Noise.Dof; !math.IsInf(dof, 1) {
		m.Weight = (dof + 1) / (dof + num.Sq(r.normalisedInnovation()))
	}
	return m
}

// precision is the strength with which the weighed row enters the filter, per m².
func (r *Row) precision() float64 {
	if r.Redescends {
		return r.Trust * r.Fit.Precision * min(r.Fit.Weight/outlierWeight, 1)
	}
	return r.Trust * r.Fit.Precision
}

// pull is how hard the row draws its prediction up at the posterior mean, per metre.
func (r *Row) pull() float64 {
	return r.Fit.Precision * (r.Fit.Residual + r.Noise.Location - r.Fit.Bias)
}

// LeftOut is the fit's residual as the other rows would have left it without this one.
func (r *Row) LeftOut() float64 {
	return r.Fit.Residual + r.pull()*r.Fit.Variance/max(1-r.Fit.Precision*r.Fit.Variance, 1e-6)
}
