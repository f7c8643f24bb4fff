package site

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

// Lengths are metres.
const (
	// sure is the probability from which a grade of site is reported.
	sure = 0.99
	// Offsets and displacements are reported from noticeableOffset and noticeableShift, and a scale from noticeableScale.
	noticeableOffset, noticeableShift, noticeableScale = 0.25, 0.12, 0.02
	// An anchor is reported if the share alwaysNLOS of its ranges are that.
	alwaysNLOS = 0.85
	// leastEvidence is how many keyframes it takes to say anything but the unit.
	leastEvidence = 8
)

// findings are what is wrong with the site as a whole. Those of its frame are only for the log.
type findings struct {
	site, frame []finding
	// ambiguous tells of a swap that cannot be settled, and mirrorSpan is how far that may put a fix, in metres.
	ambiguous  string
	mirrorSpan float64
}

// review words what a fit has found.
func (s *Site) review(f *fit) {
	s.findings.site, s.findings.frame = nil, nil
	found := func(subject, format string, args ...any) {
		s.findings.site = append(s.findings.site, finding{subject, fmt.Sprintf(format, args...)})
	}
	for _, u := range units[1:] {
		if f.RangeUnit == u.metres {
			found("ranges in "+u.name, "the ranges fit the anchors as %s, and are being converted; send metres, give a pattern the unit %s or, in a table, name the column range_%[2]s", u.name, u.symbol)
		}
		if f.CoordinateUnit == u.metres {
			found("anchors in "+u.name, "the anchors' positions fit the ranges as %s, and are being converted, so fixes are in metres; give metres or, in a table, name the columns x_%s, y_%[2]s and z_%[2]s", u.name, u.symbol)
		}
	}
	if placed := f.placedCount(); placed >= 3 && f.floating() {
		s.findings.frame = append(s.findings.frame, finding{"frame", "the anchors have been placed from the walk, in a frame of their own that may be a mirror image of the room; give three of them positions to fix it"})
		if z, _ := f.assumedHeight(0); !slices.ContainsFunc(f.anchors, func(a *Anchor) bool { return a.Given.Height != nil || !a.Given.Unplaced }) {
			s.findings.frame = append(s.findings.frame, finding{"level", fmt.Sprintf("no anchor has a height, so they are taken to be level at z = %g m; give anchors[].height", z)})
		}
	}
	if len(f.frames) < leastEvidence {
		return
	}
	var offsets, shifts []float64
	for i, n := range f.nodes[:f.free] {
		if at, listed := f.listedAt(i); listed && !n.Moved {
			shifts = append(shifts, num.Norm(r3.Sub(n.Position, at)))
		}
		if n.Placed && !n.Biased && f.anchors[i].Given.Offset == nil {
			offsets = append(offsets, n.Offset+f.Offset-num.Or(f.settings.Location, 0))
		}
	}
	column := 4*f.free + offsetColumn
	known := f.posterior.uncalibrated > sure || f.normal.places > 2*f.params.LongWalk && f.covariance().At(column, column) < num.Sq(noticeableOffset)
	if len(offsets) > 0 && known && floats.Norm(offsets, math.Inf(1)) > noticeableOffset {
		found("uncalibrated", "the radios are uncalibrated: ranges read from %+.2f to %+.2f m off, which is being allowed for; unless an obstacle is the cause, set their antenna delays, or keep what was learned with skewd calibrate",
			slices.Min(offsets), slices.Max(offsets))
	}
	if len(shifts) > 0 && f.posterior.taped > sure && num.Median(shifts) > noticeableShift {
		found("taped", "the ranges fit best with the anchors about %.2f m from their listed positions, which is being allowed for; unless an obstacle is the cause, measure them again, or keep what was learned with skewd calibrate --refine-anchors", num.Median(shifts))
	}
	if math.Abs(f.Scale) > noticeableScale {
		found("scale", "the ranges read %+.1f %% off against the anchors' positions, which is being allowed for; check the scale of the plan that those came from", 100*f.Scale)
	}
}

func (s *Site) reviewAmbiguity(a ambiguity) {
	if s.findings.ambiguous, s.findings.mirrorSpan = "", a.span; a.swaps != "" {
		s.findings.ambiguous = fmt.Sprintf("anchors %s, look swapped, and the layout is too symmetric to tell which, so tracks may be mirrored; check their labels", a.swaps)
	}
}

// findingOf names what is wrong with one anchor, if anything.
func (s *Site) findingOf(a *Anchor) (kind, sentence string) {
	at := func() string { return fmt.Sprintf("[%.2f, %.2f, %.2f]", a.Position.X, a.Position.Y, a.Position.Z) }
	switch {
	case s.findings.ambiguous != "" && !a.unlisted: // whatever else is amiss may be the swap's doing
	case a.Twin != "":
		return "swapped", fmt.Sprintf("anchors %q and %q look swapped, and are being used the other way round; exchange their IDs or their positions", min(a.ID, a.Twin), max(a.ID, a.Twin))
	case a.Moved:
		listed := r3.Scale(s.common.CoordinateUnit, a.Given.Position)
		return "moved", fmt.Sprintf("anchor %q is %.1f m from its listed position, and is being used at %s; put it back, correct its position, or check that nothing blocks it", a.ID, num.Norm(r3.Sub(a.Position, listed)), at())
	case a.unlisted && a.Placed && len(s.anchors) > s.unlisted:
		return "unlisted", fmt.Sprintf("anchor %q is heard but not listed, and is being used at %s; %s", a.ID, at(), s.unlistedRemedy(a))
	case a.Proven || !a.visited() && (a.Offset > 0 || !a.Biased):
	case a.Biased && math.Abs(a.Offset) > leastMove:
		return "", fmt.Sprintf("anchor %q reads %+.2f m off wherever the tags have been; check its position and antenna delay, and that nothing covers it", a.ID, a.Offset)
	case a.NLOS > alwaysNLOS:
		return "", fmt.Sprintf("anchor %q reads too long wherever the tags go; check its position and antenna delay, and that nothing covers it", a.ID)
	}
	return "", ""
}

func (s *Site) unlistedRemedy(a *Anchor) string {
	if i := slices.IndexFunc(s.anchors, func(b *Anchor) bool { return !b.unlisted && bareID(b.ID) == bareID(a.ID) }); i >= 0 {
		return fmt.Sprintf("the site has %q, but IDs must match exactly", s.anchors[i].ID)
	}
	return "list it under anchors"
}

func (s *Site) reportUnlisted(a *Anchor) {
	notice := fmt.Sprintf("anchor %q has no position, so it is ignored unless a walk with two-way ranges places it; %s", a.ID, s.unlistedRemedy(a))
	if s.unlisted == maxUnlisted*s.scope {
		notice += " (further unknown anchors are only counted)"
	}
	s.notify(notice)
}

// bareID is an ID without the ways in which one number can be written differently.
func bareID(id string) string {
	return strings.TrimLeft(strings.TrimPrefix(strings.ToLower(id), "0x"), "0")
}

// Findings lists what is wrong with the site as it is described.
func (s *Site) Findings() []string {
	var all []string
	heard := slices.DeleteFunc(slices.Clone(s.anchors), func(a *Anchor) bool { return !a.wasHeard })
	if len(heard) > 0 && !slices.ContainsFunc(heard, func(a *Anchor) bool { return a.Placed }) {
		all = append(all, fmt.Sprintf("every range is being dropped, because no anchor that is heard has a position, such as %q; %s, or walk a tag round until they are placed",
			heard[0].ID, s.unlistedRemedy(heard[0])))
	}
	for _, f := range s.mistakes() {
		all = append(all, f.sentence)
	}
	return all
}

// mistakes are the findings on the site as a whole, and then those on its anchors.
func (s *Site) mistakes() []finding {
	all := slices.Clone(s.findings.site)
	if s.findings.ambiguous != "" {
		all = append(all, finding{"ambiguous", s.findings.ambiguous})
	}
	for _, a := range s.anchors {
		if kind, sentence := s.findingOf(a); sentence != "" {
			if f := (finding{kind + " " + min(a.ID, cmp.Or(a.Twin, a.ID)), sentence}); !slices.Contains(all, f) {
				all = append(all, f)
			}
		}
	}
	return all
}

// Estimate is what has been learned of an anchor. Its fields are as in positioning.AnchorEstimate.
type Estimate struct {
	ID                   string
	Position             r3.Vec
	Age, Offset, Blocked float64
	Accuracy             float64
	Finding, Suspect     string
}

// Estimates describes the anchors that have a position.
func (s *Site) Estimates(now obs.Time) (estimates []Estimate) {
	for _, a := range s.anchors {
		if !a.Placed {
			continue
		}
		e := Estimate{ID: a.ID, Position: a.Position, Age: -1, Offset: num.Or(a.Given.Offset, a.Offset), Blocked: a.blocked, Accuracy: a.accuracy}
		if a.wasHeard {
			e.Age = max(now.Sub(a.heard).Seconds(), 0)
		}
		if given := num.Or(cmp.Or(a.Given.Accuracy, s.settings.Accuracy), s.params.TapedSigma); e.Accuracy == 0 || given == 0 && !a.Given.Unplaced {
			e.Accuracy = given
		}
		e.Finding, e.Suspect = s.findingOf(a)
		estimates = append(estimates, e)
	}
	return estimates
}

// RangeBias is what all ranges have in common. Its fields are as in positioning.RangeBias.
type RangeBias struct{ Unit, Offset, Slope, Scale float64 }

// Common describes all ranges.
func (s *Site) Common() RangeBias {
	c := &s.common
	return RangeBias{c.RangeUnit, num.Or(s.settings.Location, c.Offset), num.Or(s.settings.Slope, c.Slope), c.Scale}
}
