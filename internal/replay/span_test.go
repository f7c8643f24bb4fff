package replay

import (
	"math"
	"strings"
	"testing"
	"time"

	"skewd/positioning"
	"skewd/positioning/obs"
)

func TestSpanTakesTheFormsThatUsersWrite(t *testing.T) {
	evening := obs.FromWall(time.Date(2026, 12, 18, 20, 0, 3, 0, time.UTC))
	afternoon := obs.Time(14 * time.Hour) // a log stamped with the time of day
	for _, c := range []struct {
		start          obs.Time
		from, to, want string
	}{
		{0, "90", "120.5", "90 s to 120.5 s"},
		{0, "1:30", "1:02:03.5", "90 s to 3723.5 s"},
		{0, "", "90:00.6", "open to 5400.6 s"},
		{0, "-5", "1h 30min", "-5 s to 5400 s"},
		{1000e9, "1030", "+40", "1030 s to 1040 s"},
		{1000e9, "30s", "20:00", "1030 s to 1200 s"},
		{afternoon, "14:05", "2:06 pm", "50700 s to 50760 s"},
		{evening, "30", "5m", "2026-12-18T20:00:33Z to 2026-12-18T20:05:03Z"},
		{evening, "1797624060", "", "2026-12-18T20:01:00Z to open"},
		{evening, "20:00", "", "2026-12-18T20:00:00Z to open"},
		{evening, "0:10", "", "2026-12-19T00:10:00Z to open"},
		{evening, "", "19:30", "open to 2026-12-19T19:30:00Z"},
		{evening, "23:50", "00:10:30", "2026-12-18T23:50:00Z to 2026-12-19T00:10:30Z"},
		{evening, "17:00", "21:00", "2026-12-18T17:00:00Z to 2026-12-18T21:00:00Z"},
		{evening, "19:30", "19:45", "2026-12-19T19:30:00Z to 2026-12-19T19:45:00Z"},
		{evening, "22:00+01:00", "9:30 PM", "2026-12-18T21:00:00Z to 2026-12-18T21:30:00Z"},
		{evening, "2026-12-19", "2026-12-19", "2026-12-19T00:00:00Z to 2026-12-19T23:59:59.999Z"},
		{evening, "2026-12-20 08:00", "09:00", "2026-12-20T08:00:00Z to 2026-12-20T09:00:00Z"},
		{evening, "20261218T201000Z", "2026-12-18T22:00:00+01:00", "2026-12-18T20:10:00Z to 2026-12-18T21:00:00Z"},

		{0, "soon", "", `"soon" is not a time`},
		{0, "NaN", "", "is not a time"},
		{0, "1797624060000", "", "a plain number is in seconds"},
		{0, "-5m", "", "counts forwards"},
		{0, "20", "10", "--to (10 s) is before --from (20 s)"},
		{0, "2026-12-18", "", "--from: 2026-12-18 is a date, but this recording has none"},
		{evening, "03/04/2026", "", "put the year first"},
		{evening, "", "90:00", "--to: 90:00 is not a time of day"},
	} {
		if got := resolved(c.start, c.from, c.to); !strings.Contains(got, c.want) {
			t.Errorf("%q to %q, from %s: %s, want %s", c.from, c.to, describeTime(c.start), got, c.want)
		}
	}
}

func resolved(start obs.Time, fromText, toText string) string {
	var bounds [2]Bound
	for i, text := range []string{fromText, toText} {
		var err error
		if bounds[i], err = ParseBound(text); err != nil {
			return err.Error()
		}
	}
	from, to, err := Span{bounds[0], bounds[1]}.resolve(start)
	if err != nil {
		return err.Error()
	}
	return strings.NewReplacer(describeTime(math.MinInt64), "open", describeTime(math.MaxInt64), "open").Replace(describeTime(from) + " to " + describeTime(to))
}

func TestSpanOpensWithTheStatesFromBeforeIt(t *testing.T) {
	from, _ := ParseBound("1")
	c := newCut(Span{From: from})
	tracking := positioning.Status{Tag: "cart", State: positioning.Tracking}
	if early, _ := c.take(&positioning.Report{Changes: []positioning.Status{tracking}}); early != nil {
		t.Error("a report from before the span came through")
	}
	if first, _ := c.take(&positioning.Report{Time: 1e9}); len(first.Changes) != 1 || first.Changes[0] != tracking {
		t.Errorf("the first report has the changes %v", first.Changes)
	}
}
