package site

import (
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

// Saved is what is kept across a restart. It is a stored format: add to it, and change nothing.
type Saved struct {
	Estimate *savedEstimate `json:"estimate,omitempty"`
	Version1
}

type savedEstimate struct {
	RangeUnit      float64 `json:"range_unit"`
	CoordinateUnit float64 `json:"coordinate_unit"`
	// Offset and Slope are left out if they were pinned.
	Offset    *float64        `json:"offset,omitempty"`
	Slope     *float64        `json:"slope,omitempty"`
	Scale     float64         `json:"scale"`
	Spread    float64         `json:"spread"`
	Jitter    float64         `json:"jitter"`
	Inherited float64         `json:"inherited,omitempty"`
	Anchors   []savedAnchor   `json:"anchors"`
	Keyframes []savedKeyframe `json:"keyframes"`
}

// savedAnchor holds for as long as the anchor is configured as it was.
type savedAnchor struct {
	ID       string      `json:"id"`
	Listed   *[3]float64 `json:"listed,omitempty"`
	Height   *float64    `json:"height,omitempty"`
	Accuracy *float64    `json:"accuracy,omitempty"`
	Pin      *float64    `json:"pin,omitempty"`

	Position  *[3]float64 `json:"position,omitempty"`
	Sigma     float64     `json:"sigma"`
	Offset    float64     `json:"offset"`
	Inherited float64     `json:"inherited,omitempty"`
	NLOS      float64     `json:"nlos"`
	Twin      string      `json:"twin,omitempty"`
	Moved     bool        `json:"moved,omitempty"`
	Biased    bool        `json:"biased,omitempty"`
	Proven    bool        `json:"proven,omitempty"`
}

type savedKeyframe struct {
	Tag    string   `json:"tag"`
	Height *float64 `json:"height,omitempty"`
	Offset *float64 `json:"offset,omitempty"`
	// Ranges has an anchor's index, the range and its blur.
	Ranges [][3]float64 `json:"ranges"`
}

// longAgo is the time of a restored keyframe, since the next run's clock may be another.
const longAgo = obs.Time(math.MinInt64 / 4)

func rounded(x float64) float64 { return math.Round(x*1e4) / 1e4 }

// Save returns the estimate, and the keyframes that it rests on.
func (s *Site) Save() Saved {
	c := &s.common
	e := &savedEstimate{RangeUnit: c.RangeUnit, CoordinateUnit: c.CoordinateUnit, Scale: c.Scale, Spread: c.Spread, Jitter: s.Jitter, Inherited: s.settings.inherited}
	if s.settings.Location == nil {
		e.Offset = new(c.Offset)
	}
	if s.settings.Slope == nil {
		e.Slope = new(c.Slope)
	}
	index := map[*Anchor]int{}
	for i, a := range s.anchors {
		index[a] = i
		saved := savedAnchor{
			ID: a.ID, Height: a.Given.Height, Accuracy: a.Given.Accuracy, Pin: a.Given.Offset,
			Sigma: a.accuracy, Offset: a.Offset, Inherited: a.inherited, NLOS: a.NLOS, Twin: a.Twin, Moved: a.Moved, Biased: a.Biased, Proven: a.Proven,
		}
		if !a.Given.Unplaced {
			saved.Listed = new(geo.Array(a.Given.Position))
		}
		if a.Placed {
			saved.Position = new(geo.Array(a.Position))
		}
		e.Anchors = append(e.Anchors, saved)
	}
	for _, a := range s.anchors {
		for _, k := range a.store.keyframes {
			saved := savedKeyframe{Tag: k.tag.ID, Height: k.tag.Height, Offset: k.tag.Offset}
			for _, r := range k.ranges {
				if i, current := index[r.anchor]; current {
					saved.Ranges = append(saved.Ranges, [3]float64{float64(i), rounded(r.metres), rounded(r.blur)})
				}
			}
			e.Keyframes = append(e.Keyframes, saved)
		}
	}
	if len(e.Anchors) == 0 {
		return Saved{}
	}
	return Saved{Estimate: e}
}

func isUnit(metres float64) bool {
	return slices.ContainsFunc(units[:], func(u unit) bool { return u.metres == metres })
}

// plausible reports whether the numbers could have been learned.
func (e *savedEstimate) plausible() bool {
	return isUnit(e.RangeUnit) && isUnit(e.CoordinateUnit) && len(e.Anchors) <= obs.MaxAnchors+maxUnlisted && e.Spread > 0 && e.Jitter >= 0 &&
		max(math.Abs(num.Or(e.Offset, 0)), math.Abs(e.Inherited), e.Spread, e.Jitter) < 100 && max(math.Abs(num.Or(e.Slope, 0)), math.Abs(e.Scale)) < 0.5
}

func (a *savedAnchor) given() Given {
	g := Given{ID: a.ID, Unplaced: a.Listed == nil, Height: a.Height, Accuracy: a.Accuracy, Offset: a.Pin}
	if a.Listed != nil {
		g.Position = geo.Vec(*a.Listed)
	}
	return g
}

// Restore takes up what an earlier run learned, but for anchors whose configuration has changed.
func (s *Site) Restore(saved Saved) {
	e := saved.Estimate
	if e == nil {
		s.migrate(saved.Version1)
		return
	}
	if !e.plausible() || !s.sameFrame(e) {
		return
	}
	s.settings.inherited, s.Jitter = e.Inherited, e.Jitter
	s.common = common{
		RangeUnit: e.RangeUnit, CoordinateUnit: e.CoordinateUnit, Scale: e.Scale, Spread: e.Spread,
		Offset: num.Or(s.settings.Location, num.Or(e.Offset, 0)), Slope: num.Or(s.settings.Slope, num.Or(e.Slope, s.params.Slope)),
	}
	anchors := make([]*Anchor, len(e.Anchors))
	for i, kept := range e.Anchors {
		a := s.newAnchor(kept.given())
		if at := kept.Position; at != nil && num.Norm(geo.Vec(*at)) < farthest && math.Abs(kept.Offset)+math.Abs(kept.Inherited) < 1000 && kept.NLOS > 0 && kept.NLOS < 1 {
			a.belief = belief{Placed: true, Position: geo.Vec(*at), Offset: kept.Offset, NLOS: kept.NLOS, Twin: kept.Twin, Moved: kept.Moved, Biased: kept.Biased, Proven: kept.Proven}
			a.accuracy, a.inherited = kept.Sigma, kept.Inherited
		}
		a.Retired, anchors[i], s.remembered[a.ID] = true, a, a
	}
	for _, a := range anchors {
		// A swap holds only while both are listed as they were.
		if twin := s.remembered[a.Twin]; a.Twin != "" && (twin == nil || (len(s.settings.Anchors) > 0 && !s.lists(twin.Given))) {
			a.belief = s.newAnchor(a.Given).belief
		}
	}
	for _, kept := range e.Keyframes {
		k := &keyframe{tag: Tag{kept.Tag, kept.Height, kept.Offset}, time: longAgo}
		for _, r := range kept.Ranges {
			if i := int(r[0]); i >= 0 && i < len(anchors) && (len(k.ranges) == 0 || k.ranges[len(k.ranges)-1].anchor.serial != anchors[i].serial) {
				k.ranges = append(k.ranges, keyRange{anchors[i], r[1], r[2]})
			}
		}
		s.keep(k, 0)
	}
	s.recallAll()
}

func (s *Site) lists(g Given) bool {
	a := s.byID[g.ID]
	return a != nil && reflect.DeepEqual(a.Given, g)
}

// sameFrame reports whether an estimate was made in the frame that the configuration now defines.
func (s *Site) sameFrame(e *savedEstimate) bool {
	if !slices.ContainsFunc(s.settings.Anchors, func(g Given) bool { return !g.Unplaced }) {
		return len(s.settings.Anchors) == 0 || !slices.ContainsFunc(e.Anchors, func(a savedAnchor) bool { return a.Listed != nil })
	}
	return slices.ContainsFunc(e.Anchors, func(a savedAnchor) bool { return a.Listed != nil && s.lists(a.given()) })
}

// recallAll replaces the anchors by those that were restored for them.
func (s *Site) recallAll() {
	for _, a := range slices.Clone(s.anchors) {
		if kept := s.remembered[a.ID]; kept != nil && reflect.DeepEqual(kept.Given, a.Given) {
			s.add(a.Given)
		} else if !a.Given.Unplaced {
			a.Position = r3.Scale(s.common.CoordinateUnit, a.Given.Position)
		}
	}
	s.Version++
}

// Version1 is what the first release stored: changes from its first guesses, each with the tag-seconds of evidence for it.
type Version1 struct {
	Site    map[string]change `json:"site,omitempty"`
	Anchors []struct {
		ID       string     `json:"id"`
		Position [3]float64 `json:"position"`
		Offset   change     `json:"offset"`
	} `json:"anchors,omitempty"`
}

type change struct {
	Change   float64 `json:"change"`
	Evidence float64 `json:"evidence"`
}

// within returns the change if it could have been learned.
func (c change) within(limit float64) (float64, bool) {
	return c.Change, c.Evidence > 0 && math.Abs(c.Change) <= limit
}

// migrate starts from a version 1 state. It came with no keyframes, so its offsets become the priors' means.
func (s *Site) migrate(v Version1) {
	if offset, ok := v.Site["location"].within(2); ok {
		s.settings.inherited, s.common.Offset = offset, num.Or(s.settings.Location, offset)
	}
	if slope, ok := v.Site["slope"].within(0.06); ok {
		s.common.Slope = num.Or(s.settings.Slope, 0.035+slope)
	}
	if log, ok := v.Site["log_jitter"].within(3); ok {
		s.Jitter = 0.025 * math.Exp(log)
	}
	if log, ok := v.Site["log_multipath"].within(1.8); ok {
		s.common.Spread = max(0.05*math.Exp(log), s.params.LeastSpread)
	}
	for _, kept := range v.Anchors[:min(len(v.Anchors), obs.MaxAnchors)] {
		if offset, ok := kept.Offset.within(1); ok {
			a := s.newAnchor(Given{ID: kept.ID, Position: geo.Vec(kept.Position)})
			if a.Offset, a.inherited, s.remembered[a.ID] = offset, offset, a; v.Site["log_blocked"].Evidence > 0 {
				odds := 0.05 * math.Exp(num.Clamp(v.Site["log_blocked"].Change, -4, 4))
				a.NLOS = odds / (1 + odds)
			}
		}
	}
	s.recallAll()
}
