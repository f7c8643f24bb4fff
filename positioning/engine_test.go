package positioning_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

func silentAfter(from float64) func(float64, obs.Ranges) obs.Ranges {
	return func(at float64, round obs.Ranges) obs.Ranges {
		if at > from {
			return nil
		}
		return round
	}
}

func TestSilenceCoastsThenLosesThenForgets(t *testing.T) {
	for name, c := range map[string]struct {
		motion func(float64) r3.Vec
		grace  float64
	}{"walking": {walker, 5}, "still": {standing(r3.Vec{X: 4, Y: 3, Z: 1}), 12}} {
		tr := newTrial(room(c.motion), 1)
		tr.spoil = silentAfter(10)
		tr.until(10.1)
		got := tr.until(200)
		for i, o := range got {
			if o.seconds > 11.1 && o.State != positioning.Coasting {
				t.Fatalf("%s: %s at %.1f s", name, o.State, o.seconds)
			}
			if i > 0 && o.Covariance.Accuracy() <= got[i-1].Covariance.Accuracy() {
				t.Fatalf("%s: the covariance does not grow at %.1f s", name, o.seconds)
			}
		}
		wantBelow(t, name+": the last fix's distance from the grace's end", math.Abs(got[len(got)-1].seconds-10-c.grace), 0.25)
		const reason = "no measurements"
		want := []positioning.Status{
			{Tag: "T0", State: positioning.Tracking}, {Tag: "T0", State: positioning.Coasting, Reason: reason},
			{Tag: "T0", State: positioning.Lost, Reason: reason}, {Tag: "T0", State: positioning.Lost, Reason: reason, Forgotten: true},
		}
		if diff := cmp.Diff(want, tr.changes); diff != "" || !tr.engine.Idle() {
			t.Errorf("%s: idle is %t\n%s", name, tr.engine.Idle(), diff)
		}
	}
}

func TestTagThatReportsEveryTenSecondsIsNeverLost(t *testing.T) {
	scene := room(func(s float64) r3.Vec { return r3.Vec{X: 3 + 5*math.Floor(s/55), Y: 3, Z: 1} })
	scene.Tags[0].Rate = 0.1
	tr := newTrial(scene, 1)
	tr.until(10)
	wantBelow(t, "the worst error", tr.until(54).worst(), 0.5)
	tr.until(76)
	got := tr.until(105)
	wantBelow(t, "the worst error after it was moved", got.worst(), 1)
	if slices.ContainsFunc(tr.changes, func(s positioning.Status) bool { return s.State == positioning.Lost }) {
		t.Errorf("changes: %+v", tr.changes)
	}
}

func TestReasonsForNoFix(t *testing.T) {
	for reason, adjust := range map[string]func(*config.Site){
		"only 1 anchor in view":            func(s *config.Site) { s.Anchors = s.Anchors[:1] },
		"only 2 anchors in view":           func(s *config.Site) { s.Anchors = s.Anchors[:2] },
		"all in a line":                    func(s *config.Site) { s.Anchors = s.Anchors[:3] },
		"no anchor in view has a position": func(s *config.Site) { s.Anchors = nil },
		"every anchor in view is at 0, 0, 0": func(s *config.Site) {
			s.Anchors = anchorsAt(make([][3]float64, 6)...)
		},
		"agree on no position": func(s *config.Site) {
			for i := range s.Anchors {
				s.Anchors[i].Position[0] *= 1e5
				s.Anchors[i].Position[1] *= 1e5
			}
		},
	} {
		tr := newTrial(room(walker), 1, adjust)
		if got := tr.until(5); len(got) > 0 || len(tr.changes) != 1 || !strings.Contains(tr.changes[0].Reason, reason) {
			t.Errorf("want one change that says %q; got %d fixes and %+v", reason, len(got), tr.changes)
		}
	}
}

func TestTrackCoastsOnTwoAnchorsAndSaysWhy(t *testing.T) {
	tr := newTrial(room(walker), 1)
	tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
		if at > 5 {
			return round[:2]
		}
		return round
	}
	wantBelow(t, "the worst error", tr.until(8).worst(), 0.6)
	tr.until(20)
	if len(tr.changes) != 3 || tr.changes[2].State != positioning.Lost || !strings.Contains(tr.changes[1].Reason, "only 2 anchors") {
		t.Errorf("changes: %+v", tr.changes)
	}
}

func TestUnknownAnchorsAreReportedOnceAndWithinBounds(t *testing.T) {
	tr := newTrial(room(walker), 1, func(s *config.Site) { s.Anchors = s.Anchors[1:] })
	wantBelow(t, "the RMSE", tr.until(5).rmse(), 0.15)
	if len(tr.notices) != 1 || !strings.Contains(tr.notices[0], `"A0"`) || tr.drops.Counts()["unknown_anchor"] < 49 {
		t.Errorf("notices %q, drops %v", tr.notices, tr.drops.Counts())
	}
	for i := range 1000 {
		tr.engine.Observe(obs.Observation{Time: tr.now, Tag: "T0", Value: obs.Ranges{{Anchor: fmt.Sprint("X", i), Metres: 1}}})
	}
	tr.tick()
	wantBelow(t, "the number of notices", float64(len(tr.notices)), 65)
}

func TestAnchorsFromTheStream(t *testing.T) {
	scene := room(walker)
	announce := func(tr *trial, scale float64) {
		for _, a := range scene.Anchors {
			tr.engine.Observe(obs.Observation{Time: tr.now, Value: obs.Anchor{ID: a.ID, Position: r3.Scale(scale, a.At())}})
		}
	}
	configured := newTrial(scene, 1)
	announce(configured, 0)
	wantBelow(t, "the RMSE with configured anchors", configured.until(3).rmse(), 0.15)

	tr := newTrial(scene, 1, func(s *config.Site) { s.Anchors = nil })
	announce(tr, 0)
	if got := tr.until(3); len(got) > 0 {
		t.Errorf("%d fixes from unsurveyed anchors", len(got))
	}
	announce(tr, 1)
	wantBelow(t, "the RMSE once they are surveyed", tr.until(6).rmse(), 0.15)

	for i := range obs.MaxAnchors {
		tr.engine.Observe(obs.Observation{Time: tr.now, Value: obs.Anchor{ID: fmt.Sprint("X", i), Position: r3.Vec{X: float64(i), Y: 50}}})
	}
	if n, dropped := len(tr.snapshot().Anchors), tr.drops.Counts()["too_many_anchors"]; n != obs.MaxAnchors || dropped != 6 {
		t.Errorf("%d anchors, %d dropped", n, dropped)
	}
}

func TestLateRangesAreUsedAtTheirOwnTime(t *testing.T) {
	for _, delay := range []time.Duration{400 * time.Millisecond, 2 * time.Second} {
		tr := newTrial(room(walker), 1)
		var got outcomes
		for now := obs.Time(0); now < obs.FromSeconds(20); now = now.Add(tickPeriod) {
			for o := range tr.world.Until(now.Add(-delay)) {
				tr.engine.Observe(o)
			}
			got = got.with(tr.engine.Tick(now), tr.world)
		}
		if delay < time.Second {
			wantBelow(t, "the RMSE", got[30:].rmse(), 0.25) // 0.4 m if they were taken as new
		} else if len(got) > 0 || tr.drops.Counts()["late_observation"] == 0 {
			t.Errorf("%d fixes, drops %v", len(got), tr.drops.Counts())
		}
	}
}

func TestSlowTicks(t *testing.T) {
	tr := newTrial(room(walker), 1, func(s *config.Site) { s.Rate = 0.1 })
	var got outcomes
	for now := obs.FromSeconds(10); now <= obs.FromSeconds(100); now += obs.FromSeconds(10) {
		for o := range tr.world.Until(now) {
			tr.engine.Observe(o)
		}
		got = got.with(tr.engine.Tick(now), tr.world)
	}
	wantBelow(t, "the worst error", got.worst(), 0.25)
	wantAbove(t, "the ticks tracked", got.share(func(o outcome) bool { return o.State == positioning.Tracking })*float64(len(got)), 9.5)
}

func TestModulesOwnFixesAreTracked(t *testing.T) {
	truth := func(s float64) r3.Vec { return r3.Add(walker(s), r3.Vec{X: 15 * math.Floor(s/20)}) }
	tr, random := newTrial(room(truth), 1), rand.New(rand.NewPCG(1, 1))
	tr.spoil = func(at float64, _ obs.Ranges) obs.Ranges {
		p := r3.Add(truth(at), r3.Vec{X: 0.1 * random.NormFloat64(), Y: 0.1 * random.NormFloat64()})
		if random.IntN(30) == 0 {
			p.X += 5
		}
		tr.engine.Observe(obs.Observation{Time: obs.FromSeconds(at), Tag: "T0", Value: obs.Position{At: p, Quality: 80}})
		return nil
	}
	tr.until(1)
	wantBelow(t, "the RMSE", tr.until(19.9).rmse(), 0.13)
	tr.until(21)
	wantBelow(t, "the RMSE after it was carried", tr.until(30).rmse(), 0.14)
}

func TestReconfigureKeepsTracks(t *testing.T) {
	scene := room(walker)
	tr := newTrial(scene, 1)
	tr.until(5)
	for _, change := range []func(*config.Site){
		func(s *config.Site) { s.Anchors = s.Anchors[1:] },
		knownHeight,
		func(s *config.Site) { s.Filter.Estimator = "gated-ekf" },
		func(s *config.Site) { s.Origin = &config.Origin{Lat: 61, Lon: 23} },
	} {
		site := scene.Site()
		change(&site)
		check(tr.engine.Reconfigure(site.Positioning()))
		got := tr.until(tr.now.Seconds() + 3)
		wantBelow(t, "the worst error", got.worst(), 0.3)
		last := got[len(got)-1]
		if (last.Geo != nil) != (site.Origin != nil) || (last.Covariance.ZZ == 0) != (site.TagHeight != nil) {
			t.Errorf("fix: %+v", last)
		}
	}
	if len(tr.changes) != 1 {
		t.Errorf("changes: %+v", tr.changes)
	}
}

func TestFloodOfTagsNeitherEvictsNorLocksOut(t *testing.T) {
	skipIfShort(t)
	scene := room(walker)
	scene.Tags = append(scene.Tags, sim.Tag{ID: "late", Motion: walker})
	tr := newTrial(scene, 1)
	round := obs.Ranges{{Anchor: "A0", Metres: 7}, {Anchor: "A2", Metres: 7}, {Anchor: "A4", Metres: 5}}
	for tick := 1; tick <= 60; tick++ {
		tr.now = tr.now.Add(tickPeriod)
		for o := range tr.world.Until(tr.now) {
			if o.Tag == "T0" || tick > 40 {
				tr.engine.Observe(o)
			}
		}
		for i := 0; tick > 15 && i < 500; i++ {
			tr.engine.Observe(obs.Observation{Time: tr.now, Tag: fmt.Sprint("flood", tick, "-", i), Value: round})
		}
		fixes := tr.engine.Tick(tr.now).Fixes
		has := func(tag string) bool {
			return slices.ContainsFunc(fixes, func(f positioning.Fix) bool { return f.Tag == tag && f.State == positioning.Tracking })
		}
		if !has("T0") || (tick > 52 && !has("late")) || len(fixes) > 300 {
			t.Fatalf("tick %d: T0 %t, late %t, %d fixes", tick, has("T0"), has("late"), len(fixes))
		}
	}
	wantAbove(t, "the tags dropped", float64(tr.drops.Counts()["too_many_tags"]), 45*500-obs.MaxTags)
}

func TestACrowdStartsOverSeveralTicks(t *testing.T) {
	const crowd = 900
	tr, before := newTrial(sim.Hall(2, 2, 10, crowd), 1), 0
	for tick := range 16 {
		fixes := len(tr.tick().Fixes)
		if fixes-before > 300 {
			t.Fatalf("%d tags started in tick %d", fixes-before, tick)
		}
		before = fixes
	}
	wantAbove(t, "the tags tracked", float64(before), crowd-1)
}

func TestParallelGivesTheSameReports(t *testing.T) {
	scene := sim.Hall(3, 3, 10, 100)
	alone, shared := newTrial(scene, 1), newTrial(scene, 1)
	settings := counting(scene.Site(), &shared.drops)
	settings.Parallel = func(n int, do func(int)) {
		var all sync.WaitGroup
		for i := range n {
			all.Go(func() { do(n - 1 - i) })
		}
		all.Wait()
	}
	check(shared.engine.Reconfigure(settings))
	for range 30 {
		if a, b := alone.tick(), shared.tick(); !reflect.DeepEqual(a, b) {
			t.Fatal(cmp.Diff(a, b))
		}
	}
}

func TestEveryEstimatorTracks(t *testing.T) {
	rmse := map[string]float64{}
	for _, name := range positioning.Estimators() {
		scene := room(walker)
		scene.Noise.Skew, scene.Noise.Outliers = 0.25, 0.02
		tr := newTrial(scene, 1, func(s *config.Site) { s.Filter.Estimator = name })
		tr.until(2)
		rmse[name] = tr.until(40).rmse()
		wantBelow(t, name+"'s RMSE", rmse[name], 1)
	}
	if !(max(rmse["adaptive"], rmse["stf"]) < rmse["gated-ekf"] && rmse["gated-ekf"] < rmse["least-squares"]) {
		t.Errorf("on skewed noise the RMSEs are %v", rmse)
	}
}

func TestArbitraryRangesNeverGiveAnUnsoundFix(t *testing.T) {
	skipIfShort(t)
	for seed := range uint64(36) {
		random := rand.New(rand.NewPCG(seed, 3))
		scale := math.Pow(10, float64(random.IntN(7)-2))
		tr := newTrial(room(walker), seed, func(s *config.Site) {
			s.Filter.Estimator = positioning.Estimators()[max(int(seed%12)-6, 0)]
			if seed%5 == 0 {
				s.Anchors[0].Position = s.Anchors[1].Position
			}
		})
		tr.spoil = func(_ float64, round obs.Ranges) obs.Ranges {
			for i := range round {
				if random.IntN(4) <= int(seed%4) {
					round[i].Metres += scale * random.NormFloat64()
				}
			}
			return round[:random.IntN(len(round)+1)]
		}
		for _, o := range tr.until(20) {
			if c := o.Covariance; !(r3.Norm(o.Position)+r3.Norm(o.Velocity) < 1e8 && c.XX > 0 && c.XX*c.YY > c.XY*c.XY && c.ZZ >= 0) {
				t.Fatalf("seed %d: %+v", seed, o)
			}
		}
	}
}

func TestAStrayAnchorIsNotBlamedForLaterEmptyRounds(t *testing.T) {
	tr := newTrial(room(walker), 1)
	tr.until(1)
	tr.engine.Observe(obs.Observation{Time: tr.now, Tag: "T0", Value: obs.Ranges{{Anchor: "stray", Metres: 1}}})
	tr.until(2)
	var last positioning.Status
	for range 30 {
		tr.now = tr.now.Add(tickPeriod)
		tr.engine.Observe(obs.Observation{Time: tr.now, Tag: "T0", Value: obs.Ranges{}})
		for _, last = range tr.engine.Tick(tr.now).Changes {
			t.Log(last)
		}
	}
	if last.Reason != "no anchor answers" {
		t.Errorf("the reason is %q", last.Reason)
	}
}
