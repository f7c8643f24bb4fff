package table

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

const (
	// scaleRanges is how many ranges the verdict rests on.
	scaleRanges = 64
	// scaleSuspect is the ratio of typical range to span past which the units are in doubt. A tag is
	// seldom much further from its anchors than they are from each other, but they may be on a vehicle.
	scaleSuspect = 15
	// longRange is about the reach of UWB in the open, in metres.
	longRange = 150
)

// ScaleCheck notices ranges, or anchors, that are not in metres. It serves any input, not only tables.
type ScaleCheck struct {
	anchors map[string]r3.Vec
	heard   []r3.Vec
	ranges  []float64
	done    bool
}

// NewScaleCheck starts a check against a site's anchors.
func NewScaleCheck(anchors []obs.Anchor) *ScaleCheck {
	c := &ScaleCheck{anchors: map[string]r3.Vec{}}
	for _, anchor := range anchors {
		c.anchors[anchor.ID] = anchor.Position
	}
	return c
}

// Observe returns a warning, once at most, and costs nothing after the first few rounds.
func (c *ScaleCheck) Observe(o obs.Observation) (warning string) {
	ranges, _ := o.Value.(obs.Ranges)
	if c.done {
		return ""
	}
	for _, r := range ranges {
		if at, known := c.anchors[r.Anchor]; known && r.Metres > 0 {
			c.heard, c.ranges = append(c.heard, at), append(c.ranges, r.Metres)
		}
	}
	if len(c.ranges) < scaleRanges {
		return ""
	}
	return c.Finish()
}

// Finish judges an input that ended before Observe had seen enough.
func (c *ScaleCheck) Finish() (warning string) {
	if c.done || len(c.ranges) == 0 {
		return ""
	}
	c.done = true
	slices.Sort(c.ranges)
	typical, span := c.ranges[len(c.ranges)/2], 0.0
	for i, a := range c.heard {
		for _, b := range c.heard[:i] {
			span = max(span, r3.Norm(r3.Sub(a, b)))
		}
	}
	facts := fmt.Sprintf("a typical range is %.5g and the anchors are at most %.5g apart", typical, span)
	switch {
	case span > 0 && typical > scaleSuspect*span && typical > longRange:
		name, symbol := likelyUnit(typical / span)
		return fmt.Sprintf("the ranges look like %s: %s; send metres or, in a table, name the column range_%s", name, facts, symbol)
	case span > scaleSuspect*typical && span > longRange && c.ranges[len(c.ranges)*9/10] < span/4:
		name, symbol := likelyUnit(span / typical / 4)
		return fmt.Sprintf("the anchors' positions look like %s: %s; give metres or, in a table, name the columns x_%s, y_%[3]s and z_%[3]s", name, facts, symbol)
	}
	return ""
}

// likelyUnit goes by a typical range being about half the span.
func likelyUnit(ratio float64) (name, symbol string) {
	if ratio > 180 {
		return "millimetres", "mm"
	}
	return "centimetres", "cm"
}
