package geo

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Width is the RMS distance of points, seen from above, from the line that fits them best.
func Width(points []r3.Vec) float64 {
	count := float64(len(points))
	var centre r3.Vec
	for _, p := range points {
		centre = r3.Add(centre, r3.Scale(1/count, p))
	}
	var xx, xy, yy float64
	for _, p := range points {
		d := r3.Sub(p, centre)
		xx, xy, yy = xx+d.X*d.X, xy+d.X*d.Y, yy+d.Y*d.Y
	}
	return math.Sqrt(max(0, (xx+yy)/2-math.Hypot((xx-yy)/2, xy)) / count)
}
