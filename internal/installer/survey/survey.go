// Package survey works out where anchors stand, from a tag's walk or the ranges between them.
// The estimator is positioning.Survey. Here its input is checked, and its result given a frame and put into words.
package survey

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/internal/shared/spelling"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// maxRange is the longest range, in metres, that is not taken for one in a smaller unit. A walk's median is doubted from doubtfulRange.
const maxRange, doubtfulRange = 1000, 100

// Input is what was measured.
type Input struct {
	Distances []table.Distance
	// Walk is nil without one. A tag in it that is also an anchor gives distances.
	Walk *Log
	// Heights may lack any or all of the anchors.
	Heights   map[string]float64
	TagHeight *float64
	// Frame names up to three anchors, as in Result.Frame. The first suitable ones by ID serve for the rest.
	Frame []string
}

// Result is a surveyed site.
type Result struct {
	Anchors []Anchor
	// Unplaced are the anchors that a walk heard but could not place.
	Unplaced []string
	Pairs    []positioning.SurveyedPair
	// Frame names the anchor at the origin, the one on the x axis, and one on the side of positive y.
	Frame [3]string
	// Next says where to walk next, if that would help.
	Next     string
	Warnings []string

	input Input
}

// Anchor is a surveyed position.
type Anchor struct {
	ID string
	At r3.Vec
	// Horizontal and Vertical are the RMS errors to expect, relative to the layout as a whole. Accuracy is as for the key of that name.
	Horizontal, Vertical, Accuracy float64
	// Offset is how much too long its ranges read.
	Offset float64
}

// Solve surveys the anchors that have ranges, or says why they are not determined.
func Solve(in Input) (*Result, error) {
	ids, fixed := in.anchors()
	if err := in.check(ids); err != nil {
		return nil, err
	}
	found, err := in.estimate(ids, fixed)
	unused := slices.DeleteFunc(slices.SortedFunc(maps.Keys(in.Heights), spelling.CompareIDs), func(id string) bool { return slices.Contains(ids, id) })
	doubt := in.doubtUnit()
	switch {
	case err != nil && doubt != "":
		return nil, errors.New("the walk does not decide where the anchors are, and " + doubt)
	case err != nil && len(unused) > 0:
		return nil, fmt.Errorf("%w (there are heights but no ranges for %q: are they misspelt?)", err, unused)
	case err != nil:
		return nil, err
	}
	r := &Result{Pairs: found.Pairs, Warnings: found.Findings, input: in}
	for _, a := range found.Anchors {
		if z, given := in.Heights[a.ID]; given {
			a.Position.Z = z
		}
		sigma := found.Sigmas[a.ID]
		r.Anchors = append(r.Anchors, Anchor{a.ID, a.Position, math.Hypot(sigma.X, sigma.Y), sigma.Z, a.Accuracy, a.Offset + found.Ranges.Offset})
	}
	r.Unplaced = slices.DeleteFunc(ids, func(id string) bool { return r.index(id) >= 0 })
	if len(unused) > 0 {
		r.warnf("there are heights but no ranges for %q, which are left out", unused)
	}
	if doubt != "" {
		r.warnf("%s", doubt)
	}
	if err := r.orient(in.Frame); err != nil {
		return nil, err
	}
	if in.Walk != nil {
		r.Next, r.Warnings = found.Hint, append(r.Warnings, in.Walk.Notes...)
		if len(r.Unplaced) > 0 {
			r.warnf("the walk does not place %s, whose x and y are left blank", spelling.List(r.Unplaced))
		} else if r.Next != "" { // it has coordinates in the estimator's frame
			a := slices.MaxFunc(r.Anchors, func(a, b Anchor) int { return cmp.Compare(a.Accuracy, b.Accuracy) })
			r.Next = fmt.Sprintf("walk up to and around %q, near x = %.1f, y = %.1f, which is the least certain", a.ID, millimetre(a.At.X), millimetre(a.At.Y))
		}
		if len(unused) == len(in.Heights) {
			r.warnf("no heights were given, so the anchors are assumed to be level at z = %.1f m; if they are not, give --heights", r.Anchors[0].At.Z)
		}
	}
	return r, nil
}

// anchors lists those that have ranges, in order, and says which of a walk's tags are among them.
func (in *Input) anchors() (ids []string, fixed map[string]bool) {
	for _, d := range in.Distances {
		ids = append(ids, d.A, d.B)
	}
	if in.Walk != nil {
		ids = slices.AppendSeq(ids, maps.Keys(in.Walk.Heard))
		fixed = in.Walk.fixedTags(func(id string) bool { _, given := in.Heights[id]; return given || slices.Contains(ids, id) })
		ids = slices.AppendSeq(ids, maps.Keys(fixed))
	}
	slices.SortFunc(ids, spelling.CompareIDs)
	return slices.Compact(ids), fixed
}

// doubtUnit says so if a walk's ranges are too long to be metres.
func (in *Input) doubtUnit() string {
	if in.Walk == nil {
		return ""
	}
	all := []float64{0}
	for _, o := range in.Walk.Rounds {
		for _, r := range o.Value.(obs.Ranges) {
			all = append(all, r.Metres)
		}
	}
	if usual := num.Median(all); usual > doubtfulRange {
		return fmt.Sprintf("the ranges are about %.0f m long; if they are not metres, name the table's column range_cm or range_mm, or give a pattern its --unit", usual)
	}
	return ""
}

func (in *Input) check(ids []string) error {
	switch {
	case len(ids) == 0 && in.Walk != nil:
		return errors.New("the recording has no UWB ranges")
	case len(ids) == 0 || len(ids) > obs.MaxAnchors:
		return fmt.Errorf("there are ranges for %d anchors; check that it is the right file", len(ids))
	case len(in.Frame) > len(Result{}.Frame):
		return fmt.Errorf("%w: name three anchors at most", ErrFrame)
	case len(in.Heights) > 0 && !slices.ContainsFunc(ids, func(id string) bool { _, given := in.Heights[id]; return given }):
		return fmt.Errorf("none of the anchors (%s) has a height; write their IDs as in the ranges", spelling.List(ids))
	}
	for _, id := range in.Frame {
		if !slices.Contains(ids, id) {
			return fmt.Errorf("%w: %q has no ranges; write the IDs as the table does, such as %q", ErrFrame, id, ids[:min(len(ids), 3)])
		}
	}
	// One wild reading among a pair's several is set aside later.
	shortest, longest := map[[2]string]float64{}, map[[2]string]float64{}
	ends := func(d table.Distance) [2]string { return [2]string{min(d.A, d.B), max(d.A, d.B)} }
	for _, d := range in.Distances {
		if least, seen := shortest[ends(d)]; !seen || d.Metres < least {
			shortest[ends(d)] = d.Metres
		}
		longest[ends(d)] = max(longest[ends(d)], d.Metres)
	}
	for _, d := range in.Distances {
		if shortest[ends(d)] > maxRange {
			return fmt.Errorf("%s and %s are %g m apart, beyond the reach of UWB; if that is millimetres or centimetres, name the column range_mm or range_cm", d.A, d.B, d.Metres)
		}
		a, first := in.Heights[d.A]
		if b, second := in.Heights[d.B]; first && second && math.Abs(a-b) > longest[ends(d)]+1 {
			return fmt.Errorf("%s and %s differ in height by %.2f m but are %.2f m apart; correct the heights, or name their column z_cm or z_mm if they are not metres", d.A, d.B, math.Abs(a-b), d.Metres)
		}
	}
	return nil
}

func (in *Input) estimate(ids []string, fixed map[string]bool) (*positioning.SurveyResult, error) {
	config := positioning.Config{TagHeight: in.TagHeight}
	for _, id := range ids {
		anchor := positioning.Anchor{ID: id, Unplaced: true}
		if z, given := in.Heights[id]; given {
			anchor.Height = &z
		}
		config.Anchors = append(config.Anchors, anchor)
	}
	s, err := positioning.NewSurvey(config)
	if err != nil {
		return nil, err
	}
	for _, d := range in.Distances {
		s.Measure(d.A, d.B, d.Metres)
	}
	if in.Walk != nil {
		for _, o := range in.Walk.Rounds {
			if !fixed[o.Tag] {
				s.Observe(o)
				continue
			}
			for _, r := range o.Value.(obs.Ranges) {
				s.Measure(o.Tag, r.Anchor, r.Metres)
			}
		}
	}
	return s.Solve()
}

func (r *Result) index(id string) int {
	return slices.IndexFunc(r.Anchors, func(a Anchor) bool { return a.ID == id })
}

func (r *Result) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}
