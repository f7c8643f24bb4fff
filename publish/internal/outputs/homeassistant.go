package outputs

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning"
	"skewd/publish/internal/option"
	"skewd/publish/internal/trackfile"
)

// homeAssistant announces each tag as a device, with the entities that the site can fill.
type homeAssistant struct {
	feed
	box    *outbox
	ledger *ledger
	// discovery, states and tags are the beginnings of topics.
	discovery, states, tags string
	site, gatewayStatus     string
	// named tags keep their device when forgotten. Others lose it, or stray IDs would pile up for ever.
	named   map[string]bool
	devices map[string]*haDevice
	// sizes has each zone's place in order of size.
	sizes     map[string]int
	occupancy occupancy
}

// haDevice is what Home Assistant has been told of a tag.
type haDevice struct {
	has       haFeatures
	place     haPlace
	steady    steady
	position  []byte
	forgotten bool
}

type haFeatures struct {
	name                            string
	latitude, height, zones, floors bool
}

type haEntity struct {
	// Name is null for the tracker, which then takes the device's.
	Name             *string          `json:"name"`
	UniqueID         string           `json:"unique_id"`
	DeviceClass      string           `json:"device_class,omitempty"`
	SourceType       string           `json:"source_type,omitempty"`
	StateTopic       string           `json:"state_topic,omitempty"`
	ValueTemplate    string           `json:"value_template,omitempty"`
	AttributesTopic  string           `json:"json_attributes_topic,omitempty"`
	Unit             string           `json:"unit_of_measurement,omitempty"`
	Icon             string           `json:"icon,omitempty"`
	Availability     []haAvailability `json:"availability"`
	AvailabilityMode string           `json:"availability_mode"`
	Device           haName           `json:"device"`
	Origin           haName           `json:"origin"`
}

type haAvailability struct {
	Topic         string `json:"topic"`
	ValueTemplate string `json:"value_template,omitempty"`
}

type haName struct {
	Identifiers []string `json:"identifiers,omitempty"`
	Name        string   `json:"name"`
}

type haPosition struct {
	Latitude  *degrees `json:"latitude,omitempty"`
	Longitude *degrees `json:"longitude,omitempty"`
	Accuracy  metres   `json:"gps_accuracy"`
	X         metres   `json:"x"`
	Y         metres   `json:"y"`
	Z         *metres  `json:"z,omitempty"`
}

type haPlace struct {
	Zone      string   `json:"zone"`
	Zones     []string `json:"zones"`
	Innermost string   `json:"innermost"`
	Floor     string   `json:"floor,omitempty"`
}

func newHomeAssistant(o *Outputs, site string, settings *option.HomeAssistant) *homeAssistant {
	h := &homeAssistant{
		feed: newFeed(settings.Feed, 1), box: o.box, ledger: o.ledger, site: site, gatewayStatus: o.sender.statusTopic,
		discovery: cmp.Or(settings.Prefix, "homeassistant") + "/", states: o.prefix + "home_assistant/", tags: o.prefix + "tags/",
		devices: map[string]*haDevice{},
	}
	h.occupancy.homeAssistant = h
	o.sender.subscriptions[h.discovery+"status"] = h.greet
	return h
}

// greet answers Home Assistant's birth message. It runs on the MQTT client's goroutine.
func (h *homeAssistant) greet(message broker.Message) {
	if string(message.Payload) == online && !message.Retained {
		h.box.resend(h.owns)
		h.box.ring()
	}
}

func (h *homeAssistant) reconfigure(site option.Site) {
	h.named = maps.Clone(h.only)
	for _, tag := range site.Tags {
		h.named[tag] = true
	}
	for tag, device := range h.devices {
		device.place, device.steady = haPlace{}, steady{} // the zones and the origin may have changed
		if device.forgotten {
			h.forget(tag)
		}
	}
	h.sizes = map[string]int{}
	for i, zone := range slices.SortedStableFunc(slices.Values(site.Zones), bySize) {
		h.sizes[zone.Name] = i
	}
	h.occupancy.setZones(site.Zones)
}

// bySize puts a zone before any that holds it.
func bySize(a, b positioning.Zone) int {
	const far = 1e9 // m
	height := func(z positioning.Zone) float64 { return num.Or(z.MaxZ, far) - num.Or(z.MinZ, -far) }
	return cmp.Or(cmp.Compare(geo.Area(a.Polygon), geo.Area(b.Polygon)), cmp.Compare(height(a), height(b)))
}

func (h *homeAssistant) publish(report *positioning.Report) {
	for _, status := range report.Changes {
		if status.Forgotten {
			h.forget(status.Tag)
		}
	}
	for fix, due := range h.fixes(report) {
		device := h.describe(fix)
		if !due {
			continue
		}
		// Home Assistant records every change of a tracker's attributes, but not a repeat.
		if device.steady.update(report.Time, fix) {
			position := haPosition{Accuracy: metres(fix.Covariance.Accuracy()), X: metres(fix.Position.X), Y: metres(fix.Position.Y)}
			if device.has.height {
				position.Z = new(metres(fix.Position.Z))
			}
			if fix.Geo != nil {
				position.Latitude, position.Longitude = new(degrees(fix.Geo.Lat)), new(degrees(fix.Geo.Lon))
			}
			device.position = encode(position)
		}
		h.box.stream(h.stateTopic(fix.Tag, "position"), device.position)
	}
	h.occupancy.count(report.Time, report.Fixes)
}

// stateTopic is one of a tag's or a zone's.
func (h *homeAssistant) stateTopic(id, leaf string) string {
	return h.states + broker.Escape(id) + "/" + leaf
}

// describe brings a tag's entities, zones and floor up to date. These never wait for the rate limit.
func (h *homeAssistant) describe(fix *positioning.Fix) *haDevice {
	if h.devices[fix.Tag] == nil {
		h.devices[fix.Tag] = &haDevice{}
	}
	device := h.devices[fix.Tag]
	device.forgotten = false
	if has := (haFeatures{cmp.Or(fix.Name, fix.Tag), fix.Geo != nil, trackfile.HasHeight(fix), fix.Zones != nil, fix.Floor != ""}); has != device.has {
		device.has, device.steady = has, steady{}
		h.announce(fix.Tag, has)
	}
	if old := device.place; old.Zone == "" || fix.Floor != old.Floor || !slices.Equal(fix.Zones, old.Zones) {
		place := haPlace{Zone: "outside", Zones: []string{}, Innermost: "outside", Floor: fix.Floor}
		if len(fix.Zones) > 0 {
			place.Zone, place.Zones = fix.Zones[0], fix.Zones
			place.Innermost = slices.MinFunc(fix.Zones, func(a, b string) int { return cmp.Compare(h.sizes[a], h.sizes[b]) })
		}
		device.place = place
		h.ledger.retain(tagSubject(fix.Tag), h.stateTopic(fix.Tag, "zone"), encode(place))
	}
	return device
}

func (h *homeAssistant) announce(tag string, has haFeatures) {
	position, place := h.stateTopic(tag, "position"), h.stateTopic(tag, "zone")
	id, current := "skewd__"+haID(h.site)+"__"+haID(tag), []string{place}
	add := func(component, key string, entity haEntity) {
		entity.UniqueID, entity.Device = id+"__"+key, haName{[]string{id}, has.name}
		entity.Availability = []haAvailability{{
			Topic:         h.tags + broker.Escape(tag) + "/status",
			ValueTemplate: "{{ 'online' if value_json is defined and value_json.state != 'lost' else 'offline' }}",
		}}
		current = append(current, h.announceEntity(tagSubject(tag), component, entity))
	}
	if has.latitude {
		// No state_topic: it would override the coordinates.
		add("device_tracker", "location", haEntity{SourceType: "gps", AttributesTopic: position})
	}
	if has.zones {
		add("sensor", "zone", haEntity{Name: new("Zone"), StateTopic: place, ValueTemplate: "{{ value_json.zone }}", AttributesTopic: place, Icon: "mdi:map-marker-radius"})
		add("sensor", "innermost_zone", haEntity{Name: new("Innermost zone"), StateTopic: place, ValueTemplate: "{{ value_json.innermost }}", Icon: "mdi:map-marker"})
	}
	if has.floors {
		add("sensor", "floor", haEntity{Name: new("Floor"), StateTopic: place, ValueTemplate: "{{ value_json.floor }}", Icon: "mdi:stairs"})
	}
	for _, axis := range []string{"x", "y", "z"}[:choose(has.height, 3, 2)] {
		add("sensor", axis, haEntity{
			Name: new(strings.ToUpper(axis)), StateTopic: position, ValueTemplate: "{{ value_json." + axis + " | round(1) }}",
			Unit: "m", Icon: "mdi:axis-" + axis + "-arrow",
		})
	}
	h.withdraw(tagSubject(tag), current)
}

// announceEntity adds what all entities share, and returns the discovery topic.
func (h *homeAssistant) announceEntity(s subject, component string, entity haEntity) string {
	entity.Origin, entity.AvailabilityMode = haName{Name: "skewd"}, "all"
	entity.Availability = append([]haAvailability{{Topic: h.gatewayStatus}}, entity.Availability...)
	topic := h.discovery + component + "/" + entity.UniqueID + "/config"
	h.ledger.retain(s, topic, encode(entity))
	return topic
}

// owns says whether a retained topic is one of this output's.
func (h *homeAssistant) owns(topic string) bool {
	return strings.HasPrefix(topic, h.discovery) && strings.HasSuffix(topic, "/config") && strings.Contains(topic, "/skewd__") || strings.HasPrefix(topic, h.states)
}

// withdraw clears a subject's entities and states, but for the current ones.
func (h *homeAssistant) withdraw(s subject, current []string) {
	for _, topic := range slices.Clone(h.ledger.topics(s)) {
		if h.owns(topic) && !slices.Contains(current, topic) {
			h.ledger.retain(s, topic, nil)
		}
	}
}

func (h *homeAssistant) forget(tag string) {
	if device := h.devices[tag]; device != nil && h.named[tag] {
		device.forgotten = true
		return
	}
	h.withdraw(tagSubject(tag), nil)
	delete(h.devices, tag)
}

// inherit spares the device of a named tag that this run has yet to hear.
func (h *homeAssistant) inherit(s subject, left holdings) []string {
	if tag, isTag := s.tag(); !isTag || !h.named[tag] || !h.wants(tag) || h.devices[tag] != nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(left.Topics), func(topic string) bool { return !h.owns(topic) })
}

// close has nothing to say, as the gateway's going offline makes every entity unavailable.
func (*homeAssistant) close() {}

// haID keeps to the characters that Home Assistant allows in an ID, and never maps two names to one.
func haID(name string) string {
	var id []byte
	for _, b := range []byte(name) {
		if isAlphanumeric(b) || b == '-' {
			id = append(id, b)
		} else {
			id = fmt.Appendf(id, "_%02X", b)
		}
	}
	return string(id)
}

func isAlphanumeric(b byte) bool {
	return 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' || '0' <= b && b <= '9'
}
