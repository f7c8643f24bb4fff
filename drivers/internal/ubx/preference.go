package ubx

import (
	"time"

	"skewd/internal/shared/navmsg"
	"skewd/positioning/obs"
)

const (
	// sameInstant allows for NMEA's rounding, and for raw data being stamped by a clock that is some milliseconds off.
	sameInstant = 20 * time.Millisecond
	// silenceBeforeFallback is how long UBX must have lacked something before another protocol's is used.
	silenceBeforeFallback = 2500 * time.Millisecond
)

// preference chooses between two reports of the same thing, in whichever order they come: NAV-PVT over NMEA,
// and RXM-RAWX over MSM. It compares UTC times of day, since a report may have no date.
type preference struct{ ubx, other sighting }

type sighting struct {
	timeOfDay time.Duration
	seen      bool
}

func (s sighting) within(limit, timeOfDay time.Duration) bool {
	apart := timeOfDay - s.timeOfDay
	return s.seen && (apart-apart.Round(navmsg.Day)).Abs() <= limit
}

// admitUBX fails only when the other protocol has just reported this instant, as it may when UBX starts.
func (p *preference) admitUBX(timeOfDay time.Duration) bool {
	repeated := p.other.within(sameInstant, timeOfDay)
	p.ubx, p.other = sighting{timeOfDay, true}, sighting{}
	return !repeated
}

func (p *preference) admitOther(timeOfDay time.Duration) bool {
	if p.ubx.within(silenceBeforeFallback, timeOfDay) {
		return false
	}
	p.ubx, p.other = sighting{}, sighting{timeOfDay, true}
	return true
}

func timeOfDay(clock obs.DeviceClock) time.Duration {
	if clock.UTC == 0 {
		return time.Duration(clock.Uptime.Value) * clock.Unit
	}
	return time.Duration(clock.UTC) % navmsg.Day
}
