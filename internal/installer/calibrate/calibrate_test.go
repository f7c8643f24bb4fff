package calibrate

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/installer/eval"
	"skewd/internal/installer/survey"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
	"skewd/internal/shared/table"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

// room is a made-up site whose every parameter is known.
type room struct {
	anchors       []r3.Vec
	anchorOffsets []float64
	tagOffsets    map[string]float64
	noise         skewt.Dist
	slope         float64
	motion        func(seconds float64) r3.Vec
	seconds, rate float64
	// spoil may change a range.
	spoil func(seconds float64, r *obs.Range)
}

// The IDs would all be something other than text to a careless YAML writer.
var anchorIDs = []string{"0012", "1E10", "null", "a: b", `"#`, "Tür"}

func usualRoom() room {
	return room{
		anchors:       []r3.Vec{{Z: 2.6}, {X: 10, Z: 0.5}, {X: 10, Y: 8, Z: 2.8}, {Y: 8, Z: 0.4}, {X: 5, Y: -0.5, Z: 3}, {X: 4, Y: 8.5, Z: 2}},
		anchorOffsets: []float64{0.3, -0.2, 0.1, -0.35, 0.15, 0},
		tagOffsets:    map[string]float64{"007": 0},
		noise:         skewt.Dist{Location: 0.5, Spread: 0.04, Shape: 0.1, Dof: 4},
		slope:         0.025,
		motion: func(t float64) r3.Vec {
			return r3.Vec{X: 5 + 4.5*math.Sin(t/5), Y: 4 + 3.6*math.Sin(t/3.7+1), Z: 1.2 + 0.6*math.Sin(t/2.3)}
		},
		seconds: 70, rate: 10,
	}
}

func (m room) site() config.Site {
	var scene sim.Scene
	for i, at := range m.anchors {
		scene.Anchors = append(scene.Anchors, config.Anchor{ID: anchorIDs[i], Position: new(geo.Array(at))})
	}
	return scene.Site()
}

func (m room) record() (*survey.Log, eval.Tags) {
	log, truth, random := &survey.Log{}, eval.Tags{}, rand.New(rand.NewPCG(1, 1))
	for k := range int(m.seconds * m.rate) {
		seconds := float64(k) / m.rate
		for _, tag := range []string{"007", "cart"} {
			offset, present := m.tagOffsets[tag]
			if !present {
				continue
			}
			at, ranges := m.motion(seconds), make(obs.Ranges, len(m.anchors))
			for i, anchor := range m.anchors {
				distance := r3.Norm(r3.Sub(at, anchor))
				ranges[i] = obs.Range{Anchor: anchorIDs[i], Metres: distance + m.slope*noise.Doublings(distance) + m.anchorOffsets[i] + offset + m.noise.Rand(random)}
				if m.spoil != nil {
					m.spoil(seconds, &ranges[i])
				}
			}
			log.Add(obs.Observation{Time: obs.FromSeconds(seconds), Tag: tag, Value: ranges})
			truth[tag] = append(truth[tag], table.Point{Time: obs.FromSeconds(seconds), At: at})
		}
	}
	return log, truth
}

func mustFit(t *testing.T, log *survey.Log, site config.Site, options Options) *Result {
	t.Helper()
	result, err := Fit(t.Context(), log, site, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.4f, want %.4f ± %v", what, got, want, tolerance)
	}
}

func (m room) assertOffsets(t *testing.T, r *Result, tolerance float64) {
	t.Helper()
	for i, anchor := range r.Anchors {
		near(t, "offset of "+anchor.ID, r.AnchorOffsets[anchor.ID].Metres, m.anchorOffsets[i], tolerance)
	}
	for tag, want := range m.tagOffsets {
		near(t, "offset of "+tag, r.TagOffsets[tag].Metres, want, tolerance)
	}
}

func wildForTenSeconds(seconds float64, r *obs.Range) {
	if r.Anchor == anchorIDs[1] && seconds > 20 && seconds < 30 {
		r.Metres = []float64{-4500, 255, 1e300}[int(seconds)%3]
	}
}

func TestTruthGivesEveryParameterDespiteWildRanges(t *testing.T) {
	m := usualRoom()
	m.tagOffsets, m.slope, m.spoil = map[string]float64{"007": 0.12, "cart": -0.12}, 0.06, wildForTenSeconds
	log, truth := m.record()
	r := mustFit(t, log, m.site(), Options{Truth: truth})
	m.assertOffsets(t, r, 0.01)
	near(t, "slope", *r.Site().Filter.Slope, m.slope, 0.005)
	near(t, "location", *r.Site().Filter.Location, m.noise.Location, 0.01)
	near(t, "spread", *r.Site().Filter.Spread, m.noise.Spread, 0.005)
	near(t, "shape", *r.Site().Filter.Shape, m.noise.Shape, 0.01)
	near(t, "dof", *r.Site().Filter.Dof, m.noise.Dof, 0.6)
	if len(r.Notes) > 0 {
		t.Errorf("notes %q", r.Notes)
	}
	if err := r.Plot(filepath.Join(t.TempDir(), "errors.svg")); err != nil {
		t.Error(err)
	}
}

func TestAKnownPointGivesOffsetsButAdmitsItsReflections(t *testing.T) {
	m := usualRoom()
	m.motion = func(float64) r3.Vec { return r3.Vec{X: 3, Y: 3, Z: 1} }
	log, _ := m.record()
	r := mustFit(t, log, m.site(), Options{Truth: eval.Tags{"": {{At: m.motion(0)}}}})
	m.assertOffsets(t, r, 0.025)
	// So many independent ranges would give 3 mm.
	near(t, "standard error", r.AnchorOffsets[anchorIDs[0]].Sigma, 0.035, 0.015)
}

func TestAKnownPointGivesTheOffsetOfOneAnchorAmongCalibratedOnes(t *testing.T) {
	for anchor, offset := range []float64{0.15, 0.25, -0.25, 0.3, 0.4, 0.6} {
		m := usualRoom()
		m.motion, m.seconds, m.noise.Location = func(float64) r3.Vec { return r3.Vec{X: 2 + float64(anchor), Y: 3, Z: 1} }, 15, 0
		m.anchorOffsets = slices.Repeat([]float64{-offset / 6}, 6)
		m.anchorOffsets[anchor] += offset
		log, truth := m.record()
		m.assertOffsets(t, mustFit(t, log, m.site(), Options{Truth: truth}), 0.05)
	}
}

func TestAWrongScaleIsNamedAndStaysOutOfTheOffsets(t *testing.T) {
	m := usualRoom()
	m.spoil = func(_ float64, r *obs.Range) { r.Metres += 0.07 * (r.Metres - m.noise.Location) }
	log, truth := m.record()
	r := mustFit(t, log, m.site(), Options{Truth: truth})
	m.assertOffsets(t, r, 0.035)
	near(t, "slope", *r.Site().Filter.Slope, m.slope, 0.02)
	near(t, "spread", *r.Site().Filter.Spread, m.noise.Spread, 0.01)
	if len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "check the scale") {
		t.Errorf("notes %q", r.Notes)
	}
}

func TestExactRangesAreFittedToo(t *testing.T) {
	m := usualRoom()
	m.motion, m.noise = func(float64) r3.Vec { return r3.Vec{X: 3, Y: 3, Z: 1} }, skewt.Dist{Location: 1.8, Dof: 4}
	m.anchorOffsets, m.seconds = make([]float64, len(m.anchors)), 10
	log, truth := m.record()
	r := mustFit(t, log, m.site(), Options{Truth: truth})
	m.assertOffsets(t, r, 0.01)
	near(t, "location", *r.Site().Filter.Location, 1.8, 0.01)
}

func TestAWalkGivesOffsetsAndNoiseWithoutTruth(t *testing.T) {
	m := usualRoom()
	m.spoil = wildForTenSeconds
	log, _ := m.record()
	r := mustFit(t, log, m.site(), Options{})
	m.assertOffsets(t, r, 0.03)
	near(t, "mean error", r.sample.Fit(skewT).Mean(), m.noise.Mean(), 0.03)
	near(t, "spread", *r.Site().Filter.Spread, m.noise.Spread, 0.015)
	near(t, "shape", *r.Site().Filter.Shape, m.noise.Shape, 0.03)
}

func TestRoughAnchorsAreRefined(t *testing.T) {
	if testing.Short() {
		t.Skip("heavy numerics")
	}
	m, random := usualRoom(), rand.New(rand.NewPCG(2, 2))
	log, truth := m.record()
	rough := m.site()
	for i := range rough.Anchors {
		for axis := range 3 {
			rough.Anchors[i].Position[axis] += 0.3 * random.NormFloat64()
		}
	}
	// A walk can fix only the shape of the layout, so compare the distances between anchors.
	misshape := func(anchors []config.Anchor) (rms float64) {
		for i, a := range anchors {
			for j, b := range anchors[:i] {
				rms = math.Hypot(rms, r3.Norm(r3.Sub(a.At(), b.At()))-r3.Norm(r3.Sub(m.anchors[i], m.anchors[j])))
			}
		}
		return rms / math.Sqrt(15)
	}
	walked := mustFit(t, log, rough, Options{AnchorAccuracy: 0.3}).Site()
	if before, after := misshape(rough.Anchors), misshape(walked.Anchors); after > before/2 {
		t.Errorf("the layout was off by %.3f m, and is now off by %.3f m", before, after)
	}
	r := mustFit(t, log, rough, Options{Truth: truth, AnchorAccuracy: 0.3})
	for i, anchor := range r.Anchors {
		for axis, sigma := range geo.Array(r.Sigmas[anchor.ID]) {
			near(t, "with truth, a standard error of "+anchor.ID, sigma, 0, 0.3/3)
			near(t, "with truth, a coordinate of "+anchor.ID, geo.Array(anchor.Position)[axis], geo.Array(m.anchors[i])[axis], 3*sigma)
		}
	}
}

func TestThePrintedConfigLoadsAndLosesNothing(t *testing.T) {
	m := usualRoom()
	m.tagOffsets, m.seconds = map[string]float64{"007": 0.1, "cart": -0.1}, 20
	log, truth := m.record()
	site := m.site()
	site.Anchors = append(site.Anchors, config.Anchor{ID: "far", Position: &[3]float64{1e-7, 500, 0.12345}, Offset: rounded(0.25)},
		config.Anchor{ID: "new", Height: rounded(3)})
	site.Anchors[0].Accuracy = rounded(0)
	site.Tags = map[string]config.Tag{"cart": {Name: "a: b", Timeout: rounded(9), Height: rounded(1.2)}, "idle": {Offset: rounded(-0.4)}}
	site.Filter.Side, site.Filter.Acceleration = positioning.Above, rounded(2)

	r := mustFit(t, log, site, Options{Truth: truth})
	text, err := r.Config()
	path := filepath.Join(t.TempDir(), "site.yaml")
	if err = errors.Join(err, os.WriteFile(path, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	loaded, err := config.LoadSite(path)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	want := r.Site()
	if diff := cmp.Diff([]any{want.Anchors, want.Tags, want.Filter}, []any{loaded.Anchors, loaded.Tags, loaded.Filter}); diff != "" {
		t.Errorf("%s\n%s", diff, text)
	}
	for _, kept := range []string{"0.12345], offset: 0.25}", "height: 1.2, offset: -0.", "offset: -0.4}", "side: above", "acceleration: 2"} {
		if !strings.Contains(text, kept) {
			t.Errorf("no %q in\n%s", kept, text)
		}
	}
}

func TestMistakesAreNamedAndGetNoOffset(t *testing.T) {
	walking, standing := usualRoom(), usualRoom()
	standing.motion = func(float64) r3.Vec { return r3.Vec{X: 3, Y: 3, Z: 1} }
	for name, mistake := range map[string]struct {
		make func(a []config.Anchor)
		note string
	}{
		"moved":   {func(a []config.Anchor) { a[2].Position[0] -= 4 }, `anchor "null" is`},
		"swapped": {func(a []config.Anchor) { a[0].Position, a[2].Position = a[2].Position, a[0].Position }, `"0012" and "null" look swapped`},
	} {
		for how, m := range map[string]room{"a walk": walking, "truth": walking, "a point": standing} {
			t.Run(name+"/"+how, func(t *testing.T) {
				log, truth := m.record()
				if how == "a walk" {
					truth = nil
				}
				site := m.site()
				mistake.make(site.Anchors)
				r := mustFit(t, log, site, Options{Truth: truth})
				if len(r.Notes) != 1 || !strings.Contains(r.Notes[0], mistake.note) {
					t.Errorf("notes %q", r.Notes)
				}
				for i, a := range r.Site().Anchors {
					near(t, "offset of "+a.ID, num.Or(a.Offset, m.anchorOffsets[i]), m.anchorOffsets[i], 0.15)
					if name != "moved" || how != "a point" { // one point gives only a sphere
						near(t, "error of the position of "+a.ID, r3.Norm(r3.Sub(a.At(), m.anchors[i])), 0, 0.3)
					}
				}
			})
		}
	}
}

func TestASwapInASymmetricRoomIsSettledOnlyByTheTruth(t *testing.T) {
	m := usualRoom()
	m.anchors, m.noise.Location = []r3.Vec{{Z: 2.5}, {X: 10, Z: 2.5}, {X: 10, Y: 8, Z: 2.5}, {Y: 8, Z: 2.5}}, 0
	m.anchorOffsets, m.motion = make([]float64, 4), func(t float64) r3.Vec {
		return r3.Vec{X: 5 + 3*math.Sin(t/5), Y: 4 + 2*math.Sin(t/3.7+1), Z: 1}
	}
	log, truth := m.record()
	for _, first := range []int{0, 2} {
		site := m.site()
		a := site.Anchors[first:]
		a[0].Position, a[1].Position, site.TagHeight = a[1].Position, a[0].Position, new(1.0)
		if _, err := Fit(t.Context(), log, site, Options{}); err == nil || !strings.Contains(err.Error(), "too symmetric") {
			t.Errorf("from a walk, the error is %v", err)
		}
		// The two may come out as moved, each to about the other's place, but never as the mirror image, 8 m off.
		for i, a := range mustFit(t, log, site, Options{Truth: truth}).Site().Anchors {
			near(t, "error of the position of "+a.ID, r3.Norm(r3.Sub(a.At(), m.anchors[i])), 0, 0.15)
		}
	}
}

func TestRefusalsGiveTheReason(t *testing.T) {
	still := usualRoom()
	still.motion, still.noise.Location, still.anchorOffsets = func(float64) r3.Vec { return r3.Vec{X: 3, Y: 3, Z: 1} }, 0, make([]float64, 6)
	log, _ := still.record()
	wrongUnit := usualRoom()
	wrongUnit.seconds, wrongUnit.spoil = 10, func(_ float64, r *obs.Range) { r.Metres *= 100 }
	centimetres, path := wrongUnit.record()
	strangers, two := still.site(), still.site()
	strangers.Anchors, two.Anchors = []config.Anchor{{ID: "X"}}, two.Anchors[:2]
	later, flat := eval.Tags{"": {{Time: obs.FromSeconds(500)}, {Time: obs.FromSeconds(501)}}}, eval.Tags{"": {{At: r3.Vec{Z: math.NaN()}}}}
	for want, c := range map[string]struct {
		log   *survey.Log
		site  config.Site
		truth eval.Tags
	}{
		"no UWB ranges":     {&survey.Log{}, still.site(), nil},
		"--anchors":         {log, config.Site{}, nil},
		"check their IDs":   {log, strangers, nil},
		"cannot be tracked": {log, two, nil},
		"hardly moved":      {log, still.site(), nil},
		"on that scale":     {log, still.site(), later},
		"the units":         {centimetres, still.site(), path},
		"--tag-height":      {log, still.site(), flat},
	} {
		if _, err := Fit(t.Context(), c.log, c.site, Options{Truth: c.truth}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q in it", err, want)
		}
	}
}

func TestAFitCanBeInterrupted(t *testing.T) {
	m := usualRoom()
	log, truth := m.record()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, log, m.site(), Options{Truth: truth}); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
