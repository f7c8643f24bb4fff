package config

import "skewd/positioning"

// Positioning gives the tracker's options.
func (s *Site) Positioning() positioning.Config {
	c := positioning.Config{
		Rate: s.Rate, TagHeight: s.TagHeight, Origin: (*positioning.Origin)(s.Origin), GNSS: s.GNSS,
		Filter: positioning.Filter(s.Filter), Tags: make(map[string]positioning.Tag, len(s.Tags)),
	}
	for _, a := range s.Anchors {
		c.Anchors = append(c.Anchors, positioning.Anchor{ID: a.ID, Position: a.At(), Offset: a.Offset})
	}
	for id, tag := range s.Tags {
		c.Tags[id] = positioning.Tag(tag)
	}
	for _, zone := range s.Zones {
		c.Zones = append(c.Zones, positioning.Zone(zone))
	}
	for _, floor := range s.SortedFloors() {
		c.Floors = append(c.Floors, positioning.Floor{Name: floor.Name, Level: floor.Level, Z: floor.Z})
	}
	return c
}
