// Package nmea reads the fixes of any GNSS receiver that speaks NMEA 0183.
package nmea

import (
	"time"

	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/wire"
)

// Driver never writes to the receiver.
var Driver = wire.Driver{
	Name:       "nmea",
	Device:     "GNSS receiver (NMEA 0183)",
	GNSS:       true,
	Bauds:      []int{9600, 38400, 115200, 4800, 57600, 19200, 230400, 460800},
	Rate:       1,
	Silence:    10 * time.Second,
	NewDecoder: func() wire.Decoder { return new(Decoder) },
}

// NoFix is the reason for a receiver that says so itself.
const NoFix = "the receiver says that it has no fix; give its antenna a view of the sky"

// sameFix is how long after a fix a receiver is taken to know the date still.
const sameFix = time.Minute

// Decoder gives one fix for each time that the receiver states, as soon as that epoch's usual sentences are in.
// The zero value is ready to use.
type Decoder struct {
	stream   gnssframe.Stream
	calendar calendar
	cycle    cycle
	quality  quality
	epoch    epoch

	recognised int
	// why is the reason that the latest position was no fix.
	why string
	// date is the latest ZDA. It counts only beside a fix: until it has one, a receiver states any date.
	date sentence

	// checksums says that this receiver sends them, so a sentence without one was cut short.
	checksums bool
	// VTG has no time. If the stream began with one, it is taken to come before its position.
	vtgLeads   bool
	leadingVTG sentence
	// flushed says that the current epoch has met a Flush. If it then goes on, the link is sending
	// a datagram for each sentence, and from then on a Flush says nothing about epochs.
	flushed, flushesSplitEpochs bool
}

// Decode implements wire.Decoder.
func (d *Decoder) Decode(data []byte, emit wire.Emit) { d.stream.Decode(data, d, emit) }

// Flush implements wire.Decoder.
func (d *Decoder) Flush(emit wire.Emit) { d.stream.Flush(d, emit) }

// Why implements gnssframe.Interpreter.
func (d *Decoder) Why() string {
	if d.why == "" && d.recognised > 0 {
		return "the NMEA has no sentence with a position; switch on GGA and RMC"
	}
	return d.why
}

// Finish implements gnssframe.Interpreter.
func (d *Decoder) Finish(emit wire.Emit) {
	if !d.flushesSplitEpochs {
		d.emitFix(emit)
		d.calendar.release(emit)
	}
	d.flushed = true
}

// Recognised implements wire.Decoder.
func (d *Decoder) Recognised() int { return d.recognised }

// Handle takes a frame in place of Decode, for a caller that does its own scanning. It ignores other protocols.
func (d *Decoder) Handle(frame gnssframe.Frame, emit wire.Emit) {
	if frame.Protocol != gnssframe.NMEA {
		return
	}
	s, err := parse(string(frame.Payload))
	// Other devices frame their text the same way, so proprietary sentences prove nothing.
	if s.kind != other && (!frame.Unchecked || s.status == fixed && err == nil) {
		d.recognised++
	}
	switch {
	case s.kind == other:
	case frame.Unchecked && d.checksums:
		emit.Corrupt("missing NMEA checksum")
	case err != nil:
		d.why = "the NMEA's positions cannot be read"
		emit.Corrupt(err.Error())
	default:
		d.checksums = !frame.Unchecked
		d.take(s, emit)
		if d.cycle.complete(d.epoch.opener, d.epoch.seen) {
			d.emitFix(emit)
		}
	}
}

// take files a sentence. Only those that surely belong to the epoch join it: to wait for a GSA that
// opens the next cycle would delay every fix by a whole epoch.
func (d *Decoder) take(s sentence, emit wire.Emit) {
	switch s.kind {
	case zda:
		if d.date = s; d.epoch.best.status == fixed && apart(s.timeOfDay, d.epoch.timeOfDay) < sameFix {
			d.calendar.set(s.date, s.timeOfDay, emit)
		}
	case gsa:
		d.quality.dilution = s
	case gst:
		d.quality.errors, d.quality.errorsFor = s, d.epoch.best.solution
		if s.timeOfDay == d.epoch.timeOfDay {
			d.epoch.add(s)
		}
	case vtg:
		d.vtgLeads = d.vtgLeads || d.epoch.opener == other
		if d.vtgLeads {
			d.leadingVTG = s
		} else if !d.epoch.seen.has(rmc) {
			d.epoch.add(s)
		}
	default:
		d.takePosition(s, emit)
	}
}

func (d *Decoder) takePosition(s sentence, emit wire.Emit) {
	if d.epoch.opener != other && s.timeOfDay == d.epoch.timeOfDay {
		d.flushesSplitEpochs = d.flushesSplitEpochs || d.flushed
	} else {
		d.emitFix(emit)
		d.cycle.learn(d.epoch.opener, d.epoch.seen)
		d.epoch, d.flushed = epoch{timeOfDay: s.timeOfDay, opener: s.kind}, false
		if d.leadingVTG.kind == vtg {
			d.epoch.add(d.leadingVTG)
			d.leadingVTG = sentence{}
		}
	}
	switch s.status {
	case fixed:
		if gap := apart(s.timeOfDay, d.date.timeOfDay); gap < time.Second {
			d.calendar.set(d.date.date, d.date.timeOfDay, emit)
		} else if gap > sameFix {
			d.date = sentence{}
		}
		d.calendar.set(s.date, s.timeOfDay, emit)
	case invented:
		d.why = "the receiver marks its position as simulated or entered by hand"
	case noFix:
		d.why = NoFix
	}
	d.epoch.add(s)
}

func (d *Decoder) emitFix(emit wire.Emit) {
	if e := &d.epoch; e.best.status == fixed && !e.invented && !e.emitted {
		e.emitted = true
		d.calendar.send(timedFix{e.timeOfDay, e.fix(&d.quality)}, emit)
	}
}
