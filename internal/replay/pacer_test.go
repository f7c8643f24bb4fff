package replay

import (
	"testing"
	"time"

	"skewd/positioning"
	"skewd/positioning/obs"
)

func TestPacerCutsSilencesShort(t *testing.T) {
	p := pacer{speed: 2, period: 10 * time.Second}
	var at obs.Time
	play := func(ticks, fixes int) (total time.Duration) {
		for range ticks {
			at = at.Add(p.period)
			total += p.pause(&positioning.Report{Time: at, Fixes: make([]positioning.Fix, fixes)})
		}
		return total
	}
	for range 2 {
		if tracked, silent := play(3, 1), play(100, 0); tracked != 15*time.Second || silent != longestPause/2 {
			t.Errorf("30 s of fixes took %v, and 1000 s of silence %v", tracked, silent)
		}
	}
}
