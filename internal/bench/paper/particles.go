package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"skewd/internal/shared/noise"
	"skewd/positioning/skewt"
)

// particleFilter is the bootstrap filter, which tends to the exact posterior as it grows.
func particleFilter(actual skewt.Dist, size int) estimator {
	density := noise.NewTable(actual)
	return estimator{fmt.Sprintf("Particle filter, %d", size), func(t trial) (states []skewt.Normal) {
		particles, spare, weights := make([]vector, size), make([]vector, size), make([]float64, size)
		for i := range particles {
			particles[i] = jittered(vector{}, t.start, t.random)
		}
		for _, values := range t.values {
			for i := range particles {
				particles[i] = jittered(particles[i], t.walk, t.random)
				weights[i] = logLikelihood(density, values, &particles[i])
			}
			x := moments(particles, normalise(weights))
			states = append(states, x)
			resample(spare, particles, weights, t.random.Float64())
			particles, spare = spare, particles
			t.refreshBias(particles, x)
		}
		return states
	}}
}

func logLikelihood(density *noise.Table, values []float64, x *vector) (sum float64) {
	for i, c := range rows {
		sum += density.LogProb(values[i] - c[0]*x[0] - c[1]*x[1] - c[2]*x[2] - c[3]*x[3])
	}
	return sum
}

// normalise turns logarithms of weights into weights that sum to 1.
func normalise(weights []float64) []float64 {
	greatest := floats.Max(weights)
	for i, logarithm := range weights {
		weights[i] = math.Exp(logarithm - greatest)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

func moments(particles []vector, weights []float64) skewt.Normal {
	var mean vector
	var products [stateLength]vector
	for p := range particles {
		x := &particles[p]
		for i := range x {
			weighted := weights[p] * x[i]
			mean[i] += weighted
			for j := range i + 1 {
				products[i][j] += weighted * x[j]
			}
		}
	}
	covariance := make([]float64, 0, stateLength*stateLength)
	for i := range mean {
		for j := range mean {
			covariance = append(covariance, products[max(i, j)][min(i, j)]-mean[i]*mean[j])
		}
	}
	return skewt.Normal{Mean: mean[:], Covariance: covariance}
}

// resample is systematic resampling, from one uniform number.
func resample(into, particles []vector, weights []float64, uniform float64) {
	from, reached := 0, weights[0]
	for i := range into {
		for target := (float64(i) + uniform) / float64(len(into)); reached < target && from < len(particles)-1; {
			from++
			reached += weights[from]
		}
		into[i] = particles[from]
	}
}

// refreshBias blurs the bias a little, keeping its mean and variance. It has no process noise, so
// resampling alone would wear it down to a single value and make the filter a weak yardstick.
func (t trial) refreshBias(particles []vector, x skewt.Normal) {
	const bias, blur = stateLength - 1, 0.1
	keep, sigma := math.Sqrt(1-blur*blur), blur*math.Sqrt(max(x.Covariance[bias*stateLength+bias], 0))
	for i := range particles {
		particles[i][bias] = x.Mean[bias] + keep*(particles[i][bias]-x.Mean[bias]) + sigma*t.random.NormFloat64()
	}
}
