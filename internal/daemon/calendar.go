package daemon

import (
	"time"

	"skewd/positioning/obs"
)

// readCalendar is the daemon's one use of the wall clock. It has a file to itself so that a test
// can build the program with a clock that it may step, and leave the machine's alone.
func readCalendar() obs.Time { return obs.FromWall(time.Now()) }
