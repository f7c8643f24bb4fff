package sitecheck

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"text/tabwriter"

	"skewd/config"
	"skewd/internal/shared/broker"
	"skewd/publish"
)

// Summarise writes what the daemon would make of a configuration, with no secret in it.
func (m Method) Summarise(w io.Writer, c *config.Config) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(name, format string, args ...any) {
		fmt.Fprintf(columns, "%s\t%s\n", name, fmt.Sprintf(format, args...))
	}
	row("site", "%s, %g fixes a second", c.Name, c.Rate)
	row("anchors", "%s", m.describeAnchors(&c.Site))
	if c.Origin != nil {
		row("origin", "%.7f, %.7f", c.Origin.Lat, c.Origin.Lon)
	}
	for _, source := range c.Sources {
		driver := source.Driver
		if source.Pattern != "" {
			driver = "pattern"
		}
		row("source", "%s: driver %s on %s", source.Name, driver, describeLink(source.Link))
	}
	if len(c.Zones)+len(c.Floors) > 0 {
		row("places", "%s and %s", counted(len(c.Zones), "zone"), counted(len(c.Floors), "floor"))
	}
	row("broker", "%s", describeBroker(&c.MQTT))
	row("map", "%s", c.HTTP.Listen)
	if outputs := outputNames(&c.Outputs); outputs != nil {
		row("outputs", "%s", strings.Join(outputs, ", "))
	}
	if c.Capture.Dir != "" {
		row("captures", "%s, up to %g MB", c.Capture.Dir, c.Capture.MaxMegabytes)
	}
	if c.State.Dir != "" {
		row("state", "%s", c.State.Dir)
	}
	return columns.Flush()
}

// describeLink marks a port that is absent. That earns no warning, since a file is often checked on another machine.
func describeLink(link string) string {
	if _, err := os.Stat(link); filepath.IsAbs(link) && errors.Is(err, fs.ErrNotExist) {
		return link + " (not there now)"
	}
	return link
}

func counted(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprint(count, " ", noun)
}

func (m Method) describeAnchors(s *config.Site) string {
	if len(s.Anchors) == 0 {
		return "none"
	}
	if n := unplaced(s); n > 0 && m == TDoA {
		return fmt.Sprintf("%d, of which %d have no position", len(s.Anchors), n)
	} else if n > 0 {
		return fmt.Sprintf("%d, of which %d will be placed once a tag has been walked round", len(s.Anchors), n)
	}
	box := bounds(s.Anchors)
	text := fmt.Sprintf("%d over %.1f m by %.1f m, at z from %.1f to %.1f m", len(s.Anchors), box.Size().X, box.Size().Y, box.Min.Z, box.Max.Z)
	c := coverageOf(s, m)
	if len(c.samples) == 0 || len(s.Anchors) < m.fewestAnchors(s) {
		return text
	}
	horizontal, vertical := c.median()
	text += fmt.Sprintf("\n\ttypical dilution of precision: %.1f in x and y", horizontal)
	if !c.heightKnown {
		text += fmt.Sprintf(", %.1f in z", vertical)
	}
	return text
}

func describeBroker(m *publish.MQTT) string {
	text := "embedded, on " + m.Listen
	var addresses []string
	for _, entry := range m.Brokers {
		if broker, err := broker.ParseURL(entry); err == nil {
			addresses = append(addresses, broker.String())
			text = strings.Join(addresses, ", ")
		}
	}
	if m.Forward {
		text += "; observations are forwarded, not tracked"
	}
	return text
}

// outputNames lists the keys under outputs that are in use.
func outputNames(o *publish.Outputs) (names []string) {
	for field, value := range reflect.ValueOf(*o).Fields() {
		if !value.IsZero() && (value.Kind() != reflect.Slice || value.Len() > 0) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			names = append(names, name)
		}
	}
	return names
}
