// Package uwb tracks a tag from two-way ranges to anchors.
//
// With a the anchor's position and β its range bias, both from package site, and u the unit vector from a to p:
//
//	state  t, the tag's bias, in a constant and a Gauss-Markov part; bᵢ, the Gauss-Markov bias of each path
//	h      |p − a| + β + t + bᵢ, at the range's own time
//	H      [u  −lag·u  1  1  1], by p, v, both parts of t, and bᵢ
//	noise  skew-t, scaled by the radios' jitter; a link that has been reading long counts for less (noise.go)
//
// A track starts from a fix by lateration (start.go), and is checked against such fixes while its ranges
// misfit (watchdog.go). The site's own uncertainty is added to its covariance (covariance.go).
package uwb

import (
	"cmp"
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
	// maxPending is the most ranges that one tag may have waiting for a tick.
	maxPending = 4096
	// An update takes at most batchRanges ranges, made within batchSpan of each other.
	batchRanges = 16
	batchSpan   = 125 * time.Millisecond
)

// Settings are the site's. The pointers are pins, as in positioning.Filter.
type Settings struct {
	Side                                           lateration.Side
	Location, Spread, Shape, Dof, Multipath, Slope *float64
}

// Model is the track.Model of obs.Ranges.
type Model struct {
	Params
	Settings
	Site *site.Site
}

// Takes implements track.Model.
func (*Model) Takes(v obs.Value) bool { _, ok := v.(obs.Ranges); return ok }

// NewSensor implements track.Model.
func (m *Model) NewSensor(t *track.Track) track.Sensor {
	s := &sensor{Track: t, m: m}
	s.Configure()
	return s
}

// reading is one range, in metres.
type reading struct {
	anchor *site.Anchor
	at     obs.Time
	metres float64
}

// sensor is one tag's ranges.
type sensor struct {
	*track.Track
	m      *Model
	errors errorModel

	// pending are the ranges of this tick, of which so many are taken.
	pending []reading
	taken   int
	// ranged is the time of the last range before them. stale says that the track is from before a silence, or a change of the site.
	ranged  obs.Time
	stale   bool
	history site.History
	links   []*link

	// ranges go with the workspace's rows, which are linearised a step of linearisedAt from the filter's mean.
	ranges       []rangeRow
	linearisedAt r3.Vec

	// locator has the latest ranges. side is where the tag has been found to be, if not where the anchors' height suggests.
	locator  lateration.Locator
	side     lateration.Side
	watchdog lateration.Watchdog
	// rival is the best place that its last search found.
	rival r3.Vec

	// siteVersion is that of the site's estimate in use. siteCovariance is what its uncertainty added to the fix at projected.
	siteVersion    int
	siteCovariance geo.Covariance
	projected      track.Moment
}

func (s *sensor) Configure() {
	if s.errors = (textbook{s}); s.Env.Estimator.Adaptive {
		s.errors = &biases{sensor: s}
	}
}

func (s *sensor) Reset() {
	s.errors.reset()
	s.watchdog, s.projected, s.stale = lateration.Watchdog{}, track.Moment{}, false
	for _, l := range s.links {
		l.path, l.frozen, l.repeats = path{}, false, 0
	}
}

func (s *sensor) Accept(o obs.Observation) {
	ranges, _ := o.Value.(obs.Ranges)
	if s.Unheeded = ""; len(ranges) == 0 {
		s.Unheeded = "no anchor answers"
	}
	for _, r := range ranges {
		a := s.m.Site.Hear(r.Anchor, o.Time)
		if a != nil {
			s.history.Add(a, o.Time, r.Metres)
		}
		switch {
		case a == nil || !a.Placed:
			s.Env.Drop(health.DropUnknownAnchor, 1)
			s.Unheeded = "no anchor in view has a position; list them under anchors, or walk the tag round until they are placed"
		case len(s.pending) >= maxPending:
			s.Env.Drop(health.DropInputOverflow, 1)
		default:
			s.pending = append(s.pending, reading{a, o.Time, num.Clamp(s.m.Site.Metres(r.Metres), -track.Farthest, track.Farthest)})
		}
	}
}

func (s *sensor) Prepare() {
	slices.SortStableFunc(s.pending, func(a, b reading) int { return cmp.Compare(a.at, b.at) })
	s.tendLinks()
}

// batch returns the ranges of the next update, and its time.
func (s *sensor) batch(now obs.Time) ([]reading, obs.Time) {
	rest := s.pending[s.taken:]
	if len(rest) == 0 || (len(rest) <= batchRanges && now.Sub(rest[0].at) <= batchSpan) {
		return rest, now
	}
	n := 1
	for n < min(len(rest), batchRanges) && rest[n].at.Sub(rest[0].at) <= batchSpan {
		n++
	}
	return rest[:n], rest[n-1].at
}

func (s *sensor) Due(now obs.Time) (obs.Time, bool) {
	if s.Filter == nil {
		return track.First, len(s.pending) > 0
	}
	_, at := s.batch(now)
	return at, len(s.pending) > 0
}

func (s *sensor) Measure(w *filter.Workspace, now obs.Time) {
	if s.taken == 0 && s.needsStart(w) {
		s.start(w, now)
	} else {
		readings, at := s.batch(now)
		s.Predict(w, at)
		s.clearRows(w)
		for _, r := range readings {
			if l := s.note(r); l != nil {
				s.ranges = append(s.ranges, rangeRow{link: l, metres: r.metres, lag: s.Lag(r.at)})
			}
		}
		s.errors.addRows(w, nil)
		s.update(w)
		if s.taken += len(readings); at < now || s.taken < len(s.pending) {
			return
		}
		s.review(w)
	}
	s.ranged, s.pending, s.taken = s.pending[len(s.pending)-1].at, s.pending[:0], 0
}

// needsStart reports whether there is no track to follow on from.
func (s *sensor) needsStart(w *filter.Workspace) bool {
	if s.Filter != nil && !s.Georeferenced && s.pending[0].at.Sub(max(s.ranged, s.Supported)) > track.Silence && s.burstSufficed() {
		// After a silence the tag may be anywhere, and its old ranges say nothing.
		s.dropLinks(func(*link) bool { return true })
		s.stale = true
	}
	if s.Filter == nil || s.stale {
		return true
	}
	if s.siteVersion == s.m.Site.Version {
		return false
	}
	s.siteVersion, s.projected = s.m.Site.Version, track.Moment{}
	s.stale = !s.errors.followSite(w)
	return s.stale
}

// burstSufficed reports whether the last second of ranges reached enough anchors. Otherwise the tag ranges to them slowly in turn.
func (s *sensor) burstSufficed() bool {
	n := 0
	for _, l := range s.links {
		n += int(num.Indicator(s.ranged.Sub(l.at) < time.Second))
	}
	return n >= neededAnchors
}

func (s *sensor) Share() { s.errors.share() }

func (s *sensor) InView() (n int, first track.Sighting) {
	for _, l := range slices.Backward(s.links) {
		if l.inView(s.Heard) {
			n, first = n+1, track.Sighting{Anchor: l.anchor.Position, Metres: l.metres}
		}
	}
	return n, first
}
