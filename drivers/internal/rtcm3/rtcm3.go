// Package rtcm3 reads raw measurements and ephemerides from an RTCM 3 stream, and the fixes in any NMEA between them.
package rtcm3

import (
	"errors"
	"math"
	"slices"
	"time"

	"skewd/drivers/internal/nmea"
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

// undatedEpoch is the measurements that share a stamp.
type undatedEpoch struct {
	stamp        stamp
	measurements []measurement
}

// Decoder joins each epoch's messages and dates them.
type Decoder struct {
	scanner  gnssframe.Scanner
	nmea     nmea.Decoder
	frames   int
	calendar calendar
	open     undatedEpoch

	heldEpochs      []undatedEpoch
	heldEphemerides []navmsg.Bits

	channels map[uint8]int                   // GLONASS frequency numbers by slot
	locks    map[obs.Satellite]time.Duration // lock times at the previous epoch
}

// NewDecoder starts decoding one stream.
func NewDecoder() *Decoder {
	return &Decoder{channels: map[uint8]int{}, locks: map[obs.Satellite]time.Duration{}}
}

// Decode implements wire.Decoder.
func (d *Decoder) Decode(data []byte, emit wire.Emit) { d.scanner.Scan(data, d.Handle, emit) }

// Flush implements wire.Decoder. An epoch that announced more messages stays open for the next datagram.
func (d *Decoder) Flush(emit wire.Emit) {
	d.scanner.Flush(d.Handle, emit)
	d.nmea.Flush(emit)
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
	d.calendar.vote(now)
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
		d.nmea.Handle(frame, emit)
		return
	}
	d.frames++
	if m, ok := asMSM(frame.Type, frame.Payload); ok {
		d.takeMSM(m, emit)
	} else {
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
	at := m.stamp(d.calendar.present())
	if len(d.open.measurements) > 0 && !d.open.stamp.sameAs(at) { // its last message was lost
		d.closeEpoch(emit)
	}
	if len(d.open.measurements) == 0 || at.period > d.open.stamp.period {
		d.open.stamp = at
	}
	for _, one := range measurements {
		if !slices.ContainsFunc(d.open.measurements, func(had measurement) bool { return had.Satellite == one.Satellite }) {
			d.open.measurements = append(d.open.measurements, one)
		}
	}
	if len(d.open.measurements) > 0 && !m.moreFollow() {
		d.closeEpoch(emit)
	}
}

func (d *Decoder) closeEpoch(emit wire.Emit) {
	if len(d.heldEpochs) == maxHeldEpochs {
		d.heldEpochs = slices.Delete(d.heldEpochs, 0, 1)
		emit.Corrupt("RTCM epoch without an ephemeris to date it")
	}
	d.heldEpochs = append(d.heldEpochs, d.open)
	d.open = undatedEpoch{}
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
