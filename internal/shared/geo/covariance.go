package geo

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Covariance is a symmetric 3 × 3 matrix, in m².
type Covariance struct{ XX, XY, XZ, YY, YZ, ZZ float64 }

// Scatter returns the centre of some points, and their covariance about it.
func Scatter(points []r3.Vec) (centre r3.Vec, c Covariance) {
	share := 1 / float64(len(points))
	for _, p := range points {
		centre = r3.Add(centre, r3.Scale(share, p))
	}
	for _, p := range points {
		c = c.PlusOuter(share, r3.Sub(p, centre))
	}
	return centre, c
}

// Width is the RMS distance of points, seen from above, from the line that fits them best.
func Width(points []r3.Vec) float64 {
	_, c := Scatter(points)
	_, minor, _ := c.Ellipse()
	return minor
}

// Ellipse returns the standard deviations along the horizontal principal axes,
// and the major axis's angle in radians anticlockwise from x.
func (c Covariance) Ellipse() (major, minor, angle float64) {
	mean, gap := (c.XX+c.YY)/2, math.Hypot((c.XX-c.YY)/2, c.XY)
	return math.Sqrt(mean + gap), math.Sqrt(max(mean-gap, 0)), math.Atan2(2*c.XY, c.XX-c.YY) / 2
}

// NEES95 is the NEES on the edge of the 95 % ellipse: that quantile of χ² with two degrees of freedom.
const NEES95 = 5.991464547107979

// NEES is the normalised square of a horizontal error. It is infinite if the ellipse has no area.
func (c Covariance) NEES(dx, dy float64) float64 {
	determinant := c.XX*c.YY - c.XY*c.XY
	if !(determinant > 0) {
		return math.Inf(1)
	}
	return (dx*dx*c.YY - 2*dx*dy*c.XY + dy*dy*c.XX) / determinant
}

// Scaled is c multiplied by a number.
func (c Covariance) Scaled(by float64) Covariance {
	return Covariance{by * c.XX, by * c.XY, by * c.XZ, by * c.YY, by * c.YZ, by * c.ZZ}
}

// Plus is the sum of two covariances.
func (c Covariance) Plus(d Covariance) Covariance {
	return Covariance{c.XX + d.XX, c.XY + d.XY, c.XZ + d.XZ, c.YY + d.YY, c.YZ + d.YZ, c.ZZ + d.ZZ}
}

// PlusOuter is c + scale·v vᵀ.
func (c Covariance) PlusOuter(scale float64, v r3.Vec) Covariance {
	s := r3.Scale(scale, v)
	return c.Plus(Covariance{s.X * v.X, s.X * v.Y, s.X * v.Z, s.Y * v.Y, s.Y * v.Z, s.Z * v.Z})
}
