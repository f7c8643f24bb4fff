package positioning_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/noise"
	"skewd/internal/sim"
	"skewd/positioning/obs"
)

// offsetRoom has anchors that read up to 0.15 m long or short, and a tag that adds its own offset.
func offsetRoom(tagOffset float64) (sim.Scene, []float64) {
	scene, offsets := room(walker), []float64{0.15, -0.1, 0, -0.15, 0.1, 0}
	for i := range offsets {
		scene.Anchors[i].Offset = &offsets[i]
	}
	scene.Tags[0].Offset = &tagOffset
	return scene, offsets
}

func TestOffsetsAreLearnedShownAndKept(t *testing.T) {
	skipIfShort(t)
	scene, offsets := offsetRoom(0.15)
	tr := newTrial(scene, 1, knownHeight)
	cold := tr.until(5).rmse()
	tr.until(280)
	wantBelow(t, "the RMSE once learned", tr.until(300).rmse(), 0.07)
	status := tr.snapshot()
	common := status.Ranges.Offset + status.Ranges.Slope*noise.Doublings(6.5)
	wantBelow(t, "the error of the mean offset at a typical distance", math.Abs(common-0.15-calmNoise().Skew), 0.05)
	for i, a := range status.Anchors {
		wantBelow(t, a.ID+"'s error", math.Abs(a.Offset-offsets[i]), 0.08)
		if a.Suspect != "" {
			t.Errorf("%s is suspected: %s", a.ID, a.Suspect)
		}
	}

	kept := must(tr.engine.Save())
	again := newTrial(scene, 1, knownHeight)
	check(again.engine.Restore(kept))
	if diff := cmp.Diff(kept, must(again.engine.Save())); diff != "" {
		t.Error(diff)
	}
	wantBelow(t, "a restored start's RMSE over a cold one's", again.until(5).rmse()/cold, 0.7)
}

func TestUncalibratedAntennaDelay(t *testing.T) {
	for _, offset := range []float64{-0.45, 0.7} {
		t.Run(fmt.Sprint(offset), func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := room(walker)
				scene.Tags[0].Offset = &offset
				tr := newTrial(scene, seed)
				tr.until(10)
				wantBelow(t, "the RMSE", tr.until(30).rmse(), 0.12)
			})
		})
	}
}

func TestPinsAreUsedAndShown(t *testing.T) {
	scene, offsets := offsetRoom(3)
	spread, shape, dof, slope := 0.04, 0.02, 6.0, 0.0
	tr := newTrial(scene, 1, func(site *config.Site) {
		site.Anchors, site.Tags = scene.Anchors, map[string]config.Tag{"T0": {Offset: scene.Tags[0].Offset}}
		site.Filter.Spread, site.Filter.Shape, site.Filter.Dof, site.Filter.Slope = &spread, &shape, &dof, &slope
	})
	wantBelow(t, "the RMSE from the first tick", tr.until(20).rmse(), 0.07)
	status := tr.snapshot()
	if n := status.Noise; n.Spread != spread || n.Shape != shape || n.Dof != dof {
		t.Errorf("noise: %+v", n)
	}
	for i, a := range status.Anchors {
		if a.Offset != offsets[i] {
			t.Errorf("%s's offset is %g, want %g", a.ID, a.Offset, offsets[i])
		}
	}
}

func TestRestoreIgnoresWhatCannotHaveBeenLearned(t *testing.T) {
	tr := newTrial(room(walker), 1)
	nothing := string(must(tr.engine.Save()))
	check(tr.engine.Restore([]byte(`{
		"site": {"location": {"change": 1e9, "evidence": 5}, "log_multipath": {"change": 0.1, "evidence": -1}, "unheard_of": {"change": 0.1, "evidence": 100}},
		"anchors": [{"id": "A0", "position": [5, 5, 5], "offset": {"change": 0.1, "evidence": 100}}, {"id": "gone", "offset": {"change": 0.1, "evidence": 100}}]}`)))
	if learned := string(must(tr.engine.Save())); learned != nothing {
		t.Errorf("took up %s", learned)
	}
}

func TestBadMinuteAndBrokenTagDoNotSpoilTheSite(t *testing.T) {
	skipIfShort(t)
	for name, broken := range map[string]float64{"reads 2 m long": 2, "reads 1 m short": -1} {
		scene := room(walker)
		scene.Tags = append(scene.Tags, sim.Tag{ID: "broken", Motion: standing(r3.Vec{X: 3, Y: 5, Z: 1}), Offset: &broken})
		tr := newTrial(scene, 1)
		tr.spoil = func(at float64, round obs.Ranges) obs.Ranges {
			if at > 60 && at < 120 {
				round[0].Metres += 0.4
				round[1].Metres += 0.6 + 0.5*math.Sin(at*9)
			}
			return round
		}
		tr.until(130)
		fresh := newTrial(room(walker), 1)
		check(fresh.engine.Restore(must(tr.engine.Save())))
		wantBelow(t, name+": a new tag's RMSE", fresh.until(10).rmse(), 0.1)
		wantBelow(t, name+": the site's location", math.Abs(tr.snapshot().Noise.Location), 0.2)
	}
}

func TestAnchorBehindAWallIsNotSuspected(t *testing.T) {
	skipIfShort(t)
	scene := room(walker)
	scene.Walls = []sim.Wall{{From: [2]float64{10.5, 1}, To: [2]float64{10.5, 2.2}, Excess: 0.8}}
	tr := newTrial(scene, 1)
	tr.until(200)
	a := tr.snapshot().Anchors[2]
	wantAbove(t, "its blocked share", a.Blocked, 0.15)
	if a.Suspect != "" {
		t.Error(a.Suspect)
	}
}

func TestPinsAreNotKeptAsLearned(t *testing.T) {
	scene, _ := offsetRoom(0)
	pinned := newTrial(scene, 1, func(site *config.Site) {
		for i := range site.Anchors {
			site.Anchors[i].Offset = new(0.3)
		}
		site.Filter.Location, site.Filter.Slope = new(-0.3), new(0.0)
	})
	pinned.until(60)
	unpinned := newTrial(scene, 1)
	fresh := unpinned.snapshot()
	check(unpinned.engine.Restore(must(pinned.engine.Save())))
	got := unpinned.snapshot()
	if diff := cmp.Diff(fresh.Anchors, got.Anchors); diff != "" || got.Noise.Slope != fresh.Noise.Slope || math.Abs(got.Noise.Location-fresh.Noise.Location) > 0.05 {
		t.Errorf("noise %+v, want %+v\n%s", got.Noise, fresh.Noise, diff)
	}
}
