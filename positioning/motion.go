package positioning

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
)

// motion is one way for a tag to move: its velocity takes a random walk and decays towards rest.
type motion struct {
	// level and vertical are the random walk's strength, in m/s per √s.
	level, vertical float64
	// levelDecay and verticalDecay are how fast velocity is forgotten, per second. Zero is never.
	levelDecay, verticalDecay float64
	// turning adds to the level walk in proportion to the speed, per √s: a faster tag swerves harder.
	turning float64
	// dwell is how long a tag keeps to this motion, in seconds.
	dwell float64
}

// indoorMotions are standing still, moving steadily and manoeuvring.
var indoorMotions = []motion{
	{level: 0.02, vertical: 0.02, levelDecay: 10, verticalDecay: 10, dwell: 60},
	{level: 0.28, turning: 0.25, vertical: 0.06, levelDecay: 0.1, verticalDecay: 0.5, dwell: 20},
	{level: 0.8, turning: 0.6, vertical: 0.6, levelDecay: 0.4, verticalDecay: 0.5, dwell: 3},
}

// topSpeed bounds what turning can add, in m/s, so that a wild velocity cannot feed itself.
const topSpeed = 15

// process is how a state other than position and velocity changes. The zero value is a constant.
type process struct {
	// A Gauss-Markov state tends to this mean and variance, at a rate per second and per metre travelled.
	mean, variance      float64
	perSecond, perMetre float64
	// walk is the variance that a random walk adds each second.
	walk float64
	// rate, if not zero, is the slot whose value is this state's rate of change.
	rate int
}

// transition is one step of time, in the form x ← A x + input + noise. A is diagonal but for its couplings.
type transition struct {
	keep, input []float64
	couplings   []coupling
	noise       []entry
}

// coupling adds a multiple of one state's old value to another, before either decays.
type coupling struct {
	to, from int
	gain     float64
}

// entry is an element of a symmetric matrix, and stands for its mirror image too.
type entry struct {
	i, j  int
	value float64
}

// plan makes t the step of dt seconds for a tag that moves at the given speed.
func (t *transition) plan(m motion, up r3.Vec, processes []process, dt, speed float64) {
	t.keep, t.input = resized(t.keep, len(processes)), resized(t.input, len(processes))
	t.couplings, t.noise = t.couplings[:0], t.noise[:0]
	m.level = math.Sqrt(square(m.level) + square(m.turning*min(speed, topSpeed)))
	t.planMotion(m, up, dt)
	for i := motionSlots; i < len(processes); i++ {
		p := &processes[i]
		keep := fade((p.perSecond + p.perMetre*speed) * dt)
		t.keep[i], t.input[i] = keep, (1-keep)*p.mean
		variance := p.variance*(1-keep*keep) + p.walk*dt
		if p.rate != 0 {
			walk := processes[p.rate].walk
			variance += walk * dt * dt * dt / 3
			t.couplings = append(t.couplings, coupling{i, p.rate, dt})
			t.noise = append(t.noise, entry{i, p.rate, walk * dt * dt / 2})
		}
		if variance != 0 {
			t.noise = append(t.noise, entry{i, i, variance})
		}
	}
}

// axisStep is what dt seconds do to one axis, for a random walk of unit strength.
type axisStep struct{ keep, travel, pp, pv, vv float64 }

func newAxisStep(decay, dt float64) axisStep {
	s := axisStep{keep: 1, travel: dt}
	if decay > 0 {
		lost := -math.Expm1(-decay * dt)
		s.keep, s.travel = 1-lost, lost/decay
	}
	s.pp, s.pv, s.vv = s.travel*s.travel*dt/3, s.travel*s.travel/2, s.travel*(1+s.keep)/2
	return s
}

// planMotion fills in position and velocity. The noise is about up; decay is along the frame's axes,
// so a motion for tags far from the origin should have the same on all three.
func (t *transition) planMotion(m motion, up r3.Vec, dt float64) {
	level, vertical := newAxisStep(m.levelDecay, dt), newAxisStep(m.verticalDecay, dt)
	u := geo.Array(up)
	for i, axis := range [3]axisStep{level, level, vertical} {
		t.keep[i], t.keep[velocitySlot+i] = 1, axis.keep
		t.input[i], t.input[velocitySlot+i] = 0, 0
		t.couplings = append(t.couplings, coupling{i, velocitySlot + i, axis.travel})
		for j := range i + 1 {
			along := u[i] * u[j]
			across := -along
			if i == j {
				across++
			} else if along == 0 {
				continue
			}
			l, v := across*square(m.level), along*square(m.vertical)
			pv := l*level.pv + v*vertical.pv
			t.noise = append(t.noise, entry{i, j, l*level.pp + v*vertical.pp},
				entry{velocitySlot + i, velocitySlot + j, l*level.vv + v*vertical.vv}, entry{i, velocitySlot + j, pv})
			if i != j {
				t.noise = append(t.noise, entry{j, velocitySlot + i, pv})
			}
		}
	}
}

// apply moves b through the step.
func (t *transition) apply(b *belief) {
	n := len(b.x)
	for _, c := range t.couplings {
		b.x[c.to] += c.gain * b.x[c.from]
		b.shear(c)
	}
	for i, keep := range t.keep {
		b.x[i] = keep*b.x[i] + t.input[i]
	}
	b.scale(t.keep)
	for _, e := range t.noise {
		b.P[e.i*n+e.j] += e.value
		b.P[e.j*n+e.i] = b.P[e.i*n+e.j]
	}
}

// shear applies a coupling to both sides of P.
func (b *belief) shear(c coupling) {
	n, to := len(b.x), b.row(c.to)
	floats.AddScaled(to, c.gain, b.row(c.from))
	to[c.to] += c.gain * to[c.from]
	for i, value := range to {
		b.P[i*n+c.to] = value
	}
}

// scale multiplies both sides of P by a diagonal matrix.
func (b *belief) scale(diagonal []float64) {
	for i, di := range diagonal {
		row := b.row(i)[:len(diagonal)]
		for j, dj := range diagonal {
			row[j] *= di * dj
		}
	}
}
