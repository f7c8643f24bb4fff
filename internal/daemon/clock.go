package daemon

import (
	"log/slog"
	"time"

	"skewd/ingest"
	"skewd/positioning/obs"
)

// leastStep is the smallest change of the calendar that is followed. A time daemon slews smaller errors,
// and slewing moves both clocks alike.
const leastStep = 20 * time.Millisecond

// clock is the monotonic clock, set to agree with the calendar at the start.
type clock struct {
	started time.Time
	base    obs.Time
	// offset belongs to the loop's goroutine.
	offset time.Duration
}

func newClock() *clock { return &clock{started: time.Now(), base: readCalendar()} }

// now is safe for concurrent use.
func (c *clock) now() obs.Time { return c.base.Add(time.Since(c.started)) }

// wall says how the calendar stands, and follows it if it was stepped.
func (c *clock) wall(log *slog.Logger) ingest.WallClock {
	// The calendar is read between two readings of our clock, so that being descheduled cannot look like a step.
	before, calendar, after := c.now(), readCalendar(), c.now()
	offset := calendar.Sub(before)
	if step := offset - c.offset; after.Sub(before) < leastStep/4 && step.Abs() >= leastStep {
		log.Info("the system clock was stepped; time stamps follow it and tracks go on", "by", step.Round(time.Millisecond))
		c.offset = offset
	}
	return ingest.WallClock{Offset: c.offset, Synchronised: calendarSynchronised()}
}
