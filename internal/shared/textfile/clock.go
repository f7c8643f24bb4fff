package textfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"skewd/internal/shared/lazy"
	"skewd/positioning/obs"
)

// The reasons why Clock.Parse fails.
var (
	ErrNotTime       = errors.New("not a time")
	ErrAmbiguousDate = errors.New("could be day first or month first")
)

const day = 24 * time.Hour

// Clock reads the written times of one file, in order. A time with no zone is taken for UTC, and one with
// no date counts from the midnight before the first.
type Clock struct {
	order dateOrder
	// last is the latest time read that had no date.
	last    obs.Time
	started bool
	// dayOfMonth is the latest that came with no year, and days is how long after the first that was.
	dayOfMonth, days int
}

type dateOrder uint8

const (
	orderUnknown dateOrder = iota
	dayFirst
	monthFirst
)

var (
	datePattern = lazy.Regexp(`^(?:(\d{1,4})([-/.])(\d{1,2}|[A-Za-z]{3})[-/.](\d{1,4})|(\d{4})(\d\d)(\d\d))(?:[Tt_]|,?\s+)`)
	timePattern = lazy.Regexp(`^(?:(\d{1,2}):(\d\d)(?::(\d\d))?|(\d\d)(\d\d)(\d\d))(?:[.,:](\d{1,12}))?` +
		`[\s\x{A0}\x{202F}]*(?i:([ap])m)?\s*(?i:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?$`)
	// withinHour is all that Excel shows and saves of a time with a fraction.
	withinHour = lazy.Regexp(`^([0-5]?\d):([0-5]\d[.,]\d{1,12})$`)
)

// Parse reads a date and time, a time of day, or minutes and seconds with a fraction, to the microsecond.
func (c *Clock) Parse(text string) (obs.Time, error) {
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return fromWall(t)
	}
	date := datePattern().FindStringSubmatch(text)
	if date == nil {
		// Minutes and seconds look just like hours and minutes, so all three must be there.
		if since, ok := sinceMidnight(text); ok && strings.Count(text, ":") >= 2 {
			return c.nearLast(since, day), nil
		}
		if m := withinHour().FindStringSubmatch(text); m != nil {
			since, _ := sinceMidnight(fmt.Sprintf("0:%02d:%s", whole(m[1]), m[2]))
			return c.nearLast(since, time.Hour), nil
		}
		return 0, ErrNotTime
	}
	since, ok := sinceMidnight(text[len(date[0]):])
	if !ok {
		return 0, ErrNotTime
	}
	midnight, err := c.midnight(date)
	if err != nil {
		return 0, err
	}
	return fromWall(midnight.Add(since))
}

func fromWall(t time.Time) (obs.Time, error) {
	if t.Year() < 1700 || t.Year() > 2250 { // beyond an obs.Time
		return 0, ErrNotTime
	}
	return obs.FromWall(t.Round(time.Microsecond)), nil
}

// nearLast puts a time of day on the day, or minutes in the hour, that brings it nearest to the time before,
// so a log may run past midnight.
func (c *Clock) nearLast(since, cycle time.Duration) obs.Time {
	at := obs.Time(since.Round(time.Microsecond))
	if c.started {
		at = at.Add(c.last.Sub(at).Round(cycle))
	}
	c.last, c.started = at, true
	return at
}

// onDay places a time of day by its day of the month, as syslog writes it. The month's name may be in any language,
// so a month is taken to end with the last day that was seen in it.
func (c *Clock) onDay(dayOfMonth int, since time.Duration) obs.Time {
	const shortestMonth = 28
	switch step := dayOfMonth - c.dayOfMonth; {
	case c.dayOfMonth == 0:
	case step < -1:
		c.days += dayOfMonth
	case c.dayOfMonth == 1 && dayOfMonth >= shortestMonth: // a late line of the month before
		c.days--
	default:
		c.days += step
	}
	c.dayOfMonth = dayOfMonth
	return obs.Time(time.Duration(c.days)*day + since.Round(time.Microsecond))
}

func sinceMidnight(text string) (time.Duration, bool) {
	m := timePattern().FindStringSubmatch(text)
	if m == nil || m[7] != "" && m[3]+m[6] == "" {
		return 0, false
	}
	hour, minute, second := whole(m[1]+m[4]), whole(m[2]+m[5]), whole(m[3]+m[6])
	if hour > 24 || minute > 59 || second > 60 {
		return 0, false
	}
	switch strings.ToLower(m[8]) {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	zone := 60*whole(m[10]) + whole(m[11])
	if m[9] == "-" {
		zone = -zone
	}
	nanoseconds := whole((m[7] + "000000000")[:9])
	return time.Duration(3600*hour+60*(minute-zone)+second)*time.Second + time.Duration(nanoseconds), true
}

func (c *Clock) midnight(m []string) (time.Time, error) {
	first, middle, last := m[1]+m[5], m[3]+m[6], m[4]+m[7]
	year, month, dayOfMonth := whole(last), whole(middle), whole(first)
	named, err := time.Parse("Jan", middle)
	if err == nil {
		month = int(named.Month())
	}
	switch {
	case len(first) == 4:
		year, dayOfMonth = dayOfMonth, year
	case err == nil, m[2] == ".", dayOfMonth == month:
	case dayOfMonth > 12:
		c.order = dayFirst
	case month > 12, c.order == monthFirst:
		c.order = monthFirst
		month, dayOfMonth = dayOfMonth, month
	case c.order == orderUnknown:
		return time.Time{}, ErrAmbiguousDate
	}
	if year < 100 {
		year += 2000
	}
	t := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	if int(t.Month()) != month || t.Day() != dayOfMonth {
		return time.Time{}, ErrNotTime
	}
	return t, nil
}

// whole reads digits that a pattern has matched; none give zero.
func whole(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// Learn shows the clock a later time of the file, whose date may settle whether days or months come first.
func (c *Clock) Learn(text string) {
	if date := datePattern().FindStringSubmatch(text); date != nil {
		_, _ = c.midnight(date) // only the order that it notes matters here
	}
}
