package main

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"skewd/positioning/skewt"
)

// The state is east, north, up and a clock bias, in metres.
const (
	stateLength = 4
	stepCount   = 100
	paperDof    = 4
	paperShape  = 5
)

// walks are the paper's two values of q, the horizontal step of its random walk in metres.
var walks = []float64{0.5, 5}

// rows are the gradients of the pseudoranges to eight satellites, which are too far away for a
// gradient to change. The paper does not print its constellation.
var rows = func() (rows [][]float64) {
	for _, degrees := range [][2]float64{{20, 72}, {65, 28}, {110, 47}, {160, 16}, {205, 55}, {250, 22}, {295, 38}, {335, 12}} {
		azimuth, elevation := degrees[0]*math.Pi/180, degrees[1]*math.Pi/180
		rows = append(rows, []float64{-math.Cos(elevation) * math.Sin(azimuth), -math.Cos(elevation) * math.Cos(azimuth), -math.Sin(elevation), 1})
	}
	return rows
}()

type vector = [stateLength]float64

func paperNoise(shape float64) skewt.Dist { return skewt.Dist{Spread: 1, Shape: shape, Dof: paperDof} }

// model is a random walk that is seen through the satellites.
type model struct {
	// start and walk are the standard deviations of the state before the first step, and of each step.
	start, walk vector
	steps       int
	drawError   func(*rand.Rand) float64
}

func walkModel(q float64, drawError func(*rand.Rand) float64) model {
	return model{start: vector{q, q, 0.2, 0.75}, walk: vector{q, q, 0.2, 0}, steps: stepCount, drawError: drawError}
}

// trial is one run of a model.
type trial struct {
	model
	truth  []vector
	values [][]float64
	random *rand.Rand
}

func (m model) simulate(seed int) trial {
	t := trial{model: m, random: rand.New(rand.NewPCG(uint64(seed), 0))}
	x := jittered(vector{}, m.start, t.random)
	for range m.steps {
		x = jittered(x, m.walk, t.random)
		values := make([]float64, len(rows))
		for i, row := range rows {
			values[i] = floats.Dot(row, x[:]) + m.drawError(t.random)
		}
		t.truth, t.values = append(t.truth, x), append(t.values, values)
	}
	return t
}

func jittered(x, sigmas vector, random *rand.Rand) vector {
	for i, sigma := range sigmas {
		x[i] += sigma * random.NormFloat64()
	}
	return x
}

func (t trial) prior() skewt.Normal {
	return skewt.Normal{Mean: make([]float64, stateLength), Covariance: diagonal(t.start)}
}

// problem is what an estimator is given, with the noise that it is to assume.
func (t trial) problem(assumed skewt.Dist) []skewt.Step {
	steps, Q := make([]skewt.Step, t.steps), diagonal(t.walk)
	for k, values := range t.values {
		steps[k].ProcessNoise = Q
		for i, y := range values {
			steps[k].Measurements = append(steps[k].Measurements, skewt.Measurement{Value: y, Row: rows[i], Noise: assumed})
		}
	}
	return steps
}

func diagonal(sigmas vector) []float64 {
	P := make([]float64, stateLength*stateLength)
	for i, sigma := range sigmas {
		P[i*stateLength+i] = sigma * sigma
	}
	return P
}

// positionError returns the squared error of the position, and the same normalised by its covariance.
func positionError(x skewt.Normal, truth []float64) (squared, nees float64) {
	e := mat.NewVecDense(3, floats.SubTo(make([]float64, 3), x.Mean[:3], truth[:3]))
	var scaled mat.VecDense
	if scaled.SolveVec(mat.NewDense(stateLength, stateLength, x.Covariance).Slice(0, 3, 0, 3), e) != nil {
		return mat.Dot(e, e), math.Inf(1)
	}
	return mat.Dot(e, e), mat.Dot(e, &scaled)
}
