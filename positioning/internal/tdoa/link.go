package tdoa

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/site"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

// Lengths are metres.
const (
	// A link keeps its states for retention after its last arrival.
	retention = 10 * time.Second
	// blockedExcess is the excess path from which an arrival counts as obstructed, and blockedTime the seconds over which those are counted.
	blockedExcess, blockedTime = 0.25, 2.0
	// One error counts for no more than longestExcess.
	longestExcess = 3.0
	// The jitter starts at firstJitter, is kept within bounds, and changes by jitterStep of itself for each arrival.
	firstJitter, leastJitter, mostJitter, jitterStep = 0.05, 0.005, 2.0, 0.01
)

// link is what one tag knows of its path to one anchor.
type link struct {
	// arrival is the latest, made at a time when the anchor was a distance away, and interval seconds after the one before.
	arrival
	at                 obs.Time
	distance, interval float64
	path
	// blockedShare is that of its recent arrivals that looked obstructed.
	blockedShare float64
}

// path is the part of a link that goes with a track.
type path struct {
	// delay and bias are the indices of its states, or zero.
	delay, bias int
	// error is how much longer than a clear path's the latest arrival was, if it has had one, and excess is the recent mean of that.
	error, excess float64
	measured      bool
}

// nearestLinks files the graph's errors as arrivals at a tag at p, and returns the links of the nearest.
func (s *sensor) nearestLinks(at obs.Time, p r3.Vec) []*link {
	arrivals := s.graph.arrivals
	distance := func(a *site.Anchor) float64 { return num.Norm(r3.Sub(p, a.Position)) }
	if len(arrivals) > maxRows {
		slices.SortStableFunc(arrivals, func(a, b arrival) int { return cmp.Compare(distance(a.anchor), distance(b.anchor)) })
		arrivals = arrivals[:maxRows]
	}
	links := make([]*link, len(arrivals))
	for i, a := range arrivals {
		l := s.linkTo(a.anchor, at)
		l.arrival, l.distance, l.interval, l.at = a, distance(a.anchor), max(at.Sub(l.at).Seconds(), 0), max(l.at, at)
		l.metres += l.distance
		links[i] = l
	}
	return links
}

func (s *sensor) linkTo(a *site.Anchor, at obs.Time) *link {
	i := slices.IndexFunc(s.links, func(l *link) bool { return l.anchor == a })
	if i < 0 {
		i, s.links = len(s.links), append(s.links, &link{at: at.Add(-time.Second)})
	}
	return s.links[i]
}

// tendLinks drops the links to anchors that have gone, and the stalest of too many.
func (s *sensor) tendLinks() {
	if len(s.links) > 2*maxRows {
		slices.SortStableFunc(s.links, func(a, b *link) int { return cmp.Compare(b.at, a.at) })
	}
	kept := 0
	s.links = slices.DeleteFunc(s.links, func(l *link) bool {
		if kept < 2*maxRows && !l.anchor.Retired && s.Heard.Sub(l.at) < retention {
			kept++
			return false
		}
		if l.delay != 0 {
			s.Filter.Remove(l.delay, l.bias)
		}
		return true
	})
}

// blockedError is the most that a clear path's arrival errs by.
func (s *sensor) blockedError() float64 { return max(blockedExcess, 3*s.spread()) }

// learn takes the errors that an update has left, with the tag at p.
func (s *sensor) learn(links []*link, p r3.Vec) {
	for _, l := range links {
		before := l.error
		l.distance = num.Norm(r3.Sub(p, l.anchor.Position))
		if l.error = l.metres - l.distance - s.Filter.Mean(s.clocks[l.group]); l.delay != 0 {
			l.error -= s.Filter.Mean(l.delay)
		}
		if l.measured {
			s.jitter = num.Clamp(s.jitter*(1+math.Copysign(jitterStep, math.Abs(l.error-before)-s.jitter)), leastJitter, mostJitter)
		}
		l.measured = true
		l.excess += min(l.interval/s.m.ExcessTime, 0.5) * (num.Clamp(l.error, -blockedExcess, longestExcess) - l.excess)
		l.blockedShare += min(l.interval/blockedTime, 0.3) * (num.Indicator(l.error > s.blockedError()) - l.blockedShare)
	}
}

// inView yields the links that have had an arrival lately.
func (s *sensor) inView(yield func(*link) bool) {
	for _, l := range s.links {
		if l.measured && s.Heard.Sub(l.at) <= track.Silence && !yield(l) {
			return
		}
	}
}

// Links gives each arrival as the range that it stands for.
func (s *sensor) Links(links []track.Link) []track.Link {
	for l := range s.inView {
		link := track.Link{
			ID: l.anchor.ID, Measured: l.distance + l.error, Expected: l.distance,
			Excess: max(l.error, 0), Weight: 1 / (1 + num.Sq(l.error/(s.m.Gate*s.spread()))), Blocked: l.blockedShare,
		}
		// An anchor that also gives ranges is listed once.
		if !slices.ContainsFunc(links, func(other track.Link) bool { return other.ID == link.ID && !other.Satellite }) {
			links = append(links, link)
		}
	}
	return links
}

func (s *sensor) InView() (n int, one track.Sighting) {
	for l := range s.inView {
		n, one = n+1, track.Sighting{Anchor: l.anchor.Position, Metres: l.distance}
	}
	return n, one
}

func (s *sensor) Share() {
	for l := range s.inView {
		if s.Time.Sub(l.at) <= track.Silence {
			s.m.Site.Record(l.anchor, l.blockedShare, false)
		}
	}
}
