// Package drivers turns the output of UWB modules and GNSS receivers into observations.
//
// [Lookup] finds a protocol by name, [Driver.With] gives it a pattern or peers, and its [Decoder] reads a stream of bytes.
// A [Hunt] finds the speed and protocol
// of a port, and gets its device streaming. [NewReader] reads range tables and RINEX. docs/devices.md and
// docs/gnss.md list the hardware.
//
// Nothing here reads a clock, opens anything, logs or starts a goroutine: package ingest does that.
package drivers

import (
	"slices"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver is one protocol. Get one from Lookup.
type Driver struct {
	Name string
	// Device names the hardware for people.
	Device string
	// GNSS marks a satellite receiver, which needs no anchors.
	GNSS bool
	// Rate is the device's usual rounds a second, or zero if it has none.
	Rate float64
	// Handshake says that the device may have to be asked to stream, which a Hunt does.
	Handshake bool

	protocol wire.Driver
	// rivals are the protocols that a hunt listens for.
	rivals []wire.Driver
	ends   ends
}

func describe(p wire.Driver) Driver {
	return Driver{Name: p.Name, Device: p.Device, GNSS: p.GNSS, Rate: p.Rate, Handshake: p.NewHandshake != nil, protocol: p, rivals: protocols}
}

// Reads reports whether d decodes the other's protocol, as ubx does NMEA.
func (d Driver) Reads(other Driver) bool {
	return d.Name == "auto" || d.Name == other.Name || slices.Contains(d.protocol.Supersedes, other.Name)
}

// Decoder turns one stream of bytes into observations, whose Time and Source it leaves unset. What it emits does not
// depend on how the bytes are split across calls, its memory is bounded, and bad input gives obs.Corrupt and never stops it.
type Decoder struct {
	decoder wire.Decoder
	ends    ends
	// relay passes the decoder's observations on to emit, which is that of the call in progress.
	relay, emit wire.Emit
}

// NewDecoder starts decoding one stream.
func (d Driver) NewDecoder() *Decoder {
	decoder := &Decoder{decoder: d.protocol.NewDecoder(), ends: d.ends}
	decoder.relay = func(o obs.Observation) { decoder.ends.fill(o, decoder.emit) }
	return decoder
}

// Decode consumes the stream's next bytes. It does not keep data.
func (d *Decoder) Decode(data []byte, emit func(obs.Observation)) {
	d.emit = emit
	d.decoder.Decode(data, d.relay)
}

// Flush marks the end of a file, message or datagram, and emits what was waiting for a terminator.
// Decoding may go on afterwards.
func (d *Decoder) Flush(emit func(obs.Observation)) {
	d.emit = emit
	d.decoder.Flush(d.relay)
}

// Expect says, before the first bytes, that the stream lies within half a week of a time. That dates
// RTCM measurements, which state no week, if the stream has no ephemerides of its own.
func (d *Decoder) Expect(near obs.GPSTime) { expect(d.decoder, near) }

func expect(decoder wire.Decoder, near obs.GPSTime) {
	if dated, ok := decoder.(interface{ Expect(obs.GPSTime) }); ok {
		dated.Expect(near)
	}
}

// Recognised counts the messages so far that neither noise nor another protocol could have made.
func (d *Decoder) Recognised() int { return d.decoder.Recognised() }

// Detected returns the driver that a decoder of "auto" has settled on.
func (d *Decoder) Detected() (Driver, bool) {
	detecting, ok := d.decoder.(*detector)
	if !ok {
		return Driver{}, false
	}
	protocol, ok := detecting.Detected()
	return describe(protocol), ok
}
