package replay

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/textfile"
	"skewd/positioning/obs"
)

const (
	day = 24 * time.Hour
	// earlyStart is how far before a recording's start a time of day still means that day, and not the next.
	earlyStart = time.Hour
	// farthest is the most seconds that a time may have, well within an obs.Time.
	farthest = 4e9
)

// Bound is one end of a span as a user wrote it. The zero value is open.
type Bound struct {
	text string
	form boundForm
	// value counts from the form's own zero.
	value time.Duration
}

type boundForm uint8

const (
	unbounded  boundForm = iota
	seconds              // as in the output's time column
	afterStart           // 90s, +90
	clock                // 14:05, 1:02:03.5
	timeOfDay            // 2:05 pm, 14:05+01:00
	date
	dateAndTime
)

var clockPattern = lazy.Regexp(`^(\d{1,4}):([0-5]\d)(?::([0-5]\d))?(\.\d+)?$`)

// onCalendar says whether a time is taken for Unix UTC. No count from zero gets as far as 1990.
func onCalendar(t obs.Time) bool { return t.Wall().Year() >= 1990 }

// ParseBound reads a time in any of the forms that docs/replay.md lists. Empty text is an open bound.
func ParseBound(text string) (Bound, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return Bound{}, nil
	}
	if n, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(n) {
		switch {
		case math.Abs(n) >= farthest:
			return Bound{}, fmt.Errorf("%s is too large; a plain number is in seconds", text)
		case text[0] == '+':
			return Bound{text, afterStart, time.Duration(obs.FromSeconds(n))}, nil
		}
		return Bound{text, seconds, time.Duration(obs.FromSeconds(n))}, nil
	}
	if d, err := time.ParseDuration(strings.NewReplacer(" ", "", "min", "m").Replace(strings.ToLower(text))); err == nil {
		if d < 0 || d.Seconds() >= farthest {
			return Bound{}, fmt.Errorf("%s is not within a recording; a length of time counts forwards from its start", text)
		}
		return Bound{text, afterStart, d}, nil
	}
	if m := clockPattern().FindStringSubmatch(text); m != nil {
		written := m[1] + "h" + m[2] + m[4] + "m"
		if m[3] != "" {
			written = m[1] + "h" + m[2] + "m" + m[3] + m[4] + "s"
		}
		d, err := time.ParseDuration(written)
		return Bound{text, clock, d}, err
	}
	for _, try := range []Bound{{text: "1970-01-01 " + text, form: timeOfDay}, {text: text + " 00:00", form: date}, {text: text, form: dateAndTime}} {
		t, err := new(textfile.Clock).Parse(try.text)
		if err == nil {
			return Bound{text, try.form, time.Duration(t)}, nil
		} else if errors.Is(err, textfile.ErrAmbiguousDate) {
			return Bound{}, fmt.Errorf("%q %w; put the year first, as in 2026-12-18", text, err)
		}
	}
	return Bound{}, fmt.Errorf("%q is not a time; give seconds as in the output (90), a time from the start (5m), "+
		"a clock reading (14:05:30) or a date (2026-12-18T14:05Z)", text)
}

// daily says whether the bound comes round every day in a recording that begins at start.
func (b Bound) daily(start obs.Time) bool {
	return onCalendar(start) && (b.form == clock || b.form == timeOfDay)
}

// resolve places the bound in a recording that begins at start. A time of day is the first at or after earliest.
func (b Bound) resolve(start, earliest obs.Time) (obs.Time, error) {
	at := obs.Time(b.value)
	switch {
	case b.form == afterStart, b.form == seconds && onCalendar(start) && !onCalendar(at):
		return start.Add(b.value), nil
	case b.daily(start) && b.value > day && b.form == clock:
		return 0, fmt.Errorf("%s is not a time of day; for a time from the start, write it as in 90m", b.text)
	case b.daily(start):
		return earliest.Add(-b.value).Ceil(day).Add(b.value), nil
	case b.form == clock && strings.Count(b.text, ":") == 1:
		// These are minutes and seconds, unless only hours and minutes fit, as in a log stamped with the time of day.
		if at/60 >= start.Add(-earlyStart) || at < start.Add(-earlyStart) {
			return at / 60, nil
		}
	case b.form >= date && !onCalendar(start):
		return 0, fmt.Errorf("%s is a date, but this recording has none: its times count from %s; give seconds, or a time from the start such as 5m", b.text, describeTime(start))
	}
	return at, nil
}

func describeTime(t obs.Time) string {
	if onCalendar(t) {
		return t.Wall().Format("2006-01-02T15:04:05.999Z")
	}
	return strconv.FormatFloat(t.Seconds(), 'f', -1, 64) + " s"
}
