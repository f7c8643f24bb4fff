package sitecheck

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
)

const (
	gridSide = 24
	// heard is how many of the nearest anchors a tag is taken to range to.
	heard = 8
	// carried is the height above the floor, in metres, of a tag whose height is not given.
	carried = 1
)

// dilution is how many times range errors grow in a fix at a point.
type dilution struct {
	at                   r3.Vec
	horizontal, vertical float64
}

// coverage is the dilution of precision over the area between the anchors.
type coverage struct {
	anchors     []r3.Vec
	heights     []float64
	heightKnown bool
	method      Method
	samples     []dilution
}

func coverageOf(s *config.Site, m Method) coverage {
	box := bounds(s.Anchors)
	c := coverage{heights: tagHeights(s, box), heightKnown: heightsKnown(s), method: m}
	for _, anchor := range s.Anchors {
		c.anchors = append(c.anchors, anchor.At())
	}
	size := box.Size()
	for cell := range gridSide * gridSide {
		x, y := (float64(cell%gridSide)+0.5)/gridSide, (float64(cell/gridSide)+0.5)/gridSide
		p := r3.Vec{X: box.Min.X + x*size.X, Y: box.Min.Y + y*size.Y, Z: c.heights[cell%len(c.heights)]}
		if surrounded(p, c.anchors) {
			c.samples = append(c.samples, c.dilutionAt(p))
		}
	}
	return c
}

// tagHeights lists the heights at which tags are expected.
func tagHeights(s *config.Site, anchors r3.Box) []float64 {
	var heights []float64
	for _, tag := range s.Tags {
		if tag.Height != nil {
			heights = append(heights, *tag.Height)
		}
	}
	if s.TagHeight != nil {
		heights = append(heights, *s.TagHeight)
	}
	if slices.Sort(heights); heights != nil {
		return slices.Compact(heights)
	}
	for _, floor := range s.Floors {
		heights = append(heights, floor.Z+carried)
	}
	switch {
	case heights != nil:
		return heights
	case anchors.Min.Z < 0 || anchors.Min.Z > tallest/2: // z = 0 is not the floor
		return []float64{anchors.Min.Z}
	}
	return []float64{carried}
}

// nearest returns the ways to the anchors that a tag at p would hear.
func (c coverage) nearest(p r3.Vec) []r3.Vec {
	var ways []r3.Vec
	for _, anchor := range c.anchors {
		if way := r3.Sub(anchor, p); r3.Norm2(way) > 0 && r3.Norm2(way) < reach*reach {
			ways = append(ways, way)
		}
	}
	slices.SortStableFunc(ways, func(a, b r3.Vec) int { return cmp.Compare(r3.Norm2(a), r3.Norm2(b)) })
	return ways[:min(len(ways), heard)]
}

// surrounded reports whether p is inside the anchors' outline in plan: no half of its horizon is empty.
func surrounded(p r3.Vec, anchors []r3.Vec) bool {
	bearings := make([]float64, len(anchors))
	for i, anchor := range anchors {
		bearings[i] = math.Atan2(anchor.Y-p.Y, anchor.X-p.X)
	}
	slices.Sort(bearings)
	previous := bearings[len(bearings)-1] - 2*math.Pi
	for _, bearing := range bearings {
		if bearing-previous > math.Pi {
			return false
		}
		previous = bearing
	}
	return true
}

// dilutionAt inverts Σ u uᵀ over the unit vectors u to the anchors. Time differences cannot see what those have in common, so
// their mean is taken out first.
func (c coverage) dilutionAt(p r3.Vec) dilution {
	const tiny = 1e-6 // keeps a direction that nothing fixes finite
	x, y, z := r3.Vec{X: tiny}, r3.Vec{Y: tiny}, r3.Vec{Z: tiny}
	if c.heightKnown {
		z.Z = 1 / tiny
	}
	ways, common := c.nearest(p), r3.Vec{}
	if c.method == TDoA {
		for _, way := range ways {
			common = r3.Add(common, r3.Scale(1/float64(len(ways)), r3.Unit(way)))
		}
	}
	for _, way := range ways {
		u := r3.Sub(r3.Unit(way), common)
		x, y, z = r3.Add(x, r3.Scale(u.X, u)), r3.Add(y, r3.Scale(u.Y, u)), r3.Add(z, r3.Scale(u.Z, u))
	}
	determinant := r3.Dot(x, r3.Cross(y, z))
	return dilution{p, math.Sqrt((r3.Cross(y, z).X + r3.Cross(z, x).Y) / determinant), math.Sqrt(r3.Cross(x, y).Z / determinant)}
}

// weak returns the share of the area where a ratio is over 1, and where it is greatest.
func (c coverage) weak(ratio func(dilution) float64) (share float64, worst r3.Vec) {
	greatest := 0.0
	for _, sample := range c.samples {
		r := ratio(sample)
		if r > 1 {
			share += 1 / float64(len(c.samples))
		}
		if r > greatest {
			greatest, worst = r, sample.at
		}
	}
	return share, worst
}

// overZone returns the dilution at the mean of a zone's corners.
func (c coverage) overZone(zone config.Zone) dilution {
	p := r3.Vec{Z: c.heights[0]}
	if zone.MinZ != nil {
		p.Z = max(p.Z, *zone.MinZ)
	}
	for _, corner := range zone.Polygon {
		p.X, p.Y = p.X+corner[0]/float64(len(zone.Polygon)), p.Y+corner[1]/float64(len(zone.Polygon))
	}
	return c.dilutionAt(p)
}

// median returns the typical horizontal and vertical dilution.
func (c coverage) median() (horizontal, vertical float64) {
	var across, up []float64
	for _, sample := range c.samples {
		across, up = append(across, sample.horizontal), append(up, sample.vertical)
	}
	slices.Sort(across)
	slices.Sort(up)
	return across[len(across)/2], up[len(up)/2]
}
