package outputs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"skewd/internal/shared/broker"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

// homeAssistant announces each tag as a device, with the entities that the site can fill.
type homeAssistant struct {
	feed
	box *outbox
	// discovery, states and tags are the beginnings of topics.
	discovery, states, tags string
	site, gatewayStatus     string
	// named tags keep their device when forgotten. Others lose it, or stray IDs would pile up for ever.
	named   map[string]bool
	devices map[string]*haDevice
}

// haDevice is what Home Assistant has been told of a tag.
type haDevice struct {
	has      haFeatures
	entities []string
	floor    string
	zones    []string
}

type haFeatures struct{ latitude, zones, floors bool }

type haEntity struct {
	// Name is null for the tracker, which then takes the device's.
	Name             *string          `json:"name"`
	UniqueID         string           `json:"unique_id"`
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
	Z         metres   `json:"z"`
}

type haPlace struct {
	Zone  string   `json:"zone"`
	Zones []string `json:"zones"`
	Floor string   `json:"floor,omitempty"`
}

func newHomeAssistant(o *Outputs, site string, settings *option.HomeAssistant) *homeAssistant {
	h := &homeAssistant{
		feed: newFeed(settings.Feed, 1), box: o.box, site: site, gatewayStatus: o.sender.statusTopic,
		discovery: cmp.Or(settings.Prefix, "homeassistant") + "/", states: o.prefix + "home_assistant/", tags: o.prefix + "tags/",
		devices: map[string]*haDevice{},
	}
	o.sender.subscriptions[h.discovery+"status"] = h.greet
	return h
}

// greet answers Home Assistant's birth message. It runs on the MQTT client's goroutine.
func (h *homeAssistant) greet(message broker.Message) {
	if string(message.Payload) == online && !message.Retained {
		h.box.resend(func(topic string) bool {
			return strings.HasPrefix(topic, h.discovery) || strings.HasPrefix(topic, h.states)
		})
		h.box.ring()
	}
}

func (h *homeAssistant) reconfigure(site option.Site) {
	h.named = map[string]bool{}
	for _, tag := range site.Tags {
		h.named[tag] = true
	}
}

func (h *homeAssistant) publish(report *positioning.Report) {
	for _, status := range report.Changes {
		if status.Forgotten && !h.named[status.Tag] && !h.only[status.Tag] {
			h.remove(status.Tag)
		}
	}
	for fix, due := range h.fixes(report) {
		h.describe(fix)
		if !due {
			continue
		}
		position := haPosition{Accuracy: metres(fix.Covariance.Accuracy()), X: metres(fix.Position.X), Y: metres(fix.Position.Y), Z: metres(fix.Position.Z)}
		if fix.Geo != nil {
			position.Latitude, position.Longitude = new(degrees(fix.Geo.Lat)), new(degrees(fix.Geo.Lon))
		}
		h.box.stream(h.stateTopic(fix.Tag, "position"), encode(position))
	}
}

func (h *homeAssistant) stateTopic(tag, leaf string) string {
	return h.states + broker.Escape(tag) + "/" + leaf
}

// describe brings a tag's entities, zone and floor up to date. These never wait for the rate limit.
func (h *homeAssistant) describe(fix *positioning.Fix) {
	device, known := h.devices[fix.Tag]
	if !known {
		device = &haDevice{}
		h.devices[fix.Tag] = device
	}
	if has := (haFeatures{fix.Geo != nil, fix.Zones != nil, fix.Floor != ""}); !known || has != device.has {
		device.has = has
		h.announce(fix.Tag, device)
	}
	if !known || fix.Floor != device.floor || !slices.Equal(fix.Zones, device.zones) {
		device.floor, device.zones = fix.Floor, fix.Zones
		place := haPlace{Zone: "outside", Zones: []string{}, Floor: fix.Floor}
		if len(fix.Zones) > 0 {
			place.Zone, place.Zones = fix.Zones[0], fix.Zones
		}
		h.box.retain(h.stateTopic(fix.Tag, "zone"), encode(place))
	}
}

func (h *homeAssistant) announce(tag string, device *haDevice) {
	position, place := h.stateTopic(tag, "position"), h.stateTopic(tag, "zone")
	old := device.entities
	device.entities = nil
	add := func(component, key string, entity haEntity) {
		device.entities = append(device.entities, h.announceEntity(tag, component, key, entity))
	}
	if device.has.latitude {
		// No state_topic: it would override the coordinates.
		add("device_tracker", "location", haEntity{SourceType: "gps", AttributesTopic: position})
	}
	if device.has.zones {
		add("sensor", "zone", haEntity{Name: new("Zone"), StateTopic: place, ValueTemplate: "{{ value_json.zone }}", AttributesTopic: place, Icon: "mdi:map-marker-radius"})
	}
	if device.has.floors {
		add("sensor", "floor", haEntity{Name: new("Floor"), StateTopic: place, ValueTemplate: "{{ value_json.floor }}", Icon: "mdi:stairs"})
	}
	for _, axis := range []string{"x", "y", "z"} {
		// Rounding to 10 cm keeps a resting tag from filling Home Assistant's history.
		add("sensor", axis, haEntity{
			Name: new(strings.ToUpper(axis)), StateTopic: position, ValueTemplate: "{{ value_json." + axis + " | round(1) }}",
			Unit: "m", Icon: "mdi:axis-" + axis + "-arrow",
		})
	}
	for _, topic := range old {
		if !slices.Contains(device.entities, topic) {
			h.box.retain(topic, nil)
		}
	}
}

// announceEntity adds what all of a tag's entities share, and returns the discovery topic.
func (h *homeAssistant) announceEntity(tag, component, key string, entity haEntity) string {
	id := "skewd__" + haID(h.site) + "__" + haID(tag)
	entity.UniqueID = id + "__" + key
	entity.Device, entity.Origin = haName{[]string{id}, tag}, haName{Name: "skewd"}
	entity.AvailabilityMode = "all"
	entity.Availability = []haAvailability{{Topic: h.gatewayStatus}, {
		Topic:         h.tags + broker.Escape(tag) + "/status",
		ValueTemplate: "{{ 'online' if value_json is defined and value_json.state != 'lost' else 'offline' }}",
	}}
	topic := h.discovery + component + "/" + entity.UniqueID + "/config"
	h.box.retain(topic, encode(entity))
	return topic
}

func (h *homeAssistant) remove(tag string) {
	if device := h.devices[tag]; device != nil {
		for _, topic := range append(device.entities, h.stateTopic(tag, "zone")) {
			h.box.retain(topic, nil)
		}
		delete(h.devices, tag)
	}
}

// close has nothing to say, as the gateway's going offline makes every entity unavailable.
func (*homeAssistant) close() {}

// haID keeps to the characters that Home Assistant allows in an ID, and never maps two names to one.
func haID(name string) string {
	var id []byte
	for _, b := range []byte(name) {
		if 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' || '0' <= b && b <= '9' || b == '-' {
			id = append(id, b)
		} else {
			id = fmt.Appendf(id, "_%02X", b)
		}
	}
	return string(id)
}
