package positioning_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"skewd/internal/shared/num"
	"skewd/internal/sim"
)

// walledRoom has level anchors, all listed rightly, one or two walls, and a tag that walks a short loop.
func walledRoom(seed uint64, anchors int) sim.Scene {
	random := rand.New(rand.NewPCG(seed, 3))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	x, y := between(7, 20), between(6, 14)
	inside := func() [3]float64 { return [3]float64{between(0.1, 0.9) * x, between(0.1, 0.9) * y, 1} }
	corners := [][3]float64{{0, 0, 2.5}, {x, 0, 2.5}, {x, y, 2.5}, {0, y, 2.5}, {x / 2, 0, 2.5}, {x / 2, y, 2.5}, {0, y / 2, 2.5}, {x, y / 2, 2.5}}
	scene := sim.Scene{Anchors: anchorsAt(corners[:anchors]...), Noise: sim.TypicalNoise(), Tags: []sim.Tag{{ID: "cart"}}}
	for range 1 + random.IntN(2) {
		at, dx, dy := inside(), between(-2, 2), between(-2, 2)
		scene.Walls = append(scene.Walls, sim.Wall{From: [2]float64{at[0] - dx, at[1] - dy}, To: [2]float64{at[0] + dx, at[1] + dy}, Excess: between(0.2, 0.9)})
	}
	for range 3 + random.IntN(6) {
		scene.Tags[0].Path = append(scene.Tags[0].Path, sim.Waypoint{At: inside()})
	}
	return scene
}

// amongWalls tracks for three minutes in each of some rooms. It gives the geometric mean of their RMSEs, the
// share of fixes in the ellipse, and the shares of rooms in which positions were at some time said to be wrong, and still are.
func amongWalls(rooms, anchors int, tdoa bool) (rmse, covered, blamed, stillBlamed float64) {
	for seed := range uint64(rooms) {
		scene := walledRoom(seed, anchors)
		scene.Tags[0].TDoA = tdoa
		tr := newTrial(scene, seed)
		got := tr.until(180)
		rmse, covered = rmse+math.Log(got.rmse()), covered+got.covered()
		blames := func(sentence string) bool { return strings.Contains(sentence, "listed position") }
		blamed += num.Indicator(slices.ContainsFunc(tr.notices, blames))
		stillBlamed += num.Indicator(slices.ContainsFunc(tr.snapshot().Findings, blames))
	}
	return math.Exp(rmse / float64(rooms)), covered / float64(rooms), blamed / float64(rooms), stillBlamed / float64(rooms)
}

func TestWallsDoNotBendARightSiteOfFourAnchors(t *testing.T) {
	skipIfShort(t)
	rmse, covered, _, _ := amongWalls(20, 4, false)
	wantBelow(t, "the RMSE", rmse, 0.22)
	wantAbove(t, "the share in the ellipse", covered, 0.9)
}

func BenchmarkWalledRooms(b *testing.B) {
	for _, c := range []struct {
		name    string
		anchors int
		tdoa    bool
	}{{"4 anchors", 4, false}, {"6 anchors", 6, false}, {"8 anchors", 8, false}, {"8 anchors by TDoA", 8, true}} {
		b.Run(c.name, func(b *testing.B) {
			rmse, covered, blamed, stillBlamed := amongWalls(100, c.anchors, c.tdoa)
			b.ReportMetric(rmse, "rmse-m")
			b.ReportMetric(100*covered, "%in-ellipse")
			b.ReportMetric(100*blamed, "%blamed")
			b.ReportMetric(100*stillBlamed, "%still-blamed")
		})
	}
}
