// Package motion gives the transition matrix F and the process noise Q of a tag's state.
//
// The state starts with position p and velocity v. On each axis, with decay β and a random walk of strength q,
//
//	dp = v dt,   dv = −βv dt + q dW
//
// so a step of T seconds, with k = exp(−βT) and s = (1 − k)/β, which is T when β = 0, has
//
//	F = ⎡1  s⎤    Q ≈ q² ⎡s²T/3   s²/2    ⎤
//	    ⎣0  k⎦           ⎣s²/2    s(1+k)/2⎦
//
// Every later state belongs to a sensor, and follows a Process.
package motion

import (
	"math"

	"skewd/internal/shared/num"
)

// The indices of the kinematic states. Sensors' states start at Kinematic.
const (
	Position  = 0
	Height    = 2
	Velocity  = 3
	Climb     = 5
	Kinematic = 6
)

// Model is one way for a tag to move.
type Model struct {
	// Level and Vertical are q, in m/s per √s.
	Level, Vertical float64
	// LevelDecay and VerticalDecay are β, per second.
	LevelDecay, VerticalDecay float64
	// Turning adds to the level q in proportion to the speed, per √s: a faster tag swerves harder.
	Turning float64
	// Dwell is the mean time for which a tag keeps to this model, in seconds.
	Dwell float64
}

// One filter may run up to MaxModels. If it has several, the first is Rest.
const (
	MaxModels = 3
	Rest      = 0
)

// Params are the models in use.
type Params struct {
	// Indoor are standing still, moving steadily and manoeuvring.
	Indoor [MaxModels]Model
	// Outdoor are standing still, travelling over the ground, and swerving or flying.
	// Their velocity decays alike on all axes, because z is not up far from the origin.
	Outdoor [MaxModels]Model
	// Walker and Vehicle serve the textbook estimators, which have one model.
	Walker, Vehicle Model
}

// Defaults returns the parameters that skewd runs with.
func Defaults() Params {
	return Params{
		Indoor: [...]Model{
			{Level: 0.18, Vertical: 0.02, LevelDecay: 12, VerticalDecay: 10, Dwell: 60},
			{Level: 0.28, Turning: 0.3, Vertical: 0.06, LevelDecay: 0.1, VerticalDecay: 0.5, Dwell: 20},
			{Level: 0.8, Turning: 0.6, Vertical: 0.6, LevelDecay: 0.4, VerticalDecay: 0.8, Dwell: 3},
		},
		Outdoor: [...]Model{
			{Level: 0.02, Vertical: 0.02, LevelDecay: 10, VerticalDecay: 10, Dwell: 22},
			{Level: 0.8, Vertical: 0.04, Dwell: 360},
			{Level: 2.5, Vertical: 0.7, Dwell: 9},
		},
		Walker:  ConstantVelocity(0.35),
		Vehicle: Model{Level: 1.2, Vertical: 0.2},
	}
}

// ConstantVelocity is the textbook model, for a level random walk in m/s per √s.
func ConstantVelocity(q float64) Model { return Model{Level: q, Vertical: 0.6 * q} }

// Blend is one model that stands for several with the given probabilities. It averages their noise,
// and the times for which they remember a velocity.
func Blend(models []Model, probabilities []float64) Model {
	if len(models) == 1 {
		return models[0]
	}
	const longestMemory = 1000 // s
	var turning, level, vertical, levelMemory, verticalMemory float64
	for k, m := range models {
		p := probabilities[k]
		level += p * num.Sq(m.Level)
		turning += p * num.Sq(m.Turning)
		vertical += p * num.Sq(m.Vertical)
		levelMemory += p / max(m.LevelDecay, 1.0/longestMemory)
		verticalMemory += p / max(m.VerticalDecay, 1.0/longestMemory)
	}
	return Model{
		Level: math.Sqrt(level), Vertical: math.Sqrt(vertical), Turning: math.Sqrt(turning),
		LevelDecay: 1 / levelMemory, VerticalDecay: 1 / verticalMemory,
	}
}

// Process is how a sensor's state changes. The zero value is a constant.
type Process struct {
	// A Gauss-Markov state tends to this Mean and Variance, at a rate per second and per metre travelled.
	Mean, Variance      float64
	PerSecond, PerMetre float64
	// Walk is the variance that a random walk adds each second.
	Walk float64
	// Rate, if not zero, is the index of the state that is this one's rate of change.
	Rate int
}
