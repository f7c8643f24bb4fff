package sim

import (
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/sim/gnsssim"
	"skewd/internal/sim/receiver"
	"skewd/positioning/obs"
)

const (
	satnavSource = courier + "-gnss"
	epochPeriod  = 500 * time.Millisecond
	// broadcastPeriod is how often GPS repeats its ephemerides.
	broadcastPeriod = 30 * time.Second
)

// satnav is the u-blox receiver that the courier carries beside a UWB tag.
type satnav struct {
	receiver                 *gnsssim.Receiver
	nextEpoch, nextBroadcast obs.Time
}

// satnavBytes returns the receiver's latest epoch if one is due, with the ephemerides when those are.
func (d *DemoSite) satnavBytes(elapsed time.Duration, start obs.Time) []byte {
	s, now := &d.satnav, start.Add(elapsed)
	at := now.Add(1).Ceil(epochPeriod).Add(-epochPeriod)
	if at < max(s.nextEpoch, start) {
		return nil
	}
	s.nextEpoch = at.Add(epochPeriod)

	var data []byte
	if at >= s.nextBroadcast {
		s.nextBroadcast = at.Add(broadcastPeriod)
		for _, broadcast := range s.receiver.Navigation(at) {
			if broadcast.Ephemeris != nil {
				data = receiver.AppendSFRBX(data, broadcast.Ephemeris, obs.GPSFromUTC(at.Wall()))
			} else {
				data = receiver.AppendIonosphere(data, broadcast.Ionosphere, obs.GPSFromUTC(at.Wall()))
			}
		}
	}
	const instant = time.Millisecond
	position := d.Truth(courier, at.Sub(start))
	velocity := r3.Scale(1/instant.Seconds(), r3.Sub(d.Truth(courier, at.Sub(start)+instant), position))
	view := gnsssim.OpenSky
	if position.X < hallLength {
		view = gnsssim.Indoors
	}
	return receiver.AppendRAWX(data, s.receiver.Epoch(at, position, velocity, view))
}
