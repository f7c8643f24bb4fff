// Package zones says which floor and zones each tag is in, and when it enters or leaves one.
// It reads no clock and is deterministic.
package zones

import (
	"cmp"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

// Zone is a prism. Its fields are as in positioning.Zone.
type Zone struct {
	Name              string
	Polygon           [][2]float64
	MinZ, MaxZ, Dwell *float64
}

// Floor is a storey, from its Z up to the next floor's.
type Floor struct {
	Name  string
	Level int
	Z     float64
}

// Fix is where a tag is thought to be. Tracking is false while it coasts.
type Fix struct {
	Tag        string
	Position   r3.Vec
	Covariance geo.Covariance
	Tracking   bool
}

// Place is the floor and the zones that a tag is in. Zones is nil on a site that has none.
type Place struct {
	Floor Floor
	Zones []string
}

// Event is a tag entering or leaving a zone.
type Event struct {
	Tag, Zone string
	Entered   bool
	Position  r3.Vec
}

// Watcher follows the tags of one site. For each tick, call Advance, then Lose and Place, then Events.
type Watcher struct {
	zones  []prism
	floors storeys
	period time.Duration
	last   obs.Time
	// dt is the length of the present tick, in seconds.
	dt     float64
	tags   map[string]*whereabouts
	events []Event
}

// whereabouts is what is remembered of one live tag.
type whereabouts struct {
	position r3.Vec
	standing standing
	visits   []visit
	// names lists the zones that it is in. Published fixes share it, so it is replaced and never changed.
	names []string
}

// Configure sets the zones and floors. Tags stay in those whose names remain, and the next tick
// has them leave the zones that are gone.
func (w *Watcher) Configure(zones []Zone, floors []Floor, period time.Duration) {
	oldFloors := w.floors
	w.period, w.floors, w.zones = period, slices.Clone(floors), make([]prism, len(zones))
	slices.SortFunc(w.floors, func(a, b Floor) int { return cmp.Compare(a.Z, b.Z) })
	named := map[string]*prism{}
	for i, zone := range zones {
		w.zones[i] = newPrism(zone)
		named[zone.Name] = &w.zones[i]
	}
	for id, tag := range w.tags {
		if was := tag.standing.floor; was >= 0 {
			tag.standing.floor = slices.IndexFunc(w.floors, func(f Floor) bool { return f.Name == oldFloors[was].Name })
		}
		kept := tag.visits[:0]
		for _, v := range tag.visits {
			if zone := named[v.zone.name]; zone != nil {
				kept = append(kept, visit{zone, v.outline, v.height})
			} else if v.inside() {
				w.events = append(w.events, Event{Tag: id, Zone: v.zone.name, Position: tag.position})
			}
		}
		tag.visits = kept
		tag.listZones()
	}
	if len(w.zones)+len(w.floors) == 0 || w.tags == nil {
		w.tags = map[string]*whereabouts{}
	}
}

// Advance starts a tick. A gap counts as one period, since it does not show that a tag dwelt anywhere.
func (w *Watcher) Advance(now obs.Time) {
	step := now.Sub(w.last)
	if step <= 0 || step > 3*w.period {
		step = w.period
	}
	w.last, w.dt = now, step.Seconds()
}

// Lose takes a tag out of its zones and forgets it.
func (w *Watcher) Lose(id string) {
	if tag := w.tags[id]; tag != nil {
		w.events = appendMissing(w.events, tag.names, nil, Event{Tag: id, Position: tag.position})
		delete(w.tags, id)
	}
}

// Events returns those since the last call: by tag, with exits before entries.
func (w *Watcher) Events() []Event {
	events := w.events
	w.events = nil
	slices.SortStableFunc(events, func(a, b Event) int { return cmp.Compare(a.Tag, b.Tag) })
	return events
}

// Place takes a tag's fix for this tick.
func (w *Watcher) Place(fix *Fix) (place Place) {
	if len(w.zones)+len(w.floors) == 0 {
		return place
	}
	tag := w.tags[fix.Tag]
	if tag == nil {
		tag = &whereabouts{standing: standing{floor: -1}}
		w.tags[fix.Tag] = tag
	}
	if len(w.floors) > 0 {
		w.floors.step(&tag.standing, fix, w.dt)
		place.Floor = w.floors[tag.standing.floor]
	}
	// A coasting fix is a guess, which is no ground for an event.
	if fix.Tracking {
		before := tag.names
		if tag.move(w.zones, fix, w.dt) {
			tag.listZones()
			w.events = appendMissing(w.events, before, tag.names, Event{Tag: fix.Tag, Position: fix.Position})
			w.events = appendMissing(w.events, tag.names, before, Event{Tag: fix.Tag, Position: fix.Position, Entered: true})
		}
	}
	if place.Zones = tag.names; place.Zones == nil && len(w.zones) > 0 {
		place.Zones = []string{} // known to be in none
	}
	return place
}

// appendMissing appends a copy of event for each of the names that others lacks.
func appendMissing(events []Event, names, others []string, event Event) []Event {
	for _, event.Zone = range names {
		if !slices.Contains(others, event.Zone) {
			events = append(events, event)
		}
	}
	return events
}

// move reports whether the fix took the tag into or out of any zone.
func (t *whereabouts) move(zones []prism, fix *Fix, dt float64) (changed bool) {
	t.position = fix.Position
	for i := range zones {
		zone := &zones[i]
		if zone.boxHolds(t.position.X, t.position.Y) && !slices.ContainsFunc(t.visits, func(v visit) bool { return v.zone == zone }) {
			t.visits = append(t.visits, visit{zone: zone})
		}
	}
	for i := range t.visits {
		was := t.visits[i].inside()
		t.visits[i].step(fix, dt)
		changed = changed || was != t.visits[i].inside()
	}
	t.visits = slices.DeleteFunc(t.visits, func(v visit) bool { return v.over(fix) })
	return changed
}

func (t *whereabouts) listZones() {
	t.names = nil
	for _, v := range t.visits {
		if v.inside() {
			t.names = append(t.names, v.zone.name)
		}
	}
	slices.Sort(t.names)
}
