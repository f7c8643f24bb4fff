package positioning

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/skewt"
)

// journal records all that is done to a filter, as the linear model that the smoother solves.
// A nil journal records nothing.
type journal struct {
	// start is the belief before the first event.
	start  belief
	events []event
	// slots is the length that the state has reached.
	slots int
	// listed says that the smoother knows of it.
	listed bool
}

// event is one of *resetEvent, *shiftEvent, *stepEvent, *factorEvent and *fixEvent.
type event interface {
	// forward applies it to a belief. backward carries the evidence of all later events to before it.
	forward(p *pass, b *belief)
	backward(p *pass, later *belief)
}

type resetEvent struct {
	slot int
	prior
}

type shiftEvent struct {
	slot int
	step float64
}

// stepEvent is a step of time.
type stepEvent struct {
	motions   []motion
	level     bool
	up        r3.Vec
	dt, speed float64
	processes []process
	changes   changes
	// motion is the blend of the motions, given all measurements.
	motion motion
}

// factorEvent is evidence. If it came from a measurement, the smoother weighs that again.
type factorEvent struct {
	factor
	measured   float64
	noise      skewt.Dist
	trust      float64
	redescends bool

	// The forward pass leaves the prediction's residual, its variance and its covariance with the state.
	residual, variance float64
	cross              []float64
}

// fixEvent is a tick at which a fix was given.
type fixEvent struct {
	fix       *Fix
	tick      int
	allowance allowance
	// lingering is the share of the smoother's gain in variance that is not believed.
	lingering float64

	// The forward pass leaves the position and velocity, and their rows of the covariance.
	mean, rows []float64
}

func (j *journal) reset(slot int, mean, variance float64) {
	if j != nil {
		j.events, j.slots = append(j.events, &resetEvent{slot, prior{mean, variance}}), max(j.slots, slot+1)
	}
}

func (j *journal) shift(slot int, step float64) {
	if j != nil {
		j.events = append(j.events, &shiftEvent{slot, step})
	}
}

func (j *journal) step(f *filter, dt, speed float64, c changes) {
	if j == nil {
		return
	}
	e := &stepEvent{motions: f.motions, level: f.level, up: f.up, dt: dt, speed: speed, processes: slices.Clone(f.processes), changes: c}
	j.events, j.slots = append(j.events, e), max(j.slots, len(f.processes))
}

func (j *journal) absorb(f factor) {
	if j == nil {
		return
	}
	e := &factorEvent{factor: factor{terms: slices.Clone(f.terms), value: f.value, tau: f.tau, eta: f.eta}}
	if r := f.source; r != nil {
		e.measured, e.noise, e.trust, e.redescends = f.value+r.fit.Bias, r.noise, r.trust, r.redescends
	}
	j.events = append(j.events, e)
}

// blendMotions gives each step one motion, weighted by the probabilities that hindsight gives them.
func (j *journal) blendMotions() {
	var later *stepEvent
	var hindsight [maxModes]float64
	for _, e := range slices.Backward(j.events) {
		step, ok := e.(*stepEvent)
		if !ok {
			continue
		}
		if later == nil {
			for k := range hindsight {
				hindsight[k] = floats.Sum(step.changes[k][:])
			}
		} else {
			hindsight = later.lookBack(hindsight)
		}
		step.motion, later = blend(step.motions, hindsight[:]), step
		if step.level {
			step.motion.vertical = 0
		}
	}
}

// lookBack turns the motions' probabilities after the step into those before it.
func (e *stepEvent) lookBack(after [maxModes]float64) (before [maxModes]float64) {
	for to := range e.motions {
		foreseen := floats.Sum(e.changes[to][:])
		for from := range e.motions {
			if foreseen > 0 {
				before[from] += after[to] * e.changes[to][from] / foreseen
			}
		}
	}
	return before
}

// blend averages the motions' noise, and the times for which they remember a velocity.
func blend(motions []motion, shares []float64) motion {
	if len(motions) == 1 {
		return motions[0]
	}
	const longestMemory = 1000 // s
	var turning, level, vertical, levelMemory, verticalMemory float64
	for k, m := range motions {
		level += shares[k] * square(m.level)
		turning += shares[k] * square(m.turning)
		vertical += shares[k] * square(m.vertical)
		levelMemory += shares[k] / max(m.levelDecay, 1.0/longestMemory)
		verticalMemory += shares[k] / max(m.verticalDecay, 1.0/longestMemory)
	}
	return motion{
		level: math.Sqrt(level), vertical: math.Sqrt(vertical), turning: math.Sqrt(turning),
		levelDecay: 1 / levelMemory, verticalDecay: 1 / verticalMemory,
	}
}
