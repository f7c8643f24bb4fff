package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strconv"
	"strings"

	"skewd/drivers"
	"skewd/ingest"
	"skewd/internal/shared/pattern"
	"skewd/internal/shared/yamlfile"
)

const (
	linkForms = "a device such as /dev/ttyACM0, tcp://host:port, tcp-listen://address:port, udp://address:port or mqtt"
	minBaud   = 300
	maxBaud   = 12_000_000
)

// nameSources gives each source its default driver, and a name after its link if it has none.
func (s *Site) nameSources() {
	taken := map[string]bool{}
	for _, source := range s.Sources {
		taken[source.Name] = true
	}
	for i := range s.Sources {
		source := &s.Sources[i]
		source.Driver = cmp.Or(source.Driver, "auto")
		if scheme, address, found := strings.Cut(source.Link, "://"); found {
			source.Link = strings.ToLower(scheme) + "://" + strings.TrimSuffix(address, "/")
		} else if strings.EqualFold(source.Link, "mqtt") {
			source.Link = "mqtt"
		}
		if source.Name != "" {
			continue
		}
		source.Name = linkName(source)
		for n := 2; taken[source.Name]; n++ {
			source.Name = fmt.Sprintf("%s-%d", linkName(source), n)
		}
		taken[source.Name] = true
	}
}

func linkName(s *ingest.Source) string {
	scheme, address, found := strings.Cut(s.Link, "://")
	if !found {
		return filepath.Base(cmp.Or(s.Link, "source"))
	}
	host, port, _ := net.SplitHostPort(address) // a bad address is refused later
	if scheme == "tcp" {
		return yamlfile.Redact(host) + "-" + port
	}
	return scheme + "-" + port
}

func (s *Site) checkSources(p *yamlfile.Problems) {
	names := map[string]bool{}
	for i, source := range s.Sources {
		key := fmt.Sprintf("sources[%d]", i)
		p.ID(key+".name", source.Name)
		if names[source.Name] {
			p.Addf(key+".name", "another source is named %q; give each its own name", source.Name)
		}
		names[source.Name] = true
		p.OneOf(key+".driver", cmp.Or(source.Driver, "auto"), drivers.Names())
		checkPattern(p, source, key)
		if source.Tag != "" {
			p.ID(key+".tag", source.Tag)
		}
		if source.Anchor != "" {
			p.ID(key+".anchor", source.Anchor)
		}
		if source.Baud != 0 && (source.Baud < minBaud || source.Baud > maxBaud) {
			p.Addf(key+".baud", "%d is impossible; give a speed such as 115200, or none to have it found", source.Baud)
		}
	}
}

func checkPattern(p *yamlfile.Problems, source ingest.Source, key string) {
	driver, known := drivers.Lookup(cmp.Or(source.Driver, "auto"))
	_, err := driver.With(drivers.Settings{Pattern: source.Pattern, Unit: source.Unit})
	switch {
	case !known || err == nil:
	case source.Pattern == "" || errors.Is(err, pattern.ErrUnit):
		p.Addf(key+".unit", "%v", err)
	default:
		p.Addf(key+".pattern", "%v", err)
	}
}

// choosePeers has a module that must be told whom to poll range to the site's anchors, unless it is one itself.
func (s *Site) choosePeers() {
	for i := range s.Sources {
		if source := &s.Sources[i]; source.Driver == "ryuw122" && source.Peers == nil && source.Anchor == "" {
			source.Peers = new([]string)
			for _, anchor := range s.Anchors {
				*source.Peers = append(*source.Peers, anchor.ID)
			}
		}
	}
}

func (c *Config) checkLinks(p *yamlfile.Problems) {
	users := map[string]string{}
	for i, source := range c.Sources {
		key := fmt.Sprintf("sources[%d]", i)
		if source.Link == "" {
			continue
		}
		checkLink(p, source, key)
		// Port 0 is another port each time.
		if user, taken := users[source.Link]; taken && !strings.HasSuffix(source.Link, ":0") {
			p.Addf(key+".link", "the source %q has the same link; a link serves one source", user)
		}
		users[source.Link] = source.Name
	}
}

func checkLink(p *yamlfile.Problems, s ingest.Source, key string) {
	scheme, address, isURL := strings.Cut(s.Link, "://")
	host, port, err := net.SplitHostPort(address)
	number, _ := strconv.Atoi(port) // what is no number is no port either
	switch {
	case !isURL && s.Link != "mqtt":
		if !strings.Contains(s.Link, "/") && !strings.HasPrefix(strings.ToUpper(s.Link), "COM") {
			p.Addf(key+".link", "%q is not a link; give %s", yamlfile.Redact(s.Link), linkForms)
		}
		return
	case !isURL:
	case scheme == "tcp-listen" || scheme == "udp":
		p.ListenAddress(key+".link", address, s.Insecure, "anyone who can reach it can send ranges, so allow that with insecure: true on this source")
	case strings.HasPrefix(scheme, "mqtt"):
		p.Addf(key+".link", "write just mqtt here, and give the broker's URL as mqtt.broker")
	case scheme != "tcp":
		p.Addf(key+".link", "%q is not a kind of link; give %s", yamlfile.Redact(scheme), linkForms)
	case err != nil || host == "" || strings.Contains(host, "@") || number < 1 || number > 65535:
		p.Addf(key+".link", "%q is not an address; write tcp://host:port, such as tcp://192.168.1.20:4001", yamlfile.Redact(address))
	}
	if s.Baud != 0 || s.DTR != nil || s.RTS != nil {
		p.Addf(key, "baud, dtr and rts are for a serial device; remove them from this source")
	}
}
