package filter

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/skewt"
)

// All measurements are weighed again at once, so each goes only damping of the way.
const damping = 0.7

// Smoother is the skew-t smoother, STS, on a journal. It alternates between a Kalman smoother, with each
// measurement standing in as a Gaussian one, and weighing each measurement again given all the others.
//
// The backward sweep is in the Bryson-Frazier form, which inverts nothing, so states may come, go and
// be known exactly. It carries λ and Λ, held as a gaussian's x and P, such that the smoothed mean is
// x + Pλ and the smoothed covariance P − PΛP.
type Smoother struct {
	Solver Solver

	// last says that this pass delivers the estimates before tick until, and weighs nothing.
	last  bool
	until int

	now, later  gaussian
	gains       gains
	step        motion.Step
	scratch     []float64
	measurement [1]skewt.Measurement
	// kept holds what the forward sweep leaves for the backward one.
	kept []float64
}

// Smooth delivers the journal's estimates from before the given tick, after so many sweeps each way, and drops the events up to them.
func (s *Smoother) Smooth(j *Journal, until, passes int) {
	cut := 0
	for i, e := range j.events {
		if mark, ok := e.(*markEvent); ok && mark.tick < until {
			cut, j.marks = i+1, j.marks-1
		}
	}
	if cut == 0 {
		return
	}
	j.blendModels()
	if len(j.start.x) < j.states {
		j.start.grow(j.states)
	}
	s.scratch, s.until = num.Resized(s.scratch, j.states), until
	for i := range passes {
		s.last, s.kept = i == passes-1, s.kept[:0]
		s.now.set(&j.start)
		for k, e := range j.events {
			e.forward(s, &s.now)
			if s.last && k == cut-1 {
				j.start.set(&s.now)
			}
		}
		s.later.set(&s.now)
		clear(s.later.x)
		clear(s.later.P)
		for _, e := range slices.Backward(j.events) {
			e.backward(s, &s.later)
		}
	}
	j.events = slices.Delete(j.events, 0, cut)
}

// keep copies numbers to where they stay until the next pass.
func (s *Smoother) keep(numbers ...float64) []float64 {
	s.kept = append(s.kept, numbers...)
	return s.kept[len(s.kept)-len(numbers):]
}

// quadratic sets the scratch vector to Λg and returns gᵀΛg.
func (s *Smoother) quadratic(later *gaussian, g []float64) float64 {
	for i := range s.scratch {
		s.scratch[i] = floats.Dot(later.row(i), g)
	}
	return floats.Dot(s.scratch, g)
}

func (e *resetEvent) forward(_ *Smoother, g *gaussian)      { g.reset(e.index, e.mean, e.variance) }
func (e *resetEvent) backward(_ *Smoother, later *gaussian) { later.reset(e.index, 0, 0) }

func (e *shiftEvent) forward(_ *Smoother, g *gaussian) { g.x[e.index] += e.step }
func (e *shiftEvent) backward(*Smoother, *gaussian)    {}

func (e *stepEvent) set(s *Smoother, states int) {
	e.processes = append(e.processes, make([]motion.Process, states-len(e.processes))...)
	s.step.Set(e.model, e.up, e.processes, e.dt, e.speed)
}

func (e *stepEvent) forward(s *Smoother, g *gaussian) {
	e.set(s, len(g.x))
	g.predict(&s.step)
}

// backward is λ ← Fᵀλ, Λ ← FᵀΛF.
func (e *stepEvent) backward(s *Smoother, later *gaussian) {
	e.set(s, len(later.x))
	later.scale(s.step.Diagonal)
	for _, shear := range slices.Backward(s.step.Shears) {
		later.shear(motion.Shear{To: shear.From, From: shear.To, Gain: shear.Gain})
	}
}

func (e *updateEvent) forward(s *Smoother, g *gaussian) {
	e.innovation = e.Value - dot(e.H, g.x)
	one := [1]Factor{e.Factor}
	g.update(one[:], &s.gains)
	e.PH = s.keep(s.gains.PH...)
	e.HPH = max(dot(e.H, e.PH), 0)
}

func (e *updateEvent) backward(s *Smoother, later *gaussian) {
	tauS := 1 + e.Tau*e.HPH
	gain, inverseS := (e.Tau*e.innovation-e.Eta)/tauS, e.Tau/tauS
	pull, curvature := floats.Dot(e.PH, later.x), s.quadratic(later, e.PH)

	// Λ ← (I − KH)ᵀ Λ (I − KH) + HᵀH/S is Λ + Hᵀmᵀ + mH for this m.
	m := s.scratch
	floats.Scale(-inverseS, m)
	for _, t := range e.H {
		later.x[t.Index] += t.Coefficient * (gain - inverseS*pull)
		m[t.Index] += t.Coefficient * inverseS * (1 + inverseS*curvature) / 2
	}
	for _, t := range e.H {
		floats.AddScaled(later.row(t.Index), t.Coefficient, m)
		for i, value := range m {
			later.P[i*len(m)+t.Index] += t.Coefficient * value
		}
	}

	if !s.last && e.row.Trust > 0 {
		e.reweigh(s, e.innovation-gain*e.HPH-pull/tauS, e.HPH/tauS-curvature/num.Sq(tauS))
	}
}

// reweigh runs the solver on the measurement, given its smoothed residual and variance, with its own pull on those taken out.
func (e *updateEvent) reweigh(s *Smoother, residual, variance float64) {
	rest := 1 - e.Tau*variance
	if !(variance > 0 && rest > 1e-6) {
		return
	}
	r, measured := e.row, e.row.Innovation
	r.Innovation, r.Variance = residual/rest+measured-e.Value, variance/rest
	numbers := s.keep(0, r.Variance, 1)
	s.measurement[0] = r.measurement(numbers[2:])
	r.Fit = s.Solver.Weigh(skewt.Normal{Mean: numbers[:1], Covariance: numbers[1:2]}, s.measurement[:]).Fits[0]

	kept, added := (1-damping)*e.Tau, damping*r.precision()
	e.Value += added / (kept + added) * (measured - r.Fit.Bias - e.Value)
	e.Tau = kept + added
}

func (e *markEvent) forward(s *Smoother, g *gaussian) {
	if s.last && e.tick < s.until {
		e.x, e.rows = s.keep(g.x[:motion.Kinematic]...), s.keep(g.P[:motion.Kinematic*len(g.x)]...)
	}
}

func (e *markEvent) backward(s *Smoother, later *gaussian) {
	if !s.last || e.tick >= s.until {
		return
	}
	n := len(later.x)
	row := func(i int) []float64 { return e.rows[i*n : (i+1)*n] }
	for i := range e.x {
		e.x[i] += floats.Dot(row(i), later.x)
	}
	var P [3][3]float64
	for i := range 3 {
		s.quadratic(later, row(i))
		for k := i; k < 3; k++ {
			P[i][k] = row(i)[k] - (1-e.persistence)*floats.Dot(row(k), s.scratch)
		}
	}
	c := geo.Covariance{XX: P[0][0], XY: P[0][1], XZ: P[0][2], YY: P[1][1], YZ: P[1][2], ZZ: P[2][2]}
	if num.Finite(floats.Sum(e.x)) && c.XX > 0 && c.XX*c.YY > c.XY*c.XY && c.ZZ >= 0 {
		e.deliver(Estimate{vector(e.x[motion.Position:]), vector(e.x[motion.Velocity:]), c})
	}
}
