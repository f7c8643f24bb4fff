package nmea

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"skewd/positioning/obs"
)

// kind is a sentence type. The first four carry a position, and are listed from the least informative.
type kind uint8

const (
	other kind = iota
	gll
	rmc
	gns
	gga
	gst
	gsa
	vtg
	zda
)

// status is what a sentence says of its position.
type status uint8

const (
	noFix status = iota
	fixed
	// invented is a position from a simulator mode or typed in.
	invented
)

// sentence holds what one sentence says. Numbers that it lacks are NaN.
type sentence struct {
	kind kind
	// timeOfDay is in UTC, and negative when absent.
	timeOfDay time.Duration
	date      time.Time

	status     status
	solution   obs.Solution
	lat, lon   float64
	altitude   float64 // m above sea level
	separation float64 // m of sea level above the ellipsoid
	satellites int
	// flat marks a two-dimensional fix, whose altitude is assumed.
	flat bool

	speed, course                  float64 // m/s; degrees clockwise from true north
	hdop, vdop                     float64
	sigmaEast, sigmaNorth, sigmaUp float64 // m
}

const knot = 1852.0 / 3600 // m/s

var errPosition = errors.New("bad NMEA position")

// fields are the comma-separated parts of a sentence, with the address first.
// Receivers leave fields out and add their own, so reading past the end gives an empty one.
type fields []string

// parse reads the text between $ and *. Proprietary and unknown sentences have the kind other.
func parse(text string) (sentence, error) {
	nan := math.NaN()
	s := sentence{
		timeOfDay: -1, altitude: nan, separation: nan, speed: nan, course: nan,
		hdop: nan, vdop: nan, sigmaEast: nan, sigmaNorth: nan, sigmaUp: nan,
	}
	if s.kind = kindOf(text); s.kind == other {
		return s, nil
	}
	f := fields(strings.Split(text, ","))
	var err error
	switch s.kind {
	case gga:
		s.status, s.solution = fromQuality(f.text(6))
		s.satellites, s.hdop, s.altitude, s.separation = f.count(7), f.positive(8), f.number(9), f.number(11)
		err = s.locate(f, 1, 2)
	case gns:
		s.status, s.solution = fromModes(f.text(6))
		s.satellites, s.hdop, s.altitude, s.separation = f.count(7), f.positive(8), f.number(9), f.number(10)
		err = s.locate(f, 1, 2)
	case rmc:
		s.status, s.solution = fromFlagAndMode(f.text(2), f.text(12))
		s.speed, s.course, s.date = f.number(7)*knot, f.number(8), shortDate(f.text(9))
		err = s.locate(f, 1, 3)
	case gll:
		s.status, s.solution = fromFlagAndMode(f.text(6), f.text(7))
		err = s.locate(f, 5, 1)
	case gst:
		s.timeOfDay = f.timeOfDay(1)
		s.sigmaNorth, s.sigmaEast, s.sigmaUp = f.positive(6), f.positive(7), f.positive(8)
	case gsa:
		s.flat, s.hdop, s.vdop = f.text(2) == "2", f.positive(16), f.positive(17)
	case vtg:
		s.speed, s.course = f.groundTrack()
	case zda:
		s.timeOfDay, s.date = f.timeOfDay(1), calendarDate(f.count(4), f.count(3), f.count(2))
	}
	return s, err
}

var kinds = map[string]kind{"GLL": gll, "RMC": rmc, "GNS": gns, "GGA": gga, "GST": gst, "GSA": gsa, "VTG": vtg, "ZDA": zda}

// kindOf accepts any talker. An address that starts with P is proprietary, even Garmin's PGRMC.
func kindOf(text string) kind {
	if len(text) < 6 || text[0] == 'P' || text[5] != ',' {
		return other
	}
	return kinds[text[2:5]]
}

// locate reads the time and the position. Without a fix, receivers put anything in the position's fields.
func (s *sentence) locate(f fields, timeAt, positionAt int) error {
	s.timeOfDay = f.timeOfDay(timeAt)
	if s.status != fixed {
		return nil
	}
	if f.text(positionAt) == "" {
		s.status = noFix
		return nil
	}
	s.lat, s.lon = f.angle(positionAt, "N", "S"), f.angle(positionAt+2, "E", "W")
	if math.Abs(s.lat) <= 90 && math.Abs(s.lon) <= 180 && s.timeOfDay >= 0 {
		return nil
	}
	return errPosition
}

func fromQuality(quality string) (status, obs.Solution) {
	const modes = "NADARFEMSD" // the mode letter of each quality; 9 is SBAS on some receivers
	if n, err := strconv.ParseUint(quality, 10, 8); err == nil && int(n) < len(modes) {
		return fromModes(modes[n : n+1])
	}
	return noFix, 0
}

// fromFlagAndMode reads the A or V flag, and the mode that NMEA 2.3 added.
func fromFlagAndMode(flag, mode string) (status, obs.Solution) {
	if mode == "" {
		mode = "A"
	}
	state, solution := fromModes(mode)
	if state == fixed && flag != "A" {
		return noFix, 0
	}
	return state, solution
}

// fromModes takes the best of the mode letters, of which GNS has one for each constellation.
func fromModes(modes string) (status, obs.Solution) {
	switch {
	case strings.ContainsAny(modes, "SM"):
		return invented, 0
	case strings.Contains(modes, "R"):
		return fixed, obs.RTKFixed
	case strings.Contains(modes, "F"):
		return fixed, obs.RTKFloat
	case strings.Contains(modes, "D"):
		return fixed, obs.Differential
	case strings.ContainsAny(modes, "AP"):
		return fixed, obs.Autonomous
	case strings.Contains(modes, "E"):
		return fixed, obs.DeadReckoning
	}
	return noFix, 0
}

func (f fields) text(i int) string {
	if i >= len(f) {
		return ""
	}
	return strings.TrimSpace(f[i])
}

// number gives NaN for anything but a number of a size that a receiver could mean.
func (f fields) number(i int) float64 {
	if value, err := strconv.ParseFloat(f.text(i), 64); err == nil && math.Abs(value) < 1e7 {
		return value
	}
	return math.NaN()
}

// positive is for errors and dilutions, where receivers write zero for unknown.
func (f fields) positive(i int) float64 {
	if value := f.number(i); value >= 1e-6 {
		return value
	}
	return math.NaN()
}

func (f fields) count(i int) int {
	n, err := strconv.ParseUint(f.text(i), 10, 16)
	if err != nil {
		return 0
	}
	return int(n)
}

// angle reads degrees and minutes, as in 00023.0832, and the hemisphere after them.
func (f fields) angle(i int, plus, minus string) float64 {
	value := f.number(i)
	degrees := math.Floor(value / 100)
	if minutes := value - 100*degrees; value >= 0 && minutes <= 60 {
		switch f.text(i + 1) {
		case plus:
			return degrees + minutes/60
		case minus:
			return -(degrees + minutes/60)
		}
	}
	return math.NaN()
}

// timeOfDay reads hhmmss with any decimals, to the millisecond.
func (f fields) timeOfDay(i int) time.Duration {
	value := f.number(i)
	if whole, _, _ := strings.Cut(f.text(i), "."); len(whole) != 6 || !(value >= 0) {
		return -1
	}
	hours, minutes, seconds := int(value)/10000, int(value)/100%100, math.Mod(value, 100)
	if hours > 23 || minutes > 59 || seconds >= 61 {
		return -1
	}
	return time.Duration(hours*60+minutes)*time.Minute + time.Duration(math.Round(seconds*1000))*time.Millisecond
}

// groundTrack reads VTG in both its forms: the older has no unit letters.
func (f fields) groundTrack() (speed, course float64) {
	if len(f) == 5 {
		return f.number(3) * knot, f.number(1)
	}
	if state, _ := fromFlagAndMode("A", f.text(9)); state != fixed {
		return math.NaN(), math.NaN()
	}
	if speed = f.number(5) * knot; math.IsNaN(speed) {
		speed = f.number(7) / 3.6
	}
	return speed, f.number(1)
}

// shortDate reads ddmmyy, in the century from 1980.
func shortDate(text string) time.Time {
	n, err := strconv.ParseUint(text, 10, 20)
	if err != nil || len(text) != 6 {
		return time.Time{}
	}
	return calendarDate(1980+(int(n)+20)%100, int(n)/100%100, int(n)/10000)
}

// calendarDate gives the zero time for a day that does not exist.
func calendarDate(year, month, day int) time.Time {
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if year < 1980 || year > 2200 || int(date.Month()) != month || date.Day() != day {
		return time.Time{}
	}
	return date
}
