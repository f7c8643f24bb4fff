package skewt_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"skewd/positioning/skewt"
)

// kalman is the textbook update, for errors N(Bias, 1/Precision).
func kalman(x skewt.Normal, measurements []skewt.Measurement, errors []skewt.Fit) skewt.Normal {
	q := jointOf(x)
	for i, m := range measurements {
		c := mat.NewVecDense(len(m.Row), m.Row)
		g := product(q.Z, c).ColView(0)
		S := mat.Dot(c, g) + 1/errors[i].Precision
		q.z.AddScaledVec(q.z, (m.Value-errors[i].Bias-mat.Dot(c, q.z))/S, g)
		q.Z.RankOne(q.Z, -1/S, g, g)
	}
	return q.normal()
}

func TestUpdateMatchesThePapersTable(t *testing.T) {
	var filter skewt.Filter
	forSeeds(t, 300, func(s source) {
		x, measurements := s.problem()
		if n := len(x.Mean); s.IntN(3) == 0 {
			x.Covariance = s.covariance(n, 1+s.IntN(n))
		}
		filter.MaxIterations = 1 + s.IntN(6)
		want, wantUs, wantWeights := denseUpdate(x, measurements, filter.MaxIterations)
		us, weights := usAndWeights(filter.Update(x, measurements).Fits)
		assertSameNormal(t, x, want, 1e-9)
		assertClose(t, "u", us, wantUs, 1e-9)
		assertClose(t, "weights", weights, wantWeights, 1e-9)
	})
}

func TestFitsDescribeThePosterior(t *testing.T) {
	var filter skewt.Filter
	forSeeds(t, 200, func(s source) {
		x, measurements := s.problem()
		prior := x.Clone()
		fits := filter.Update(x, measurements).Fits
		assertSameNormal(t, kalman(prior, measurements, fits), x, 1e-9)
		for i, m := range measurements {
			c := mat.NewVecDense(len(m.Row), m.Row)
			want := []float64{m.Value - m.Noise.Location - floats.Dot(m.Row, x.Mean), mat.Inner(c, jointOf(x).Z, c)}
			assertClose(t, "residual and variance", []float64{fits[i].Residual, fits[i].Variance}, want, 1e-9)
		}
	})
}

func TestWeighGivesUpdatesFitsAndLeavesThePrior(t *testing.T) {
	var weigher, updater skewt.Filter
	forSeeds(t, 100, func(s source) {
		x, measurements := s.problem()
		prior := x.Clone()
		fits := weigher.Weigh(x, measurements).Fits
		assertSameNormal(t, x, prior, 0)
		if want := updater.Update(x, measurements).Fits; !slices.Equal(fits, want) {
			t.Fatalf("got %v, want %v", fits, want)
		}
	})
}

func TestCovarianceStaysSymmetricAndPositive(t *testing.T) {
	var filter skewt.Filter
	forSeeds(t, 100, func(s source) {
		x := s.state(1 + s.IntN(16))
		floats.Scale(math.Pow(10, 20*s.Float64()-6), x.Covariance)
		Q := s.covariance(len(x.Mean), len(x.Mean)+2)
		for range 10 {
			measurements := s.measurements(x.Mean, 1+s.IntN(12), 0.2+s.Float64())
			measurements[0].Value += math.Pow(10, 6*s.Float64()) * s.NormFloat64()
			if filter.Update(x, measurements).Iterations == 0 {
				t.Fatal("the update was abandoned")
			}
			assertSymmetricPositive(t, x)
			filter.Predict(x, nil, Q)
		}
	})
}

func TestMeasurementOrderIsIrrelevant(t *testing.T) {
	var filter skewt.Filter
	forSeeds(t, 300, func(s source) {
		x, measurements := s.problem()
		shuffled := x.Clone()
		filter.Update(x, measurements)
		s.Shuffle(len(measurements), func(i, j int) { measurements[i], measurements[j] = measurements[j], measurements[i] })
		filter.Update(shuffled, measurements)
		assertSameNormal(t, shuffled, x, 1e-9)
	})
}

func TestNoShapeAndHugeDofIsTheKalmanFilter(t *testing.T) {
	var filter skewt.Filter
	forSeeds(t, 200, func(s source) {
		x, measurements := s.problem()
		errors := make([]skewt.Fit, len(measurements))
		for i := range measurements {
			noise := &measurements[i].Noise
			noise.Shape, noise.Dof = 0, []float64{1e15, math.MaxFloat64, math.Inf(1)}[s.IntN(3)]
			errors[i] = skewt.Fit{Bias: noise.Location, Precision: 1 / (noise.Spread * noise.Spread)}
		}
		want := kalman(x, measurements, errors)
		filter.Update(x, measurements)
		assertSameNormal(t, x, want, 1e-9)
	})
}

func TestFiniteInputGivesFiniteOutput(t *testing.T) {
	var filter skewt.Filter
	forSeeds(t, 5000, func(s source) {
		x := s.state(1 + s.IntN(5))
		n := len(x.Mean)
		measurements, A := s.measurements(x.Mean, 1+s.IntN(6), 0.7), s.vector(n*n)
		x.Covariance = s.covariance(n, 1+s.IntN(n))
		s.spoil(measurements)
		s.rescale(x.Mean)
		s.rescale(x.Covariance)
		s.rescale(A)
		truncated := x.Clone()
		truncated.Truncate(s.Perm(n)...)
		assertFinite(t, truncated, nil)
		assertFinite(t, x, filter.Update(x, measurements).Fits)
		filter.Predict(x, A, x.Clone().Covariance)
		assertFinite(t, x, nil)
	})
}

func TestUnusableMeasurementsDoNotSpoilTheRest(t *testing.T) {
	var filter skewt.Filter
	x, measurements := newSource(1).problem()
	want := x.Clone()
	filter.Update(want, measurements)
	noise := skewt.Dist{Spread: 1, Dof: 4}
	unusable := []skewt.Measurement{
		{Value: math.NaN(), Row: []float64{1}, Noise: noise},
		{Value: -1e300, Row: []float64{1}, Noise: noise},
		{Row: []float64{math.Inf(1)}, Noise: noise},
		{Row: []float64{1}, Noise: skewt.Dist{Spread: math.Inf(1), Dof: 4}},
		{Row: []float64{1}, Noise: skewt.Dist{Spread: 1}},
	}
	fits := filter.Update(x, slices.Concat(unusable, measurements)).Fits
	assertSameNormal(t, x, want, 0)
	for i, fit := range fits {
		if ignored := fit == (skewt.Fit{}); ignored != (i < len(unusable)) {
			t.Errorf("fit %d is %+v", i, fit)
		}
	}
}

func TestNoMeasurementsChangeNothing(t *testing.T) {
	x := newSource(1).state(3)
	want := x.Clone()
	if result := new(skewt.Filter).Update(x, nil); result.Iterations != 0 || len(result.Fits) != 0 {
		t.Errorf("result %+v", result)
	}
	assertSameNormal(t, x, want, 0)
}

func TestAnExactMeasurementIsTaken(t *testing.T) {
	x := skewt.Normal{Mean: []float64{0, 0}, Covariance: []float64{4, 2, 2, 4}}
	exact := skewt.Measurement{Value: 3, Row: []float64{1}, Noise: skewt.Dist{Dof: math.Inf(1)}}
	new(skewt.Filter).Update(x, []skewt.Measurement{exact, exact})
	assertSameNormal(t, x, skewt.Normal{Mean: []float64{3, 1.5}, Covariance: []float64{0, 0, 0, 3}}, 1e-9)
	assertSymmetricPositive(t, x)
}

func TestEarlyStopIsCloseToConvergence(t *testing.T) {
	early, full := skewt.Filter{MaxIterations: 200, Tolerance: 1e-4}, skewt.Filter{MaxIterations: 200}
	s := newSource(3)
	x := s.state(4)
	measurements, want := s.measurements(x.Mean, 8, 1), x.Clone()
	full.Update(want, measurements)
	if n := early.Update(x, measurements).Iterations; n < 2 || n > 30 {
		t.Errorf("%d iterations", n)
	}
	assertSameNormal(t, x, want, 1e-3)
}

func TestAnyToleranceRunsOneIteration(t *testing.T) {
	x, measurements := newSource(2).problem()
	smoothed := (&skewt.Smoother{Tolerance: math.Inf(1)}).Smooth(x, []skewt.Step{{Measurements: measurements}})
	if filtered := (&skewt.Filter{Tolerance: math.Inf(1)}).Update(x, measurements); filtered.Iterations != 1 || smoothed.Iterations != 1 {
		t.Fatalf("%d and %d iterations", filtered.Iterations, smoothed.Iterations)
	}
	assertSameNormal(t, smoothed.States[0], x, 1e-12)
}

func TestStartingWeightsResumeTheIteration(t *testing.T) {
	x, measurements := newSource(2).problem()
	want := x.Clone()
	(&skewt.Filter{MaxIterations: 5}).Update(want, measurements)
	for i, fit := range (&skewt.Filter{MaxIterations: 2}).Update(x.Clone(), measurements).Fits {
		measurements[i].Weight = fit.Weight
	}
	(&skewt.Filter{MaxIterations: 3}).Update(x, measurements)
	assertSameNormal(t, x, want, 1e-12)
}

func TestWrongShapesPanic(t *testing.T) {
	var filter skewt.Filter
	x := newSource(1).state(2)
	for name, call := range map[string]func(){
		"covariance":    func() { filter.Update(skewt.Normal{Mean: x.Mean}, nil) },
		"row":           func() { filter.Update(x, []skewt.Measurement{{Row: make([]float64, 3)}}) },
		"transition":    func() { filter.Predict(x, make([]float64, 6), nil) },
		"process noise": func() { filter.Predict(x, nil, make([]float64, 2)) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}

func TestAWarmFilterAllocatesNothing(t *testing.T) {
	var filter skewt.Filter
	s := newSource(1)
	long, short := s.state(50), s.state(4)
	few, many, A := s.measurements(long.Mean, 8, 0.1), s.measurements(short.Mean, 32, 1), s.covariance(4, 4)
	allocations := testing.AllocsPerRun(5, func() {
		filter.Update(long, few)
		filter.Predict(short, A, A)
		filter.Update(short, many)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// BenchmarkUpdate times five iterations of the fast form and of the paper's table on one problem.
func BenchmarkUpdate(b *testing.B) {
	for _, size := range []struct {
		states, measurements int
		density              float64
	}{{4, 8, 1}, {4, 32, 1}, {8, 8, 1}, {8, 32, 1}, {24, 8, 0.25}, {50, 8, 0.12}} {
		s := newSource(1)
		prior := s.state(size.states)
		measurements := s.measurements(prior.Mean, size.measurements, size.density)
		name := fmt.Sprintf("states=%d/measurements=%d/", size.states, size.measurements)
		b.Run(name+"fast", func(b *testing.B) {
			var filter skewt.Filter
			x := prior.Clone()
			filter.Update(x, measurements)
			b.ReportAllocs()
			for b.Loop() {
				copy(x.Mean, prior.Mean)
				copy(x.Covariance, prior.Covariance)
				filter.Update(x, measurements)
			}
		})
		b.Run(name+"dense", func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				denseUpdate(prior, measurements, 5)
			}
		})
	}
}
