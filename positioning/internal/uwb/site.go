package uwb

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

const (
	// maxUnknownAnchors is how many anchors with no position are reported.
	maxUnknownAnchors = 64
)

// Settings are the site's. Their fields are as in positioning.Filter.
type Settings struct {
	Anchors                                        []Anchor
	Side                                           Side
	Location, Spread, Shape, Dof, Multipath, Slope *float64
}

// Anchor is a configured one.
type Anchor struct {
	ID       string
	Position r3.Vec
	Offset   *float64
}

// Side is a side of the anchors' plane.
type Side string

// The sides.
const (
	Below Side = "below"
	Above Side = "above"
)

// Estimate is what has been learned of an anchor. Its fields are as in positioning.AnchorEstimate.
type Estimate struct {
	ID                   string
	Position             r3.Vec
	Age, Offset, Blocked float64
	Suspect              string
}

// New returns a model that knows no anchors yet.
func New(env *track.Environment) *Model { return &Model{env: env} }

// Anchored reports whether the site has anchors.
func (s *Model) Anchored() bool { return len(s.listed) > 0 }

// Anchors describes them.
func (s *Model) Anchors(now obs.Time) (estimates []Estimate) {
	for _, a := range s.listed {
		age := -1.0
		if a.wasHeard {
			age = max(now.Sub(a.heard).Seconds(), 0)
		}
		estimates = append(estimates, Estimate{a.id, a.at, age, num.Or(a.pinned, a.offset.Change), a.record.blocked.mean, a.record.suspicion()})
	}
	return estimates
}

// Model is the track.Model of obs.Ranges.
type Model struct {
	env    *track.Environment
	config Settings
	noise  skewt.Dist

	anchors map[string]*anchor
	// listed holds the anchors in the order in which they became known.
	listed  []*anchor
	unknown map[string]bool

	lessons [siteLessons]lesson
	// remembered holds restored anchors until a device tells of them.
	remembered map[string]learnedAnchor
}

// anchor is a fixed radio at one position. One that is moved becomes a new anchor.
type anchor struct {
	id     string
	at     r3.Vec
	pinned *float64
	// retired tells the tags to drop their links to it.
	retired bool

	heard    obs.Time
	wasHeard bool
	offset   lesson
	record   anchorRecord
}

// Configure takes up the site's settings.
func (s *Model) Configure(settings Settings) {
	keepStreamed := len(s.config.Anchors) == 0 && len(settings.Anchors) == 0
	s.config, s.unknown = settings, map[string]bool{}
	n := s.env.Estimator.RangeNoise
	s.noise = skewt.Dist{Location: num.Or(settings.Location, n.Location), Spread: num.Or(settings.Spread, n.Spread), Shape: num.Or(settings.Shape, n.Shape), Dof: num.Or(settings.Dof, cmp.Or(n.Dof, 4))}
	if s.anchors != nil && keepStreamed {
		return
	}
	old := s.anchors
	for _, a := range s.listed {
		a.retired = true
	}
	s.anchors, s.listed = make(map[string]*anchor, len(settings.Anchors)), nil
	for _, given := range settings.Anchors {
		a := old[given.ID]
		if a == nil || a.at != given.Position || !samePin(a.pinned, given.Offset) {
			a = &anchor{id: given.ID, at: given.Position, pinned: given.Offset}
		}
		a.retired = false
		s.anchors[a.id], s.listed = a, append(s.listed, a)
	}
}

func samePin(a, b *float64) bool { return a == b || (a != nil && b != nil && *a == *b) }

// Place takes a device's word on an anchor, on a site whose configuration lists none.
// It reports false if there is no room for it.
func (s *Model) Place(given obs.Anchor) bool {
	old := s.anchors[given.ID]
	if len(s.config.Anchors) > 0 || !(num.Norm(given.Position) < track.Farthest) {
		return true
	}
	// Two devices may round one position differently.
	if old != nil && num.Norm(r3.Sub(old.at, given.Position)) < 0.02 {
		return true
	}
	a := &anchor{id: given.ID, at: given.Position}
	switch {
	case old != nil:
		old.retired = true
		s.listed[slices.Index(s.listed, old)] = a
	case len(s.listed) < obs.MaxAnchors:
		s.listed = append(s.listed, a)
	default:
		return false
	}
	s.anchors[a.id] = a
	s.recall(a)
	return true
}

func (s *Model) reportUnknown(id string) {
	if s.unknown[id] || len(s.unknown) >= maxUnknownAnchors {
		return
	}
	s.unknown[id] = true
	remedy := "add it to anchors"
	if i := slices.IndexFunc(s.listed, func(a *anchor) bool { return bareID(a.id) == bareID(id) }); i >= 0 {
		remedy = fmt.Sprintf("the site has %q, but IDs must match exactly", s.listed[i].id)
	}
	notice := fmt.Sprintf("anchor %q has no position, so its ranges are ignored; %s", id, remedy)
	if len(s.unknown) == maxUnknownAnchors {
		notice += " (further unknown anchors are only counted)"
	}
	s.env.Notify(notice)
}

// bareID is an ID without the ways in which one number can be written differently.
func bareID(id string) string {
	return strings.TrimLeft(strings.TrimPrefix(strings.ToLower(id), "0x"), "0")
}
