package noise

import "math"

// Doublings is how often a distance in metres has doubled since 4 m, and is what filter.slope multiplies.
// A receiver times a strong signal early, and the signal loses 6 dB with each doubling.
func Doublings(distance float64) float64 {
	const reference, nearField = 4.0, 0.5 // m
	return math.Log((distance+nearField)/(reference+nearField)) * math.Log2E
}
