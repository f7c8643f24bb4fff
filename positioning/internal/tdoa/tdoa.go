// Package tdoa tracks a tag from time differences of arrival (TDoA) at anchors whose clocks are synchronised.
//
// A difference has the errors of two paths, one with each sign, and shares each with other differences. So it is
// no row of the filter. An update first solves its differences for one arrival at each anchor (arrivals.go), which
// is a range but for an unknown common to all. With a the anchor's position, and u the unit vector from a to p:
//
//	state  c, that unknown, new in each update; for each anchor, its delay dᵢ and its path's bias bᵢ, both Gauss-Markov
//	h      |p − a| + c + dᵢ + bᵢ
//	H      [u  −lag·u  1  1  1], by p, v, c, dᵢ and bᵢ
//	noise  skew-t for each path, scaled by the radios' jitter; a path that has been reading long counts for less
//
// A track starts from a search that needs no earlier position (search.go), and is checked against such searches
// while its arrivals misfit (watchdog.go). The site's own uncertainty is added to its covariance (covariance.go).
package tdoa

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/internal/site"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

const (
	// maxPending is the most differences that one tag may have waiting for a tick.
	maxPending = 4096
	// An update takes the differences that were made within batchSpan of each other.
	batchSpan = 125 * time.Millisecond
	// A search takes the latest maxRecent differences, unless they are older than track.Silence.
	maxRecent = 128
)

// Model is the track.Model of obs.Differences.
type Model struct {
	Params
	Side lateration.Side
	Site *site.Site
}

// Takes implements track.Model.
func (*Model) Takes(v obs.Value) bool { _, ok := v.(obs.Differences); return ok }

// NewSensor implements track.Model.
func (m *Model) NewSensor(t *track.Track) track.Sensor {
	return &sensor{Track: t, m: m, jitter: firstJitter}
}

// reading is one difference, in metres.
type reading struct {
	anchor, reference *site.Anchor
	at                obs.Time
	metres            float64
}

// sensor is one tag's differences.
type sensor struct {
	*track.Track
	m *Model

	// pending wait for an update, and recent have had theirs. Both are in order of time.
	pending, recent []reading
	links           []*link
	graph           graph
	// refusal is why a difference was last refused, at refused.
	refusal string
	refused track.Moment
	// clocks are the indices of c, one for each group of arrivals.
	clocks []int
	// jitter is the median change in a path's error from one update to the next, in metres. It outlives a track.
	jitter float64

	// locator only tells the layout of the anchors in view.
	locator  lateration.Locator
	watchdog lateration.Watchdog

	// lasting is what errors that last added to the fix's covariance at projected.
	lasting   geo.Covariance
	projected track.Moment
}

func (s *sensor) Reset() {
	s.clocks, s.watchdog, s.lasting, s.projected = s.clocks[:0], lateration.Watchdog{}, geo.Covariance{}, track.Moment{}
	for _, l := range s.links {
		l.path = path{}
	}
}

func (s *sensor) Accept(o obs.Observation) {
	differences, _ := o.Value.(obs.Differences)
	if s.Unheeded = ""; len(differences) == 0 {
		s.Unheeded = "no pair of anchors is heard"
	}
	for _, d := range differences {
		a, b := s.m.Site.Hear(d.Anchor, o.Time), s.m.Site.Hear(d.Reference, o.Time)
		switch {
		case a == nil || b == nil || !a.Placed || !b.Placed:
			s.Env.Drop(health.DropUnknownAnchor, 1)
			s.refuse("time differences need the positions of both anchors; list them under anchors")
		case a == b || !(math.Abs(d.Metres) < num.Norm(r3.Sub(a.Position, b.Position))+lateration.LongestExcess):
			s.refuse("the time differences are longer than their anchors are apart; check that they are metres, and the anchors' synchronisation")
		case len(s.pending) >= maxPending:
			s.Env.Drop(health.DropInputOverflow, 1)
		default:
			s.pending = append(s.pending, reading{a, b, o.Time, d.Metres})
		}
	}
}

func (s *sensor) refuse(why string) { s.Unheeded, s.refusal, s.refused = why, why, track.At(s.Heard) }

func (s *sensor) Prepare() {
	s.pending = slices.DeleteFunc(s.pending, reading.retired)
	slices.SortStableFunc(s.pending, func(a, b reading) int { return cmp.Compare(a.at, b.at) })
	s.recent = slices.DeleteFunc(s.recent, func(r reading) bool { return r.retired() || s.Heard.Sub(r.at) > track.Silence })
	s.tendLinks()
}

func (r reading) retired() bool { return r.anchor.Retired || r.reference.Retired }

// batch returns the differences of the next update, and its time.
func (s *sensor) batch(now obs.Time) ([]reading, obs.Time) {
	if s.Filter == nil || len(s.pending) == 0 || now.Sub(s.pending[0].at) <= batchSpan {
		return s.pending, now
	}
	n := 1
	for n < len(s.pending) && s.pending[n].at.Sub(s.pending[0].at) <= batchSpan {
		n++
	}
	return s.pending[:n], s.pending[n-1].at
}

func (s *sensor) Due(now obs.Time) (obs.Time, bool) {
	batch, at := s.batch(now)
	return at, len(batch) > 0
}

func (s *sensor) Measure(w *filter.Workspace, now obs.Time) {
	batch, at := s.batch(now)
	s.recent = append(s.recent, batch...)
	s.recent = slices.Delete(s.recent, 0, max(len(s.recent)-maxRecent, 0))
	if s.Filter != nil {
		s.Predict(w, at)
	}
	// After a silence the tag may be anywhere.
	adrift := s.Filter == nil || !s.Georeferenced && batch[0].at.Sub(s.Supported) > track.Silence
	if started := adrift && s.start(w); !started && s.Filter != nil {
		s.update(w, batch)
		s.review(w)
	}
	s.pending = slices.Delete(s.pending, 0, len(batch))
}
