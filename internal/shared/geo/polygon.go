package geo

import (
	"math"
	"slices"
)

// Corners is a polygon without repeated points, such as a last one that closes it.
func Corners(polygon [][2]float64) [][2]float64 {
	corners := slices.Compact(slices.Clone(polygon))
	if last := len(corners) - 1; last > 0 && corners[last] == corners[0] {
		return corners[:last]
	}
	return corners
}

// Area is a polygon's, in m².
func Area(polygon [][2]float64) float64 {
	twice := 0.0
	for i := 2; i < len(polygon); i++ {
		twice += Turn(polygon[0], polygon[i-1], polygon[i])
	}
	return math.Abs(twice) / 2
}

// Turn is positive when a, b, c run anticlockwise.
func Turn(a, b, c [2]float64) float64 { return (b[0]-a[0])*(c[1]-a[1]) - (b[1]-a[1])*(c[0]-a[0]) }
