package config

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Outputs are the integrations, each off until its key is present.
type Outputs struct {
	HomeAssistant *HomeAssistant `json:"home_assistant"`
	OwnTracks     *OwnTracks     `json:"owntracks"`
	Omlox         *Omlox         `json:"omlox"`
	DWM           *DWM           `json:"dwm"`
	// NMEA has an entry for each tag that poses as a GPS receiver.
	NMEA []NMEA `json:"nmea"`
}

// Limit is an output's rate limit.
type Limit struct {
	// Rate is the most positions a second of each tag. Each output has its own default.
	Rate *float64 `json:"rate"`
}

// Interval is the least time between two positions of a tag.
func (l Limit) Interval(defaultRate float64) time.Duration {
	if l.Rate != nil {
		defaultRate = *l.Rate
	}
	return time.Duration(float64(time.Second) / defaultRate)
}

// Feed says which positions an output gets.
type Feed struct {
	Limit `json:",inline"`
	// Tags are the only ones passed on. Without it, all are.
	Tags List `json:"tags"`
}

// HomeAssistant announces each tag as a device, by MQTT discovery.
type HomeAssistant struct {
	Feed `json:",inline"`
	// Prefix is Home Assistant's discovery prefix, if that is not "homeassistant".
	Prefix string `json:"prefix"`
}

// OwnTracks publishes each tag as a phone with that app would.
type OwnTracks struct {
	Feed `json:",inline"`
	// User is the topic's second level. The default is the site's name.
	User string `json:"user"`
}

// Omlox feeds an omlox hub, with each tag as a location provider.
type Omlox struct {
	Feed `json:",inline"`
	// Source is the hub's ID for this site's zone. The default is the site's name.
	Source string `json:"source"`
	// CRS is "local", the default, or "EPSG:4326".
	CRS string `json:"crs"`
	// ProviderType is "uwb" unless set.
	ProviderType string `json:"provider_type"`
}

// DWM publishes the topics of a DWM1001 gateway.
type DWM struct {
	Feed `json:",inline"`
	// IDs gives tags and anchors the four hex digits by which consumers know them.
	IDs map[string]string `json:"ids"`
}

// ParseNodeID reads a DWM1001 short ID, with or without the DW or 0x that some tools put before it.
func ParseNodeID(text string) (id uint16, ok bool) {
	digits := strings.TrimPrefix(strings.TrimPrefix(strings.ToLower(text), "dw"), "0x")
	n, err := strconv.ParseUint(digits, 16, 16)
	return uint16(n), err == nil && len(digits) == 4 && n != 0
}

// NMEA serves one tag's position over TCP as a GPS receiver would print it.
type NMEA struct {
	Limit  `json:",inline"`
	Tag    string `json:"tag" config:"required"`
	Listen string `json:"listen" config:"required"`
	// Insecure lets it listen beyond loopback, where anyone can follow the tag.
	Insecure bool `json:"insecure"`
}

const (
	minOutputRate = 0.001
	maxOutputRate = 1000
)

func (c *Config) checkOutputs(p *problems) {
	o := &c.Outputs
	if ha := o.HomeAssistant; ha != nil {
		ha.check(p, "outputs.home_assistant", maxOutputRate)
		if ha.Prefix != "" && (strings.ContainsAny(ha.Prefix, "+#$") || strings.ContainsFunc(ha.Prefix, func(r rune) bool { return r <= ' ' || r > '~' }) ||
			slices.Contains(strings.Split(ha.Prefix, "/"), "")) {
			p.addf("outputs.home_assistant.prefix", "%q cannot begin a topic; give plain words such as homeassistant, with no slash at either end", ha.Prefix)
		}
	}
	if o.OwnTracks != nil {
		o.OwnTracks.check(p, "outputs.owntracks", 1) // its times are whole seconds
	}
	if omlox := o.Omlox; omlox != nil {
		omlox.check(p, "outputs.omlox", maxOutputRate)
		if omlox.CRS != "" {
			p.oneOf("outputs.omlox.crs", omlox.CRS, []string{"local", "EPSG:4326"})
		}
		if omlox.ProviderType != "" {
			p.oneOf("outputs.omlox.provider_type", omlox.ProviderType, []string{"uwb", "gps", "virtual", "unknown"})
		}
	}
	if o.DWM != nil {
		o.DWM.check(p, "outputs.dwm", maxOutputRate)
		o.DWM.checkIDs(p)
	}
	o.checkNMEA(p)
	if c.MQTT.Forward {
		c.checkForwarding(p)
	}
}

func (l Limit) check(p *problems, key string, most float64) {
	if l.Rate != nil {
		p.within(key+".rate", *l.Rate, minOutputRate, most, "a second")
	}
}

func (d *DWM) checkIDs(p *problems) {
	owners := map[uint16]string{}
	for _, name := range slices.Sorted(maps.Keys(d.IDs)) {
		id, ok := ParseNodeID(d.IDs[name])
		if !ok {
			p.addf("outputs.dwm.ids."+name, "%q is not a node ID; give four hex digits other than 0000, such as 1a2b", d.IDs[name])
		} else if owner, taken := owners[id]; taken {
			p.addf("outputs.dwm.ids."+name, "%q has the same ID; give each its own", owner)
		}
		owners[id] = name
	}
}

func (o *Outputs) checkNMEA(p *problems) {
	for i, nmea := range o.NMEA {
		key := fmt.Sprintf("outputs.nmea[%d]", i)
		nmea.check(p, key, maxOutputRate)
		p.id(key+".tag", nmea.Tag)
		p.listenAddress(key+".listen", nmea.Listen, nmea.Insecure, "anyone who can reach it can follow the tag, so allow that with insecure: true")
		if slices.ContainsFunc(o.NMEA[:i], func(other NMEA) bool { return other.Listen == nmea.Listen }) && !strings.HasSuffix(nmea.Listen, ":0") {
			p.addf(key+".listen", "another entry listens here; a port carries one tag, so give each its own")
		}
	}
}

// checkForwarding refuses what makes no sense on a gateway that tracks nothing itself.
func (c *Config) checkForwarding(p *problems) {
	if o := c.Outputs; o.HomeAssistant != nil || o.OwnTracks != nil || o.Omlox != nil || o.DWM != nil || len(o.NMEA) > 0 {
		p.addf("outputs", "a gateway with mqtt.forward makes no fixes; move the outputs to the solver")
	}
	for i, source := range c.Sources {
		if source.Link == "mqtt" {
			p.addf(fmt.Sprintf("sources[%d].link", i), "with mqtt.forward this would forward its own messages for ever; remove one or the other")
		}
	}
}
