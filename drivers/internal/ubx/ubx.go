// Package ubx reads u-blox receivers: raw measurements, navigation messages and fixes in UBX,
// with any NMEA and RTCM 3 on the same port. It also switches on the messages that it needs.
package ubx

import (
	"cmp"
	"time"

	"skewd/drivers/internal/nmea"
	"skewd/drivers/internal/rtcm3"
	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/navmsg"
	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver finds a u-blox that speaks only NMEA, as a new one does, by asking for its version.
var Driver = wire.Driver{
	Name:         "ubx",
	Device:       "u-blox GNSS receiver",
	GNSS:         true,
	Bauds:        []int{38400, 9600, 115200, 230400, 460800, 921600, 57600, 19200, 4800},
	Rate:         1,
	Silence:      15 * time.Second,
	NewDecoder:   func() wire.Decoder { return &decoder{rtcm: rtcm3.NewDecoder()} },
	NewHandshake: func() wire.Handshake { return new(handshake) },
	Probe:        wire.Probe{Ask: gnssframe.AppendUBX(nil, monVER, nil)},
	Supersedes:   []string{nmea.Driver.Name, rtcm3.Driver.Name},
}

type decoder struct {
	stream     gnssframe.Stream
	rtcm       *rtcm3.Decoder // reads NMEA too
	raw        rawReader
	navigation navmsg.Assembler

	// now is the latest time that the receiver stated, or zero.
	now           obs.GPSTime
	fixes, epochs preference
	// frames counts the frames of every protocol since the first in UBX.
	frames int
	// why is the reason that the latest NAV-PVT or RXM-RAWX was of no use.
	why string
}

func (d *decoder) Recognised() int { return d.frames }

// Expect dates the RTCM between the frames.
func (d *decoder) Expect(near obs.GPSTime) { d.rtcm.Expect(near) }

func (d *decoder) Decode(data []byte, emit wire.Emit) { d.stream.Decode(data, d, emit) }

func (d *decoder) Flush(emit wire.Emit) { d.stream.Flush(d, emit) }

func (d *decoder) Finish(emit wire.Emit) { d.rtcm.Finish(d.unlessRepeated(emit)) }

func (d *decoder) Why() string {
	why := cmp.Or(d.why, d.rtcm.Why())
	if why == "" && d.frames > 0 {
		return "the UBX has neither NAV-PVT nor RXM-RAWX; switch on one of them, or NMEA"
	}
	return why
}

func (d *decoder) Handle(frame gnssframe.Frame, emit wire.Emit) {
	if d.frames > 0 || frame.Protocol == gnssframe.UBX {
		d.frames++
	}
	if frame.Protocol != gnssframe.UBX {
		d.rtcm.Handle(frame, d.unlessRepeated(emit))
	} else if !d.handleUBX(frame, emit) {
		emit.Corrupt("malformed UBX message")
	}
}

// handleUBX reports whether the message was well formed.
func (d *decoder) handleUBX(frame gnssframe.Frame, emit wire.Emit) bool {
	if len(frame.Payload) == 0 { // a poll, in a log of both directions
		return true
	}
	switch frame.Type {
	case rxmRAWX:
		epoch, ok := d.raw.read(frame.Payload)
		d.setTime(epoch.Time)
		if clock := clockAt(epoch.Time); len(epoch.Signals) > 0 && d.epochs.admitUBX(timeOfDay(clock)) {
			d.rtcm.SetRaw()
			emit(obs.Observation{Clock: clock, Value: epoch})
		}
		d.why = "RXM-RAWX has no dated measurement on L1, E1 or B1I; give the antenna a view of the sky"
		return ok
	case rxmSFRBX:
		subframe, ok := parseSFRBX(frame.Payload)
		if subframe.Words != nil {
			d.takeSubframe(subframe, emit)
		}
		return ok
	case navPVT:
		s, ok := parsePVT(frame.Payload)
		if ok && s.hasFix {
			d.takeSolution(s, emit)
		}
		d.why = nmea.NoFix
		return ok
	}
	return true
}

func (d *decoder) takeSubframe(subframe navmsg.Subframe, emit wire.Emit) {
	subframe.Received = d.now
	if navigation, err := d.navigation.Add(subframe); err != nil {
		emit.Corrupt(err.Error())
	} else if navigation != (obs.Navigation{}) {
		if e := navigation.Ephemeris; e != nil {
			d.rtcm.Learn(e)
		}
		emit(obs.Observation{Value: navigation})
	}
}

func (d *decoder) takeSolution(s solution, emit wire.Emit) {
	d.setTime(s.at)
	d.rtcm.SetFix(s.fix)
	clock := nmea.UndatedClock(s.timeOfDay)
	if s.at != 0 {
		clock = clockAt(s.at)
	}
	if d.fixes.admitUBX(s.timeOfDay) {
		emit(obs.Observation{Clock: clock, Value: s.fix})
	}
}

func (d *decoder) setTime(now obs.GPSTime) {
	if now != 0 {
		d.now = now
		d.rtcm.SetDate(now)
	}
}

// unlessRepeated passes on what NMEA and RTCM give, less what UBX gives too.
func (d *decoder) unlessRepeated(emit wire.Emit) wire.Emit {
	return func(o obs.Observation) {
		switch value := o.Value.(type) {
		case obs.GeoFix:
			if !d.fixes.admitOther(timeOfDay(o.Clock)) {
				return
			}
		case obs.Epoch:
			if !d.epochs.admitOther(timeOfDay(o.Clock)) {
				return
			}
			d.now = value.Time
		}
		emit(o)
	}
}

func clockAt(t obs.GPSTime) obs.DeviceClock { return obs.DeviceClock{UTC: obs.FromWall(t.UTC())} }
