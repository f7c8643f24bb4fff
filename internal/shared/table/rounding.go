package table

import (
	"cmp"
	"fmt"
	"time"

	"skewd/positioning/obs"
)

// rounding notices times that were cut to tenths of a second, seconds or minutes, as loggers and spreadsheets do.
type rounding struct {
	first                         obs.Time
	seen, varies                  bool
	hasSeconds, hasTenths, isFine bool
	// previous is the last time that span was asked of, and previousRows the rows that had it.
	previous     obs.Time
	previousRows int
	// nearest says that times were rounded to the nearest second, as by a spreadsheet, and not cut short, as by a logger.
	nearest bool
}

const tenth = 100 * time.Millisecond

func (r *rounding) see(at obs.Time) {
	if !r.seen {
		r.first, r.seen = at, true
	}
	r.varies = r.varies || at != r.first
	r.isFine = r.isFine || at%obs.Time(tenth) != 0
	r.hasTenths = r.hasTenths || at%obs.Time(time.Second) != 0
	r.hasSeconds = r.hasSeconds || at%obs.Time(time.Minute) != 0
}

// resolution is what every time so far is a multiple of, or 0.
func (r *rounding) resolution() time.Duration {
	switch {
	case r.isFine || !r.varies:
		return 0
	case r.hasTenths:
		return tenth
	case r.hasSeconds:
		return time.Second
	}
	return time.Minute
}

// span says when the rows written with a time were measured. after counts those of the very next second or minute.
// A recording begins and ends part way through one, where the rows are given the pace of those beside them.
func (r *rounding) span(at obs.Time, rows, after int) (start obs.Time, span time.Duration) {
	whole, before := r.resolution(), 0
	if r.previous.Add(whole) == at {
		before = r.previousRows
	}
	if r.previousRows == 0 {
		// Rounding to the nearest leaves half of the first second, if the recording began on a whole one.
		r.nearest = whole < time.Minute && after >= 8 && 5*rows >= 2*after && 5*rows <= 3*after
	}
	if r.previous, r.previousRows = at, rows; r.nearest {
		at = at.Add(-whole / 2)
	}
	switch {
	case before == 0 && after > rows:
		span = whole * time.Duration(rows) / time.Duration(after)
		return at.Add(whole - span), span
	case after == 0 && before > rows:
		return at, whole * time.Duration(rows) / time.Duration(before)
	}
	return at, whole
}

// partWay is the time of one of count evenly spaced things, counted from 0.
func partWay(start obs.Time, span time.Duration, number, count int) obs.Time {
	return start.Add((span * time.Duration(number) / time.Duration(count)).Round(time.Microsecond))
}

func (r *rounding) note() string {
	unit, where := map[time.Duration]string{time.Second: "second", time.Minute: "minute"}[r.resolution()], "after"
	if r.nearest {
		where = "around"
	}
	return fmt.Sprintf("the times were rounded to whole %ss, so the rows that share one are spread evenly over the %[1]s %s it; "+
		"for exact results, save the times with their decimals", cmp.Or(unit, "tenth"), where)
}

var errEndless = fmt.Errorf("over %d rows have the same time; check the column of times, and that a spreadsheet has not rounded it", maxAtOneTime)
