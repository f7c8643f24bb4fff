package obs

import (
	"math"
	"time"
)

// Time is an instant in nanoseconds on the input's own scale: Unix UTC for live input, captures and GNSS,
// and whatever a range table counts from. It is a plain number so that no stage needs a clock.
type Time int64

// FromSeconds converts seconds to a Time. It rounds to the microsecond, which is all that a float64
// holds of a Unix time, so that a written 1700000000.1 falls on its tick.
func FromSeconds(seconds float64) Time {
	whole, fraction := math.Modf(seconds)
	return Time(whole)*Time(time.Second) + Time(math.Round(fraction*1e6))*Time(time.Microsecond)
}

// FromWall converts a calendar time to the Unix scale.
func FromWall(t time.Time) Time { return Time(t.UnixNano()) }

// Wall reads t as a Unix time.
func (t Time) Wall() time.Time { return time.Unix(0, int64(t)).UTC() }

// Seconds is t in seconds. Prefer Sub for differences: a Unix time loses its nanoseconds here.
func (t Time) Seconds() float64 { return time.Duration(t).Seconds() }

// Add returns t+d.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns t-u.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// Ceil returns the first whole multiple of period at or after t.
func (t Time) Ceil(period time.Duration) Time {
	step := Time(period)
	rest := t % step
	if rest > 0 {
		return t - rest + step
	}
	return t - rest
}
