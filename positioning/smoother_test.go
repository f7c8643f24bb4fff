package positioning_test

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// smoothed plays a scene into a smoother, checks that every tick comes back once and in order, and
// returns the fixes and the most ticks that were held at once.
func smoothed(t *testing.T, scene sim.Scene, site config.Site, ticks int) (got outcomes, held int) {
	world, smoother := sim.New(scene, 1), newSmoother(site)
	released := 0
	take := func(reports []*positioning.Report) {
		for _, report := range reports {
			if released++; report.Time != obs.Time(released)*obs.Time(tickPeriod) {
				t.Fatalf("report %d is for %g s", released, report.Time.Seconds())
			}
			got = got.with(report, world)
		}
	}
	for tick := 1; tick <= ticks; tick++ {
		now := obs.Time(tick) * obs.Time(tickPeriod)
		for o := range world.Until(now) {
			smoother.Observe(o)
		}
		take(smoother.Tick(now))
		held = max(held, tick-released)
	}
	if take(smoother.Flush()); released != ticks {
		t.Fatalf("%d reports for %d ticks", released, ticks)
	}
	return got, held
}

func TestSmootherBeatsTheFilterWithNoSeams(t *testing.T) {
	skipIfShort(t)
	scene := room(walker)
	scene.Tags[0].Rate, scene.Tags[0].OneByOne = 5, true
	for _, name := range []string{"adaptive", "stf", "gated-ekf"} {
		site := scene.Site()
		site.Filter.Estimator = name
		got, held := smoothed(t, scene, site, 3000)
		filtered := newTrial(scene, 1, func(s *config.Site) { *s = site }).until(300)
		wantBelow(t, name+": its RMSE over the filter's", got.rmse()/filtered.rmse(), 0.6)
		wantAbove(t, name+": the coverage", got.covered(), 0.9)
		wantBelow(t, name+": the ticks held", float64(held), 1210)
		for i := 20; i < len(got); i++ {
			step := r3.Sub(r3.Sub(got[i].Position, got[i-1].Position), r3.Sub(got[i].truth, got[i-1].truth))
			if math.Hypot(step.X, step.Y) > 0.05 {
				t.Fatalf("%s: the track steps by %v at %.1f s", name, step, got[i].seconds)
			}
		}
	}
}

func TestSmootherFollowsLinksThatComeAndGoAndARestart(t *testing.T) {
	scene := sim.Hall(10, 2, 10, 0)
	scene.Noise, scene.Reach = calmNoise(), 16
	scene.Tags = []sim.Tag{{ID: "T0", Motion: func(s float64) r3.Vec { return r3.Vec{X: 2 + math.Mod(s, 80), Y: 4, Z: 1} }}}
	got, _ := smoothed(t, scene, scene.Site(), 1400)
	wantBelow(t, "the RMSE before the jump", got[:790].rmse(), 0.07)
	wantBelow(t, "the RMSE after it", got[len(got)-570:].rmse(), 0.07)
}

func TestSmootherHoldsFewerTicksOfManyTags(t *testing.T) {
	skipIfShort(t)
	scene := sim.Hall(2, 2, 10, 100)
	for i := range scene.Tags {
		scene.Tags[i].Rate = 2
	}
	site := scene.Site()
	site.Filter.Estimator = "gated-ekf"
	_, held := smoothed(t, scene, site, 1200)
	wantBelow(t, "the ticks held", float64(held), 1150)
}

func TestSmootherKeepsToTheSideOfLevelAnchors(t *testing.T) {
	for side, sign := range map[positioning.Side]float64{positioning.Above: 1, positioning.Below: -1} {
		scene := underCeiling(2, func(s float64) r3.Vec { return r3.Add(walker(s), r3.Vec{Z: 1 + sign*0.1}) })
		site := scene.Site()
		site.Filter.Side = side
		got, _ := smoothed(t, scene, site, 1500)
		wantAbove(t, string(side)+": the share on that side", got.share(func(o outcome) bool { return sign*(o.Position.Z-2) >= 0 }), 0.999)
	}
}

func TestFixedLag(t *testing.T) {
	for _, lag := range []float64{0.3, 1, 5} {
		tr := newTrial(room(walker), 1, func(s *config.Site) { s.Smoothing.Lag = lag })
		var live, late outcomes
		for range 400 {
			report := tr.tick()
			if live = live.with(report, tr.world); report.Smoothed != nil {
				late = late.with(report.Smoothed, tr.world)
				wantBelow(t, "the delay's error", math.Abs(report.Time.Sub(report.Smoothed.Time).Seconds()-lag), 1e-9)
			}
		}
		for _, report := range tr.engine.Flush() {
			late = late.with(report, tr.world)
		}
		if plain := newTrial(room(walker), 1).until(40); !reflect.DeepEqual(live, plain) || len(late) != len(live) {
			t.Errorf("with a lag of %g s the live fixes changed, or there are %d smoothed ones for %d", lag, len(late), len(live))
		}
		wantBelow(t, "the RMSE over the live one", late.rmse()/live.rmse(), 0.9)
		wantAbove(t, "the coverage", late.covered(), 0.92)
	}
}
