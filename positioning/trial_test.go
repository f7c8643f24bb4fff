package positioning_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const tickPeriod = 100 * time.Millisecond

// trial plays a simulated scene into an engine.
type trial struct {
	engine *positioning.Engine
	drops  health.Drops
	world  *sim.Simulator
	now    obs.Time
	// spoil, if set, may change each round. A round that it empties is not delivered.
	spoil func(seconds float64, round obs.Ranges) obs.Ranges
	// changes and notices are all that have been reported, and links the latest.
	changes []positioning.Status
	notices []string
	links   []positioning.Link
}

func newTrial(scene sim.Scene, seed uint64, adjust ...func(*config.Site)) *trial {
	site := scene.Site()
	for _, f := range adjust {
		f(&site)
	}
	tr := &trial{world: sim.New(scene, seed)}
	tr.engine = must(positioning.New(counting(site, &tr.drops)))
	return tr
}

func knownHeight(site *config.Site) {
	z := 1.0
	site.TagHeight = &z
}

// outcome is a fix beside its truth.
type outcome struct {
	positioning.Fix
	seconds float64
	truth   r3.Vec
}

func (o outcome) miss() float64 { return math.Hypot(o.Position.X-o.truth.X, o.Position.Y-o.truth.Y) }

// nees is the horizontal error's square in units of its covariance.
func (o outcome) nees() float64 {
	return geo.Covariance(o.Covariance).NEES(o.Position.X-o.truth.X, o.Position.Y-o.truth.Y)
}

type outcomes []outcome

func (tr *trial) tick() *positioning.Report {
	tr.now = tr.now.Add(tickPeriod)
	for o := range tr.world.Until(tr.now) {
		if tr.spoil != nil {
			round := tr.spoil(o.Time.Seconds(), o.Value.(obs.Ranges))
			if o.Value = round; len(round) == 0 {
				continue
			}
		}
		tr.engine.Observe(o)
	}
	report := tr.engine.Tick(tr.now)
	tr.changes, tr.notices = append(tr.changes, report.Changes...), append(tr.notices, report.Notices...)
	if len(report.Links) > 0 {
		tr.links = report.Links[0].Links
	}
	return report
}

// until runs on to the given time and returns the fixes on the way.
func (tr *trial) until(seconds float64) (got outcomes) {
	for tr.now < obs.FromSeconds(seconds) {
		got = got.with(tr.tick(), tr.world)
	}
	return got
}

func (os outcomes) with(report *positioning.Report, world *sim.Simulator) outcomes {
	for _, fix := range report.Fixes {
		os = append(os, outcome{fix, report.Time.Seconds(), world.Truth(fix.Tag, report.Time)})
	}
	return os
}

func (tr *trial) snapshot() positioning.Diagnostics { return tr.engine.Diagnostics() }

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func newEngine(site config.Site) *positioning.Engine {
	return must(positioning.New(site.Positioning()))
}

func newSmoother(site config.Site) *positioning.Smoother {
	return must(positioning.NewSmoother(site.Positioning()))
}

// counting gives a site's options, with the drops counted.
func counting(site config.Site, drops *health.Drops) positioning.Config {
	c := site.Positioning()
	c.Dropped = func(cause string, n int) { drops.Add(health.Cause(cause), n) }
	return c
}

func (os outcomes) mean(of func(outcome) float64) (mean float64) {
	for _, o := range os {
		mean += of(o)
	}
	return mean / float64(len(os))
}

func (os outcomes) share(holds func(outcome) bool) float64 {
	return os.mean(func(o outcome) float64 {
		if holds(o) {
			return 1
		}
		return 0
	})
}

func (os outcomes) rmse() float64 {
	return math.Sqrt(os.mean(func(o outcome) float64 { return o.miss() * o.miss() }))
}

func (os outcomes) covered() float64 {
	return os.share(func(o outcome) bool { return o.nees() < geo.NEES95 })
}

// worst is the largest horizontal error, or NaN if there are no fixes.
func (os outcomes) worst() float64 {
	if len(os) == 0 {
		return math.NaN()
	}
	var worst float64
	for _, o := range os {
		worst = max(worst, o.miss())
	}
	return worst
}

func wantBelow(t *testing.T, what string, got, limit float64) {
	t.Helper()
	if !(got < limit) {
		t.Errorf("%s is %.3f, want under %g", what, got, limit)
	}
}

func wantAbove(t *testing.T, what string, got, limit float64) {
	t.Helper()
	if !(got > limit) {
		t.Errorf("%s is %.3f, want over %g", what, got, limit)
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("heavy and single-threaded")
	}
}

// eachSeed runs a case on several draws of the noise.
func eachSeed(t *testing.T, run func(t *testing.T, seed uint64)) {
	seeds := uint64(3)
	if testing.Short() {
		seeds = 1
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { run(t, seed) })
	}
}

func anchorsAt(positions ...[3]float64) []config.Anchor {
	anchors := make([]config.Anchor, len(positions))
	for i, p := range positions {
		anchors[i] = config.Anchor{ID: fmt.Sprint("A", i), Position: &p}
	}
	return anchors
}

// calmNoise is that of radios whose antenna delays have been calibrated, in a room with few reflections.
func calmNoise() sim.Noise {
	return sim.Noise{Sigma: 0.03, Skew: 0.02, Bias: 0.02, Drift: 0.02, Memory: 3}
}

// walker circles the middle of the room at about 1 m/s.
func walker(seconds float64) r3.Vec {
	sin, cos := math.Sincos(seconds * 0.3)
	return r3.Vec{X: 6 + 4*cos, Y: 4 + 2.5*sin, Z: 1}
}

func standing(at r3.Vec) func(float64) r3.Vec { return func(float64) r3.Vec { return at } }

// room is 12 × 8 m, with six anchors around its walls and one tag, T0.
func room(motion func(seconds float64) r3.Vec) sim.Scene {
	return sim.Scene{
		Anchors: anchorsAt([3]float64{0, 0, 2.8}, [3]float64{6, 0, 0.5}, [3]float64{12, 0, 2.8},
			[3]float64{12, 8, 0.5}, [3]float64{6, 8, 2.8}, [3]float64{0, 8, 0.5}),
		Tags:  []sim.Tag{{ID: "T0", Motion: motion}},
		Noise: calmNoise(),
	}
}
