package capture

import (
	"time"

	"skewd/positioning/obs"
)

// Tick is one beat of the fixed-rate loop.
type Tick struct {
	// Time is on the pipeline's clock, which never steps. Fixes are stamped Time + Wall.Offset.
	Time obs.Time
	Wall WallClock
}

// WallClock relates the gateway's calendar clock to the pipeline's.
type WallClock struct {
	// Offset is the calendar's reading less the pipeline's: zero until the calendar is stepped.
	Offset time.Duration
	// Synchronised says that a time daemon vouches for the calendar.
	Synchronised bool
}

// Next returns the first time after t.Time at which the calendar reads a whole multiple of period.
func (t Tick) Next(period time.Duration) obs.Time {
	return (t.Time + 1).Add(t.Wall.Offset).Ceil(period).Add(-t.Wall.Offset)
}
