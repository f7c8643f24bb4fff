package config

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"skewd/internal/shared/num"
	"skewd/positioning"
	"skewd/publish"
)

// Positioning gives the tracker's options.
func (s *Site) Positioning() positioning.Config {
	c := positioning.Config{
		Rate: s.Rate, TagHeight: s.TagHeight, Origin: (*positioning.Origin)(s.Origin), GNSS: s.GNSS,
		Filter: positioning.Filter(s.Filter), Tags: make(map[string]positioning.Tag, len(s.Tags)),
		AnchorAccuracy: s.AnchorAccuracy, TagTimeout: duration(s.TagTimeout), Lag: duration(&s.Smoothing.Lag),
	}
	for _, a := range s.Anchors {
		c.Anchors = append(c.Anchors, positioning.Anchor{
			ID: a.ID, Position: a.At(), Unplaced: a.Position == nil, Height: a.Height, Accuracy: a.Accuracy, Offset: a.Offset,
		})
	}
	for id, tag := range s.Tags {
		c.Tags[id] = positioning.Tag{Name: tag.Name, Timeout: duration(tag.Timeout), Height: tag.Height, Offset: tag.Offset}
	}
	for _, zone := range s.Zones {
		c.Zones = append(c.Zones, positioning.Zone(zone))
	}
	for _, floor := range s.sortedFloors() {
		c.Floors = append(c.Floors, positioning.Floor{Name: floor.Name, Level: floor.Level, Z: floor.Z})
	}
	return c
}

func duration(seconds *float64) time.Duration {
	return time.Duration(num.Or(seconds, 0) * float64(time.Second))
}

// Published gives what the outputs tell of the site.
func (s *Site) Published() publish.Site {
	c := s.Positioning()
	site := publish.Site{
		Name: s.Name, Rate: s.Rate, Origin: c.Origin, Zones: c.Zones, Floors: c.Floors,
		Plans: map[string]publish.Plan{}, Tags: slices.Sorted(maps.Keys(s.Tags)), Names: map[string]string{},
	}
	for id, tag := range s.Tags {
		if tag.Name != "" {
			site.Names[id] = tag.Name
		}
	}
	site.Anchors = slices.DeleteFunc(c.Anchors, func(a positioning.Anchor) bool { return a.Unplaced })
	for _, source := range s.Sources {
		site.Tags = append(site.Tags, cmp.Or(source.Tag, source.Name))
	}
	for _, floor := range s.Floors {
		if floor.Plan != nil {
			site.Plans[floor.Name] = *floor.Plan
		}
	}
	return site
}

// Publishing gives the options of every output.
func (c *Config) Publishing() publish.Options {
	return publish.Options{
		Site: c.Published(), Gateway: c.Gateway, MQTT: new(c.MQTT), Outputs: c.Outputs, HTTP: new(c.HTTP),
		// Many programs use the default port, and positioning must not fail for want of a map.
		AnyMapPort: c.HTTP.Listen == Default().HTTP.Listen,
	}
}
