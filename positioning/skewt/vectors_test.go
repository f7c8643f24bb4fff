package skewt_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"skewd/positioning/skewt"
)

// The files in testdata come from an independent dense implementation.
const vectorTolerance = 1e-8

func readCases[T any](t *testing.T, name string) []T {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	var cases []T
	if err := json.Unmarshal(data, &cases); err != nil || len(cases) == 0 {
		t.Fatalf("%s: %d cases, error %v", name, len(cases), err)
	}
	return cases
}

func assertClose(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func assertSameNormal(t testing.TB, got, want skewt.Normal, tolerance float64) {
	t.Helper()
	assertClose(t, "mean", got.Mean, want.Mean, tolerance)
	assertClose(t, "covariance", got.Covariance, want.Covariance, tolerance)
}

func normal(mean []float64, covariance [][]float64) skewt.Normal {
	return skewt.Normal{Mean: slices.Clone(mean), Covariance: slices.Concat(covariance...)}
}

func usAndWeights(fits []skewt.Fit) (us, weights []float64) {
	for _, fit := range fits {
		us, weights = append(us, fit.U), append(weights, fit.Weight)
	}
	return us, weights
}

type vectorModel struct {
	X, R, Delta, Nu []float64
	P, C            [][]float64
	Iterations      int
}

func (m vectorModel) measurements(y []float64) []skewt.Measurement {
	measurements := make([]skewt.Measurement, len(y))
	for i := range y {
		noise := skewt.Dist{Spread: math.Sqrt(m.R[i]), Shape: m.Delta[i], Dof: m.Nu[i]}
		measurements[i] = skewt.Measurement{Value: y[i], Row: m.C[i], Noise: noise}
	}
	return measurements
}

func TestDensityVectors(t *testing.T) {
	for _, c := range readCases[struct {
		E, R, Delta, Nu float64
		Want            float64 `json:"want_pdf"`
	}](t, "density.json") {
		got := skewt.Dist{Spread: math.Sqrt(c.R), Shape: c.Delta, Dof: c.Nu}.Prob(c.E)
		assertClose(t, "density over the expected", []float64{got / c.Want}, []float64{1}, vectorTolerance)
	}
}

func TestTruncatedNormalVectors(t *testing.T) {
	for _, c := range readCases[struct{ Xi, Mean, Variance float64 }](t, "truncated_normal.json") {
		x := skewt.Normal{Mean: []float64{c.Xi}, Covariance: []float64{1}}
		x.Truncate(0)
		assertClose(t, "moments over the expected", []float64{x.Mean[0] / c.Mean, x.Covariance[0] / c.Variance}, []float64{1, 1}, 1e-11)
	}
}

func TestRecursiveTruncationVectors(t *testing.T) {
	for _, c := range readCases[struct {
		Mean           []float64
		Covariance     [][]float64
		Truncate       []int
		WantMean       []float64   `json:"want_mean"`
		WantCovariance [][]float64 `json:"want_covariance"`
	}](t, "recursive_truncation.json") {
		x := normal(c.Mean, c.Covariance)
		x.Truncate(c.Truncate...)
		assertSameNormal(t, x, normal(c.WantMean, c.WantCovariance), vectorTolerance)
	}
}

func TestUpdateVectors(t *testing.T) {
	var filter skewt.Filter
	for _, c := range readCases[struct {
		vectorModel
		Y          []float64
		WantX      []float64   `json:"want_x"`
		WantP      [][]float64 `json:"want_P"`
		WantU      []float64   `json:"want_u"`
		WantLambda []float64   `json:"want_lambda"`
	}](t, "update.json") {
		x := normal(c.X, c.P)
		filter.MaxIterations = c.Iterations
		us, weights := usAndWeights(filter.Update(x, c.measurements(c.Y)).Fits)
		assertSameNormal(t, x, normal(c.WantX, c.WantP), vectorTolerance)
		assertClose(t, "u", us, c.WantU, vectorTolerance)
		assertClose(t, "weights", weights, c.WantLambda, vectorTolerance)
	}
}

func TestTrajectoryVectors(t *testing.T) {
	var smoother skewt.Smoother
	for _, c := range readCases[struct {
		vectorModel
		A, Q, Y   [][]float64
		FilterX   [][]float64   `json:"want_filter_x"`
		FilterP   [][][]float64 `json:"want_filter_P"`
		SmootherX [][]float64   `json:"want_smoother_x"`
		SmootherP [][][]float64 `json:"want_smoother_P"`
	}](t, "trajectory.json") {
		steps := make([]skewt.Step, len(c.Y))
		filter, x := skewt.Filter{MaxIterations: c.Iterations}, normal(c.X, c.P)
		for k, y := range c.Y {
			if k > 0 {
				steps[k] = skewt.Step{Transition: slices.Concat(c.A...), ProcessNoise: slices.Concat(c.Q...)}
			}
			steps[k].Measurements = c.measurements(y)
			filter.Predict(x, steps[k].Transition, steps[k].ProcessNoise)
			filter.Update(x, steps[k].Measurements)
			assertSameNormal(t, x, normal(c.FilterX[k], c.FilterP[k]), vectorTolerance)
		}
		smoother.MaxIterations = c.Iterations
		states := smoother.Smooth(normal(c.X, c.P), steps).States
		for k := range steps {
			assertSameNormal(t, states[k], normal(c.SmootherX[k], c.SmootherP[k]), vectorTolerance)
		}
	}
}
