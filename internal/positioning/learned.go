package positioning

import "skewd/internal/obs"

// Learned is what an engine has found out about its site, for keeping across a restart.
type Learned struct {
	// Site holds the lessons about all ranges, by name.
	Site    map[string]Lesson `json:"site,omitempty"`
	Anchors []LearnedAnchor   `json:"anchors,omitempty"`
	Sky     LearnedSky        `json:"sky,omitzero"`
}

// Lesson is a departure from the first guess at some number, and the tag-seconds of evidence for it.
type Lesson struct {
	Change   float64 `json:"change"`
	Evidence float64 `json:"evidence"`
}

// LearnedAnchor holds for as long as the anchor stays at Position.
type LearnedAnchor struct {
	ID       string     `json:"id"`
	Position [3]float64 `json:"position"`
	Offset   Lesson     `json:"offset"`
}

// maxAnchorOffset bounds a learned anchor offset, in metres.
const maxAnchorOffset = 1.0

// namedLesson is one of the site's averages, with the bound on its size.
type namedLesson struct {
	name    string
	average *average
	limit   float64
}

func (l *siteLore) lessons() []namedLesson {
	return []namedLesson{
		{"location", &l.location, 2}, {"slope", &l.slope, 0.2},
		{"log_jitter", &l.jitter, 3},
		{"log_multipath", &l.multipath, 2}, {"log_blocked", &l.blocked, 4.2},
	}
}

func (a *average) lesson() Lesson { return Lesson{Change: a.mean, Evidence: a.evidence} }

// restore takes a lesson only if it could have been learned.
func (a *average) restore(l Lesson, limit float64) {
	if l.Evidence > 0 && l.Change >= -limit && l.Change <= limit {
		*a = average{mean: l.Change, evidence: min(l.Evidence, lessonMemory)}
	}
}

// Learned returns a copy of what has been learned.
func (e *Engine) Learned() Learned {
	learned := Learned{Site: map[string]Lesson{}, Sky: e.site.sky.learned()}
	for _, l := range e.site.lore.lessons() {
		if l.average.evidence > 0 {
			learned.Site[l.name] = l.average.lesson()
		}
	}
	for _, a := range e.site.listed {
		if a.lore.offset.evidence > 0 {
			learned.Anchors = append(learned.Anchors, LearnedAnchor{a.id, components(a.at), a.lore.offset.lesson()})
		}
	}
	return learned
}

// Restore takes up what an earlier engine learned. It ignores values that are out of bounds, and anchors that have moved.
func (e *Engine) Restore(learned Learned) {
	e.site.sky.restore(learned.Sky)
	lore := &e.site.lore
	for _, l := range lore.lessons() {
		l.average.restore(learned.Site[l.name], l.limit)
	}
	lore.remembered = map[string]LearnedAnchor{}
	for _, a := range learned.Anchors[:min(len(learned.Anchors), obs.MaxAnchors)] {
		lore.remembered[a.ID] = a
	}
	for _, a := range e.site.listed {
		lore.recall(a)
	}
}

// recall gives an anchor what was restored for it.
func (l *siteLore) recall(a *anchor) {
	if known, ok := l.remembered[a.id]; ok && known.Position == components(a.at) {
		a.lore.offset.restore(known.Offset, maxAnchorOffset)
		delete(l.remembered, a.id)
	}
}
