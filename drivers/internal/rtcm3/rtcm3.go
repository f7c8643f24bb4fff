// Package rtcm3 reads raw measurements and ephemerides from an RTCM 3 stream, and the fixes in any NMEA between them.
package rtcm3

import (
	"errors"
	"math"
	"slices"
	"time"

	"skewd/drivers/internal/nmea"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/navmsg"
	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver never writes to the receiver.
var Driver = wire.Driver{
	Name:       "rtcm3",
	Device:     "GNSS receiver (RTCM 3)",
	GNSS:       true,
	Bauds:      []int{115200, 38400, 57600, 230400, 460800, 921600, 19200, 9600},
	Rate:       1,
	Silence:    45 * time.Second, // stations may measure only every 30 s
	NewDecoder: func() wire.Decoder { return NewDecoder() },
	Supersedes: []string{nmea.Driver.Name},
}

// Until the week is known, the newest of what needs it is held, and the oldest dropped and counted.
const maxHeldEpochs, maxHeldEphemerides = 128, 64

// Each kind of complaint is made once.
type complaintKind uint8

const (
	ofTime complaintKind = iota
	ofStation
)

// Why measurements may give no epoch.
const (
	olderMessages = "the RTCM has the older observation messages, which are not read; set the receiver to send MSM7"
	compactMSM    = "the RTCM has MSM1 to MSM3, which lack whole ranges; set the receiver to send MSM7"
	otherSignals  = "the RTCM has no measurement on L1, E1 or B1I"
	undated       = "the RTCM has measurements but no ephemeris to date them; switch on message 1019, or add a RINEX navigation file of the same day"
)

// Decoder joins each epoch's messages and dates them.
type Decoder struct {
	stream   gnssframe.Stream
	nmea     nmea.Decoder
	frames   int
	calendar calendar
	gatherer gatherer
	stations stations
	// unread is why the latest measurements gave no epoch, and told the complaints that have been made.
	unread string
	told   map[complaintKind]bool

	heldEpochs      []undatedEpoch
	heldEphemerides []navmsg.Bits

	channels map[uint8]int                   // GLONASS frequency numbers by slot
	locks    map[obs.Satellite]time.Duration // lock times at the previous epoch
}

// NewDecoder starts decoding one stream.
func NewDecoder() *Decoder {
	return &Decoder{
		gatherer: gatherer{parts: map[obs.System]*undatedEpoch{}, strays: map[obs.System]int{}},
		stations: stations{bases: map[uint64]geo.Point{}, away: map[uint64]bool{}},
		told:     map[complaintKind]bool{}, channels: map[uint8]int{}, locks: map[obs.Satellite]time.Duration{},
	}
}

// Decode implements wire.Decoder.
func (d *Decoder) Decode(data []byte, emit wire.Emit) { d.stream.Decode(data, d, emit) }

// Flush implements wire.Decoder.
func (d *Decoder) Flush(emit wire.Emit) { d.stream.Flush(d, emit) }

// Finish implements gnssframe.Interpreter. An epoch that announced more messages stays open for the next datagram.
func (d *Decoder) Finish(emit wire.Emit) {
	d.nmea.Finish(d.noteFixes(emit))
	d.gatherer.flush(d.hold(emit))
}

// Why implements gnssframe.Interpreter.
func (d *Decoder) Why() string {
	switch {
	case len(d.heldEpochs) > 0:
		return undated
	case d.unread != "":
		return d.unread
	case d.frames > 0 && d.nmea.Recognised() == 0:
		return "the RTCM has no measurements; set the receiver to send MSM7"
	}
	return d.nmea.Why()
}

// Recognised implements wire.Decoder. Sentences count too, once RTCM has been seen.
func (d *Decoder) Recognised() int {
	if d.frames == 0 {
		return 0
	}
	return d.frames + d.nmea.Recognised()
}

// SetDate tells the time as another protocol on the same port stated it.
func (d *Decoder) SetDate(now obs.GPSTime) {
	d.calendar.era = now
	d.calendar.references.add(now)
}

// SetFix tells where the receiver is, as another protocol on the same port stated it.
func (d *Decoder) SetFix(fix obs.GeoFix) { d.stations.fix = &fix }

// SetRaw tells that the receiver's own measurements come by another protocol on the same port.
func (d *Decoder) SetRaw() { d.stations.raw = true }

func (d *Decoder) noteFixes(emit wire.Emit) wire.Emit {
	return func(o obs.Observation) {
		if fix, ok := o.Value.(obs.GeoFix); ok {
			d.SetFix(fix)
		}
		emit(o)
	}
}

// Expect says that the stream lies within half a week of a time, as a navigation file beside it shows.
func (d *Decoder) Expect(near obs.GPSTime) { d.calendar.era, d.calendar.now = near, near }

// Learn takes the week or a GLONASS channel from an ephemeris, which may have come by another protocol.
func (d *Decoder) Learn(ephemeris *obs.Ephemeris) {
	d.calendar.takeEphemeris(ephemeris)
	if ephemeris.State != nil {
		d.channels[ephemeris.Satellite.Number] = ephemeris.State.Channel
	}
}

// Handle takes a frame in place of Decode, for a caller that does its own scanning. It ignores UBX.
func (d *Decoder) Handle(frame gnssframe.Frame, emit wire.Emit) {
	if frame.Protocol != gnssframe.RTCM {
		d.nmea.Handle(frame, d.noteFixes(emit))
		return
	}
	d.frames++
	switch m, isMSM := asMSM(frame.Type, frame.Payload); {
	case isMSM:
		d.takeMSM(m, emit)
	case frame.Type == 1005 || frame.Type == 1006:
		d.stations.announce(frame.Payload)
	case frame.Type >= 1001 && frame.Type <= 1004, frame.Type >= 1009 && frame.Type <= 1012:
		d.unread = olderMessages
	default:
		d.takeEphemeris(frame.Payload, emit)
	}
	d.release(emit)
}

func (d *Decoder) takeMSM(m msm, emit wire.Emit) {
	measurements, err := m.measurements(d.channels)
	if err != nil {
		emit.Corrupt(err.Error())
		return
	}
	if m.level < 4 {
		d.unread = compactMSM
	} else if len(measurements) == 0 {
		d.unread = otherSignals
	}
	at, followed := m.stamp(d.calendar.present()), d.stations.followed
	own, complaint := d.stations.admit(stationOf(m.bits), at)
	d.complain(ofStation, complaint, emit)
	if d.stations.followed != followed || d.stations.away[followed] {
		d.gatherer.forget()
		d.heldEpochs = nil
		clear(d.locks)
	}
	if own {
		d.gatherer.add(m, at, measurements, d.hold(emit))
	}
}

func (d *Decoder) complain(kind complaintKind, complaint string, emit wire.Emit) {
	if complaint != "" && !d.told[kind] {
		d.told[kind] = true
		emit(obs.Observation{Value: obs.Unused{Reason: complaint}})
	}
}

// hold keeps epochs until they can be dated.
func (d *Decoder) hold(emit wire.Emit) sink {
	return func(epoch undatedEpoch, complaint string) {
		d.complain(ofTime, complaint, emit)
		if len(d.heldEpochs) == maxHeldEpochs {
			d.heldEpochs = slices.Delete(d.heldEpochs, 0, 1)
			emit.Corrupt("RTCM epoch without an ephemeris to date it")
		}
		d.heldEpochs = append(d.heldEpochs, epoch)
		d.release(emit)
	}
}

func (d *Decoder) takeEphemeris(payload navmsg.Bits, emit wire.Emit) {
	ephemeris, err := navmsg.FromRTCM(payload, d.calendar.present())
	switch {
	case errors.Is(err, navmsg.ErrNeedsDate):
		if len(d.heldEphemerides) == maxHeldEphemerides {
			d.heldEphemerides = slices.Delete(d.heldEphemerides, 0, 1)
			emit.Corrupt(err.Error())
		}
		d.heldEphemerides = append(d.heldEphemerides, slices.Clone(payload))
	case err != nil:
		emit.Corrupt(err.Error())
	case ephemeris != nil:
		// It is read again once the time is known, if that may move it by a week.
		if d.calendar.now == 0 && navmsg.WeekInDoubt(ephemeris) && len(d.heldEphemerides) < maxHeldEphemerides {
			d.heldEphemerides = append(d.heldEphemerides, slices.Clone(payload))
		}
		d.Learn(ephemeris)
		emit(obs.Observation{Value: obs.Navigation{Ephemeris: ephemeris}})
	}
}

// release emits what was waiting, if the week is known.
func (d *Decoder) release(emit wire.Emit) {
	if len(d.heldEpochs) == 0 {
		return
	}
	now, ok := d.calendar.date(d.heldEpochs[len(d.heldEpochs)-1].stamp)
	if !ok {
		return
	}
	ephemerides := d.heldEphemerides
	d.heldEphemerides = nil
	for _, payload := range ephemerides {
		d.takeEphemeris(payload, emit)
	}
	for _, held := range d.heldEpochs {
		at := held.stamp.near(now)
		epoch := obs.Epoch{Time: at, Signals: d.markSlips(held.measurements)}
		emit(obs.Observation{Clock: obs.DeviceClock{UTC: obs.FromWall(at.UTC())}, Value: epoch})
	}
	d.heldEpochs = slices.Delete(d.heldEpochs, 0, len(d.heldEpochs))
}

// markSlips flags each carrier that is new, or whose lock time has fallen since the previous epoch.
func (d *Decoder) markSlips(measurements []measurement) []obs.Signal {
	signals := make([]obs.Signal, len(measurements))
	for i, m := range measurements {
		before, tracked := d.locks[m.Satellite]
		signals[i] = m.Signal
		signals[i].Slipped = !tracked || math.IsNaN(m.Phase) || m.locked == 0 || m.locked < before
	}
	clear(d.locks)
	for _, m := range measurements {
		if !math.IsNaN(m.Phase) {
			d.locks[m.Satellite] = m.locked
		}
	}
	return signals
}
