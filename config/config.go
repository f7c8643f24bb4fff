// Package config reads and checks skewd's YAML file, whose keys docs/config.md lists, and gives each layer its options:
// [Site.Sources] for ingest, [Site.Positioning] for the tracker and [Config.Publishing] for publish.
package config

import (
	"cmp"
	"os"

	"skewd/ingest"
	"skewd/positioning"
	"skewd/publish"
)

// Config is a whole configuration file.
type Config struct {
	Site `json:",inline"`
	// Gateway names this machine in topics. The default is the host name.
	Gateway string          `json:"gateway"`
	MQTT    publish.MQTT    `json:"mqtt"`
	HTTP    publish.HTTP    `json:"http"`
	Outputs publish.Outputs `json:"outputs"`
	Capture ingest.Capture  `json:"capture"`
	State   State           `json:"state"`
}

// State says where what was learned is kept across restarts. The default is systemd's state directory, if any.
type State struct {
	Dir string `json:"dir"`
}

// Default is the configuration of an empty file.
func Default() *Config {
	return &Config{
		Site:    Site{Name: "default", Rate: 10, GNSS: positioning.GNSSAuto, Filter: defaultFilter()},
		MQTT:    publish.MQTT{Listen: "127.0.0.1:1883"},
		HTTP:    publish.HTTP{Listen: "127.0.0.1:8080"},
		Capture: ingest.Capture{MaxMegabytes: 1024},
	}
}

// fillDefaults sets the defaults that depend on the machine.
func (c *Config) fillDefaults() {
	host, _ := os.Hostname() // without one, the fixed name serves
	c.Gateway = cmp.Or(c.Gateway, host, "skewd")
	c.State.Dir = cmp.Or(c.State.Dir, stateDirectory())
}
