package positioning

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

const (
	// maxUnknownAnchors is how many anchors with no position are reported.
	maxUnknownAnchors = 64
	// farthest bounds the coordinates and ranges that a UWB device may report, in metres.
	farthest = 1e7
)

// site is all that the tags share. It does not change while they are being updated.
type site struct {
	config    Config
	estimator *estimator
	sky       sky
	// journaling makes every filter keep a journal for the smoother.
	journaling bool

	anchors map[string]*anchor
	// listed holds the anchors in the order in which they became known.
	listed  []*anchor
	unknown map[string]bool

	lessons [siteLessons]lesson
	// remembered holds restored anchors until a device tells of them.
	remembered map[string]learnedAnchor
	// notices wait for the next report.
	notices []string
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

func (s *site) configure(settings Config) {
	keepStreamed := len(s.config.Anchors) == 0 && len(settings.Anchors) == 0
	s.config, s.estimator, s.unknown = settings, newEstimator(settings.Filter), map[string]bool{}
	s.sky.configure(&s.config)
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

// place takes a device's word on an anchor, on a site whose configuration lists none.
// It reports false if there is no room for it.
func (s *site) place(given obs.Anchor) bool {
	old := s.anchors[given.ID]
	if len(s.config.Anchors) > 0 || !(norm(given.Position) < farthest) {
		return true
	}
	// Two devices may round one position differently.
	if old != nil && norm(r3.Sub(old.at, given.Position)) < 0.02 {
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

func (s *site) reportUnknown(id string) {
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
	s.notices = append(s.notices, notice)
}

// bareID is an ID without the ways in which one number can be written differently.
func bareID(id string) string {
	return strings.TrimLeft(strings.TrimPrefix(strings.ToLower(id), "0x"), "0")
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
