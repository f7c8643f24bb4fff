package obs

import (
	"math"
	"time"
)

// GPSTime is GPS time in nanoseconds since its start on 6 January 1980.
type GPSTime int64

// Week is the length of a GNSS week.
const Week = 7 * 24 * time.Hour

// BeiDouLag is how far BeiDou time runs behind GPS time.
const BeiDouLag = 14 * time.Second

var gpsStart = time.Date(1980, time.January, 6, 0, 0, 0, 0, time.UTC)

// leapDays are the UTC midnights at which GPS time drew a further second ahead, newest first.
var leapDays = []time.Time{
	firstOf(2017, 1), firstOf(2015, 7), firstOf(2012, 7), firstOf(2009, 1), firstOf(2006, 1), firstOf(1999, 1),
	firstOf(1997, 7), firstOf(1996, 1), firstOf(1994, 7), firstOf(1993, 7), firstOf(1992, 7), firstOf(1991, 1),
	firstOf(1990, 1), firstOf(1988, 1), firstOf(1985, 7), firstOf(1983, 7), firstOf(1982, 7), firstOf(1981, 7),
}

func firstOf(year int, month time.Month) time.Time {
	return time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
}

// lead is how far GPS time is ahead of UTC at a UTC instant.
func lead(utc time.Time) time.Duration {
	for i, day := range leapDays {
		if !utc.Before(day) {
			return time.Duration(len(leapDays)-i) * time.Second
		}
	}
	return 0
}

// GPSFromWeek builds a GPSTime from a full GPS week number and seconds of that week.
func GPSFromWeek(week int, seconds float64) GPSTime {
	return GPSTime(week)*GPSTime(Week) + GPSTime(math.Round(seconds*1e9))
}

// GPSFromCalendar converts a date and time that are written in GPS time, as RINEX epochs are.
func GPSFromCalendar(gps time.Time) GPSTime { return GPSTime(gps.Sub(gpsStart)) }

// GPSFromUTC converts a UTC instant.
func GPSFromUTC(utc time.Time) GPSTime { return GPSFromCalendar(utc).Add(lead(utc)) }

// UTC converts t to UTC.
func (t GPSTime) UTC() time.Time {
	calendar := gpsStart.Add(time.Duration(t))
	return calendar.Add(-lead(calendar.Add(-lead(calendar))))
}

// WeekAndSeconds splits t into the full GPS week number and seconds of that week.
func (t GPSTime) WeekAndSeconds() (week int, seconds float64) {
	return int(t / GPSTime(Week)), time.Duration(t % GPSTime(Week)).Seconds()
}

// Add returns t+d.
func (t GPSTime) Add(d time.Duration) GPSTime { return t + GPSTime(d) }

// Sub returns t-u.
func (t GPSTime) Sub(u GPSTime) time.Duration { return time.Duration(t - u) }
