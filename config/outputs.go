package config

import (
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"skewd/ingest"
	"skewd/internal/shared/wire"
	"skewd/internal/shared/yamlfile"
	"skewd/publish"
)

const (
	minOutputRate = 0.001
	maxOutputRate = 1000
	// maxMAVLinkRate is the most that ArduPilot takes, and minMAVLinkBaud carries the five a second that it needs.
	maxMAVLinkRate = 50
	minMAVLinkBaud = 9600
)

func (c *Config) checkOutputs(p *yamlfile.Problems) {
	o := &c.Outputs
	if ha := o.HomeAssistant; ha != nil {
		checkLimit(p, ha.Limit, "outputs.home_assistant", maxOutputRate)
		if ha.Prefix != "" && (strings.ContainsAny(ha.Prefix, "+#$") || strings.ContainsFunc(ha.Prefix, func(r rune) bool { return r <= ' ' || r > '~' }) ||
			slices.Contains(strings.Split(ha.Prefix, "/"), "")) {
			p.Addf("outputs.home_assistant.prefix", "%q cannot begin a topic; give plain words such as homeassistant, with no slash at either end", ha.Prefix)
		}
	}
	if o.OwnTracks != nil {
		checkLimit(p, o.OwnTracks.Limit, "outputs.owntracks", 1) // its times are whole seconds
	}
	if omlox := o.Omlox; omlox != nil {
		checkLimit(p, omlox.Limit, "outputs.omlox", maxOutputRate)
		if omlox.CRS != "" {
			p.OneOf("outputs.omlox.crs", omlox.CRS, []string{"local", "EPSG:4326"})
		}
		if omlox.ProviderType != "" {
			p.OneOf("outputs.omlox.provider_type", omlox.ProviderType, []string{"uwb", "gps", "virtual", "unknown"})
		}
	}
	if o.DWM != nil {
		checkLimit(p, o.DWM.Limit, "outputs.dwm", maxOutputRate)
		checkNodeIDs(p, o.DWM)
	}
	checkNMEA(p, o)
	for i := range o.MAVLink {
		c.checkMAVLink(p, i)
	}
	if o.ROS != nil {
		checkROS(p, o.ROS)
	}
	if c.MQTT.Forward {
		c.checkForwarding(p)
	}
}

func checkLimit(p *yamlfile.Problems, l publish.Limit, key string, most float64) {
	if l.Rate != nil {
		p.Within(key+".rate", *l.Rate, minOutputRate, most, "a second")
	}
}

func checkNodeIDs(p *yamlfile.Problems, d *publish.DWM) {
	owners := map[uint16]string{}
	for _, name := range slices.Sorted(maps.Keys(d.IDs)) {
		id, ok := wire.ParseNodeID(d.IDs[name])
		if !ok {
			p.Addf("outputs.dwm.ids."+name, "%q is not a node ID; give four hex digits other than 0000, such as 1a2b", d.IDs[name])
		} else if owner, taken := owners[id]; taken {
			p.Addf("outputs.dwm.ids."+name, "%q has the same ID; give each its own", owner)
		}
		owners[id] = name
	}
}

func checkNMEA(p *yamlfile.Problems, o *publish.Outputs) {
	for i, nmea := range o.NMEA {
		key := fmt.Sprintf("outputs.nmea[%d]", i)
		checkLimit(p, nmea.Limit, key, maxOutputRate)
		p.ID(key+".tag", nmea.Tag)
		p.ListenAddress(key+".listen", nmea.Listen, nmea.Insecure, "anyone who can reach it can follow the tag, so allow that with insecure: true")
		if slices.ContainsFunc(o.NMEA[:i], func(other publish.NMEA) bool { return other.Listen == nmea.Listen }) && !strings.HasSuffix(nmea.Listen, ":0") {
			p.Addf(key+".listen", "another entry listens here; a port carries one tag, so give each its own")
		}
	}
}

func (c *Config) checkMAVLink(p *yamlfile.Problems, i int) {
	m, key := c.Outputs.MAVLink[i], fmt.Sprintf("outputs.mavlink[%d]", i)
	checkLimit(p, m.Limit, key, maxMAVLinkRate)
	p.ID(key+".tag", m.Tag)
	if m.System != 0 {
		p.Within(key+".system", float64(m.System), 1, 255, "")
	}
	address, isUDP := strings.CutPrefix(m.Link, "udp://")
	switch {
	case m.Link == "":
	case isUDP && !isHostPort(address), !isUDP && (strings.Contains(m.Link, "://") || !strings.Contains(m.Link, "/")):
		p.Addf(key+".link", "%q is not a link to an autopilot; give udp://host:port, or a device such as /dev/ttyAMA0", yamlfile.Redact(m.Link))
	case isUDP && m.Baud != 0:
		p.Addf(key+".baud", "baud is for a serial device; remove it")
	case slices.ContainsFunc(c.Outputs.MAVLink[:i], func(other publish.MAVLink) bool { return other.Link == m.Link }):
		p.Addf(key+".link", "another entry has the same link; an autopilot takes one tag's position")
	case !isUDP && slices.ContainsFunc(c.Sources, func(s ingest.Source) bool { return s.Link == m.Link }):
		p.Addf(key+".link", "a source reads this port; give the autopilot its own")
	case m.Baud != 0:
		p.Within(key+".baud", float64(m.Baud), minMAVLinkBaud, maxBaud, "baud")
	}
}

func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	number, _ := strconv.Atoi(port)
	return err == nil && host != "" && !strings.Contains(host, "@") && number >= 1 && number <= 65535
}

func checkROS(p *yamlfile.Problems, r *publish.ROS) {
	checkLimit(p, r.Limit, "outputs.ros", maxOutputRate)
	if u, err := url.Parse(r.Bridge); r.Bridge != "" && (err != nil || u.Scheme != "ws" && u.Scheme != "wss" || u.Hostname() == "" || u.User != nil) {
		p.Addf("outputs.ros.bridge", "this is not rosbridge's address; write ws://host:9090, or wss:// for TLS, with no user or password")
	}
	if strings.HasPrefix(r.Frame, "/") || strings.ContainsFunc(r.Frame, unicode.IsSpace) {
		p.Addf("outputs.ros.frame", "%q is not a frame; give a name such as map, with no leading slash", r.Frame)
	}
}

// checkForwarding refuses what makes no sense on a gateway that tracks nothing itself.
func (c *Config) checkForwarding(p *yamlfile.Problems) {
	if o := c.Outputs; o.HomeAssistant != nil || o.OwnTracks != nil || o.Omlox != nil || o.DWM != nil || o.ROS != nil || len(o.NMEA)+len(o.MAVLink) > 0 {
		p.Addf("outputs", "a gateway with mqtt.forward makes no fixes; move the outputs to the solver")
	}
	for i, source := range c.Sources {
		if source.Link == "mqtt" {
			p.Addf(fmt.Sprintf("sources[%d].link", i), "with mqtt.forward this would forward its own messages for ever; remove one or the other")
		}
	}
}
