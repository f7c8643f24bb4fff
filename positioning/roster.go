package positioning

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

const (
	// provenAfter is how long a tag must have been heard for before no new ID can displace it.
	provenAfter = time.Second
	// maxNewcomers is how many unproven tags are tracked at once. The rest wait, which costs
	// a few hundred bytes each, until there is room or they are proven.
	maxNewcomers = 256
	// maxAdmissions is how many unlisted tags are admitted in one tick. A first fix costs several updates, and a crowd of them would overrun it.
	maxAdmissions = 256
	// evictionBatch is how many tags make way at once, so that the search for them is rare.
	evictionBatch = obs.MaxTags / 8
)

// roster is the bounded set of tags. A flood of new IDs displaces only its own kind and lost tags.
type roster struct {
	byID     map[string]*tag
	list     []*tag
	unsorted bool
	// stuck says that no tag could make way, and none can before the next tick.
	stuck bool
	// evicted has the last word on tags that made way since the last tick.
	evicted []Status
	// departed has the rhythms of forgotten tags, which may turn out to report seldom.
	departed map[string]track.Rhythm
}

func (r *roster) sorted() []*tag {
	if r.unsorted {
		slices.SortFunc(r.list, func(a, b *tag) int { return cmp.Compare(a.ID, b.ID) })
		r.unsorted = false
	}
	return r.list
}

func (r *roster) full() bool { return len(r.list) >= obs.MaxTags }

func (r *roster) add(t *tag) {
	r.byID[t.ID], r.list, r.unsorted = t, append(r.list, t), true
	if rhythm := r.departed[t.ID]; rhythm.Remembered(t.Heard) {
		t.Rhythm, t.firstHeard = rhythm, rhythm.Last
	}
	delete(r.departed, t.ID)
}

// makeRoom evicts, from a full roster, the expendable tags that have been silent longest. It returns how many.
func (r *roster) makeRoom() int {
	if !r.full() || r.stuck {
		return 0
	}
	var expendable []*tag
	for _, t := range r.list {
		if !t.proven() || t.announced.State == Lost {
			expendable = append(expendable, t)
		}
	}
	slices.SortFunc(expendable, func(a, b *tag) int {
		return cmp.Or(cmp.Compare(a.Heard, b.Heard), cmp.Compare(a.ID, b.ID))
	})
	expendable = expendable[:min(len(expendable), evictionBatch)]
	for _, t := range expendable {
		t.forgotten = true
		if t.announced.State != "" {
			r.evicted = append(r.evicted, Status{Tag: t.ID, State: Lost, Reason: "too many tags", Forgotten: true})
		}
	}
	r.removeForgotten()
	r.stuck = len(expendable) == 0
	return len(expendable)
}

// screen lets waiting tags be tracked: the proven ones, and newcomers while there is room.
func (r *roster) screen() {
	room, admissions := maxNewcomers, 0
	for _, t := range r.list {
		if t.admitted && !t.proven() {
			room--
		}
	}
	for _, t := range r.list {
		switch {
		case t.admitted:
		case t.listed:
			t.admitted = true
		case admissions == maxAdmissions:
		case t.proven():
			t.admitted, admissions = true, admissions+1
		case room > 0 && t.news:
			t.admitted, admissions, room = true, admissions+1, room-1
		}
	}
}

// sweep ends a tick: it removes the tags that were forgotten in it, and reports those evicted before it.
func (r *roster) sweep(report *Report) {
	before := len(r.list)
	if r.removeForgotten(); len(r.list) < before {
		maps.DeleteFunc(r.departed, func(_ string, rhythm track.Rhythm) bool { return !rhythm.Remembered(report.Time) })
	}
	r.stuck = false
	if len(r.evicted) > 0 {
		report.Changes, r.evicted = append(r.evicted, report.Changes...), nil
		slices.SortStableFunc(report.Changes, func(a, b Status) int { return cmp.Compare(a.Tag, b.Tag) })
	}
}

func (r *roster) removeForgotten() {
	r.list = slices.DeleteFunc(r.list, func(t *tag) bool {
		if t.forgotten {
			delete(r.byID, t.ID)
			if r.departed == nil || len(r.departed) >= obs.MaxTags {
				r.departed = map[string]track.Rhythm{}
			}
			r.departed[t.ID] = t.Rhythm
		}
		return t.forgotten
	})
}
