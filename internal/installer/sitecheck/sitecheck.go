// Package sitecheck looks over a valid configuration for what will disappoint once it runs.
package sitecheck

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"skewd/config"
	"skewd/drivers"
	"skewd/ingest"
	"skewd/internal/shared/spelling"
)

// Method is what the tags measure, which a configuration does not say.
type Method int

// Two-way ranges, and time differences of arrival.
const (
	Ranging Method = iota
	TDoA
)

// Warnings says what is weak or doubtful, each time with what to do.
func (m Method) Warnings(c *config.Config) []string {
	var w warnings
	w.checkSources(c)
	if !c.MQTT.Forward {
		w.checkGeometry(&c.Site, m)
		w.checkEarth(c)
		w.checkNames(&c.Site)
	}
	w.checkFloors(c.Floors)
	return w
}

type warnings []string

func (w *warnings) addf(format string, args ...any) { *w = append(*w, fmt.Sprintf(format, args...)) }

func isGNSS(source ingest.Source) bool {
	driver, _ := drivers.Lookup(source.Driver)
	return driver.GNSS
}

// isOddBaud reports whether a speed is of neither family that UARTs use: multiples of 300, and of 250,000.
func isOddBaud(baud int) bool { return baud%300 != 0 && baud%250_000 != 0 }

func (w *warnings) checkSources(c *config.Config) {
	if len(c.Sources) == 0 {
		w.addf(`there are no sources, so "skewd run" has nothing to track; "skewd probe" prints one for an attached device`)
	}
	var numbered []string
	for _, source := range c.Sources {
		if strings.HasPrefix(source.Link, "/dev/ttyUSB") || strings.HasPrefix(source.Link, "/dev/ttyACM") {
			numbered = append(numbered, source.Link)
		}
		if isOddBaud(source.Baud) {
			w.addf(`source %q has the unusual baud %d; check its digits, or run "skewd probe" to find the speed`, source.Name, source.Baud)
		}
	}
	if len(numbered) > 1 {
		w.addf("%s can trade places after a reboot or a replug; use their names under /dev/serial/by-id", spelling.List(numbered))
	}
	needsAnchors := func(source ingest.Source) bool { return !isGNSS(source) }
	if len(c.Anchors) == 0 && !c.MQTT.Forward && (len(c.Sources) == 0 || slices.ContainsFunc(c.Sources, needsAnchors)) {
		w.addf(`there are no anchors, so ranges give fixes only if the device says where its anchors are, as a DWM1001 does; list them, or find them with "skewd survey"`)
	}
}

func (w *warnings) checkFloors(floors []config.Floor) {
	floors = slices.SortedFunc(slices.Values(floors), func(a, b config.Floor) int { return cmp.Compare(a.Z, b.Z) })
	for i, floor := range floors {
		if below := floors[max(i-1, 0)]; floor.Level < below.Level {
			w.addf("floor %q is level %d, but is above %q, which is level %d; give every floor its level, or none", floor.Name, floor.Level, below.Name, below.Level)
		}
		if plan := floor.Plan; plan != nil && !plan.Inline() {
			if _, err := os.Stat(plan.Image); err != nil {
				w.addf("the plan of floor %q cannot be shown: %v; correct its path", floor.Name, err)
			}
		}
	}
}

// checkEarth warns of what needs latitude and longitude on a site that cannot give them.
func (w *warnings) checkEarth(c *config.Config) {
	if c.Origin != nil || len(c.Anchors) == 0 {
		return
	}
	var needy []string
	if slices.ContainsFunc(c.Sources, isGNSS) {
		needy = append(needy, "a GNSS source")
	}
	if c.Outputs.OwnTracks != nil {
		needy = append(needy, "outputs.owntracks")
	}
	if omlox := c.Outputs.Omlox; omlox != nil && omlox.CRS != "" && omlox.CRS != "local" {
		needy = append(needy, "outputs.omlox")
	}
	if len(c.Outputs.NMEA) > 0 {
		needy = append(needy, "outputs.nmea")
	}
	if needy != nil {
		w.addf(`nothing ties the anchors to the Earth, which %s must know; add origin, which "skewd calibrate --origin" can find`, spelling.List(needy))
	}
}

// checkNames warns of IDs that seem meant to match and do not.
func (w *warnings) checkNames(s *config.Site) {
	anchors := map[string]string{}
	for _, anchor := range s.Anchors {
		if other, seen := anchors[strings.ToLower(anchor.ID)]; seen {
			w.addf("anchors %s and %s differ only in letter case; keep the one that the device prints", other, anchor.ID)
		}
		anchors[strings.ToLower(anchor.ID)] = anchor.ID
	}
	for _, source := range s.Sources {
		if len(s.Anchors) > 0 && source.Anchor != "" && !slices.ContainsFunc(s.Anchors, func(a config.Anchor) bool { return a.ID == source.Anchor }) {
			w.addf("source %q is anchor %s, which is not among the anchors; add it, or correct the ID", source.Name, source.Anchor)
		}
		own := cmp.Or(source.Tag, source.Name)
		for _, tag := range slices.Sorted(maps.Keys(s.Tags)) {
			if tag != own && strings.EqualFold(tag, own) {
				w.addf("tags.%s does not apply to source %q, whose tag is %s; spell them alike", tag, source.Name, own)
			}
		}
	}
}
