// Package sim makes seeded UWB ranges and time differences, with their truth, for a described site. It reads no clock,
// and its memory does not grow with the length of a run.
package sim

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
)

// Scene is a site and what moves in it.
type Scene struct {
	// Anchors stand at their true positions. One with an Offset reads that much too long; the others draw theirs.
	Anchors []config.Anchor `json:"anchors"`
	Walls   []Wall          `json:"walls"`
	Tags    []Tag           `json:"tags"`
	// Reach is the longest range that is answered, in metres. Zero means no limit.
	Reach float64 `json:"reach"`
	// Noise is none at all when zero. Start from TypicalNoise.
	Noise Noise `json:"noise"`
}

// Wall is a vertical sheet that lengthens the ranges that cross it.
type Wall struct {
	From [2]float64 `json:"from" config:"required"`
	To   [2]float64 `json:"to" config:"required"`
	// Excess is the mean extra path, in metres.
	Excess float64 `json:"excess" config:"required"`
	// Top is the z above which ranges pass freely. Zero means that the wall has no top.
	Top float64 `json:"top"`
	// Loss is the share of ranges that do not get through, from 0 to 1.
	Loss float64 `json:"loss"`
}

// Tag is a moving radio.
type Tag struct {
	ID string `json:"id" config:"required"`
	// Path is a loop: after the last waypoint the tag heads for the first. With one waypoint it stands still.
	Path []Waypoint `json:"path"`
	// Speed is in m/s. Zero means a walk, 1.2 m/s.
	Speed float64 `json:"speed"`
	// Rate is in rounds a second. Zero means 10.
	Rate float64 `json:"rate"`
	// Nearest limits a round to that many of the nearest anchors. Zero means all within reach.
	Nearest int `json:"nearest"`
	// OneByOne makes each round a single range, to each anchor in turn.
	OneByOne bool `json:"one_by_one"`
	// TDoA makes each round time differences, against the first anchor that is heard. With OneByOne, it is one pair of neighbours.
	TDoA bool `json:"tdoa"`
	// Offset is how much too long its ranges read, in metres. Without it one is drawn.
	Offset *float64 `json:"offset"`
	// Motion, if set, replaces Path with any function of the seconds since the start.
	Motion func(seconds float64) r3.Vec `json:"-"`
}

// Waypoint is a corner of a path.
type Waypoint struct {
	At [3]float64 `json:"at" config:"required"`
	// Pause is how long the tag waits there, in seconds.
	Pause float64 `json:"pause"`
}

// Through is a path with no pauses.
func Through(points ...[3]float64) []Waypoint {
	path := make([]Waypoint, len(points))
	for i, point := range points {
		path[i].At = point
	}
	return path
}

// Site is the default configuration with the scene's anchors, less the offsets that a tracker has to learn.
func (s *Scene) Site() config.Site {
	site := config.Default().Site
	for _, anchor := range s.Anchors {
		site.Anchors = append(site.Anchors, config.Anchor{ID: anchor.ID, Position: new(*anchor.Position)})
	}
	return site
}

// obstruction sums the walls between a and b: their mean excess path, and the chance that a range gets through.
func (s *Scene) obstruction(a, b r3.Vec) (excess, through float64) {
	through = 1
	for _, wall := range s.Walls {
		if wall.blocks(a, b) {
			excess += wall.Excess
			through *= 1 - wall.Loss
		}
	}
	return excess, through
}

func (w Wall) blocks(a, b r3.Vec) bool {
	rayX, rayY := b.X-a.X, b.Y-a.Y
	wallX, wallY := w.To[0]-w.From[0], w.To[1]-w.From[1]
	determinant := rayX*wallY - rayY*wallX
	if math.Abs(determinant) < 1e-12 {
		return false
	}
	gapX, gapY := w.From[0]-a.X, w.From[1]-a.Y
	alongRay, alongWall := (gapX*wallY-gapY*wallX)/determinant, (gapX*rayY-gapY*rayX)/determinant
	const mounted = 1e-9 // a radio on a wall serves both its sides
	if alongRay < mounted || alongRay > 1-mounted || alongWall < 0 || alongWall > 1 {
		return false
	}
	return w.Top == 0 || a.Z+alongRay*(b.Z-a.Z) < w.Top
}
