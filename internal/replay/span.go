package replay

import (
	"errors"
	"fmt"
	"math"

	"skewd/positioning"
	"skewd/positioning/obs"
)

// Span is a part of a recording, with both its ends. The zero value is all of it.
type Span struct{ From, To Bound }

// SpanError says that a span does not suit the recording.
type SpanError struct{ error }

// errPastSpan ends a replay early, and is no failure.
var errPastSpan = errors.New("past the span")

// resolve gives the span's times in a recording that begins at start.
func (s Span) resolve(start obs.Time) (from, to obs.Time, err error) {
	from, to = math.MinInt64, math.MaxInt64
	earliest := start
	if s.From.form != unbounded {
		if from, err = s.From.resolve(start, start.Add(-earlyStart)); err != nil {
			return 0, 0, fmt.Errorf("--from: %w", err)
		}
		earliest = from
	}
	if s.To.form != unbounded {
		if to, err = s.To.resolve(start, earliest); err != nil {
			return 0, 0, fmt.Errorf("--to: %w", err)
		}
	}
	if s.To.form == date {
		to = to.Add(day - 1)
	}
	// Two times of day mean the first such stretch that ends after the start.
	if s.From.daily(start) && s.To.daily(start) {
		shift := obs.Time(start.Sub(to)).Ceil(day)
		from, to = from+shift, to+shift
	}
	if to < from {
		return 0, 0, fmt.Errorf("--to (%s) is before --from (%s)", describeTime(to), describeTime(from))
	}
	return from, to, nil
}

// cut picks a span out of a run of reports.
type cut struct {
	span     Span
	from, to obs.Time
	// first and last are the times of the reports seen.
	first, last      obs.Time
	started, entered bool
	// skipped has the tags' states from before the span, for its first report to tell.
	skipped *recap
}

func newCut(span Span) *cut { return &cut{span: span, skipped: newRecap()} }

// take returns the report to hand on, or nil if it is outside the span.
func (c *cut) take(report *positioning.Report) (_ *positioning.Report, err error) {
	if c.span == (Span{}) {
		return report, nil
	}
	if !c.started {
		if c.from, c.to, err = c.span.resolve(report.Time); err != nil {
			return nil, SpanError{err}
		}
		c.started, c.first = true, report.Time
	}
	c.last = report.Time
	switch inside := report.Time >= c.from && report.Time <= c.to; {
	case c.entered && inside:
		return report, nil
	case c.entered && report.Time > c.to:
		return nil, errPastSpan
	case c.entered:
		return nil, nil
	case !inside: // even past the span, a later run's clock may come back to it
		c.skipped.add(report)
		return nil, nil
	}
	c.entered = true
	c.skipped.add(report)
	opening := *report
	opening.Changes = c.skipped.changes()
	return &opening, nil
}

// missed says, after the last report, whether the span held none.
func (c *cut) missed() error {
	if !c.started || c.entered {
		return nil
	}
	asked := ""
	if c.span.From.form != unbounded {
		asked += " from " + describeTime(c.from)
	}
	if c.span.To.form != unbounded {
		asked += " up to " + describeTime(c.to)
	}
	return SpanError{fmt.Errorf("the recording has nothing%s; it runs from %s to %s", asked, describeTime(c.first), describeTime(c.last))}
}
