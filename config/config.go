// Package config is the YAML schema, its defaults and its validation.
package config

import (
	"cmp"
	"os"

	"skewd/positioning"
)

// Config is a whole configuration file.
type Config struct {
	Site `json:",inline"`
	// Gateway names this machine in topics. The default is the host name.
	Gateway string  `json:"gateway"`
	MQTT    MQTT    `json:"mqtt"`
	HTTP    HTTP    `json:"http"`
	Outputs Outputs `json:"outputs"`
	Capture Capture `json:"capture"`
	State   State   `json:"state"`
}

// Default is the configuration of an empty file.
func Default() *Config {
	return &Config{
		Site:    Site{Name: "default", Rate: 10, GNSS: positioning.GNSSAuto, Filter: defaultFilter()},
		MQTT:    MQTT{Listen: "127.0.0.1:1883"},
		HTTP:    HTTP{Listen: "127.0.0.1:8080"},
		Capture: Capture{MaxMegabytes: 1024},
	}
}

// fillDefaults sets the defaults that depend on the machine.
func (c *Config) fillDefaults() {
	host, _ := os.Hostname() // without one, the fixed name serves
	c.Gateway = cmp.Or(c.Gateway, host, "skewd")
	c.State.Dir = cmp.Or(c.State.Dir, stateDirectory())
}
