package gnsssim

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Reception is how a satellite's signal reaches the antenna.
type Reception int

// A reflected signal is weaker and has come a longer way.
const (
	Direct Reception = iota
	Reflected
	Blocked
)

// View says what the antenna gets from a direction, which is a unit vector east, north and up.
type View func(toward r3.Vec) Reception

// OpenSky has nothing in the way.
func OpenSky(r3.Vec) Reception { return Direct }

// Indoors has only weak reflections, from the few satellites that are high enough to come through the roof.
func Indoors(toward r3.Vec) Reception {
	if toward.Z > 0.6 {
		return Reflected
	}
	return Blocked
}

// Street runs from west to east between walls that rise to an elevation in degrees.
func Street(walls float64) View {
	slope := math.Tan(walls * math.Pi / 180)
	return func(toward r3.Vec) Reception {
		if toward.Z > slope*math.Abs(toward.Y) {
			return Direct
		}
		return Reflected
	}
}
