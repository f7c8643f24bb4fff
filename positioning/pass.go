package positioning

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"skewd/positioning/skewt"
)

const (
	// smoothingPasses is how many forward and backward sweeps are made. All measurements are weighed
	// at once, so each goes only reweighDamping of the way.
	smoothingPasses, reweighDamping = 3, 0.7
	// Errors last longer than the model has them, above all at rest. So these shares of the variance
	// that hindsight removes are put back.
	movingLingering, restingLingering = 0.25, 0.9
)

// pass is the skew-t smoother, STS, on a journal. It alternates between a Kalman smoother, with each
// measurement standing in as a normal one, and weighing each measurement again given all the others.
//
// The backward sweep is in the Bryson-Frazier form, which inverts nothing, so states may come, go and
// be known exactly. It carries λ and Λ, held as a belief's x and P, such that the smoothed mean is
// x + Pλ and the smoothed covariance P − PΛP.
type pass struct {
	estimator *estimator
	// last says that this pass writes the fixes and weighs nothing.
	last bool

	now, later  belief
	kalman      kalman
	step        transition
	updaters    updaters
	scratch     []float64
	measurement [1]skewt.Measurement
	// kept holds what the forward sweep leaves for the backward one.
	kept []float64
}

// smooth rewrites the journal's fixes from before the given tick, and drops the events up to them.
func (p *pass) smooth(j *journal, tick int) {
	cut := 0
	for i, e := range j.events {
		if fix, ok := e.(*fixEvent); ok && fix.tick < tick {
			cut = i + 1
		}
	}
	if cut == 0 {
		return
	}
	j.blendMotions()
	j.start.grow(j.slots)
	p.scratch = resized(p.scratch, j.slots)
	for i := range smoothingPasses {
		p.last, p.kept = i == smoothingPasses-1, p.kept[:0]
		p.now.set(&j.start)
		for k, e := range j.events {
			e.forward(p, &p.now)
			if p.last && k == cut-1 {
				j.start.set(&p.now)
			}
		}
		p.later.set(&p.now)
		clear(p.later.x)
		clear(p.later.P)
		for _, e := range slices.Backward(j.events) {
			e.backward(p, &p.later)
		}
	}
	j.events = slices.Delete(j.events, 0, cut)
}

func (f *filter) lingering() float64 {
	if len(f.modes) == 1 {
		return 0
	}
	return movingLingering + f.shares[resting]*(restingLingering-movingLingering)
}

// keep copies numbers to where they stay until the next pass.
func (p *pass) keep(numbers []float64) []float64 {
	p.kept = append(p.kept, numbers...)
	return p.kept[len(p.kept)-len(numbers):]
}

// quadratic sets the scratch vector to Λg and returns gᵀΛg.
func (p *pass) quadratic(later *belief, g []float64) float64 {
	for i := range p.scratch {
		p.scratch[i] = floats.Dot(later.row(i), g)
	}
	return floats.Dot(p.scratch, g)
}

func (e *resetEvent) forward(_ *pass, b *belief)      { b.reset(e.slot, e.mean, e.variance) }
func (e *resetEvent) backward(_ *pass, later *belief) { later.reset(e.slot, 0, 0) }

func (e *shiftEvent) forward(_ *pass, b *belief) { b.x[e.slot] += e.step }
func (e *shiftEvent) backward(*pass, *belief)    {}

func (e *stepEvent) plan(p *pass, slots int) {
	e.processes = append(e.processes, make([]process, slots-len(e.processes))...)
	p.step.plan(e.motion, e.up, e.processes, e.dt, e.speed)
}

func (e *stepEvent) forward(p *pass, b *belief) {
	e.plan(p, len(b.x))
	p.step.apply(b)
}

func (e *stepEvent) backward(p *pass, later *belief) {
	e.plan(p, len(later.x))
	floats.Mul(later.x, p.step.keep)
	later.scale(p.step.keep)
	for _, c := range slices.Backward(p.step.couplings) {
		later.x[c.from] += c.gain * later.x[c.to]
		later.shear(coupling{to: c.from, from: c.to, gain: c.gain})
	}
}

func (e *factorEvent) forward(p *pass, b *belief) {
	e.residual = e.value - dot(e.terms, b.x)
	one := [1]factor{e.factor}
	b.absorb(one[:], &p.kalman)
	e.factor = one[0]
	e.cross = p.keep(p.kalman.crosses)
	e.variance = max(dot(e.terms, e.cross), 0)
}

func (e *factorEvent) backward(p *pass, later *belief) {
	widening := 1 + e.tau*e.variance
	gain, shrink := (e.tau*e.residual-e.eta)/widening, e.tau/widening
	pull, curvature := floats.Dot(e.cross, later.x), p.quadratic(later, e.cross)

	// Λ ← (I − shrink·g hᵀ)ᵀ Λ (I − shrink·g hᵀ) + shrink·h hᵀ is Λ + h mᵀ + m hᵀ for this m.
	m := p.scratch
	floats.Scale(-shrink, m)
	for _, t := range e.terms {
		later.x[t.slot] += t.coefficient * (gain - shrink*pull)
		m[t.slot] += t.coefficient * shrink * (1 + shrink*curvature) / 2
	}
	for _, t := range e.terms {
		floats.AddScaled(later.row(t.slot), t.coefficient, m)
		for i, value := range m {
			later.P[i*len(m)+t.slot] += t.coefficient * value
		}
	}

	if !p.last && e.trust > 0 {
		residual := e.residual - gain*e.variance - pull/widening
		e.reweigh(p, residual, e.variance/widening-curvature/square(widening))
	}
}

// reweigh runs the estimator on the measurement, given its smoothed residual and variance.
func (e *factorEvent) reweigh(p *pass, residual, variance float64) {
	rest := 1 - e.tau*variance
	if !(variance > 0 && rest > 1e-6) {
		return
	}
	r := row{residual: residual/rest + e.measured - e.value, variance: variance / rest, noise: e.noise, trust: e.trust, redescends: e.redescends}
	numbers := p.keep([]float64{0, r.variance, 1})
	p.measurement[0] = skewt.Measurement{Value: r.residual, Row: numbers[2:], Noise: r.noise, Weight: r.startingWeight()}
	r.fit = p.estimator.update(&p.updaters, skewt.Normal{Mean: numbers[:1], Covariance: numbers[1:2]}, p.measurement[:]).Fits[0]

	kept, added := (1-reweighDamping)*e.tau, reweighDamping*r.precision()
	e.value += added / (kept + added) * (e.measured - r.fit.Bias - e.value)
	e.tau = kept + added
}

func (e *fixEvent) forward(p *pass, b *belief) {
	if p.last {
		e.mean, e.rows = p.keep(b.x[:motionSlots]), p.keep(b.P[:motionSlots*len(b.x)])
	}
}

func (e *fixEvent) backward(p *pass, later *belief) {
	if !p.last {
		return
	}
	n := len(later.x)
	row := func(i int) []float64 { return e.rows[i*n : (i+1)*n] }
	smoothed := belief{x: e.mean}
	for i := range motionSlots {
		smoothed.x[i] += floats.Dot(row(i), later.x)
	}
	var P [3][3]float64
	for i := range P {
		p.quadratic(later, row(i))
		for k := range i + 1 {
			P[i][k] = row(i)[k] - floats.Dot(row(k), p.scratch)
		}
	}
	for i := range P {
		for k := range i + 1 {
			P[i][k] += e.lingering * (row(i)[k] - P[i][k])
		}
	}
	c := Covariance{XX: P[0][0], XY: P[1][0], XZ: P[2][0], YY: P[1][1], YZ: P[2][1], ZZ: P[2][2]}
	// Rounding can spoil the first instants of a track that began with a very wide prior. The filter's fix then stands.
	if finite(floats.Sum(smoothed.x)) && c.XX > 0 && c.XX*c.YY > c.XY*c.XY && c.ZZ >= 0 {
		e.fix.Position, e.fix.Velocity, e.fix.Covariance = smoothed.vector(positionSlot), smoothed.vector(velocitySlot), e.allowance.widen(c)
	}
}
