package sitecheck

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/spelling"
)

// The thresholds of the warnings, in metres unless they are dilutions of precision.
const (
	coincident = 0.1
	// inLine is the RMS distance from a line, and level the spread of heights, below which range noise hides them.
	inLine = 0.25
	level  = 0.5
	// reach is the furthest that a tag is counted on to hear an anchor.
	reach = 100
	// A tag is seldom further above or below its anchors than tallest.
	tallest = 30
	// Anchors along one wall seldom differ in height by more than storey.
	storey = 3
	// A layout is weak if its dilution of precision is past these over weakShare of the area.
	weakHorizontal = 3
	weakVertical   = 5
	weakShare      = 0.2
)

// unplaced counts the anchors that have no position yet.
func unplaced(s *config.Site) (n int) {
	for _, a := range s.Anchors {
		if a.Position == nil {
			n++
		}
	}
	return n
}

// fewestAnchors is how many a fix needs. Time differences spend one on the unknown time of sending.
func (m Method) fewestAnchors(s *config.Site) int {
	if m == TDoA && !heightsKnown(s) {
		return 4
	}
	return 3
}

func (w *warnings) checkGeometry(s *config.Site, m Method) {
	if m == TDoA && unplaced(s) > 0 {
		w.addf("time differences cannot place an anchor; give every one its position")
	}
	if len(s.Anchors) == 0 {
		return
	}
	before, placed := len(*w), unplaced(s) == 0
	if placed {
		w.checkSpacing(s.Anchors)
		w.checkTagHeights(s)
	}
	switch count := len(s.Anchors); {
	case m == TDoA && count < m.fewestAnchors(s):
		w.addf("too few anchors: time differences need 4, or 3 and the tags' height, and the site has %d; add more, to make 5 or better 8", count)
	case count < 3:
		w.addf("too few anchors: a fix needs ranges to 3, and the site has %d; add more, to make 4 or better 6", count)
	case !placed:
	case width(s.Anchors) < inLine && bounds(s.Anchors).Size().Z > storey:
		w.addf("the anchors are all in a line seen from above, but far apart in z, so two axes may be swapped; z must be the height")
	case width(s.Anchors) < inLine:
		w.addf("the anchors are all in a line, so ranges cannot tell which side of it a tag is on; move or add one well to the side")
	case len(*w) == before:
		w.checkCoverage(s, m)
	}
	if count := len(s.Anchors); count == m.fewestAnchors(s) {
		w.addf("there are only %d anchors, so one that is blocked or out of reach spoils the fix; add another", count)
	}
}

// checkSpacing finds anchors that are too near to, or too far from, their nearest neighbour.
func (w *warnings) checkSpacing(anchors []config.Anchor) {
	var doubled, stray []string
	for i, a := range anchors {
		nearest := math.Inf(1)
		for j, b := range anchors {
			if i != j {
				nearest = min(nearest, r3.Norm2(r3.Sub(a.At(), b.At())))
			}
		}
		if nearest = math.Sqrt(nearest); nearest < coincident {
			doubled = append(doubled, a.ID)
		} else if nearest > reach && len(anchors) > 1 {
			stray = append(stray, a.ID)
		}
	}
	if doubled != nil {
		w.addf("anchors %s share a position, and so count as one; correct the positions", spelling.List(doubled))
	}
	if 2*len(stray) > len(anchors) {
		w.addf("the anchors are more than %d m apart, so their positions look like centimetres or millimetres; give them in metres", reach)
	} else if stray != nil {
		w.addf("no other anchor is within %d m of %s; check the position for a lost decimal point", reach, spelling.List(stray))
	}
}

func (w *warnings) checkTagHeights(s *config.Site) {
	box := bounds(s.Anchors)
	check := func(key string, z *float64) {
		if z != nil && (*z < box.Min.Z-tallest || *z > box.Max.Z+tallest) {
			w.addf("%s is %g m, but the anchors' z is from %g to %g m; give it in metres, from the same zero", key, *z, box.Min.Z, box.Max.Z)
		}
	}
	check("tag_height", s.TagHeight)
	for _, id := range slices.Sorted(maps.Keys(s.Tags)) {
		check("tags."+id+".height", s.Tags[id].Height)
	}
}

func (w *warnings) checkCoverage(s *config.Site, m Method) {
	c := coverageOf(s, m)
	if share, worst := c.weak(func(d dilution) float64 { return d.horizontal / weakHorizontal }); share > weakShare {
		w.addf("weak geometry: over %.0f %% of the area between the anchors, range errors grow more than %d times in x and y, most near (%.1f, %.1f); "+
			"add anchors so that tags there have some on every side", 100*share, weakHorizontal, worst.X, worst.Y)
	}
	for _, zone := range s.Zones {
		if spot := c.overZone(zone); spot.horizontal > weakHorizontal {
			w.addf("weak geometry: in zone %q, range errors grow more than %d times; add an anchor on its far side", zone.Name, weakHorizontal)
		}
	}
	if heightsKnown(s) {
		return
	}
	const remedy = "set tag_height if the tags stay level, or else mount some anchors at least 2 m above or below the others"
	box := bounds(s.Anchors)
	if len(s.Anchors) == 3 || box.Max.Z-box.Min.Z < level {
		w.addf("the anchors are all level, or in one plane, and no tag height is given, so z will be poor and its side of them a guess; %s", remedy)
	} else if share, _ := c.weak(func(d dilution) float64 { return d.vertical / weakVertical }); share > 2*weakShare {
		w.addf("weak geometry: over %.0f %% of the area between the anchors, range errors grow more than %d times in z; %s", 100*share, weakVertical, remedy)
	}
}

// heightsKnown reports whether every tag that the site names has a height.
func heightsKnown(s *config.Site) bool {
	tags := slices.Collect(maps.Keys(s.Tags))
	for _, source := range s.Sources {
		if source.Tag != "" {
			tags = append(tags, source.Tag)
		}
	}
	lacksHeight := func(tag string) bool {
		_, known := s.HeightOf(tag)
		return !known
	}
	return s.TagHeight != nil || len(tags) > 0 && !slices.ContainsFunc(tags, lacksHeight)
}

func bounds(anchors []config.Anchor) r3.Box {
	box := r3.Box{Min: anchors[0].At(), Max: anchors[0].At()}
	for _, anchor := range anchors {
		p := anchor.At()
		box.Min = r3.Vec{X: min(box.Min.X, p.X), Y: min(box.Min.Y, p.Y), Z: min(box.Min.Z, p.Z)}
		box.Max = r3.Vec{X: max(box.Max.X, p.X), Y: max(box.Max.Y, p.Y), Z: max(box.Max.Z, p.Z)}
	}
	return box
}

func width(anchors []config.Anchor) float64 {
	points := make([]r3.Vec, len(anchors))
	for i, anchor := range anchors {
		points[i] = anchor.At()
	}
	return geo.Width(points)
}
