package uwb

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
)

// Lengths are metres.
const (
	// Anchors this close to a line or a plane, as an RMS, cannot tell its two sides apart.
	lineWidth, planeThickness = 0.05, 0.1
	// Anchors above overheadHeight are on a ceiling, and count as level within ceilingThickness.
	overheadHeight, ceilingThickness = 2.0, 0.35
	// steepestPlane is the gradient beyond which a plane of anchors has no upper side.
	steepestPlane = 0.15
	// A tag is likeliest to be carryingHeight above z = 0, but from leastDrop to mostDrop away from its anchors' level.
	carryingHeight, leastDrop, mostDrop = 1.0, 0.4, 1.5
)

// plane is the plane through a point with a unit normal.
type plane struct{ point, normal r3.Vec }

func (p plane) distance(to r3.Vec) float64 { return r3.Dot(p.normal, r3.Sub(to, p.point)) }

// layout is the shape of the anchors that a tag hears.
type layout struct {
	// inLine says that, seen from above, they stand in a line.
	inLine bool
	// flat says that they lie in a roughly level plane, so that every position has a mirror image.
	flat bool
	// plane passes through their centre. If they are flat, its normal points to the tag's side.
	plane plane
}

func newLayout(sightings []sighting, side Side) layout {
	var centre r3.Vec
	share := 1 / float64(len(sightings))
	for _, s := range sightings {
		centre = r3.Add(centre, r3.Scale(share, s.anchor))
	}
	var c geo.Covariance
	for _, s := range sightings {
		c = c.PlusOuter(share, r3.Sub(s.anchor, centre))
	}
	l := layout{plane: plane{point: centre}}
	if _, minor, _ := c.Ellipse(); minor < lineWidth {
		l.inLine = true
		return l
	}
	// Regress z on x and y.
	determinant := c.XX*c.YY - c.XY*c.XY
	slopeX, slopeY := (c.XZ*c.YY-c.YZ*c.XY)/determinant, (c.YZ*c.XX-c.XZ*c.XY)/determinant
	thickness := math.Sqrt(max(c.ZZ-slopeX*c.XZ-slopeY*c.YZ, 0))
	overhead := centre.Z > overheadHeight || side != ""
	l.flat = (thickness < planeThickness || overhead && thickness < ceilingThickness) && math.Hypot(slopeX, slopeY) < steepestPlane
	l.plane.normal = r3.Unit(r3.Vec{X: slopeX, Y: slopeY, Z: -1})
	onFloor := math.Abs(centre.Z) < carryingHeight
	if side == Above || (side != Below && onFloor) {
		l.plane.normal = r3.Scale(-1, l.plane.normal)
	}
	return l
}

// likelyHeight is the z at which to look for a tag first.
func (l *layout) likelyHeight() float64 {
	return l.plane.point.Z + math.Copysign(num.Clamp(math.Abs(l.plane.point.Z-carryingHeight), leastDrop, mostDrop), l.plane.normal.Z)
}
