package eval

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// mismatches are the usual ways for a truth to be in another frame than the track, each with its cure.
var mismatches = []struct {
	advice string
	mend   func(r3.Vec) r3.Vec
}{
	{"is in millimetres; name its columns x_mm, y_mm and z_mm", func(p r3.Vec) r3.Vec { return r3.Scale(0.001, p) }},
	{"is in centimetres; name its columns x_cm, y_cm and z_cm", func(p r3.Vec) r3.Vec { return r3.Scale(0.01, p) }},
	{"has x and y swapped; give it the anchors' axes", func(p r3.Vec) r3.Vec { return r3.Vec{X: p.Y, Y: p.X} }},
	{"has y and z swapped; give it the anchors' axes, with z up", func(p r3.Vec) r3.Vec { return r3.Vec{X: p.X, Y: p.Z} }},
	{"has y reversed; give it the anchors' axes", func(p r3.Vec) r3.Vec { return r3.Vec{X: p.X, Y: -p.Y} }},
}

// mismatch returns advice if one of the usual slips in the truth explains most of a large error.
func mismatch(tags []scoredTag) (advice string, found bool) {
	const (
		large = 0.5 // m
		gain  = 5
	)
	least := errorAfter(tags, func(p r3.Vec) r3.Vec { return p })
	if least < large {
		return "", false
	}
	least /= gain
	for _, m := range mismatches {
		if left := errorAfter(tags, m.mend); left < least {
			advice, least = m.advice, left
		}
	}
	return advice, advice != ""
}

// errorAfter is the horizontal error that nine in ten fixes stay within, once the truth has been changed.
func errorAfter(tags []scoredTag, change func(r3.Vec) r3.Vec) float64 {
	var all []float64
	for _, tag := range tags {
		for _, fix := range tag.fixes {
			truth, _ := tag.truth.At(fix.Time)
			miss := r3.Sub(fix.At, change(truth))
			all = append(all, math.Hypot(miss.X, miss.Y))
		}
	}
	if slices.ContainsFunc(all, math.IsNaN) { // the truth has no z to swap in
		return math.Inf(1)
	}
	slices.Sort(all)
	return all[len(all)*9/10]
}
