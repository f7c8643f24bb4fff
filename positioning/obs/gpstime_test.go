package obs_test

import (
	"testing"
	"time"

	"skewd/positioning/obs"
)

func TestLeapSeconds(t *testing.T) {
	for text, lead := range map[string]time.Duration{
		"1980-01-06T00:00:00Z": 0, "1999-08-22T00:00:00Z": 13, "2015-06-30T23:59:59Z": 16, "2015-07-01T00:00:00Z": 17,
		"2016-12-31T23:59:59.5Z": 17, "2017-01-01T00:00:00Z": 18, "2017-01-01T00:00:17Z": 18, "2040-01-01T00:00:00Z": 18,
	} {
		utc, err := time.Parse(time.RFC3339, text)
		if err != nil {
			t.Fatal(err)
		}
		gps := obs.GPSFromUTC(utc)
		if got := gps.Sub(obs.GPSFromCalendar(utc)); got != lead*time.Second {
			t.Errorf("%s: GPS time leads by %v, want %d s", text, got, lead)
		}
		if back := gps.UTC(); !back.Equal(utc) {
			t.Errorf("%s came back as %v", text, back)
		}
	}
}

func TestWeeks(t *testing.T) {
	secondRollover := obs.GPSFromCalendar(time.Date(2019, 4, 7, 0, 0, 0, 0, time.UTC))
	if got := obs.GPSFromWeek(2048, 0); got != secondRollover {
		t.Errorf("week 2048 starts at %v", got.UTC())
	}
	if week, seconds := secondRollover.Add(-250 * time.Millisecond).WeekAndSeconds(); week != 2047 || seconds != 604799.75 {
		t.Errorf("got week %d and %v s", week, seconds)
	}
	if got := obs.GPSFromWeek(2400, 604799.996000001).Sub(obs.GPSFromWeek(2401, 0)); got != -3999999 {
		t.Errorf("lost nanoseconds: %v", got)
	}
}
