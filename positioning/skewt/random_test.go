package skewt_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"skewd/positioning/skewt"
)

// source makes seeded random problems.
type source struct{ *rand.Rand }

func newSource(seed int) source { return source{rand.New(rand.NewPCG(uint64(seed), 0))} }

// forSeeds runs a property on many problems, and names the seed on which it fails.
func forSeeds(t *testing.T, count int, property func(source)) {
	t.Helper()
	seed := 0
	defer func() {
		if t.Failed() {
			t.Logf("seed %d", seed)
		}
	}()
	if testing.Short() {
		count /= 10
	}
	for ; seed < count && !t.Failed(); seed++ {
		property(newSource(seed))
	}
}

func (s source) vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = s.NormFloat64()
	}
	return v
}

func (s source) covariance(n, rank int) []float64 {
	root := mat.NewDense(n, rank, s.vector(n*rank))
	P := product(root, root.T()).RawMatrix().Data
	floats.Scale(1/float64(rank), P)
	return P
}

func (s source) state(n int) skewt.Normal {
	return skewt.Normal{Mean: s.vector(n), Covariance: s.covariance(n, n+2)}
}

// measurements of x have rows in which each element is nonzero with the given probability.
func (s source) measurements(x []float64, count int, density float64) []skewt.Measurement {
	measurements := make([]skewt.Measurement, count)
	for i := range measurements {
		m := &measurements[i]
		m.Row = s.vector(len(x))
		for j := range m.Row {
			if s.Float64() > density {
				m.Row[j] = 0
			}
		}
		m.Noise = skewt.Dist{Location: s.NormFloat64(), Spread: 0.5 + s.Float64(), Shape: 6*s.Float64() - 1, Dof: 3 + 8*s.Float64()}
		m.Value = floats.Dot(m.Row, x) + s.NormFloat64() + m.Noise.Rand(s.Rand)
	}
	return measurements
}

func (s source) problem() (skewt.Normal, []skewt.Measurement) {
	x := s.state(1 + s.IntN(16))
	return x, s.measurements(x.Mean, 1+s.IntN(16), 0.2+s.Float64())
}

// steps change the length of the state as they go.
func (s source) steps(x []float64, count int) []skewt.Step {
	steps := make([]skewt.Step, count)
	for k := range steps {
		n := 1 + s.IntN(4)
		step := skewt.Step{Transition: s.vector(n * len(x)), Input: s.vector(n), ProcessNoise: s.covariance(n, n+2)}
		floats.Scale(0.5, step.Transition)
		x = product(mat.NewDense(n, len(x), step.Transition), mat.NewVecDense(len(x), x)).RawMatrix().Data
		floats.Add(x, step.Input)
		step.Measurements = s.measurements(x, 1+s.IntN(5), 0.8)
		steps[k] = step
	}
	return steps
}

// extreme returns a positive number from anywhere in float64's range, or zero.
func (s source) extreme() float64 {
	switch s.IntN(6) {
	case 0:
		return 0
	case 1:
		return math.MaxFloat64
	case 2:
		return math.Pow(10, 630*s.Float64()-323)
	case 3:
		return math.Pow(10, 100*s.Float64()-50)
	}
	return math.Pow(10, 24*s.Float64()-12)
}

// spoil sets a few numbers of the measurements to extremes.
func (s source) spoil(measurements []skewt.Measurement) {
	for range 1 + s.IntN(6) {
		m := &measurements[s.IntN(len(measurements))]
		fields := []*float64{&m.Value, &m.Weight, &m.Row[0], &m.Noise.Location, &m.Noise.Spread, &m.Noise.Shape, &m.Noise.Dof}
		*fields[s.IntN(len(fields))] = math.Copysign(s.extreme(), s.Float64()-0.3)
	}
}

// rescale multiplies v by an extreme factor, short of overflowing it.
func (s source) rescale(v []float64) {
	if s.IntN(2) == 0 {
		floats.Scale(1/(1+floats.Norm(v, math.Inf(1))), v)
		floats.Scale(s.extreme(), v)
	}
}

func assertFinite(t *testing.T, x skewt.Normal, fits []skewt.Fit) {
	t.Helper()
	values := slices.Concat(x.Mean, x.Covariance)
	for _, fit := range fits {
		values = append(values, fit.Residual, fit.Variance, fit.U, fit.Weight, fit.Bias, fit.Precision)
	}
	for _, value := range values {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			t.Fatalf("not finite: %+v, %+v", x, fits)
		}
	}
}

func assertSymmetricPositive(t *testing.T, x skewt.Normal) {
	t.Helper()
	n := len(x.Mean)
	if P := mat.NewDense(n, n, x.Covariance); !mat.Equal(P, P.T()) {
		t.Fatalf("not symmetric: %v", x.Covariance)
	}
	if !new(mat.Cholesky).Factorize(mat.NewSymDense(n, x.Covariance)) {
		t.Fatalf("not positive definite: %v", x.Covariance)
	}
}
