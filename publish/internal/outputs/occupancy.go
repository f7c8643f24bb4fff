package outputs

import (
	"cmp"
	"slices"
	"time"

	"skewd/positioning"
	"skewd/positioning/obs"
)

// vacantAfter is how long tags get to be found after a start, so that a restart does not switch off the lights.
const vacantAfter = 2 * time.Second

// occupancy gives Home Assistant a sensor for each zone, on a device that stands for the site.
type occupancy struct {
	*homeAssistant
	// inside has, for each zone, the tags that it was last said to hold, or nil before anything was said.
	inside map[string][]string
	start  obs.Time
}

type haOccupants struct {
	Count int      `json:"count"`
	Tags  []string `json:"tags"`
}

func (o *occupancy) setZones(zones []positioning.Zone) {
	old := o.inside
	o.inside = map[string][]string{}
	for _, zone := range zones {
		o.inside[zone.Name] = old[zone.Name]
		delete(old, zone.Name)
		id := "skewd__" + haID(o.site)
		o.announceEntity(zoneSubject(zone.Name), "binary_sensor", haEntity{
			Name: new(zone.Name), UniqueID: id + "__zone__" + haID(zone.Name) + "__occupancy", DeviceClass: "occupancy",
			StateTopic: o.stateTopic(zone.Name, "occupancy"), AttributesTopic: o.stateTopic(zone.Name, "occupants"),
			Device: haName{[]string{id}, o.site},
		})
	}
	for name := range old {
		o.withdraw(zoneSubject(name), nil)
	}
}

func (o *occupancy) count(at obs.Time, fixes []positioning.Fix) {
	if len(o.inside) == 0 {
		return
	}
	o.start = cmp.Or(o.start, at)
	warm := at.Sub(o.start).Abs() >= vacantAfter
	now := map[string][]string{}
	for i := range fixes {
		for _, zone := range fixes[i].Zones {
			if o.wants(fixes[i].Tag) {
				now[zone] = append(now[zone], fixes[i].Tag)
			}
		}
	}
	for zone, before := range o.inside {
		if tags := now[zone]; !slices.Equal(tags, before) || before == nil && warm {
			o.say(zone, tags)
		}
	}
}

func (o *occupancy) say(zone string, tags []string) {
	tags = append([]string{}, tags...)
	o.inside[zone] = tags
	o.ledger.retain(zoneSubject(zone), o.stateTopic(zone, "occupancy"), []byte(choose(len(tags) > 0, "ON", "OFF")))
	o.ledger.retain(zoneSubject(zone), o.stateTopic(zone, "occupants"), encode(haOccupants{len(tags), tags}))
}
