package main

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"skewd/internal/shared/baseline"
	"skewd/internal/shared/noise"
	"skewd/internal/shared/parallel"
	"skewd/positioning/skewt"
)

// estimator returns a state for each step of a trial. It never reads the truth.
type estimator struct {
	name string
	run  func(trial) []skewt.Normal
}

// assumptions are the errors as each family of distributions best describes them.
type assumptions struct{ normal, student, skewT skewt.Dist }

// assumptionsFor gives the rivals the parameters of greatest expected likelihood under the true noise.
func assumptionsFor(actual skewt.Dist) assumptions {
	random, errors := rand.New(rand.NewPCG(0, 1)), make([]float64, 100000)
	for i := range errors {
		errors[i] = actual.Rand(random)
	}
	return assumptions{
		normal:  skewt.Dist{Location: actual.Mean(), Spread: math.Sqrt(actual.Variance())},
		student: noise.NewSample(errors, 0).Fit(noise.Family{MinDof: 1, MaxDof: 100}),
		skewT:   actual,
	}
}

// The iterations that each variational method is given, unless they are what is varied.
const (
	stfIterations   = 5
	rivalIterations = 30
)

// filters returns STF and then its rivals.
func (a assumptions) filters(iterations, forRivals int) []estimator {
	rival := func(method baseline.Method, assumed skewt.Dist) func(trial) []skewt.Normal {
		return func(t trial) []skewt.Normal {
			return t.filter(assumed, (&baseline.Filter{Method: method, MaxIterations: forRivals, Tolerance: 1e-3}).Update)
		}
	}
	return []estimator{
		{"STF", func(t trial) []skewt.Normal {
			return t.filter(a.skewT, (&skewt.Filter{MaxIterations: iterations}).Update)
		}},
		{"STVBF", rival(baseline.STVBF, a.skewT)},
		{"Student-t VB", rival(baseline.StudentT, a.student)},
		{"Gated KF", rival(baseline.Gated, a.normal)},
	}
}

// smoothers returns STS and then its rivals.
func (a assumptions) smoothers(iterations int) []estimator {
	rival := func(method baseline.Method, assumed skewt.Dist) func(trial) []skewt.Normal {
		return func(t trial) []skewt.Normal {
			return baseline.Smooth(method, iterations, t.prior(), t.problem(assumed))
		}
	}
	return []estimator{
		{"STS", func(t trial) []skewt.Normal {
			return (&skewt.Smoother{MaxIterations: iterations}).Smooth(t.prior(), t.problem(a.skewT)).States
		}},
		{"STVBS", rival(baseline.STVBF, a.skewT)},
		{"Student-t VB", rival(baseline.StudentT, a.student)},
		{"Gated RTS", rival(baseline.Gated, a.normal)},
	}
}

func (t trial) filter(assumed skewt.Dist, update func(skewt.Normal, []skewt.Measurement) skewt.Result) (states []skewt.Normal) {
	var predictor skewt.Filter
	x := t.prior()
	for _, step := range t.problem(assumed) {
		predictor.Predict(x, nil, step.ProcessNoise)
		update(x, step.Measurements)
		states = append(states, x.Clone())
	}
	return states
}

// score holds, for each trial, an estimator's mean squared error and mean NEES.
type score struct {
	name            string
	squared, neeses []float64
}

func (s score) rmse() float64 { return math.Sqrt(stat.Mean(s.squared, nil)) }

func (s score) nees() float64 { return stat.Mean(s.neeses, nil) }

// excessOver returns by what percentage s's RMSE exceeds the other's, and the standard error of that.
func (s score) excessOver(other score) (percent, standardError float64) {
	ratio, mine, theirs := s.rmse()/other.rmse(), stat.Mean(s.squared, nil), stat.Mean(other.squared, nil)
	differences := make([]float64, len(s.squared))
	for i := range differences {
		differences[i] = s.squared[i]/mine - other.squared[i]/theirs
	}
	return 100 * (ratio - 1), 100 * ratio / 2 * stat.StdErr(stat.StdDev(differences, nil), float64(len(differences)))
}

// compete runs every estimator on the same trials.
func compete(m model, runs int, estimators []estimator) []score {
	scores := make([]score, len(estimators))
	for i, e := range estimators {
		scores[i] = score{name: e.name, squared: make([]float64, runs), neeses: make([]float64, runs)}
	}
	// Each run seeds its own numbers, so the order does not matter.
	parallel.For(runs, func(run int) {
		t := m.simulate(run)
		for i, e := range estimators {
			for k, x := range e.run(t) {
				squared, nees := positionError(x, t.truth[k][:])
				scores[i].squared[run] += squared / float64(t.steps)
				scores[i].neeses[run] += nees / float64(t.steps)
			}
		}
	})
	return scores
}
