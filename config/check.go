package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"skewd/internal/shared/spelling"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish"
)

// The bounds of what is possible.
const (
	minRate       = 0.1 // Hz
	maxRate       = 200
	maxCoordinate = 1e7 // m, which admits a national grid
	maxOffset     = 100 // m
)

// Validate lists all that is wrong with the configuration.
func (c *Config) Validate() error {
	var p problems
	c.check(&p)
	return p.err(nil)
}

// Validate lists all that is wrong with the site.
func (s *Site) Validate() error {
	var p problems
	s.check(&p)
	return p.err(nil)
}

func (c *Config) check(p *problems) {
	c.Site.check(p)
	if c.Gateway != "" {
		p.id("gateway", c.Gateway)
	}
	c.checkLinks(p)
	checkMQTT(p, c.MQTT)
	checkHTTP(p, c.HTTP)
	c.checkOutputs(p)
	p.within("capture.max_mb", c.Capture.MaxMegabytes, 1, 1e9, "MB")
}

func checkHTTP(p *problems, h publish.HTTP) {
	p.listenAddress("http.listen", h.Listen, h.Insecure || h.Password != "",
		"set http.username and http.password_file, or allow anyone with http.insecure: true")
	switch {
	case h.Username != "" && h.Password == "":
		p.addf("http.username", "has no password; add password_file or password")
	case h.Username == "" && h.Password != "":
		p.addf("http.username", "is missing; a password needs one")
	case strings.Contains(h.Username, ":"):
		p.addf("http.username", "a browser cannot send a name with a colon; choose another")
	}
}

func (s *Site) check(p *problems) {
	p.id("site", s.Name)
	p.within("rate", s.Rate, minRate, maxRate, "Hz")
	p.oneOf("gnss", string(s.GNSS), []string{string(positioning.GNSSAuto), string(positioning.GNSSRaw), string(positioning.GNSSFix)})
	p.withinIfSet("tag_height", s.TagHeight, maxCoordinate)
	if o := s.Origin; o != nil {
		p.within("origin.lat", o.Lat, -90, 90, "degrees")
		p.within("origin.lon", o.Lon, -180, 180, "degrees")
		p.within("origin.height", o.Height, -5000, 20000, "m")
		p.within("origin.rotation", o.Rotation, -360, 360, "degrees")
	}
	for _, id := range slices.Sorted(maps.Keys(s.Tags)) {
		key := "tags." + id
		p.id(key, id)
		p.withinIfSet(key+".height", s.Tags[id].Height, maxCoordinate)
		p.withinIfSet(key+".offset", s.Tags[id].Offset, maxOffset)
	}
	s.checkAnchors(p)
	s.checkSources(p)
	s.Filter.check(p)
	s.checkZones(p)
}

func (s *Site) checkAnchors(p *problems) {
	if len(s.Anchors) > obs.MaxAnchors {
		p.addf("anchors", "a site has at most %d; divide it into several", obs.MaxAnchors)
	}
	seen := map[string]bool{}
	for i, anchor := range s.Anchors {
		key := fmt.Sprintf("anchors[%d]", i)
		p.id(key+".id", anchor.ID)
		if seen[anchor.ID] && anchor.ID != "" {
			p.addf(key+".id", "duplicate anchor %q; list each anchor once", anchor.ID)
		}
		seen[anchor.ID] = true
		for _, coordinate := range anchor.Position {
			p.within(key+".position", coordinate, -maxCoordinate, maxCoordinate, "m")
		}
		p.withinIfSet(key+".offset", anchor.Offset, maxOffset)
	}
}

// withinIfSet bounds the size of an optional length.
func (p *problems) withinIfSet(key string, metres *float64, limit float64) {
	if metres != nil {
		p.within(key, *metres, -limit, limit, "m")
	}
}

// id records a problem unless text can name a site, source, tag or anchor.
func (p *problems) id(key, text string) {
	switch {
	case strings.TrimSpace(text) == "":
		p.addf(key, "is empty; give a name")
	case len(text) > obs.MaxID:
		p.addf(key, "is longer than %d bytes; shorten it", obs.MaxID)
	case strings.ContainsFunc(text, unicode.IsControl):
		p.addf(key, "has a line break or another control character; remove it")
	}
}

// oneOf records a problem unless value is among the choices.
func (p *problems) oneOf(key, value string, choices []string) {
	if slices.Contains(choices, value) {
		return
	}
	advice := "choose from " + strings.Join(choices, ", ")
	if meant, near := spelling.Closest(value, choices); near {
		advice = fmt.Sprintf("did you mean %q? Otherwise %s", meant, advice)
	}
	p.addf(key, "%q is unknown; %s", redact(value), advice)
}
