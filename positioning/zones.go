package positioning

import (
	"skewd/internal/shared/geo"
	"skewd/positioning/internal/zones"
)

func configureZones(w *zones.Watcher, c *Config) {
	areas, floors := make([]zones.Zone, len(c.Zones)), make([]zones.Floor, len(c.Floors))
	for i, zone := range c.Zones {
		areas[i] = zones.Zone(zone)
	}
	for i, floor := range c.Floors {
		floors[i] = zones.Floor(floor)
	}
	w.Configure(areas, floors, c.period())
}

// annotate fills in each fix's floor and zones, and the report's events.
func annotate(w *zones.Watcher, report *Report) {
	w.Advance(report.Time)
	for _, change := range report.Changes {
		if change.State == Lost {
			w.Lose(change.Tag)
		}
	}
	for i := range report.Fixes {
		fix := &report.Fixes[i]
		place := w.Place(&zones.Fix{Tag: fix.Tag, Position: fix.Position, Covariance: geo.Covariance(fix.Covariance), Tracking: fix.State == Tracking})
		fix.Floor, fix.Level, fix.Zones = place.Floor.Name, place.Floor.Level, place.Zones
	}
	for _, event := range w.Events() {
		report.Events = append(report.Events, ZoneEvent(event))
	}
}
