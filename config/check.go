package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/yamlfile"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish"
)

// The bounds of what is possible.
const (
	minRate                = 0.1 // Hz
	maxRate                = 200
	maxCoordinate          = 1e7      // m, which admits a national grid
	maxOffset              = 100      // m
	maxLag                 = 30       // s
	minTimeout, maxTimeout = 1, 86400 // s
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
	within(p, "anchor_accuracy", s.AnchorAccuracy, 0, maxOffset, "m")
	within(p, "tag_timeout", s.TagTimeout, minTimeout, maxTimeout, "s")
	p.Within("smoothing.lag", s.Smoothing.Lag, 0, maxLag, "s")
	if o := s.Origin; o != nil {
		p.Within("origin.lat", o.Lat, -90, 90, "degrees")
		p.Within("origin.lon", o.Lon, -180, 180, "degrees")
		p.Within("origin.height", o.Height, -5000, 20000, "m")
		p.Within("origin.rotation", o.Rotation, -360, 360, "degrees")
	}
	for _, id := range slices.Sorted(maps.Keys(s.Tags)) {
		key := "tags." + id
		p.ID(key, id)
		if name := s.Tags[id].Name; name != "" {
			p.ID(key+".name", name)
		}
		within(p, key+".timeout", s.Tags[id].Timeout, minTimeout, maxTimeout, "s")
		p.WithinIfSet(key+".height", s.Tags[id].Height, maxCoordinate)
		p.WithinIfSet(key+".offset", s.Tags[id].Offset, maxOffset)
	}
	s.checkAnchors(p)
	s.checkSources(p)
	s.Filter.check(p)
	s.checkZones(p)
}

// within bounds an optional number.
func within(p *yamlfile.Problems, key string, value *float64, low, high float64, unit string) {
	if value != nil {
		p.Within(key, *value, low, high, unit)
	}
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
		for _, coordinate := range geo.Array(anchor.At()) {
			p.Within(key+".position", coordinate, -maxCoordinate, maxCoordinate, "m")
		}
		if anchor.Position != nil && anchor.Height != nil {
			p.Addf(key+".height", "is for an anchor with no position; remove one of the two")
		}
		p.WithinIfSet(key+".height", anchor.Height, maxCoordinate)
		within(p, key+".accuracy", anchor.Accuracy, 0, maxOffset, "m")
		p.WithinIfSet(key+".offset", anchor.Offset, maxOffset)
	}
}
