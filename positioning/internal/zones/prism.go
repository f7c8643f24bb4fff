package zones

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
)

// leastEntrySigmas keeps a tag out of a zone that is much smaller than the tag's uncertainty.
const leastEntrySigmas = 0.75

// prism is a zone made ready for tests of position.
type prism struct {
	name       string
	corners    []r2.Vec
	low, high  r2.Vec
	minZ, maxZ float64
	dwell      float64
	// shallow is a depth that much of the zone exceeds: a quarter of the way to the middle of a square, in metres.
	shallow float64
}

func newPrism(zone Zone) prism {
	inf := math.Inf(1)
	p := prism{
		name: zone.Name, low: r2.Vec{X: inf, Y: inf}, high: r2.Vec{X: -inf, Y: -inf},
		minZ: num.Or(zone.MinZ, -inf), maxZ: num.Or(zone.MaxZ, inf), dwell: num.Or(zone.Dwell, defaultDwell),
	}
	for _, c := range geo.Corners(zone.Polygon) {
		p.corners = append(p.corners, r2.Vec{X: c[0], Y: c[1]})
		p.low = r2.Vec{X: min(p.low.X, c[0]), Y: min(p.low.Y, c[1])}
		p.high = r2.Vec{X: max(p.high.X, c[0]), Y: max(p.high.Y, c[1])}
	}
	perimeter := 0.0
	for i, corner := range p.corners {
		perimeter += r2.Norm(r2.Sub(corner, p.corners[(i+1)%len(p.corners)]))
	}
	p.shallow = geo.Area(zone.Polygon) / (2 * perimeter)
	return p
}

func (p *prism) boxHolds(x, y float64) bool {
	return x >= p.low.X && x <= p.high.X && y >= p.low.Y && y <= p.high.Y
}

// depth returns how far a point is inside the polygon, negative outside, and the unit direction from the nearest edge.
func (p *prism) depth(point r2.Vec) (float64, r2.Vec) {
	sign, nearest, from := -1.0, r2.Vec{X: math.Inf(1)}, p.corners[len(p.corners)-1]
	for _, to := range p.corners {
		edge, offset := r2.Sub(to, from), r2.Sub(point, from)
		along := min(max(r2.Dot(offset, edge)/r2.Norm2(edge), 0), 1)
		if gap := r2.Sub(offset, r2.Scale(along, edge)); r2.Norm2(gap) < r2.Norm2(nearest) {
			nearest = gap
		}
		if (from.Y > point.Y) != (to.Y > point.Y) && offset.X < edge.X*offset.Y/edge.Y {
			sign = -sign
		}
		from = to
	}
	distance := math.Sqrt(r2.Norm2(nearest))
	if distance == 0 {
		return 0, r2.Vec{X: 1}
	}
	return sign * distance, r2.Scale(1/distance, nearest)
}

// visit is one tag's standing with a zone that it is in or near.
type visit struct {
	zone            *prism
	outline, height gate
}

func (v *visit) inside() bool { return v.outline.inside && v.height.inside }

// over reports whether the tag has left the zone well behind, so that there is nothing to remember.
func (v *visit) over(fix *Fix) bool {
	return !v.outline.inside && !v.outline.lingering && !v.zone.boxHolds(fix.Position.X, fix.Position.Y)
}

func (v *visit) step(fix *Fix, dt float64) {
	zone, at, c := v.zone, fix.Position, fix.Covariance

	depth, n := zone.depth(r2.Vec{X: at.X, Y: at.Y})
	sigma := math.Sqrt(max(n.X*n.X*c.XX+2*n.X*n.Y*c.XY+n.Y*n.Y*c.YY, 0))
	exit := marginsFor(sigma)
	deepest := max(zone.shallow, leastEntrySigmas*sigma)
	v.outline.step(depth, margins{min(exit.near, deepest), min(exit.far, deepest)}, exit, zone.dwell, dt)

	// Height is often poorly known and tags ride just above a zone's bottom, so being within the range is enough to enter.
	exit = marginsFor(math.Sqrt(c.ZZ))
	entry := margins{0, min(exit.far, (zone.maxZ-zone.minZ)/4)}
	v.height.step(min(at.Z-zone.minZ, zone.maxZ-at.Z), entry, exit, zone.dwell, dt)
}
