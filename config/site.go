package config

import (
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/ingest"
	"skewd/internal/shared/geo"
	"skewd/positioning"
)

// Site is all that decides the fixes, and no secret. A capture stores it as JSON.
type Site struct {
	Name string `json:"site"`
	// Rate is in ticks a second.
	Rate    float64  `json:"rate"`
	Anchors []Anchor `json:"anchors,omitempty"`
	// AnchorAccuracy is the accuracy of every anchor that has none of its own.
	AnchorAccuracy *float64        `json:"anchor_accuracy,omitempty"`
	Origin         *Origin         `json:"origin,omitempty"`
	Sources        []ingest.Source `json:"sources,omitempty"`
	Tags           map[string]Tag  `json:"tags,omitempty"`
	// TagHeight is the known z of every tag that has no height of its own.
	TagHeight *float64 `json:"tag_height,omitempty"`
	// TagTimeout is the timeout of every tag that has none of its own.
	TagTimeout *float64             `json:"tag_timeout,omitempty"`
	Smoothing  Smoothing            `json:"smoothing,omitzero"`
	GNSS       positioning.GNSSMode `json:"gnss"`
	Filter     Filter               `json:"filter"`
	Zones      []Zone               `json:"zones,omitempty"`
	Floors     []Floor              `json:"floors,omitempty"`
}

// Period is the time between ticks.
func (s *Site) Period() time.Duration { return time.Duration(float64(time.Second)/s.Rate + 0.5) }

// HeightOf returns a tag's known z, if it has one.
func (s *Site) HeightOf(tag string) (z float64, known bool) {
	if height := s.Tags[tag].Height; height != nil {
		return *height, true
	}
	if s.TagHeight != nil {
		return *s.TagHeight, true
	}
	return 0, false
}

// Anchor is a fixed radio.
type Anchor struct {
	ID string `json:"id" config:"required"`
	// Position is learned if it is not given, at Height if that is.
	Position *[3]float64 `json:"position,omitempty"`
	Height   *float64    `json:"height,omitempty"`
	// Accuracy is how well the position was measured, in metres. Zero pins it.
	Accuracy *float64 `json:"accuracy,omitempty"`
	// Offset pins how much too long its ranges read, in metres. Without it the offset is learned.
	Offset *float64 `json:"offset,omitempty"`
}

// At is the anchor's position as a vector, or zero if it has none.
func (a Anchor) At() r3.Vec {
	if a.Position == nil {
		return r3.Vec{}
	}
	return geo.Vec(*a.Position)
}

// Smoothing turns on the fixed-lag smoother.
type Smoothing struct {
	// Lag is in seconds. Zero is off.
	Lag float64 `json:"lag"`
}

// Tag holds what is known of one tag.
type Tag struct {
	// Name is for people.
	Name string `json:"name,omitempty"`
	// Timeout is how long a silence may last before the tag is lost, in seconds. Without it, that is learned.
	Timeout *float64 `json:"timeout,omitempty"`
	// Height is the tag's z, for one that stays level.
	Height *float64 `json:"height,omitempty"`
	// Offset pins how much too long its ranges read, in metres. Without it the offset is learned.
	Offset *float64 `json:"offset,omitempty"`
}

// Origin ties the site's frame to WGS 84.
type Origin struct {
	Lat    float64 `json:"lat" config:"required"`
	Lon    float64 `json:"lon" config:"required"`
	Height float64 `json:"height"`
	// Rotation is in degrees anticlockwise from east to the x axis.
	Rotation float64 `json:"rotation"`
}

// Frame is the site's frame on the Earth.
func (o Origin) Frame() geo.Frame {
	return geo.NewFrame(geo.Point{Lat: o.Lat, Lon: o.Lon, Height: o.Height}, o.Rotation)
}
