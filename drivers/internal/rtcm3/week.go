package rtcm3

import (
	"slices"
	"time"

	"skewd/positioning/obs"
)

// currentWithin is how near an epoch must be to the ephemerides' reference time for them to date it.
const currentWithin = 6 * time.Hour

// calendar finds the week, which measurements do not state, from the reference times of ephemerides.
// It follows the median of the latest few, because receivers also send ones that they stored weeks ago.
type calendar struct {
	references []obs.GPSTime
	// era is the latest time from a source whose week number does not wrap, or zero.
	era obs.GPSTime
	// now is the time of the latest dated epoch, or zero.
	now obs.GPSTime
}

func (c *calendar) vote(reference obs.GPSTime) {
	const voters = 5
	c.references = append(c.references[max(0, len(c.references)-voters+1):], reference)
}

func (c *calendar) takeEphemeris(e *obs.Ephemeris) {
	if !e.Healthy || e.Kepler == nil {
		return
	}
	if system := e.Satellite.System; system == obs.Galileo || system == obs.BeiDou {
		c.era = e.Toe
	}
	c.vote(e.Toe)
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
	if len(c.references) == 0 {
		return 0, false
	}
	median := slices.Sorted(slices.Values(c.references))[len(c.references)/2]
	if at := s.near(median); at.Sub(median).Abs() <= currentWithin {
		c.now = at
	} else if c.now != 0 {
		c.now = s.near(c.now)
	}
	return c.now, c.now != 0
}
