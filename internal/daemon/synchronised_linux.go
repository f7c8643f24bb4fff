package daemon

import (
	"os"

	"golang.org/x/sys/unix"
)

// calendarSynchronised asks the kernel whether a time daemon keeps the clock right.
func calendarSynchronised() bool {
	var clock unix.Timex
	if state, err := unix.Adjtimex(&clock); err == nil {
		return state != unix.TIME_ERROR
	}
	// A hardened service may not even read the clock's state; systemd-timesyncd also leaves this mark.
	_, err := os.Stat("/run/systemd/timesync/synchronized")
	return err == nil
}
