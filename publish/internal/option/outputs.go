package option

import (
	"time"
)

// Outputs are the integrations, each off until its key is present.
type Outputs struct {
	HomeAssistant *HomeAssistant `json:"home_assistant"`
	OwnTracks     *OwnTracks     `json:"owntracks"`
	Omlox         *Omlox         `json:"omlox"`
	DWM           *DWM           `json:"dwm"`
	// NMEA has an entry for each tag that poses as a GPS receiver.
	NMEA []NMEA `json:"nmea"`
	// MAVLink has an entry for each autopilot.
	MAVLink []MAVLink `json:"mavlink"`
	ROS     *ROS      `json:"ros"`
}

// Limit is an output's rate limit.
type Limit struct {
	// Rate is the most positions a second of each tag. Each output has its own default.
	Rate *float64 `json:"rate"`
}

// Interval is the least time between two positions of a tag.
func Interval(l Limit, defaultRate float64) time.Duration {
	if l.Rate != nil {
		defaultRate = *l.Rate
	}
	return time.Duration(float64(time.Second) / defaultRate)
}

// Feed says which positions an output gets.
type Feed struct {
	Limit `json:",inline"`
	// Tags are the only ones passed on. Without it, all are.
	Tags []string `json:"tags"`
}

// HomeAssistant announces each tag as a device, by MQTT discovery.
type HomeAssistant struct {
	Feed `json:",inline"`
	// Prefix is Home Assistant's discovery prefix, if that is not "homeassistant".
	Prefix string `json:"prefix"`
}

// OwnTracks publishes each tag as a phone with that app would.
type OwnTracks struct {
	Feed `json:",inline"`
	// User is the topic's second level. The default is the site's name.
	User string `json:"user"`
}

// Omlox feeds an omlox hub, with each tag as a location provider.
type Omlox struct {
	Feed `json:",inline"`
	// Source is the hub's ID for this site's zone. The default is the site's name.
	Source string `json:"source"`
	// CRS is "local", the default, or "EPSG:4326".
	CRS string `json:"crs"`
	// ProviderType is "uwb" unless set.
	ProviderType string `json:"provider_type"`
	// Trackables gives the hub's ID for the trackable that each tag is on. The default is the tag's own ID.
	Trackables map[string]string `json:"trackables"`
}

// DWM publishes the topics of a DWM1001 gateway.
type DWM struct {
	Feed `json:",inline"`
	// IDs gives tags and anchors the four hex digits by which consumers know them.
	IDs map[string]string `json:"ids"`
}

// NMEA serves one tag's position over TCP as a GPS receiver would print it.
type NMEA struct {
	Limit  `json:",inline"`
	Tag    string `json:"tag" config:"required"`
	Listen string `json:"listen" config:"required"`
	// Insecure lets it listen beyond loopback, where anyone can follow the tag.
	Insecure bool `json:"insecure"`
}

// MAVLink sends one tag's position to an autopilot, as external navigation.
type MAVLink struct {
	Limit `json:",inline"`
	Tag   string `json:"tag" config:"required"`
	// Link is udp://host:port or a serial device's path.
	Link string `json:"link" config:"required"`
	// Baud is a serial port's speed, 115200 unless set.
	Baud int `json:"baud"`
	// System is the vehicle's ID, 1 unless set.
	System int `json:"system"`
}

// ROS publishes each tag as nav_msgs/Odometry, through rosbridge.
type ROS struct {
	Feed `json:",inline"`
	// Bridge is the server's ws:// or wss:// address.
	Bridge string `json:"bridge" config:"required"`
	// Frame is the messages' frame_id, "map" unless set.
	Frame string `json:"frame"`
}
