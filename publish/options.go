package publish

import (
	"log/slog"
	"net/http"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/internal/shared/playback"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
)

// The settings of each output. Their fields are the keys that docs/config.md lists under the same names.
type (
	// MQTT names the Brokers to use or, with none, the address on which to Listen as a broker.
	MQTT = broker.Settings
	// HTTP has the address on which to Listen for the map, the API and the metrics.
	HTTP = option.HTTP
	// Credentials are a Username and a Password.
	Credentials = broker.Credentials
	// Secret is text that prints as a mask. Convert it to string to use it.
	Secret = broker.Secret

	// Outputs are the integrations, each off until it is set.
	Outputs = option.Outputs
	// HomeAssistant announces each tag as a device, by MQTT discovery.
	HomeAssistant = option.HomeAssistant
	// OwnTracks publishes each tag as a phone with that app would.
	OwnTracks = option.OwnTracks
	// Omlox feeds an omlox hub, with each tag as a location provider.
	Omlox = option.Omlox
	// DWM publishes the topics of a DWM1001 gateway.
	DWM = option.DWM
	// NMEA serves one tag's position over TCP as a GPS receiver would print it.
	NMEA = option.NMEA
	// MAVLink sends one Tag's position over a Link to an autopilot.
	MAVLink = option.MAVLink
	// ROS publishes each tag's odometry through the rosbridge server at Bridge.
	ROS = option.ROS
	// Feed says which Tags an integration gets.
	Feed = option.Feed
	// Limit is the Rate of an integration, in positions a second of each tag.
	Limit = option.Limit

	// Site is what the outputs tell of the place: its Name and Rate, the tracker's Origin, Anchors, Zones and Floors,
	// the floors' Plans by name, the Tags that it expects, and their Names.
	Site = option.Site
	// Plan is an Image that the map draws under a floor, its Bounds and its Rotation.
	Plan = option.Plan
)

// Options choose the outputs. They are taken as they are: package config is what checks them.
type Options struct {
	Site Site
	// Gateway names this machine in topics.
	Gateway string
	// MQTT, if set, starts the site's topics and the integrations in Outputs.
	MQTT    *MQTT
	Outputs Outputs
	// HTTP, if set, serves the map.
	HTTP *HTTP
	// AnyBrokerPort and AnyMapPort take a free port where the one asked for is busy.
	AnyBrokerPort, AnyMapPort bool

	// Now, if set, reads the clock of the reports' times, so that the metrics can tell how late each was sent.
	Now func() obs.Time
	// Dropped, if set, is told of each discard, from any goroutine.
	Dropped func(cause string, n int)
	Log     *slog.Logger
	// Status is the daemon's account of itself, for the map's health pane. Other programs leave it nil.
	Status func() health.Snapshot
	// Player gives the map of a paced replay its controls. Other programs leave it nil.
	Player playback.Player
	// Editor is skewd setup's: it wraps the map's routes, inside the checks of who may read them. Other programs leave it nil.
	Editor func(routes http.Handler) http.Handler
}
