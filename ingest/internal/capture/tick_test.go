package capture

import (
	"testing"
	"time"

	"skewd/positioning/obs"
)

func TestTicksFallOnWholePeriodsOfTheCalendar(t *testing.T) {
	for _, c := range []struct{ after, offset, want float64 }{
		{0, 0, 0.1}, {0.1, 0, 0.2}, {0.15, 0, 0.2}, {-0.15, 0, -0.1}, {-0.1, 0, 0},
		{1700000000.1, 0, 1700000000.2}, {10, -3600.03, 10.03},
	} {
		tick := Tick{Time: obs.FromSeconds(c.after), Wall: WallClock{Offset: time.Duration(obs.FromSeconds(c.offset))}}
		if got := tick.Next(100 * time.Millisecond); got != obs.FromSeconds(c.want) {
			t.Errorf("%+v: got %v", c, got.Seconds())
		}
	}
}
