package tdoa

import (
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
	// sightingSigma is the error of a calm, clear arrival to a search, and ageing how fast that grows.
	sightingSigma, ageing = 0.15, 0.5
	// A new track has these standard deviations before its first differences are taken.
	startSigma, startSpeed = 1.0, 0.7

	disagreement = "the time differences agree on no position; check the anchors' positions and their synchronisation"
)

// needed is how many independent differences fix the tag.
func (s *sensor) needed() int { return 3 - int(num.Indicator(s.Height != nil)) }

// sufficient fills the graph with the recent differences, and reports whether they can fix the tag. If not, it says why.
func (s *sensor) sufficient() bool {
	g, l := &s.graph, &s.locator
	g.clear()
	for _, r := range slices.Backward(s.recent) {
		g.add(r, r.metres, s.latest().Sub(r.at))
	}
	g.join(math.Inf(1))
	l.Ranges = l.Ranges[:0]
	for _, a := range g.arrivals {
		l.Ranges = append(l.Ranges, lateration.Range{From: a.anchor.Position})
	}
	l.Survey(s.Height, s.m.Side)

	switch n := len(g.arrivals); {
	case n == 3 && s.Height == nil:
		s.Reason = "only 3 anchors in view; time differences need 4, or the tag's height"
	case n <= s.needed():
		s.Reason = fmt.Sprintf("only %d anchors in view; time differences need %d", n, s.needed()+1)
	case g.differences() < s.needed():
		s.Reason = fmt.Sprintf("only %d pairs of anchors in view; %d are needed", g.differences(), s.needed())
	case l.Layout.InLine:
		s.Reason = "the anchors in view are all in a line; one is needed off to a side"
	default:
		return true
	}
	if s.refused.Within(track.Silence, s.Heard) {
		s.Reason = s.refusal
	}
	return false
}

// latest is the time of the latest difference.
func (s *sensor) latest() obs.Time { return s.recent[len(s.recent)-1].at }

// newSearch solves a graph that is sufficient.
func (s *sensor) newSearch(w *filter.Workspace) search {
	s.graph.solve(w, s.jitter)
	l := &s.locator
	found := search{graph: &s.graph, layout: &l.Layout, height: l.Height, level: l.Level, scale: math.Hypot(sightingSigma+ageing*s.graph.meanAge(), s.jitter)}
	for _, r := range l.Ranges {
		found.radius = max(found.radius, num.Norm(r3.Sub(r.From, l.Layout.Plane.Point)))
	}
	return found
}

// credible reports whether a place explains enough of the graph's differences to be more than chance.
func (s *sensor) credible(p place) bool {
	spare := s.graph.differences() - s.needed()
	return p.agreeing >= s.needed()+(spare+1)/3
}

// start begins a track from the recent differences, and reports whether it could.
func (s *sensor) start(w *filter.Workspace) bool {
	if !s.sufficient() {
		return false
	}
	search := s.newSearch(w)
	places := search.places()
	if len(places) == 0 || !s.credible(places[0]) {
		s.Reason = disagreement
		return false
	}
	s.startAt(w, places)
	return true
}

// startAt begins a track at the best of the places, from the differences that led there.
func (s *sensor) startAt(w *filter.Workspace, places []place) {
	best := places[0]
	s.Begin(best.at, r3.Vec{}, startSigma, startSpeed, 1+2*min(len(s.graph.arrivals), maxRows))
	s.Filter.Forget(num.Sq(startSpeed/3), motion.Climb)
	if s.Height == nil {
		w.Clear()
		r := w.NewRow(skewt.Dist{Spread: heightSigma, Dof: 3})
		r.Add(motion.Height, 1)
		r.Innovation = s.locator.Height - best.at.Z
		s.Filter.Update(w)
	}
	s.update(w, s.recent)
	s.watchdog.Searched = s.Time
	for _, p := range places[1:] {
		s.watchdog.Consider(r3.Sub(p.at, best.at), best.cost-p.cost)
	}
	s.hold()
}

// hold records that the differences suffice for a fix.
func (s *sensor) hold() {
	s.Measured = track.At(max(s.latest(), s.Measured.At))
	s.HoldIndoors(s.latest())
}

// review follows an update: do the differences suffice, and do they point somewhere else?
func (s *sensor) review(w *filter.Workspace) {
	var inView, troubled int
	for l := range s.inView {
		inView++
		troubled += int(num.Indicator(math.Abs(l.error) > max(lateration.TroubleError, 4*s.spread())))
	}
	if !s.sufficient() {
		if troubled == 0 && s.helpedByRanges() {
			s.hold()
		}
		return
	}
	// Satellites may have left the tag too far off for the filter to follow.
	if s.Georeferenced && !s.Indoors() && troubled > 0 && s.start(w) {
		return
	}
	if inView-troubled > max(s.needed()-1, inView/3) {
		s.hold()
	} else {
		s.Reason = disagreement
	}
	// With few anchors to spare, a wrong place leaves no misfit.
	if spare := s.graph.differences() - s.needed(); troubled == 0 && spare > 1 {
		s.watchdog.Fade(0)
	} else if seconds, due := s.watchdog.BeginSearch(s.Time, s.Interval); due {
		s.challenge(w, seconds)
	}
}

// helpedByRanges reports whether another sensor's anchors make up for the differences that are missing.
func (s *sensor) helpedByRanges() bool {
	n := s.graph.differences()
	for other := range track.Each[track.Anchored](s.Track) {
		if count, _ := other.InView(); other != track.Anchored(s) {
			n += count
		}
	}
	c := s.Filter.PositionCovariance()
	return n > s.graph.differences() && n >= 3 && c.XX+c.YY < 2*num.Sq(track.HoldSigma)
}

// challenge searches for a place that explains the recent differences, which stand for the given seconds, better than the track does.
func (s *sensor) challenge(w *filter.Workspace, seconds float64) {
	dog, search := &s.watchdog, s.newSearch(w)
	places, at := search.places(), s.Filter.Position()
	if len(places) == 0 {
		return
	}
	here := search.judge(at)
	if near := search.judge(search.descend(at, search.scale)); num.Norm(r3.Sub(near.at, at)) < lateration.Distinct {
		here.cost = min(here.cost, near.cost)
	}
	best, lead := places[0], -lateration.RivalMargin
	if rival := r3.Sub(best.at, at); num.Norm(rival) > lateration.Distinct && s.credible(best) {
		lead = here.cost - best.cost - lateration.RivalMargin
		dog.Consider(rival, lead)
	}
	if dog.Prove(lead, seconds) {
		s.startAt(w, places)
	}
}
