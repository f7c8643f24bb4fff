// Package filter estimates one tag's state from linearised measurements with skew-t errors. It knows no sensor.
//
// The state is position, velocity, and whatever biases and clocks the sensors add. An interacting multiple
// model (IMM) filter keeps one Gaussian for each motion model. An update has two stages: the skew-t
// variational filter, run on the merged estimate, finds the Gaussian error that each measurement acts as
// (update.go); then an ordinary Kalman update takes those into every mode (gaussian.go).
package filter

import (
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
)

// Params tune the IMM, the update and the smoother.
type Params struct {
	// Temper is the power to which the modes' likelihoods are raised. Errors that the model
	// misses last for several ticks, and would otherwise be counted as evidence on each.
	Temper float64
	// A tag comes to rest at StopRate a second while its speed is within StopSpeed m/s of zero.
	StopRate, StopSpeed float64
	// Errors last longer than the models have them, above all at rest. So these shares of the variance
	// that smoothing removes are put back.
	MovingPersistence, RestingPersistence float64
}

// Defaults returns the parameters that skewd runs with.
func Defaults() Params {
	return Params{Temper: 0.5, StopRate: 0.033, StopSpeed: 0.07, MovingPersistence: 0.25, RestingPersistence: 0.9}
}

// Filter is one tag's state. A sensor's state keeps its index for as long as it lives, and no such index is zero.
type Filter struct {
	// Models may be replaced at any time by as many others.
	Models []motion.Model
	// Journal, if not nil, records what the smoother needs.
	Journal *Journal

	params *Params
	// up is the direction of vertical motion, and level says that there is none.
	up    r3.Vec
	level bool

	modes         []gaussian
	probabilities []float64
	// sinceUpdate is in seconds.
	sinceUpdate float64
	// merged is the modes by their probabilities, and x its mean.
	merged mixture
	x      []float64

	processes []motion.Process
	free      []int
}

// New returns a filter whose states are all exactly zero, with room for so many of the sensors'.
func New(params *Params, models []motion.Model, room int) *Filter {
	f := &Filter{
		Models: models, params: params, up: r3.Vec{Z: 1},
		modes: make([]gaussian, len(models)), probabilities: make([]float64, len(models)),
	}
	for k := range f.probabilities {
		f.probabilities[k] = 1 / float64(len(models))
	}
	f.grow(motion.Kinematic + room)
	f.merge()
	return f
}

func (f *Filter) grow(n int) {
	for i := n - 1; i >= max(len(f.processes), motion.Kinematic); i-- {
		f.free = append(f.free, i)
	}
	f.processes = append(f.processes, make([]motion.Process, n-len(f.processes))...)
	f.x = append(f.x, make([]float64, n-len(f.x))...)
	for k := range f.modes {
		f.modes[k].grow(n)
	}
}

// Add gives an index to a new state.
func (f *Filter) Add(mean, variance float64, p motion.Process) (index int) {
	if len(f.free) == 0 {
		f.grow(len(f.processes) + 1)
	}
	index, f.free = f.free[len(f.free)-1], f.free[:len(f.free)-1]
	f.processes[index] = p
	f.Reset(index, mean, variance)
	return index
}

// Remove marginalises states out. It passes over zeros, which stand for none.
func (f *Filter) Remove(indices ...int) {
	for _, i := range indices {
		if i != 0 {
			f.processes[i] = motion.Process{}
			f.Reset(i, 0, 0)
			f.free = append(f.free, i)
		}
	}
}

// Reset forgets what is known of a state.
func (f *Filter) Reset(index int, mean, variance float64) {
	f.Journal.reset(index, mean, variance)
	f.x[index] = mean
	for k := range f.modes {
		f.modes[k].reset(index, mean, variance)
	}
}

// Forget keeps states' means as no more than first guesses. A known height stays.
func (f *Filter) Forget(variance float64, indices ...int) {
	for _, i := range indices {
		if !f.level || (i != motion.Height && i != motion.Climb) {
			f.Reset(i, f.Mean(i), variance)
		}
	}
}

// ForgetMotion leaves the position as a first guess and the tag at rest, as least squares starts each update.
func (f *Filter) ForgetMotion() {
	const sigma = 3 // m
	f.Forget(sigma*sigma, motion.Position, motion.Position+1, motion.Height)
	for axis := range 3 {
		f.Reset(motion.Velocity+axis, 0, 0)
	}
}

// Shift adds a known step to a state.
func (f *Filter) Shift(index int, step float64) {
	f.Journal.shift(index, step)
	f.x[index] += step
	for k := range f.modes {
		f.modes[k].x[index] += step
	}
}

// FixHeight holds the tag at z.
func (f *Filter) FixHeight(z float64) {
	f.level, f.up = true, r3.Vec{Z: 1}
	f.Reset(motion.Height, z, 0)
	f.Reset(motion.Climb, 0, 0)
}

// FreeHeight lets the height change, and forgets it but for the given variance.
func (f *Filter) FreeHeight(variance float64) {
	f.level = false
	f.Forget(variance, motion.Height)
}

// Level reports whether the height is fixed.
func (f *Filter) Level() bool { return f.level }

// Orient says which way is up where the tag is. One of fixed height keeps to the site's level.
func (f *Filter) Orient(up r3.Vec) {
	if !f.level {
		f.up = up
	}
}

// Len is the length of the state.
func (f *Filter) Len() int { return len(f.processes) }

// Process is how a state changes. It may be altered.
func (f *Filter) Process(index int) *motion.Process { return &f.processes[index] }

// Mean is one state's.
func (f *Filter) Mean(index int) float64 { return f.x[index] }

// Variance is one state's.
func (f *Filter) Variance(index int) float64 { return f.covariance(index, index) }

func (f *Filter) covariance(i, j int) float64 { return f.merged.covariance(f.x, i, j) }

// MeanOf is H x.
func (f *Filter) MeanOf(H []Term) float64 { return dot(H, f.x) }

// VarianceOf is H P Hᵀ.
func (f *Filter) VarianceOf(H []Term) float64 {
	var variance float64
	for _, t := range H {
		for _, u := range H {
			variance += t.Coefficient * u.Coefficient * f.covariance(t.Index, u.Index)
		}
	}
	return max(variance, 0)
}

// Position is the tag's, in metres.
func (f *Filter) Position() r3.Vec { return vector(f.x[motion.Position:]) }

// PositionBefore is where the tag was lag seconds before the filter's time.
func (f *Filter) PositionBefore(lag float64) r3.Vec {
	return r3.Sub(f.Position(), r3.Scale(lag, f.Velocity()))
}

// Velocity is the tag's, in m/s.
func (f *Filter) Velocity() r3.Vec { return vector(f.x[motion.Velocity:]) }

// PositionCovariance is in m².
func (f *Filter) PositionCovariance() geo.Covariance {
	return geo.Covariance{
		XX: f.covariance(0, 0), XY: f.covariance(0, 1), XZ: f.covariance(0, 2),
		YY: f.covariance(1, 1), YZ: f.covariance(1, 2), ZZ: f.covariance(2, 2),
	}
}

// Sound reports whether the position and its variance are numbers.
func (f *Filter) Sound() bool {
	c := f.PositionCovariance()
	return num.Finite(num.Norm(f.Position())+num.Norm(f.Velocity())+c.XX+c.YY+c.ZZ) && min(c.XX, c.YY, c.ZZ) >= 0
}
