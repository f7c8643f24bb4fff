// Package playback is what a paced replay and the map's server know of each other. docs/map.md describes the JSON.
//
// A position is a place on the time line: seconds of play at speed 1. Unlike the recording's own times, positions
// never step back, and leave out long silences.
package playback

import (
	"context"

	"skewd/positioning"
)

// Player plays a recording. It is safe for concurrent use.
type Player interface {
	// Attach gives it the screen to play on.
	Attach(Screen)
	State() State
	// Control carries out a command, or says what is wrong with it.
	Control(Command) error
	Summarise(context.Context, Query) (Summary, error)
	// Hold keeps the playback from ending until release is called.
	Hold() (release func())
}

// Screen shows reports.
type Screen interface {
	Publish(*positioning.Report)
	// Replace forgets all earlier reports and takes these, in one step.
	Replace([]*positioning.Report)
}

// Moment is a position, and the recording's own time there in seconds.
type Moment struct {
	Position float64 `json:"position"`
	Time     float64 `json:"time"`
}

// State is where a playback stands.
type State struct {
	Now Moment `json:"now"`
	// Start and End bound what can be reached.
	Start Moment `json:"start"`
	End   Moment `json:"end"`
	// Calendar says that times are Unix UTC.
	Calendar bool    `json:"calendar"`
	Speed    float64 `json:"speed"`
	Paused   bool    `json:"paused"`
	Ended    bool    `json:"ended"`
	// Reading says that End still grows. Read is the share of the input so far, or 0 if its size is unknown.
	Reading bool    `json:"reading"`
	Read    float64 `json:"read"`
}

// Command changes whatever it sets.
type Command struct {
	Paused   *bool    `json:"paused"`
	Speed    *float64 `json:"speed"`
	Position *float64 `json:"position"`
}

// Query chooses the fixes to summarise.
type Query struct {
	// From and To are positions.
	From, To float64
	// Tag and Floor are empty for all.
	Tag, Floor string
	// Cell is the least side of the heat map's squares, in metres.
	Cell float64
}

// Summary is where tags went during a span, and where they stayed. Its size is bounded, however long the span.
type Summary struct {
	From   Moment  `json:"from"`
	To     Moment  `json:"to"`
	Tracks []Track `json:"tracks"`
	// Cell is the side of a square in metres. Heat has each visited square's column, row and seconds.
	Cell float64      `json:"cell"`
	Heat [][3]float64 `json:"heat"`
}

// Track is an unbroken part of a tag's path, as x and y.
type Track struct {
	Tag    string       `json:"tag"`
	Points [][2]float32 `json:"points"`
}
