// Package wire says what a driver is, and holds the framing that drivers share.
// Drivers read no clock, open nothing, log nothing and start no goroutines.
package wire

import (
	"time"

	"skewd/positioning/obs"
)

// Driver describes one protocol.
type Driver struct {
	Name string
	// Device names the hardware for people.
	Device string
	// GNSS marks a satellite receiver, which needs no anchors.
	GNSS bool
	// Bauds are the speeds to try, the likeliest first.
	Bauds []int
	// Rate is the device's usual rounds a second, which spaces a dump that has no times.
	Rate float64
	// Silence is the longest that a working device stays quiet, booting included. After it the link is reopened.
	Silence time.Duration
	// NewDecoder starts decoding one stream.
	NewDecoder func() Decoder
	// NewHandshake starts the dialogue of one connection. It is nil for a device that streams unasked.
	NewHandshake func() Handshake
	// Probe is how detection asks a device that does not name itself.
	Probe Probe
	// WithPeers is set for a device that ranges only to the addresses that it is given.
	WithPeers func(peers []string) Driver
	// Supersedes names drivers whose protocol this device also speaks. Detection leaves one of those for this
	// driver as soon as this one recognises a message.
	Supersedes []string
}

// Probe is a question that changes nothing on any device.
type Probe struct {
	Ask []byte
	// Answers are pieces of a reply that identify the device although its decoder would not recognise them.
	Answers []string
	// Once says that the device never sleeps, so that it can be asked once, after the others.
	Once bool
}

// Emit receives observations in the order of the stream.
type Emit func(obs.Observation)

// Corrupt reports skipped input.
func (emit Emit) Corrupt(reason string) { emit(obs.Observation{Value: obs.Corrupt{Reason: reason}}) }

// Discard is the Emit of a caller that only wants to know what a decoder recognises.
func Discard(obs.Observation) {}

// Decoder turns a byte stream into observations. What it emits does not depend on how the bytes are split
// across calls, its memory is bounded, and bad input gives obs.Corrupt and never stops it.
type Decoder interface {
	// Decode consumes the stream's next bytes. It does not keep data.
	Decode(data []byte, emit Emit)
	// Flush marks the end of a file, message or datagram, and emits what was waiting for a terminator.
	// Decoding may go on afterwards.
	Flush(emit Emit)
	// Recognised counts the messages so far that neither noise nor another protocol could have made,
	// whether or not they gave an observation.
	Recognised() int
}

// Handshake gets a device streaming and keeps it so.
type Handshake interface {
	// Step takes the time since the link opened and the bytes just read, and returns what to send in one write.
	// It is called after every read, and with no bytes every StepInterval.
	Step(elapsed time.Duration, received []byte) (send []byte)
}

// StepInterval is the longest pause between calls of Handshake.Step during a dialogue.
// Once a device streams and is sent nothing, a link may wait several times as long.
const StepInterval = 20 * time.Millisecond
