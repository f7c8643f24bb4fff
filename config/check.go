package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"skewd/internal/shared/yamlfile"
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
	var p yamlfile.Problems
	c.check(&p)
	return p.Err()
}

// Validate lists all that is wrong with the site.
func (s *Site) Validate() error {
	var p yamlfile.Problems
	s.check(&p)
	return p.Err()
}

func (c *Config) check(p *yamlfile.Problems) {
	c.Site.check(p)
	if c.Gateway != "" {
		p.ID("gateway", c.Gateway)
	}
	c.checkLinks(p)
	checkMQTT(p, c.MQTT)
	checkHTTP(p, c.HTTP)
	c.checkOutputs(p)
	p.Within("capture.max_mb", c.Capture.MaxMegabytes, 1, 1e9, "MB")
}

func checkHTTP(p *yamlfile.Problems, h publish.HTTP) {
	p.ListenAddress("http.listen", h.Listen, h.Insecure || h.Password != "",
		"set http.username and http.password_file, or allow anyone with http.insecure: true")
	switch {
	case h.Username != "" && h.Password == "":
		p.Addf("http.username", "has no password; add password_file or password")
	case h.Username == "" && h.Password != "":
		p.Addf("http.username", "is missing; a password needs one")
	case strings.Contains(h.Username, ":"):
		p.Addf("http.username", "a browser cannot send a name with a colon; choose another")
	}
}

func (s *Site) check(p *yamlfile.Problems) {
	p.ID("site", s.Name)
	p.Within("rate", s.Rate, minRate, maxRate, "Hz")
	p.OneOf("gnss", string(s.GNSS), []string{string(positioning.GNSSAuto), string(positioning.GNSSRaw), string(positioning.GNSSFix)})
	p.WithinIfSet("tag_height", s.TagHeight, maxCoordinate)
	if o := s.Origin; o != nil {
		p.Within("origin.lat", o.Lat, -90, 90, "degrees")
		p.Within("origin.lon", o.Lon, -180, 180, "degrees")
		p.Within("origin.height", o.Height, -5000, 20000, "m")
		p.Within("origin.rotation", o.Rotation, -360, 360, "degrees")
	}
	for _, id := range slices.Sorted(maps.Keys(s.Tags)) {
		key := "tags." + id
		p.ID(key, id)
		p.WithinIfSet(key+".height", s.Tags[id].Height, maxCoordinate)
		p.WithinIfSet(key+".offset", s.Tags[id].Offset, maxOffset)
	}
	s.checkAnchors(p)
	s.checkSources(p)
	s.Filter.check(p)
	s.checkZones(p)
}

func (s *Site) checkAnchors(p *yamlfile.Problems) {
	if len(s.Anchors) > obs.MaxAnchors {
		p.Addf("anchors", "a site has at most %d; divide it into several", obs.MaxAnchors)
	}
	seen := map[string]bool{}
	for i, anchor := range s.Anchors {
		key := fmt.Sprintf("anchors[%d]", i)
		p.ID(key+".id", anchor.ID)
		if seen[anchor.ID] && anchor.ID != "" {
			p.Addf(key+".id", "duplicate anchor %q; list each anchor once", anchor.ID)
		}
		seen[anchor.ID] = true
		for _, coordinate := range anchor.Position {
			p.Within(key+".position", coordinate, -maxCoordinate, maxCoordinate, "m")
		}
		p.WithinIfSet(key+".offset", anchor.Offset, maxOffset)
	}
}
