package track

import (
	"cmp"
	"time"

	"skewd/positioning/obs"
)

// How long a track may coast, and what counts as rest.
const (
	// Indoors a tag is lost after MovingGrace, or after RestingGrace if it stood still or seldom reports:
	// a DWM1001 at rest may report only every 10 s.
	MovingGrace  = 5 * time.Second
	RestingGrace = 12 * time.Second
	// RestingSpeed is the most that a tag at rest seems to move, in m/s.
	RestingSpeed = 0.2
)

// Support is how well measurements have been holding a track.
type Support struct {
	// Supported is when they last sufficed for a fix, and Interval the usual time between such.
	Supported obs.Time
	Interval  time.Duration
	// Grace is how long after that the track may coast. It is zero until the first fix.
	Grace time.Duration
	// Timeout is the configured grace, or zero.
	Timeout time.Duration
	// Reason is why the latest measurements do not suffice.
	Reason string
	// Unheeded is why the latest observation was not even tried.
	Unheeded string
}

// Hold records that measurements made at the given time suffice, and that the track may coast for grace after them.
func (s *Support) Hold(at obs.Time, grace time.Duration) {
	grace = cmp.Or(s.Timeout, grace)
	if s.Grace == 0 {
		s.Supported = at
	} else if gap := at.Sub(s.Supported); gap > 0 {
		s.Interval += (min(gap, RestingGrace) - s.Interval) / 3
	}
	s.Grace = max(s.Supported.Add(s.Grace), at.Add(grace)).Sub(max(s.Supported, at))
	s.Supported, s.Reason = max(s.Supported, at), ""
}

// HoldIndoors is Hold with the grace that suits a UWB tag.
func (t *Track) HoldIndoors(at obs.Time) {
	grace := MovingGrace
	if v := t.Filter.Velocity(); t.Interval > time.Second || v.X*v.X+v.Y*v.Y < RestingSpeed*RestingSpeed {
		grace = RestingGrace
	}
	t.Hold(at, grace)
	t.beat(at, t.Filter.Position())
}
