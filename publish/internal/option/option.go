// Package option holds the settings that the outputs share. Package publish gives them their public names.
package option

import (
	"path/filepath"
	"strings"

	"skewd/internal/shared/broker"
	"skewd/positioning"
)

// Config is all that the outputs are started with.
type Config struct {
	Site
	Gateway string
	MQTT    broker.Settings
	HTTP    HTTP
	Outputs Outputs
}

// Site is what the outputs tell of the place.
type Site struct {
	Name string
	// Rate is in reports a second.
	Rate    float64
	Origin  *positioning.Origin
	Anchors []positioning.Anchor
	Zones   []positioning.Zone
	// Floors go from the lowest up.
	Floors []positioning.Floor
	// Plans are by floor's name.
	Plans map[string]Plan
	// Tags are those that the site expects. Home Assistant keeps them however long they are silent.
	Tags []string
	// Names are what people call the tags, by ID.
	Names map[string]string
}

// HTTP configures the map, the API and the metrics.
type HTTP struct {
	Listen             string `json:"listen"`
	broker.Credentials `json:",inline"`
	// Insecure lets the server listen beyond loopback with no credentials.
	Insecure bool `json:"insecure"`
}

// Plan is an image that the map draws under a floor.
type Plan struct {
	// Image is a file's path, or the image itself as a base64 data: URL.
	Image string `json:"image"`
	// Bounds are the x and y of the image's lower left corner, then of its upper right.
	Bounds [4]float64 `json:"bounds"`
	// Rotation then turns it about its middle, in degrees anticlockwise.
	Rotation float64 `json:"rotation,omitempty"`
}

var imageTypes = map[string]string{
	".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg",
	".gif": "image/gif", ".webp": "image/webp", ".svg": "image/svg+xml",
}

// Inline reports whether Image is a data: URL and not a path.
func (p *Plan) Inline() bool { return strings.HasPrefix(p.Image, "data:") }

// MediaType is the image's type, or empty if it is not one that the map shows.
func (p *Plan) MediaType() string {
	if !p.Inline() {
		return imageTypes[strings.ToLower(filepath.Ext(p.Image))]
	}
	for _, mediaType := range imageTypes {
		if strings.HasPrefix(p.Image, "data:"+mediaType+";base64,") {
			return mediaType
		}
	}
	return ""
}
