package positioning

import (
	"math"

	"skewd/internal/geo"
	"skewd/internal/obs"
)

// Learned is what an engine has found out about its site, for keeping across a restart.
type Learned struct {
	// Site holds the lessons about all ranges, by name.
	Site    map[string]Lesson `json:"site,omitempty"`
	Anchors []LearnedAnchor   `json:"anchors,omitempty"`
	Sky     LearnedSky        `json:"sky,omitzero"`
}

// LearnedAnchor holds for as long as the anchor stays at Position.
type LearnedAnchor struct {
	ID       string     `json:"id"`
	Position [3]float64 `json:"position"`
	Offset   Lesson     `json:"offset"`
}

// Learned returns a copy of what has been learned.
func (e *Engine) Learned() Learned {
	learned := Learned{Site: map[string]Lesson{}, Sky: e.site.sky.learned()}
	for i, l := range e.site.lessons {
		if l.Evidence > 0 {
			learned.Site[siteSubjects[i].name] = l
		}
	}
	for _, a := range e.site.listed {
		if a.offset.Evidence > 0 {
			learned.Anchors = append(learned.Anchors, LearnedAnchor{a.id, geo.Array(a.at), a.offset})
		}
	}
	return learned
}

// Restore takes up what an earlier engine learned. It ignores values that are out of bounds, and anchors that have moved.
func (e *Engine) Restore(learned Learned) {
	s := &e.site
	s.sky.restore(learned.Sky)
	for i, of := range siteSubjects {
		s.lessons[i].restore(of, learned.Site[of.name])
	}
	s.remembered = map[string]LearnedAnchor{}
	for _, a := range learned.Anchors[:min(len(learned.Anchors), obs.MaxAnchors)] {
		s.remembered[a.ID] = a
	}
	for _, a := range s.listed {
		s.recall(a)
	}
}

// restore takes a lesson only if it could have been learned.
func (l *Lesson) restore(of subject, kept Lesson) {
	if kept.Evidence > 0 && math.Abs(kept.Change) <= of.limit {
		*l = Lesson{Change: kept.Change, Evidence: min(kept.Evidence, mostEvidence)}
	}
}

// recall gives an anchor what was restored for it.
func (s *site) recall(a *anchor) {
	if known, ok := s.remembered[a.id]; ok && known.Position == geo.Array(a.at) {
		a.offset.restore(anchorSubject, known.Offset)
		delete(s.remembered, a.id)
	}
}
