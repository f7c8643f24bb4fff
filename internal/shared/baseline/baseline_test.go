package baseline

import (
	"math"
	"testing"

	"skewd/positioning/skewt"
)

var methods = []Method{Gated, StudentT, STVBF}

func scalar(mean, variance float64) skewt.Normal {
	return skewt.Normal{Mean: []float64{mean}, Covariance: []float64{variance}}
}

func direct(noise skewt.Dist, values ...float64) (measurements []skewt.Measurement) {
	for _, y := range values {
		measurements = append(measurements, skewt.Measurement{Value: y, Row: []float64{1}, Noise: noise})
	}
	return measurements
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestNormalErrorsGiveTheKalmanFilter(t *testing.T) {
	for _, method := range methods {
		x, filter := scalar(0, 1), Filter{Method: method}
		filter.Update(x, direct(skewt.Dist{Location: 0.5, Spread: 1, Dof: math.Inf(1)}, 1.5, 2.5))
		near(t, "mean", x.Mean[0], 1, 1e-12)
		near(t, "variance", x.Covariance[0], 1.0/3, 1e-12)
	}
}

func TestGateIsAtThe99PercentQuantile(t *testing.T) {
	x, filter := scalar(0, 3), Filter{Method: Gated}
	fits := filter.Update(x, direct(skewt.Dist{Spread: 1}, 2*2.57, -2*2.58)).Fits
	if fits[0].Weight != 1 || fits[1].Weight != 0 || fits[1].Precision != 0 {
		t.Errorf("fits %+v, want the first taken and the second discarded", fits)
	}
	near(t, "mean", x.Mean[0], 0.75*2*2.57, 1e-12)
}

func TestStudentTStopsAtItsFixedPoint(t *testing.T) {
	x, filter := scalar(0, 2), Filter{Method: StudentT, MaxIterations: 500, Tolerance: 1e-12}
	result := filter.Update(x, direct(skewt.Dist{Spread: 0.5, Shape: 7, Dof: 4}, 6))
	r := 6 - x.Mean[0]
	precision := 5 / (4 + (r*r+x.Covariance[0])/0.25) / 0.25
	near(t, "variance", x.Covariance[0], 1/(0.5+precision), 1e-9)
	near(t, "mean", x.Mean[0], 6*precision/(0.5+precision), 1e-9)
	if result.Iterations == filter.MaxIterations {
		t.Error("no early stop")
	}
}

// When x is known, it is independent of u, and the two skew-t filters are the same.
func TestSTVBFAgreesWithSTFOnAKnownState(t *testing.T) {
	measurements := direct(skewt.Dist{Location: -0.2, Spread: 0.7, Shape: 3, Dof: 4}, -2, 1.3, 40)
	earlier, stf := Filter{Method: STVBF, MaxIterations: 4}, skewt.Filter{MaxIterations: 4}
	got, want := earlier.Update(scalar(1, 0), measurements).Fits, stf.Update(scalar(1, 0), measurements).Fits
	for i := range want {
		near(t, "u", got[i].U, want[i].U, 1e-10)
		near(t, "weight", got[i].Weight, want[i].Weight, 1e-10)
	}
}

func TestSmoothersResistAnOutlier(t *testing.T) {
	noise := skewt.Dist{Spread: 0.1, Shape: 0.1, Dof: 4}
	steps := make([]skewt.Step, 9)
	for k := range steps {
		steps[k] = skewt.Step{ProcessNoise: []float64{1e-3}, Measurements: direct(noise, 2.05, 2)}
	}
	steps[0].Measurements = nil
	steps[4].Measurements[0].Value = 30
	for _, method := range methods {
		for _, x := range Smooth(method, 0, scalar(0, 25), steps) {
			near(t, "smoothed mean", x.Mean[0], 2, 0.1)
		}
	}
}

func TestExtremeValuesLeaveTheStateFinite(t *testing.T) {
	for _, method := range methods {
		x, filter := scalar(0, 1), Filter{Method: method}
		filter.Update(x, direct(skewt.Dist{Spread: 1, Shape: 2, Dof: 4}, 1e300, -1e300, 0.5))
		near(t, "mean", x.Mean[0], 0, 1)
	}
}
