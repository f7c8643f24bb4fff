package uwb

import (
	"math"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

// Saved is what is kept across a restart.
type Saved struct {
	// Site holds the lessons about all ranges, by name.
	Site    map[string]lesson `json:"site,omitempty"`
	Anchors []learnedAnchor   `json:"anchors,omitempty"`
}

// learnedAnchor holds for as long as the anchor stays at Position.
type learnedAnchor struct {
	ID       string     `json:"id"`
	Position [3]float64 `json:"position"`
	Offset   lesson     `json:"offset"`
}

// Save returns what has been learned of the site, for Restore.
func (s *Model) Save() Saved {
	learned := Saved{Site: map[string]lesson{}}
	for i, l := range s.lessons {
		if l.Evidence > 0 {
			learned.Site[siteSubjects[i].name] = l
		}
	}
	for _, a := range s.listed {
		if a.offset.Evidence > 0 {
			learned.Anchors = append(learned.Anchors, learnedAnchor{a.id, geo.Array(a.at), a.offset})
		}
	}
	return learned
}

// Restore takes up what an earlier engine learned. It ignores values that are out of bounds, and anchors that have moved.
func (s *Model) Restore(learned Saved) {
	for i, of := range siteSubjects {
		s.lessons[i].restore(of, learned.Site[of.name])
	}
	s.remembered = map[string]learnedAnchor{}
	for _, a := range learned.Anchors[:min(len(learned.Anchors), obs.MaxAnchors)] {
		s.remembered[a.ID] = a
	}
	for _, a := range s.listed {
		s.recall(a)
	}
}

// restore takes a lesson only if it could have been learned.
func (l *lesson) restore(of subject, kept lesson) {
	if kept.Evidence > 0 && math.Abs(kept.Change) <= of.limit {
		*l = lesson{Change: kept.Change, Evidence: min(kept.Evidence, mostEvidence)}
	}
}

// recall gives an anchor what was restored for it.
func (s *Model) recall(a *anchor) {
	if known, ok := s.remembered[a.id]; ok && known.Position == geo.Array(a.at) {
		a.offset.restore(anchorSubject, known.Offset)
		delete(s.remembered, a.id)
	}
}
