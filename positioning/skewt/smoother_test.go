package skewt_test

import (
	"math"
	"testing"

	"skewd/positioning/skewt"
)

func TestSmootherMatchesThePapersTable(t *testing.T) {
	var smoother skewt.Smoother
	forSeeds(t, 100, func(s source) {
		prior := s.state(1 + s.IntN(4))
		steps := s.steps(prior.Mean, 1+s.IntN(8))
		smoother.MaxIterations = 1 + s.IntN(5)
		got := smoother.Smooth(prior, steps)
		states, lambdas := denseSmooth(prior, steps, smoother.MaxIterations)
		for k := range steps {
			assertSameNormal(t, got.States[k], states[k], 1e-9)
			assertSymmetricPositive(t, got.States[k])
			_, weights := usAndWeights(got.Fits[k])
			assertClose(t, "weights", weights, lambdas[k], 1e-9)
		}
	})
}

func TestSmootherCarriesAConstantBackThroughSingularSteps(t *testing.T) {
	// The first two states are equal, and the third is known.
	prior := skewt.Normal{Mean: []float64{0, 0, 7}, Covariance: []float64{1, 1, 0, 1, 1, 0, 0, 0, 0}}
	steps := make([]skewt.Step, 4)
	steps[3].Measurements = []skewt.Measurement{{Value: 2, Row: []float64{1}, Noise: skewt.Dist{Spread: 1, Dof: math.Inf(1)}}}
	want := skewt.Normal{Mean: []float64{1, 1, 7}, Covariance: []float64{0.5, 0.5, 0, 0.5, 0.5, 0, 0, 0, 0}}
	trajectory := new(skewt.Smoother).Smooth(prior, steps)
	for _, x := range trajectory.States {
		assertSameNormal(t, x, want, 1e-9)
	}
	if trajectory.Iterations != 1 {
		t.Errorf("%d iterations, though no weight can change", trajectory.Iterations)
	}
}

func TestSmootherTakesNoSteps(t *testing.T) {
	if trajectory := new(skewt.Smoother).Smooth(newSource(1).state(2), nil); len(trajectory.States) != 0 {
		t.Errorf("trajectory %+v", trajectory)
	}
}

func TestSmootherGivesFiniteOutputForFiniteInput(t *testing.T) {
	var smoother skewt.Smoother
	forSeeds(t, 1000, func(s source) {
		prior := s.state(1 + s.IntN(4))
		steps := s.steps(prior.Mean, 3)
		spoilt := steps[s.IntN(len(steps))]
		s.spoil(spoilt.Measurements)
		for _, v := range [][]float64{prior.Mean, prior.Covariance, spoilt.Transition, spoilt.Input, spoilt.ProcessNoise} {
			s.rescale(v)
		}
		trajectory := smoother.Smooth(prior, steps)
		for k, x := range trajectory.States {
			assertFinite(t, x, trajectory.Fits[k])
		}
	})
}
