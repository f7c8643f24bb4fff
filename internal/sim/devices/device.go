// Package devices writes what UWB modules write, and emulates those that must be spoken to.
// It follows the same documents as the drivers, so it tests their code and not our reading of those documents.
package devices

import (
	"math"
	"strconv"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// Round is what a device has measured.
type Round struct {
	Tag    int
	Number int
	Uptime time.Duration
	// Ranges name their anchors as the device would. For those that number them, that is from 0 to 7.
	Ranges obs.Ranges
	// AnchorAt gives the positions that a DWM1001's anchors are configured with.
	AnchorAt func(id string) r3.Vec
}

// Device is a module at the far end of a serial line. It knows nothing of connections, so its state outlives them.
type Device interface {
	// Receive takes one write from the host at the device's uptime, and returns the answer.
	Receive(uptime time.Duration, data []byte) []byte
	// Measure returns what the device sends on completing a round.
	Measure(Round) []byte
}

// Streamer is a Device that sends every round in one format and never listens.
type Streamer func(dst []byte, round Round) []byte

// Receive implements Device.
func (Streamer) Receive(time.Duration, []byte) []byte { return nil }

// Measure implements Device.
func (s Streamer) Measure(round Round) []byte { return s(nil, round) }

const slots = 8

// bySlot lays out a round's ranges by anchor number, with a bit of the mask set for each.
func (r Round) bySlot() (ranges [slots]obs.Range, mask int) {
	for _, one := range r.Ranges {
		slot := number(one.Anchor)
		ranges[slot], mask = one, mask|1<<slot
	}
	return ranges, mask
}

func number(id string) int {
	n, _ := strconv.Atoi(id)
	return n
}

func centimetres(metres float64) int32 { return int32(math.Round(metres * 100)) }

func millimetres(metres float64) int32 { return int32(math.Round(metres * 1000)) }
