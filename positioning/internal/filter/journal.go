package filter

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/internal/motion"
)

// Journal records all that is done to a filter, as the linear model that the smoother solves.
// A nil Journal records nothing.
type Journal struct {
	// start is the estimate before the first event.
	start  gaussian
	events []event
	// states is the length that the state has reached, and marks counts the markEvents.
	states, marks int
}

// event is one thing done to a filter.
type event interface {
	// forward applies it to an estimate. backward carries the evidence of all later events to before it.
	forward(s *Smoother, g *gaussian)
	backward(s *Smoother, later *gaussian)
}

type resetEvent struct {
	index          int
	mean, variance float64
}

type shiftEvent struct {
	index int
	step  float64
}

// stepEvent is a prediction.
type stepEvent struct {
	models    []motion.Model
	level     bool
	up        r3.Vec
	dt, speed float64
	processes []motion.Process
	joint     transitions
	// model is the blend of the models, given all measurements.
	model motion.Model
}

// updateEvent is a factor. If that came from a measurement, the smoother weighs it again.
type updateEvent struct {
	Factor
	// row has the measured value in place of the innovation. Its Trust is zero if there was no measurement.
	row Row

	// The forward pass leaves the innovation, H P Hᵀ and P Hᵀ.
	innovation, HPH float64
	PH              []float64
}

// Estimate is a tag's kinematic state.
type Estimate struct {
	Position, Velocity r3.Vec
	Covariance         geo.Covariance
}

// markEvent is a tick for which a smoothed estimate is wanted.
type markEvent struct {
	tick    int
	deliver func(Estimate)
	// persistence is the share of the smoother's gain in variance that is not believed.
	persistence float64

	// The forward pass leaves the kinematic states, and their rows of P.
	x, rows []float64
}

// Mark asks for the smoothed estimate of the present instant, which has the given tick number.
// Nothing is delivered if rounding spoils it, as it can just after a very wide prior.
func (f *Filter) Mark(tick int, deliver func(Estimate)) {
	e := &markEvent{tick: tick, deliver: deliver}
	if p := f.params; len(f.modes) > 1 {
		e.persistence = p.MovingPersistence + f.probabilities[motion.Rest]*(p.RestingPersistence-p.MovingPersistence)
	}
	j := f.Journal
	j.events, j.marks = append(j.events, e), j.marks+1
}

// Len is how many events are held.
func (j *Journal) Len() int { return len(j.events) }

// Waiting reports whether any mark has yet to be smoothed.
func (j *Journal) Waiting() bool { return j.marks > 0 }

func (j *Journal) reset(index int, mean, variance float64) {
	if j != nil {
		j.events, j.states = append(j.events, &resetEvent{index, mean, variance}), max(j.states, index+1, motion.Kinematic)
	}
}

func (j *Journal) shift(index int, step float64) {
	if j != nil {
		j.events = append(j.events, &shiftEvent{index, step})
	}
}

func (j *Journal) step(f *Filter, dt, speed float64, joint transitions) {
	if j != nil {
		e := &stepEvent{models: f.Models, level: f.level, up: f.up, dt: dt, speed: speed, processes: slices.Clone(f.processes), joint: joint}
		j.events, j.states = append(j.events, e), max(j.states, f.Len())
	}
}

func (j *Journal) update(f Factor) {
	if j == nil {
		return
	}
	e := &updateEvent{Factor: Factor{H: slices.Clone(f.H), Value: f.Value, Tau: f.Tau, Eta: f.Eta}}
	if r := f.source; r != nil {
		e.row = Row{Innovation: f.Value + r.Fit.Bias, Noise: r.Noise, Trust: r.Trust, Redescends: r.Redescends}
	}
	j.events = append(j.events, e)
}

// blendModels gives each step one motion model, weighted by the smoothed mode probabilities.
func (j *Journal) blendModels() {
	var later *stepEvent
	var smoothed [motion.MaxModels]float64
	for _, e := range slices.Backward(j.events) {
		step, ok := e.(*stepEvent)
		if !ok {
			continue
		}
		if later == nil {
			for k := range smoothed {
				smoothed[k] = sum(step.joint[k][:])
			}
		} else {
			smoothed = later.probabilitiesBefore(smoothed)
		}
		step.model, later = motion.Blend(step.models, smoothed[:]), step
		if step.level {
			step.model.Vertical = 0
		}
	}
}

// probabilitiesBefore turns the mode probabilities after the step into those before it.
func (e *stepEvent) probabilitiesBefore(after [motion.MaxModels]float64) (before [motion.MaxModels]float64) {
	for to := range e.models {
		predicted := sum(e.joint[to][:])
		for from := range e.models {
			if predicted > 0 {
				before[from] += after[to] * e.joint[to][from] / predicted
			}
		}
	}
	return before
}
