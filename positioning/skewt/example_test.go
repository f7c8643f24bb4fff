package skewt_test

import (
	"fmt"
	"math"

	"skewd/positioning/skewt"
)

// A tag at (3, 4) ranges to four anchors, and a wall makes the third range 2 m too long.
func Example() {
	anchors := [][2]float64{{0, 0}, {10, 0}, {10, 10}, {0, 10}}
	ranges := []float64{5.03, 8.08, 11.22, 6.74}
	x := skewt.Normal{Mean: []float64{3.2, 3.9}, Covariance: []float64{0.25, 0, 0, 0.25}}

	var measurements []skewt.Measurement
	for i, anchor := range anchors {
		dx, dy := x.Mean[0]-anchor[0], x.Mean[1]-anchor[1]
		expected := math.Hypot(dx, dy)
		row := []float64{dx / expected, dy / expected}
		measurements = append(measurements, skewt.Measurement{
			Value: ranges[i] - expected + row[0]*x.Mean[0] + row[1]*x.Mean[1],
			Row:   row,
			Noise: skewt.Dist{Location: -0.05, Spread: 0.05, Shape: 0.2, Dof: 3},
		})
	}

	var filter skewt.Filter
	result := filter.Update(x, measurements)
	fmt.Printf("position %.1f\n", x.Mean)
	for _, fit := range result.Fits {
		fmt.Printf("weight %.2f\n", fit.Weight)
	}
	// Output:
	// position [3.0 4.0]
	// weight 1.11
	// weight 1.21
	// weight 0.04
	// weight 1.23
}

// A cart moves at 1 m/s, and its position is measured once a second. One reading is far too long.
func ExampleFilter() {
	x := skewt.Normal{Mean: []float64{0, 0}, Covariance: []float64{1, 0, 0, 1}} // position, speed
	A := []float64{1, 1, 0, 1}
	Q := []float64{0, 0, 0, 0.001}
	noise := skewt.Dist{Spread: 0.1, Shape: 0.3, Dof: 4}

	filter := skewt.Filter{MaxIterations: 10, Tolerance: 0.01}
	for _, y := range []float64{1.2, 2.3, 3.2, 9.0, 5.3} {
		filter.Predict(x, A, Q)
		filter.Update(x, []skewt.Measurement{{Value: y, Row: []float64{1, 0}, Noise: noise}})
		fmt.Printf("read %.1f, estimate %.1f\n", y, x.Mean[0])
	}
	// Output:
	// read 1.2, estimate 0.9
	// read 2.3, estimate 2.0
	// read 3.2, estimate 3.0
	// read 9.0, estimate 4.1
	// read 5.3, estimate 5.1
}

// The smoother uses later readings too, so it can tell that the very first one is wrong.
func ExampleSmoother() {
	var steps []skewt.Step
	for _, y := range []float64{4.0, 1.2, 1.3, 1.1, 1.2} {
		steps = append(steps, skewt.Step{
			ProcessNoise: []float64{0.001},
			Measurements: []skewt.Measurement{{Value: y, Row: []float64{1}, Noise: skewt.Dist{Spread: 0.1, Shape: 0.3, Dof: 4}}},
		})
	}
	var smoother skewt.Smoother
	trajectory := smoother.Smooth(skewt.Normal{Mean: []float64{0}, Covariance: []float64{100}}, steps)
	fmt.Printf("first state %.1f, weight %.2f\n", trajectory.States[0].Mean[0], trajectory.Fits[0][0].Weight)
	// Output:
	// first state 1.0, weight 0.05
}

func ExampleDist() {
	noise := skewt.Dist{Spread: 1, Shape: 5, Dof: 4}
	fmt.Printf("mean %.0f, variance %.0f\n", noise.Mean(), noise.Variance())
	fmt.Printf("density %.4f at -5, %.4f at +5\n", noise.Prob(-5), noise.Prob(5))
	// Output:
	// mean 5, variance 27
	// density 0.0002 at -5, 0.0857 at +5
}

// Learning that one component is not negative moves a correlated one too.
func ExampleNormal_Truncate() {
	x := skewt.Normal{Mean: []float64{0, 0}, Covariance: []float64{1, 0.5, 0.5, 1}}
	x.Truncate(0)
	fmt.Printf("mean %.3f\ncovariance %.3f\n", x.Mean, x.Covariance)
	// Output:
	// mean [0.798 0.399]
	// covariance [0.363 0.182 0.182 0.841]
}
