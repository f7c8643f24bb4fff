package positioning

import "skewd/internal/shared/geo"

// Covariance is a symmetric 3 × 3 matrix, in m².
type Covariance struct{ XX, XY, XZ, YY, YZ, ZZ float64 }

// Ellipse returns the standard deviations along the horizontal principal axes,
// and the major axis's angle in radians anticlockwise from x.
func (c Covariance) Ellipse() (major, minor, angle float64) {
	return geo.Covariance(c).Ellipse()
}

// Accuracy is the radius of the circle that holds the horizontal position with 95 % probability.
func (c Covariance) Accuracy() float64 {
	major, minor, _ := c.Ellipse()
	if major == 0 {
		return 0
	}
	// A cubic in the axis ratio runs from 1.960 σ for a line to 2.448 σ for a circle, within 0.5 % between.
	ratio := minor / major
	return major * (1.9608 + ratio*(0.004+ratio*(0.114+ratio*0.371)))
}
