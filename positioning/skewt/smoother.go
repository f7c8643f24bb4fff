package skewt

// Step is one instant of a trajectory: how the state got there, and what was measured there.
//
//	xₖ = Transition·xₖ₋₁ + Input + w,   w ~ N(0, ProcessNoise)
type Step struct {
	// Transition is A, with a row for each state of this step and a column for each of the step
	// before, so the state may change its length. Nil is the identity.
	Transition []float64
	// Input is a known term. Nil is zero.
	Input []float64
	// ProcessNoise is Q. Nil is zero.
	ProcessNoise []float64
	// Measurements may be empty.
	Measurements []Measurement
}

// Trajectory is the posterior of every step given all measurements.
type Trajectory struct {
	// States has one element for each step.
	States []Normal
	// Fits has, for each step, one element for each measurement.
	Fits [][]Fit
	// Iterations is how many forward and backward passes were run.
	Iterations int
}

// Smoother is the skew-t smoother, STS. It holds settings and working memory, which grows with the
// number of steps: smooth a long log in overlapping windows. The zero value is ready to use. Do not
// copy a Smoother that has been used.
type Smoother struct {
	// MaxIterations bounds the passes over the steps. Zero means 5.
	MaxIterations int
	// Tolerance ends them early, once a pass changes no weight by more than this share of it.
	Tolerance float64

	problem problem
	motion  motion
	saved   Normal
	states  []Normal
	fits    [][]Fit
	errors  [][]latent
	started []Measurement
}

// Smooth returns the trajectory, which is valid until s is used again. The prior describes the state
// before the first step, so leave that step's motion nil to make it the prior of the first step.
// Neither argument is changed. Any stage that would overflow is left out.
func (s *Smoother) Smooth(prior Normal, steps []Step) Trajectory {
	prior.checkShape()
	s.states, s.fits, s.errors = resized(s.states, len(steps)), resized(s.fits, len(steps)), resized(s.errors, len(steps))
	for k, step := range steps {
		s.fits[k] = resized(s.fits[k], len(step.Measurements))
		clear(s.fits[k])
	}
	iterations := 0
	for settled := false; !settled && iterations < iterationLimit(s.MaxIterations); iterations++ {
		s.forward(prior, steps)
		s.backward(steps)
		settled = s.reweigh(steps) <= s.Tolerance
	}
	return Trajectory{States: s.states, Fits: s.fits, Iterations: iterations}
}

// forward filters with the weights held fixed.
func (s *Smoother) forward(previous Normal, steps []Step) {
	for k, step := range steps {
		x := &s.states[k]
		s.motion.predict(x, previous, step)
		if !x.sound() {
			x.setLeading(previous)
		}
		s.started = append(s.started[:0], step.Measurements...)
		for i, fit := range s.fits[k] {
			if fit.Weight > 0 {
				s.started[i].Weight = fit.Weight
			}
		}
		s.problem.load(*x, s.started)
		s.problem.updateJoint()
		s.saved.set(*x)
		s.problem.apply(*x)
		s.errors[k] = append(s.errors[k][:0], s.problem.errors...)
		if !x.sound() {
			x.set(s.saved)
			s.errors[k] = s.errors[k][:0]
		}
		previous = *x
	}
}

// setLeading copies as many states of from as fit in x, and zeroes the rest.
func (x Normal) setLeading(from Normal) {
	clear(x.Mean)
	clear(x.Covariance)
	n := copy(x.Mean, from.Mean)
	for i := range n {
		copy(x.Covariance[i*len(x.Mean):], from.Covariance[i*len(from.Mean):][:n])
	}
}

func (s *Smoother) backward(steps []Step) {
	for k := len(steps) - 2; k >= 0; k-- {
		x := s.states[k]
		s.saved.set(x)
		s.motion.smoothBack(x, s.states[k+1], steps[k+1])
		if !x.sound() {
			x.set(s.saved)
		}
	}
}

// reweigh updates the weights from the smoothed states. Later measurements tell of u only through
// x, so u given x is still what the forward pass found.
func (s *Smoother) reweigh(steps []Step) (change float64) {
	for k, x := range s.states {
		for i := range s.errors[k] {
			e := &s.errors[k][i]
			c := appendNonzero(s.problem.terms[:0], steps[k].Measurements[e.source].Row)
			e.r, e.w = e.y-e.mu-c.dot(x.Mean), x.varianceOf(c)
		}
		change = max(change, updateWeights(s.errors[k]))
		clear(s.fits[k])
		if !report(s.fits[k], s.errors[k]) {
			clear(s.fits[k])
		}
	}
	return change
}
