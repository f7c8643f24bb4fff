package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"skewd/internal/shared/yamlfile"
	"skewd/publish"
)

// Load reads a file, applies key=value overrides, reads the password files and validates the result.
// The path "" stands for an empty file. The error lists every problem, each with its file and line.
func Load(path string, overrides ...string) (*Config, error) {
	c, d, err := read(path, overrides)
	if err != nil {
		return nil, err
	}
	return c.complete(d)
}

// Parse is Load for the text that a file would have. Its relative paths start from that file's folder.
func Parse(path, text string) (*Config, error) {
	c := Default()
	d, err := yamlfile.DecodeText(path, text, c)
	if err != nil {
		return nil, err
	}
	resolvePaths(d, c)
	c.nameSources()
	return c.complete(d)
}

// complete reads the password files, fills in the defaults and validates.
func (c *Config) complete(d *yamlfile.Decoder) (*Config, error) {
	readPassword(d, "mqtt", &c.MQTT.Credentials)
	readPassword(d, "http", &c.HTTP.Credentials)
	c.fillDefaults()
	c.choosePeers()
	for i, source := range c.Sources {
		if source.Link == "" {
			d.Addf(fmt.Sprintf("sources[%d].link", i), "is missing; give %s", linkForms)
		}
	}
	c.check(&d.Problems)
	if err := d.Err(); err != nil {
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
	c.Site.check(&d.Problems)
	return c.Site, d.Err()
}

// LoadHTTP is Load for a client of the daemon: it reads only the HTTP password, and checks only that section's values.
func LoadHTTP(path string) (publish.HTTP, error) {
	c, d, err := read(path, nil)
	if err != nil {
		return publish.HTTP{}, err
	}
	readPassword(d, "http", &c.HTTP.Credentials)
	checkHTTP(&d.Problems, c.HTTP)
	return c.HTTP, d.Err()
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
	d := yamlfile.NewDecoder[Config]()
	d.Override(c, overrides)
	site.nameSources()
	site.check(&d.Problems)
	if err := d.Err(); err != nil {
		return err
	}
	*s = *site
	return nil
}

// LoadAnchors replaces the anchors with those of a table. One that the site has already keeps its offset, unless the table gives one.
func (s *Site) LoadAnchors(path string) error {
	var loaded Site
	d := yamlfile.NewDecoder[Config]()
	d.ReadAnchors(&loaded.Anchors, path)
	loaded.checkAnchors(&d.Problems)
	if err := d.Err(); err != nil {
		return err
	}
	offsets := map[string]*float64{}
	for _, anchor := range s.Anchors {
		offsets[anchor.ID] = anchor.Offset
	}
	for i, anchor := range loaded.Anchors {
		loaded.Anchors[i].Offset = cmp.Or(anchor.Offset, offsets[anchor.ID])
	}
	s.Anchors = loaded.Anchors
	return nil
}

// read decodes a file and its overrides. The decoder holds what was wrong with them.
func read(path string, overrides []string) (c *Config, d *yamlfile.Decoder, err error) {
	c, d = Default(), yamlfile.NewDecoder[Config]()
	if path != "" {
		if d, err = yamlfile.Decode(path, c); err != nil {
			return nil, nil, err
		}
	}
	d.Override(c, overrides)
	resolvePaths(d, c)
	c.nameSources()
	return c, d, nil
}
