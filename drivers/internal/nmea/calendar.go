package nmea

import (
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

const (
	day = 24 * time.Hour
	// rollover is how far a receiver's date falls back when it mishandles the wrap of GPS's week number.
	rollover = 1024 * obs.Week
	// Receivers that send the date at all do so once a second, at up to 50 fixes a second.
	longestWait, maxWaiting = time.Second, 64
	// After a longGap without a fix, days may have passed.
	longGap = 10 * time.Minute
	// Within midnightSlack of midnight, some receivers state the new time with the old date, or the reverse.
	midnightSlack = 2 * time.Second
)

// earliestDate is when GPS stopped being degraded on purpose. An earlier date is taken for a rollover.
var earliestDate = time.Date(2000, time.May, 2, 0, 0, 0, 0, time.UTC)

// calendar dates the sentences that have only a time of day.
type calendar struct {
	latest time.Time
	// waiting holds a stream's first fixes for the RMC or ZDA that usually follows, until waitIsOver.
	waiting    []timedFix
	waitIsOver bool
}

type timedFix struct {
	timeOfDay time.Duration
	fix       obs.GeoFix
}

// send emits a fix, unless it is worth waiting for the date.
func (c *calendar) send(f timedFix, emit wire.Emit) {
	if len(c.waiting) == 0 && !c.latest.IsZero() && apart(f.timeOfDay, c.latest.Sub(c.latest.Truncate(day))) > longGap {
		c.waitIsOver = false
	}
	c.waiting = append(c.waiting, f)
	if c.waitIsOver || (f.timeOfDay-c.waiting[0].timeOfDay+day)%day > longestWait || len(c.waiting) == maxWaiting {
		c.release(emit)
	}
}

// release emits what is waiting, with or without a date.
func (c *calendar) release(emit wire.Emit) {
	for _, f := range c.waiting {
		c.waitIsOver = true
		emit(obs.Observation{Clock: c.clock(f.timeOfDay), Value: f.fix})
	}
	c.waiting = c.waiting[:0]
}

// set takes a date and time that the receiver stated.
func (c *calendar) set(date time.Time, timeOfDay time.Duration, emit wire.Emit) {
	// A receiver that knows no date counts from January 1980, which some print as 2080.
	if date.Year() <= 1980 || date.Year() >= 2080 || timeOfDay < 0 {
		return
	}
	stated := date.Add(timeOfDay)
	for stated.Before(earliestDate) || stated.Add(rollover).Sub(c.latest).Abs() < day {
		stated = stated.Add(rollover)
	}
	if leap := stated.Sub(c.latest); apart(timeOfDay, 0) < midnightSlack && (leap.Abs()-day).Abs() < 2*midnightSlack {
		stated = stated.Add(-leap.Round(day))
	}
	c.latest, c.waitIsOver = stated, true
	c.release(emit)
}

// clock puts a time of day on the day that brings it nearest to the latest known time,
// so midnight is crossed once whichever sentence crosses it first.
func (c *calendar) clock(timeOfDay time.Duration) obs.DeviceClock {
	if c.latest.IsZero() {
		return UndatedClock(timeOfDay)
	}
	at := c.latest.Truncate(day).Add(timeOfDay)
	c.latest = at.Add(c.latest.Sub(at).Round(day))
	return obs.DeviceClock{UTC: obs.FromWall(c.latest)}
}

// apart is the least time between two times of day.
func apart(a, b time.Duration) time.Duration { return (a - b - (a - b).Round(day)).Abs() }

// UndatedClock is the clock of a receiver that has told the time of day but no date.
func UndatedClock(timeOfDay time.Duration) obs.DeviceClock {
	counter := obs.Counter{Value: uint64(timeOfDay % day / time.Millisecond), Modulus: uint64(day / time.Millisecond)}
	return obs.DeviceClock{Uptime: counter, Unit: time.Millisecond}
}
