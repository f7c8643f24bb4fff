package rtcm3

import (
	"slices"
	"time"

	"skewd/internal/shared/navmsg"
	"skewd/positioning/obs"
)

// currentWithin is how near an epoch must be to the ephemerides' reference time for them to date it.
const currentWithin = 6 * time.Hour

// calendar finds the week, which measurements do not state, from the reference times of ephemerides.
type calendar struct {
	// references are followed by their median, because receivers also send ephemerides that they stored weeks ago.
	references votes
	// doubtful are those that may be a week late, so the earliest is followed, and only if references do not serve.
	doubtful votes
	// era is the latest time from a source whose week number does not wrap, or zero.
	era obs.GPSTime
	// now is the time of the latest dated epoch, or zero.
	now obs.GPSTime
}

// votes are the latest few times that were stated.
type votes []obs.GPSTime

func (v *votes) add(t obs.GPSTime) {
	const voters = 5
	*v = append((*v)[max(0, len(*v)-voters+1):], t)
}

func (c *calendar) takeEphemeris(e *obs.Ephemeris) {
	switch system := e.Satellite.System; {
	case !e.Healthy || e.Kepler == nil:
	case navmsg.WeekInDoubt(e):
		c.doubtful.add(e.Toe)
	case system == obs.Galileo || system == obs.BeiDou:
		c.era = e.Toe
		fallthrough
	default:
		c.references.add(e.Toe)
	}
}

// present is the best idea of the time for reading an ephemeris, or zero.
func (c *calendar) present() obs.GPSTime {
	if c.now == 0 || c.era != 0 && c.now.Sub(c.era).Abs() > 512*obs.Week {
		return c.era
	}
	return c.now
}

// date gives an epoch its full time, if that can be known yet.
func (c *calendar) date(s stamp) (obs.GPSTime, bool) {
	var candidates []obs.GPSTime
	if n := len(c.references); n > 0 {
		candidates = append(candidates, slices.Sorted(slices.Values(c.references))[n/2])
	}
	if len(c.doubtful) > 0 {
		candidates = append(candidates, slices.Min(c.doubtful))
	}
	if i := slices.IndexFunc(candidates, func(t obs.GPSTime) bool { return s.near(t).Sub(t).Abs() <= currentWithin }); i >= 0 {
		c.now = s.near(candidates[i])
	} else if c.now != 0 {
		c.now = s.near(c.now)
	}
	return c.now, c.now != 0
}
