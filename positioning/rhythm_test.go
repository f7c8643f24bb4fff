package positioning_test

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/positioning"
)

// pallet is a trial whose tag reports every so many seconds, and is carried 5 m after its eighth report.
func pallet(every float64, adjust ...func(*config.Site)) *trial {
	scene := room(func(s float64) r3.Vec { return r3.Vec{X: 3 + 5*min(float64(int(s/every/8.5)), 1), Y: 3, Z: 1} })
	scene.Tags[0].Rate = 1 / every
	return newTrial(scene, 1, append(adjust, knownHeight)...)
}

func TestBatteryTagKeepsItsFixBetweenReports(t *testing.T) {
	skipIfShort(t)
	for _, every := range []float64{5, 15, 100, 600} {
		t.Run(fmt.Sprint(every), func(t *testing.T) {
			tr := pallet(every)
			tr.until(3.2 * every)
			tr.changes = nil
			got := tr.until(8.4 * every)
			wantAbove(t, "the number of fixes", float64(len(got)), 10*5.2*every-2)
			wantHonest(t, got, 0.15)
			wantBelow(t, "the mean accuracy", got.mean(func(o outcome) float64 { return o.Covariance.Accuracy() }), 0.6)
			wantBelow(t, "the mean age in rhythms", got.mean(func(o outcome) float64 { return o.Age / every }), 0.6)
			wantAbove(t, "the mean age in rhythms", got.mean(func(o outcome) float64 { return o.Age / every }), 0.4)
			if len(tr.changes) > 0 {
				t.Errorf("changes: %+v", tr.changes)
			}
			after := tr.until(9.5 * every)
			found := slices.IndexFunc(after, func(o outcome) bool { return o.seconds > 8.5*every && o.Age < 0.2 })
			wantBelow(t, "the worst error from the next report on", after[found:].worst(), 0.25)
		})
	}
}

func TestSlowTagThatKeepsMovingHasAnHonestEllipse(t *testing.T) {
	skipIfShort(t)
	scene := room(func(s float64) r3.Vec { return stroller(s / 4) })
	scene.Tags[0].Rate = 0.1
	tr := newTrial(scene, 1, knownHeight)
	tr.until(40)
	wantAbove(t, "the coverage", tr.until(600).covered(), 0.9)
}

func TestTimeoutOverridesTheRhythm(t *testing.T) {
	skipIfShort(t)
	for timeout, lost := range map[float64]bool{4: true, 200: false} {
		tr := pallet(100, func(s *config.Site) { s.TagTimeout = &timeout })
		if tr.until(700); slices.ContainsFunc(tr.changes[len(tr.changes)/2:], func(s positioning.Status) bool { return s.State == positioning.Lost }) != lost {
			t.Errorf("with a timeout of %g s: %+v", timeout, tr.changes)
		}
	}
}
