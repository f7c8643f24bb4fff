package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/table"
	"skewd/internal/shared/textfile"
	"skewd/publish"
)

// Load reads a file, applies key=value overrides, reads the password files and validates the result.
// The path "" stands for an empty file. The error lists every problem, each with its file and line.
func Load(path string, overrides ...string) (*Config, error) {
	c, d, err := read(path, overrides)
	if err != nil {
		return nil, err
	}
	d.readPassword("mqtt", &c.MQTT.Credentials)
	d.readPassword("http", &c.HTTP.Credentials)
	c.fillDefaults()
	for i, source := range c.Sources {
		if source.Link == "" {
			d.addf(fmt.Sprintf("sources[%d].link", i), "is missing; give %s", linkForms)
		}
	}
	c.check(&d.problems)
	if err := d.err(d.places); err != nil {
		return nil, err
	}
	return c, nil
}

// LoadSite is Load for tools that only work out fixes: it reads no password, and checks no value outside the site.
func LoadSite(path string, overrides ...string) (Site, error) {
	c, d, err := read(path, overrides)
	if err != nil {
		return Site{}, err
	}
	c.Site.check(&d.problems)
	return c.Site, d.err(d.places)
}

// LoadHTTP is Load for a client of the daemon: it reads only the HTTP password, and checks only that section's values.
func LoadHTTP(path string) (publish.HTTP, error) {
	c, d, err := read(path, nil)
	if err != nil {
		return publish.HTTP{}, err
	}
	d.readPassword("http", &c.HTTP.Credentials)
	checkHTTP(&d.problems, c.HTTP)
	return c.HTTP, d.err(d.places)
}

// Override applies key=value pairs, passing over valid keys outside the site, and validates the result.
// It changes nothing that s shares with a copy of it, and nothing at all if it fails.
func (s *Site) Override(overrides ...string) error {
	c := &Config{}
	site := &c.Site
	encoded, err := json.Marshal(s)
	if err == nil {
		err = json.Unmarshal(encoded, site)
	}
	if err != nil {
		return errors.Join(s.Validate(), err)
	}
	d := newDecoder[Config]()
	d.override(reflect.ValueOf(c).Elem(), overrides)
	site.nameSources()
	site.check(&d.problems)
	if err := d.err(d.places); err != nil {
		return err
	}
	*s = *site
	return nil
}

// LoadAnchors replaces the anchors with those of a table. One that the site has already keeps its offset.
func (s *Site) LoadAnchors(path string) error {
	var loaded Site
	d := newDecoder[Config]()
	d.readAnchors(&loaded.Anchors, "", 0, path)
	loaded.checkAnchors(&d.problems)
	if err := d.err(d.places); err != nil {
		return err
	}
	offsets := map[string]*float64{}
	for _, anchor := range s.Anchors {
		offsets[anchor.ID] = anchor.Offset
	}
	for i, anchor := range loaded.Anchors {
		loaded.Anchors[i].Offset = offsets[anchor.ID]
	}
	s.Anchors = loaded.Anchors
	return nil
}

func (d *decoder) readAnchors(into *[]Anchor, key string, line int, path string) {
	rows, lines, err := table.ReadAnchorLines(path)
	if err != nil {
		d.refusef(key, line, "%v", textfile.Advise(err))
	}
	*into = nil
	for i, row := range rows {
		*into = append(*into, Anchor{ID: row.ID, Position: geo.Array(row.Position)})
		d.places[fmt.Sprintf("anchors[%d]", i)] = place{source: path, line: lines[row.ID]}
	}
}

// read decodes a file and its overrides. The decoder holds what was wrong with them.
func read(path string, overrides []string) (c *Config, d *decoder, err error) {
	c, d = Default(), newDecoder[Config]()
	if path != "" {
		if d, err = decodeFile(path, c); err != nil {
			return nil, nil, err
		}
	}
	d.override(reflect.ValueOf(c).Elem(), overrides)
	d.resolvePaths(c)
	c.nameSources()
	return c, d, nil
}
