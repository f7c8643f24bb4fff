package uwb

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

// Lengths are metres, and speeds m/s.
const (
	// neededAnchors fix a tag, given its height or its side of them.
	neededAnchors = 3
	// sightingSigma is the error of one clear range to a fix from scratch, and ageing how fast that grows.
	sightingSigma, ageing = 0.12, 0.5
	// A new track's standard deviation, before its first ranges are taken, is 1 m for each startReach from the anchors.
	startReach, startSpeed = 10.0, 0.7
	// startHeightSpread is the scale of a new track's distance from the likely height.
	startHeightSpread = 0.6
	// handoverSlack is how far from the ranges' own fix the filter may be left when a tag comes indoors.
	handoverSlack = 1.0

	disagreement = "the ranges agree on no position; check the anchors' positions and the ranges' unit"
)

// sufficient gives the locator the latest range of each link in view, and reports whether they can fix the tag. If not, it says why.
func (s *sensor) sufficient() bool {
	l, variance := &s.locator, num.Sq(sightingSigma)+num.Sq(s.errors.noise())
	l.Ranges, l.BiasSigma = l.Ranges[:0], sightingSigma
	for _, link := range s.links {
		if link.inView(s.Heard) {
			sigma := math.Sqrt(variance + num.Sq(ageing*s.Heard.Sub(link.at).Seconds()))
			l.Ranges = append(l.Ranges, lateration.Range{From: link.anchor.Position, Metres: link.metres - s.errors.bias(link), Sigma: sigma})
		}
	}
	l.Survey(s.Height, cmp.Or(s.m.Side, s.side))

	switch n := len(l.Ranges); {
	case !l.Layout.InLine:
		return true
	case n == 0:
	case n == 1:
		s.Reason = "only 1 anchor in view; 3 are needed"
	case !slices.ContainsFunc(l.Ranges, func(r lateration.Range) bool { return r.From != l.Ranges[0].From }):
		at := l.Ranges[0].From
		s.Reason = fmt.Sprintf("every anchor in view is at %g, %g, %g; survey them and list them under anchors", at.X, at.Y, at.Z)
	case n == 2:
		s.Reason = "only 2 anchors in view; 3 are needed"
	default:
		s.Reason = "the anchors in view are all in a line; one is needed off to a side"
	}
	return false
}

// search returns the places that the latest ranges allow, best first, or none if they agree on none.
func (s *sensor) search() []lateration.Place {
	if places := s.locator.Search(); len(places) > 0 && s.locator.Agreeing(places[0]) >= neededAnchors {
		return places
	}
	return nil
}

// hold records that the tick's ranges suffice for a fix.
func (s *sensor) hold() {
	s.Measured = track.At(s.pending[len(s.pending)-1].at)
	s.HoldIndoors(s.Measured.At)
}

// start begins a track from the pending ranges, if they suffice. Otherwise any old one carries on without them.
func (s *sensor) start(w *filter.Workspace, now obs.Time) {
	for _, r := range s.pending {
		s.note(r)
	}
	if !s.sufficient() {
		return
	}
	if places := s.search(); places == nil {
		s.Reason = disagreement
	} else {
		s.Time = now
		s.startAt(w, places)
	}
}

// startAt begins a track at the best of the places, from the ranges that led there.
func (s *sensor) startAt(w *filter.Workspace, places []lateration.Place) {
	best, layout, first := places[0], &s.locator.Layout, s.links[0]
	// The place's bias is from the old filter's estimate, and the new filter starts from the prior.
	best.Bias += s.errors.bias(first)
	s.Begin(best.At, r3.Vec{}, max(1, num.Norm(r3.Sub(best.At, layout.Plane.Point))/startReach), startSpeed, 2+len(s.locator.Ranges))
	best.Bias -= s.errors.bias(first)
	s.Filter.Forget(num.Sq(startSpeed/3), motion.Climb)
	s.watchdog.Searched, s.siteVersion = s.Time, s.m.Site.Version
	for _, p := range places[1:] {
		s.watchdog.Consider(r3.Sub(p.At, best.At), best.Cost-p.Cost)
	}

	s.latestRanges(w)
	s.errors.addRows(w, &best)
	if s.Height == nil {
		r := w.NewRow(skewt.Dist{Spread: startHeightSpread, Dof: 3})
		r.Add(motion.Height, 1)
		r.Innovation = layout.LikelyHeight() - best.At.Z
	}
	s.update(w)
	s.hold()
}

// comesIndoors starts the track afresh if the first ranges to suffice put the tag where satellites had it too far
// off for the filter to follow: a range is far from linear over metres. It reports whether it did.
func (s *sensor) comesIndoors(w *filter.Workspace) bool {
	if !s.Georeferenced || s.Indoors() {
		return false
	}
	places := s.search()
	if places == nil {
		return false
	}
	miss := r3.Sub(places[0].At, s.Filter.Position())
	if s.Filter.Variance(motion.Height) < num.Sq(track.HoldSigma) && math.Abs(miss.Z) < 3*handoverSlack {
		miss.Z = 0 // The ranges tell height worse than the track does.
	}
	if num.Norm(miss) <= handoverSlack {
		return false
	}
	s.startAt(w, places)
	return true
}
