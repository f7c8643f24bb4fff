package positioning

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/skewt"
)

// outlierWeight is the weight under which a row that redescends starts to fade.
const outlierWeight = 0.1

// row is one measurement, linearised about the filter's mean.
type row struct {
	terms []term
	// residual is what was measured less what the filter's mean predicts.
	residual float64
	noise    skewt.Dist
	// trust scales the evidence, from 1 down to 0 for a row that is to be left out.
	trust float64
	// redescends fades the row out if the update makes an outlier of it. Heavy tails alone would
	// let each of a run of outliers pull a little, and the errors in a run are all the same.
	redescends bool

	// variance is that of the prediction, and fit what the update made of the row. The update sets both.
	variance float64
	fit      skewt.Fit
}

func (r *row) add(slot int, coefficient float64) {
	if coefficient != 0 {
		r.terms = append(r.terms, term{slot, coefficient})
	}
}

// addPosition adds the gradient by where the tag was lag seconds before the filter's time.
func (r *row) addPosition(gradient r3.Vec, lag float64) {
	for i, c := range geo.Array(gradient) {
		r.add(positionSlot+i, c)
	}
	r.addVelocity(r3.Scale(-lag, gradient))
}

func (r *row) addVelocity(gradient r3.Vec) {
	for i, c := range geo.Array(gradient) {
		r.add(velocitySlot+i, c)
	}
}

// precision is the strength with which the weighed row enters the filter, per m².
func (r *row) precision() float64 {
	if r.redescends {
		return r.trust * r.fit.Precision * min(r.fit.Weight/outlierWeight, 1)
	}
	return r.trust * r.fit.Precision
}

// pull is how hard the row draws its prediction up at the posterior mean, per metre.
func (r *row) pull() float64 {
	return r.fit.Precision * (r.fit.Residual + r.noise.Location - r.fit.Bias)
}

// leftOut is the fit's residual as the other rows would have left it without this one.
func (r *row) leftOut() float64 {
	return r.fit.Residual + r.pull()*r.fit.Variance/max(1-r.fit.Precision*r.fit.Variance, 1e-6)
}

// workspace is the scratch memory of one tag's tick. Nothing in it carries over to the next.
type workspace struct {
	rows   []row
	ranges []rangeRow
	// linearisedAt is the step from the filter's mean to where the ranges are linearised.
	linearisedAt r3.Vec

	step    transition
	modes   [maxModes]belief
	scratch []float64
	factors []factor
	kalman  kalman
	// stateTerms backs the terms of the factors on one state.
	stateTerms []term
	locator    locator

	updaters     updaters
	seen         skewt.Normal
	cross, unit  []float64
	measurements []skewt.Measurement

	satellites []satellite
	// slots are those that updateOnStates works on, and columns has each one's place among them, from 1.
	slots, columns []int
}

func (w *workspace) vector(n int) []float64 {
	w.scratch = resized(w.scratch, n)
	return w.scratch
}

// newRow appends a row to the coming update. The pointer is good until the next call.
func (w *workspace) newRow(noise skewt.Dist) *row {
	if len(w.rows) == cap(w.rows) {
		w.rows = append(w.rows, row{})
	} else {
		w.rows = w.rows[:len(w.rows)+1]
	}
	r := &w.rows[len(w.rows)-1]
	*r = row{terms: r.terms[:0], noise: noise, trust: 1}
	return r
}

// weigh runs the estimator on the rows and fills in their fits, leaving the filter as it is.
// The estimator works on the predictions alone, whose covariance is far smaller than the state's.
func (w *workspace) weigh(b *belief, e *estimator) (iterations int) {
	n, m := len(b.x), len(w.rows)
	w.cross, w.measurements = resized(w.cross, m*n), resized(w.measurements, m)
	w.seen.Mean, w.seen.Covariance = resized(w.seen.Mean, m), resized(w.seen.Covariance, m*m)
	clear(w.seen.Mean)
	// The tails of one vector that ends in 1 serve as the rows of the identity.
	w.unit = resized(w.unit, m)
	clear(w.unit)
	w.unit[m-1] = 1
	for i := range w.rows {
		r, g := &w.rows[i], w.cross[i*n:(i+1)*n]
		b.covarianceWith(g, r.terms)
		for j := range i + 1 {
			c := dot(w.rows[j].terms, g)
			w.seen.Covariance[i*m+j], w.seen.Covariance[j*m+i] = c, c
		}
		r.variance = max(w.seen.Covariance[i*m+i], 0)
		w.measurements[i] = skewt.Measurement{Value: r.residual, Row: w.unit[m-1-i:], Noise: r.noise}
		if r.trust == 0 {
			w.measurements[i].Value = math.NaN()
		} else if e.warmStart {
			w.measurements[i].Weight = r.startingWeight()
		}
	}
	result := e.update(&w.updaters, w.seen, w.measurements)
	for i := range w.rows {
		w.rows[i].fit = result.Fits[i]
	}
	return result.Iterations
}

// surprise is the residual in standard deviations of what the filter and the noise allow on that side.
func (r *row) surprise() float64 {
	e, variance := r.residual-r.noise.Location, r.variance+square(r.noise.Spread)
	if e*r.noise.Shape > 0 {
		variance += square(r.noise.Shape)
	}
	return e / math.Sqrt(variance)
}

// startingWeight spares the iterations that it would take to shake off a gross outlier.
func (r *row) startingWeight() float64 {
	if math.IsInf(r.noise.Dof, 1) {
		return 1
	}
	return (r.noise.Dof + 1) / (r.noise.Dof + square(r.surprise()))
}

// correction is the step in position that the weighed rows call for.
func (w *workspace) correction() (step r3.Vec) {
	n := len(w.cross) / len(w.rows)
	for i := range w.rows {
		g := w.cross[i*n+positionSlot:]
		step = r3.Add(step, r3.Scale(w.rows[i].pull(), r3.Vec{X: g[0], Y: g[1], Z: g[2]}))
	}
	return step
}

// evidence turns the weighed rows, which were linearised about x, into factors.
func (w *workspace) evidence(x []float64) []factor {
	w.factors = w.factors[:0]
	for i := range w.rows {
		if r := &w.rows[i]; r.precision() > 0 {
			value := r.residual - r.fit.Bias + dot(r.terms, x)
			w.factors = append(w.factors, factor{terms: r.terms, value: value, tau: r.precision(), source: r})
		}
	}
	return w.factors
}

func (w *workspace) clearRows() {
	w.rows, w.ranges, w.linearisedAt = w.rows[:0], w.ranges[:0], r3.Vec{}
}
