package lateration

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
)

// Lengths are metres.
const (
	// Anchors this close to a line or a plane, as an RMS, cannot tell its two sides apart.
	lineWidth, planeThickness = 0.05, 0.1
	// Anchors above overheadHeight are on a ceiling, and count as level within ceilingThickness.
	overheadHeight, ceilingThickness = 2.0, 0.35
	// steepestPlane is the gradient beyond which a plane of anchors has no upper side.
	steepestPlane = 0.15
	// A tag is likeliest to be carryingHeight above z = 0, but at least leastDrop from its anchors' level.
	// If that is over mostDrop, z = 0 is not the floor, and usualDrop is taken.
	carryingHeight, leastDrop, usualDrop, mostDrop = 1.0, 0.4, 1.5, 7.0
)

// Side is a side of the anchors' plane, or empty if the usual one is to be assumed.
type Side string

// The sides.
const (
	Below Side = "below"
	Above Side = "above"
)

// Plane is the plane through a point with a unit normal.
type Plane struct{ Point, Normal r3.Vec }

// Distance is signed: positive on the side that the normal points to.
func (p Plane) Distance(to r3.Vec) float64 { return r3.Dot(p.Normal, r3.Sub(to, p.Point)) }

// Layout is the shape of the anchors that a tag hears.
type Layout struct {
	// InLine says that they are too few to fix it or, seen from above, stand in a line.
	InLine bool
	// Flat says that they lie in a roughly level plane, so that every position has a mirror image.
	Flat bool
	// Plane passes through their centre. If they are flat, its normal points to the tag's side.
	Plane Plane
}

func newLayout(points []r3.Vec, side Side) Layout {
	if len(points) < 3 {
		return Layout{InLine: true}
	}
	centre, c := geo.Scatter(points)
	l := Layout{Plane: Plane{Point: centre}}
	if _, minor, _ := c.Ellipse(); minor < lineWidth {
		l.InLine = true
		return l
	}
	// Regress z on x and y.
	determinant := c.XX*c.YY - c.XY*c.XY
	slopeX, slopeY := (c.XZ*c.YY-c.YZ*c.XY)/determinant, (c.YZ*c.XX-c.XZ*c.XY)/determinant
	thickness := math.Sqrt(max(c.ZZ-slopeX*c.XZ-slopeY*c.YZ, 0))
	overhead := centre.Z > overheadHeight || side != ""
	l.Flat = (thickness < planeThickness || overhead && thickness < ceilingThickness) && math.Hypot(slopeX, slopeY) < steepestPlane
	l.Plane.Normal = r3.Unit(r3.Vec{X: slopeX, Y: slopeY, Z: -1})
	onFloor := math.Abs(centre.Z) < carryingHeight
	if side == Above || (side != Below && onFloor) {
		l.Plane.Normal = r3.Scale(-1, l.Plane.Normal)
	}
	return l
}

// LikelyHeight is the z at which to look for a tag first.
func (l *Layout) LikelyHeight() float64 {
	drop := max(math.Abs(l.Plane.Point.Z-carryingHeight), leastDrop)
	if drop > mostDrop || l.Plane.Normal.Z*(l.Plane.Point.Z-carryingHeight) > 0 {
		drop = min(drop, usualDrop)
	}
	return l.Plane.Point.Z + math.Copysign(drop, l.Plane.Normal.Z)
}

// OnTripods reports whether the anchors are flat, and so low that a tag may as well be above them as below.
func (l *Layout) OnTripods() bool {
	return l.Flat && l.Plane.Point.Z >= carryingHeight && l.Plane.Point.Z <= overheadHeight
}
