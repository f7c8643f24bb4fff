// Package zones says which floor and zones each tag is in, and when it enters or leaves one.
// It reads no clock and is deterministic.
package zones

import (
	"cmp"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/config"
	"skewd/internal/obs"
	"skewd/internal/positioning"
)

// Watcher follows the reports of one site. Its methods must not overlap.
type Watcher struct {
	zones  []prism
	floors storeys
	period time.Duration
	last   obs.Time
	tags   map[string]*whereabouts
	// owed are the exits from zones that Reconfigure removed.
	owed []positioning.ZoneEvent
}

// whereabouts is what is remembered of one live tag.
type whereabouts struct {
	position r3.Vec
	standing standing
	visits   []visit
	// names lists the zones that it is in. Published fixes share it, so it is replaced and never changed.
	names []string
}

// New watches a valid site.
func New(site config.Site) *Watcher {
	w := &Watcher{tags: map[string]*whereabouts{}}
	w.Reconfigure(site)
	return w
}

// Reconfigure changes the zones and floors. Tags stay in those whose names remain, and the next report
// has them leave the zones that are gone.
func (w *Watcher) Reconfigure(site config.Site) {
	oldFloors := w.floors
	w.period, w.floors, w.zones = site.Period(), site.SortedFloors(), make([]prism, len(site.Zones))
	named := map[string]*prism{}
	for i, zone := range site.Zones {
		w.zones[i] = newPrism(zone)
		named[zone.Name] = &w.zones[i]
	}
	for id, tag := range w.tags {
		if was := tag.standing.floor; was >= 0 {
			tag.standing.floor = slices.IndexFunc(w.floors, func(f config.Floor) bool { return f.Name == oldFloors[was].Name })
		}
		kept := tag.visits[:0]
		for _, v := range tag.visits {
			if zone := named[v.zone.name]; zone != nil {
				kept = append(kept, visit{zone, v.outline, v.height})
			} else if v.inside() {
				w.owed = append(w.owed, positioning.ZoneEvent{Tag: id, Zone: v.zone.name, Position: tag.position})
			}
		}
		tag.visits = kept
		tag.listZones()
	}
	if len(w.zones)+len(w.floors) == 0 {
		clear(w.tags)
	}
}

// Annotate fills in each fix's floor and zones, and the report's events: by tag, with exits before entries.
func (w *Watcher) Annotate(report *positioning.Report) {
	dt := w.elapsed(report.Time)
	events := w.owed
	w.owed = nil
	for _, change := range report.Changes {
		if tag := w.tags[change.Tag]; tag != nil && change.State == positioning.Lost {
			for _, name := range tag.names {
				events = append(events, positioning.ZoneEvent{Tag: change.Tag, Zone: name, Position: tag.position})
			}
			delete(w.tags, change.Tag)
		}
	}
	if len(w.zones)+len(w.floors) > 0 {
		for i := range report.Fixes {
			events = w.place(&report.Fixes[i], dt, events)
		}
	}
	slices.SortStableFunc(events, func(a, b positioning.ZoneEvent) int { return cmp.Compare(a.Tag, b.Tag) })
	report.Events = events
}

// elapsed is the time since the last report in seconds, or one period across a gap or a step of the clock,
// neither of which shows that a tag dwelt anywhere.
func (w *Watcher) elapsed(now obs.Time) float64 {
	step := now.Sub(w.last)
	w.last = now
	if step <= 0 || step > 3*w.period {
		step = w.period
	}
	return step.Seconds()
}

func (w *Watcher) place(fix *positioning.Fix, dt float64, events []positioning.ZoneEvent) []positioning.ZoneEvent {
	tag := w.tags[fix.Tag]
	if tag == nil {
		tag = &whereabouts{standing: standing{floor: -1}}
		w.tags[fix.Tag] = tag
	}
	if len(w.floors) > 0 {
		w.floors.step(&tag.standing, fix, dt)
		fix.Floor, fix.Level = w.floors[tag.standing.floor].Name, w.floors[tag.standing.floor].Level
	}
	// A coasting fix is a guess, which is no ground for an event.
	if fix.State == positioning.Tracking {
		before := tag.names
		if tag.move(w.zones, fix, dt) {
			tag.listZones()
			events = appendMissing(events, before, tag.names, positioning.ZoneEvent{Tag: fix.Tag, Position: fix.Position})
			events = appendMissing(events, tag.names, before, positioning.ZoneEvent{Tag: fix.Tag, Position: fix.Position, Entered: true})
		}
	}
	if fix.Zones = tag.names; fix.Zones == nil && len(w.zones) > 0 {
		fix.Zones = []string{} // known to be in none
	}
	return events
}

// appendMissing appends a copy of event for each of the names that others lacks.
func appendMissing(events []positioning.ZoneEvent, names, others []string, event positioning.ZoneEvent) []positioning.ZoneEvent {
	for _, event.Zone = range names {
		if !slices.Contains(others, event.Zone) {
			events = append(events, event)
		}
	}
	return events
}

// move reports whether the fix took the tag into or out of any zone.
func (t *whereabouts) move(zones []prism, fix *positioning.Fix, dt float64) (changed bool) {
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
