package motion

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
)

// topSpeed bounds what turning can add, in m/s, so that a wild velocity cannot feed itself.
const topSpeed = 15

// Step is x ← F x + Input + w, with w ~ N(0, Q), in sparse form: F is its Shears followed by its Diagonal.
type Step struct {
	Shears          []Shear
	Diagonal, Input []float64
	Q               []Element
	// processShears and processQ count those that are the processes', which come first.
	processShears, processQ int
}

// Shear adds a multiple of one state to another.
type Shear struct {
	To, From int
	Gain     float64
}

// Element is one of a symmetric matrix, and stands for its mirror image too.
type Element struct {
	I, J  int
	Value float64
}

// Set makes s the step of dt seconds for a tag that moves at the given speed. There is a process for
// every state; those of the kinematic ones are not read.
func (s *Step) Set(m Model, up r3.Vec, processes []Process, dt, speed float64) {
	s.SetProcesses(processes, dt, speed)
	s.SetModel(m, up, dt, speed)
}

// SetProcesses is the first half of Set, which is the same for every model.
func (s *Step) SetProcesses(processes []Process, dt, speed float64) {
	s.Diagonal, s.Input = num.Resized(s.Diagonal, len(processes)), num.Resized(s.Input, len(processes))
	s.Shears, s.Q = s.Shears[:0], s.Q[:0]
	for i := Kinematic; i < len(processes); i++ {
		p := &processes[i]
		keep := num.Decay((p.PerSecond + p.PerMetre*speed) * dt)
		s.Diagonal[i], s.Input[i] = keep, (1-keep)*p.Mean
		variance := p.Variance*(1-keep*keep) + p.Walk*dt
		if p.Rate != 0 {
			walk := processes[p.Rate].Walk
			variance += walk * dt * dt * dt / 3
			s.Shears = append(s.Shears, Shear{i, p.Rate, dt})
			s.Q = append(s.Q, Element{i, p.Rate, walk * dt * dt / 2})
		}
		if variance != 0 {
			s.Q = append(s.Q, Element{i, i, variance})
		}
	}
	s.processShears, s.processQ = len(s.Shears), len(s.Q)
}

// axisStep is k, s and Q/q² of one axis.
type axisStep struct{ keep, travel, pp, pv, vv float64 }

func newAxisStep(decay, dt float64) axisStep {
	a := axisStep{keep: 1, travel: dt}
	if decay > 0 {
		lost := -math.Expm1(-decay * dt)
		a.keep, a.travel = 1-lost, lost/decay
	}
	a.pp, a.pv, a.vv = a.travel*a.travel*dt/3, a.travel*a.travel/2, a.travel*(1+a.keep)/2
	return a
}

// SetModel is the second half of Set. It takes the noise about up, and the decay along the frame's axes.
func (s *Step) SetModel(m Model, up r3.Vec, dt, speed float64) {
	s.Shears, s.Q = s.Shears[:s.processShears], s.Q[:s.processQ]
	levelNoise := num.Sq(m.Level) + num.Sq(m.Turning*min(speed, topSpeed))
	level, vertical := newAxisStep(m.LevelDecay, dt), newAxisStep(m.VerticalDecay, dt)
	u := geo.Array(up)
	for i, axis := range [3]axisStep{level, level, vertical} {
		s.Diagonal[i], s.Diagonal[Velocity+i] = 1, axis.keep
		s.Input[i], s.Input[Velocity+i] = 0, 0
		s.Shears = append(s.Shears, Shear{i, Velocity + i, axis.travel})
		for j := range i + 1 {
			along := u[i] * u[j]
			across := -along
			if i == j {
				across++
			} else if along == 0 {
				continue
			}
			l, v := across*levelNoise, along*num.Sq(m.Vertical)
			pv := l*level.pv + v*vertical.pv
			s.Q = append(s.Q, Element{i, j, l*level.pp + v*vertical.pp},
				Element{Velocity + i, Velocity + j, l*level.vv + v*vertical.vv}, Element{i, Velocity + j, pv})
			if i != j {
				s.Q = append(s.Q, Element{j, Velocity + i, pv})
			}
		}
	}
}
