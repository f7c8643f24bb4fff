// Package obs is the vocabulary between devices and the tracker: observations and their times.
// Lengths are metres, angles degrees, and an unknown number is NaN unless its field says otherwise.
package obs

import (
	"time"

	"gonum.org/v1/gonum/spatial/r3"
)

// Observation is one thing that a device reported. Its receiver owns it: a decoder never reuses a Value.
type Observation struct {
	// Time is when it was measured, on the pipeline's clock. Ingest sets it; decoders leave it zero.
	Time Time
	// Source is the configured source's name. Ingest sets it.
	Source string
	// Tag is the ID as the device prints it, or empty when the stream does not say.
	Tag   string
	Clock DeviceClock
	Value Value
}

// DeviceClock is what the sender says about when it measured. Every part is optional.
type DeviceClock struct {
	// Name tells clocks apart where one stream carries several, as with forwarding gateways.
	Name string
	// UTC is the sender's own reading of Unix time, or zero.
	UTC Time
	// Uptime counts Unit-long steps from an arbitrary start.
	Uptime Counter
	Unit   time.Duration
	// Sequence counts rounds. Two nodes that hear one round of a tag give it the same number.
	Sequence Counter
}

// Counter is a number that wraps at Modulus. A zero Modulus means that the device sends none.
type Counter struct{ Value, Modulus uint64 }

// Value is one of Ranges, Differences, Anchor, Position, GeoFix, Epoch, Navigation, Corrupt and Unused.
type Value interface{ isValue() }

// Ranges are the distances that a tag measured in one round. A round in which no anchor answered is empty.
type Ranges []Range

// Range is one distance, exactly as the device gave it: it may be negative or absurd, but it is finite.
type Range struct {
	// Anchor is the far end's ID as the device prints it.
	Anchor string
	Metres float64
	// Power and FirstPathPower are the total and first-path signal levels in dBm, or 0 when unknown.
	Power, FirstPathPower float64
}

// Anchor is a device's word on where an anchor stands. The site's own anchors take precedence.
type Anchor struct {
	ID       string
	Position r3.Vec
}

// Position is a fix that a UWB module computed itself, in the site's frame.
type Position struct {
	At r3.Vec
	// Quality is the module's own figure, from 0 to 100.
	Quality int
}

// Solution says how a GNSS receiver came by its fix.
type Solution uint8

// The kinds of fix, from the least to the most exact.
const (
	DeadReckoning Solution = iota
	Autonomous
	Differential
	RTKFloat
	RTKFixed
)

// GeoFix is a fix that a GNSS receiver computed itself, in WGS 84.
type GeoFix struct {
	// Height is above the ellipsoid.
	Lat, Lon, Height float64
	// Sigma is the standard deviation east (X), north (Y) and up (Z): the receiver's own, else from DOP and Solution.
	Sigma r3.Vec
	// Velocity is east, north and up, in m/s.
	Velocity   r3.Vec
	Solution   Solution
	Satellites int // 0 when unknown
}

// Navigation is broadcast data, which concerns every tag. One of its fields is set.
type Navigation struct {
	Ephemeris  *Ephemeris
	Ionosphere *Klobuchar
}

// Corrupt marks input that was skipped, so that it can be counted.
type Corrupt struct {
	// Reason is a short fixed phrase that quotes none of the input.
	Reason string
}

// Unused tells of input that was understood but is of no use. It is no measurement and happens at no particular time.
type Unused struct {
	// Reason says what the input was and what to do, for the user to read. A decoder gives each reason once.
	Reason string
}

func (Ranges) isValue()     {}
func (Anchor) isValue()     {}
func (Position) isValue()   {}
func (GeoFix) isValue()     {}
func (Epoch) isValue()      {}
func (Navigation) isValue() {}
func (Corrupt) isValue()    {}
func (Unused) isValue()     {}
