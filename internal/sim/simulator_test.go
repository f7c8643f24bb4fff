package sim

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

func run(scene Scene, seed uint64, seconds float64) []obs.Observation {
	return slices.Collect(New(scene, seed).Until(obs.FromSeconds(seconds)))
}

// oneLink is a still tag 10 m from an anchor.
func oneLink() Scene {
	return Scene{
		Anchors: []config.Anchor{{ID: "A", Position: &[3]float64{10, 0, 1}}},
		Tags:    []Tag{{ID: "T", Path: Through([3]float64{0, 0, 1})}},
	}
}

func rangeErrors(scene Scene, seconds float64) (found []float64) {
	for _, round := range run(scene, 1, seconds) {
		for _, r := range round.Value.(obs.Ranges) {
			found = append(found, r.Metres-10)
		}
	}
	return found
}

func TestRunDependsOnlyOnSeed(t *testing.T) {
	scene := Hall(3, 2, 8, 5)
	whole := run(scene, 7, 10)
	if len(whole) != 500 || !slices.IsSortedFunc(whole, func(a, b obs.Observation) int { return int(a.Time.Sub(b.Time).Microseconds()) }) {
		t.Fatalf("got %d rounds, want 500 in time order", len(whole))
	}
	var pieces []obs.Observation
	simulator := New(scene, 7)
	for i := range 41 {
		pieces = slices.AppendSeq(pieces, simulator.Until(obs.FromSeconds(float64(i)/4)))
	}
	if !reflect.DeepEqual(whole, pieces) {
		t.Error("a run in pieces differs from the same run in one go")
	}
	if reflect.DeepEqual(whole, run(scene, 8, 10)) {
		t.Error("another seed gave the same run")
	}
}

func TestNoiselessRangesMatchTruth(t *testing.T) {
	scene := Hall(2, 2, 10, 2)
	scene.Noise = Noise{}
	scene.Anchors[1].Offset = new(0.25)
	simulator := New(scene, 1)
	for round := range simulator.Until(obs.FromSeconds(30)) {
		for i, r := range round.Value.(obs.Ranges) {
			want := r3.Norm(r3.Sub(scene.Anchors[i].At(), simulator.Truth(round.Tag, round.Time)))
			if i == 1 {
				want += 0.25
			}
			if math.Abs(r.Metres-want) > 1e-9 {
				t.Fatalf("%s to %s is %g, want %g", round.Tag, r.Anchor, r.Metres, want)
			}
		}
	}
}

func TestWalls(t *testing.T) {
	across := Wall{From: [2]float64{5, -1}, To: [2]float64{5, 1}, Excess: 0.5}
	low, beside, behind := across, across, across
	low.Top = 0.8
	beside.From[1] = 0.1
	behind.From[0], behind.To[0] = 11, 11
	for name, c := range map[string]struct {
		walls []Wall
		want  float64
	}{"one": {[]Wall{across}, 0.5}, "two": {[]Wall{across, across}, 1}, "missed": {[]Wall{low, beside, behind}, 0}} {
		scene := oneLink()
		scene.Walls = c.walls
		if got := stat.Mean(rangeErrors(scene, 300), nil); math.Abs(got-c.want) > 0.03 {
			t.Errorf("%s: mean excess %.3f, want %g", name, got, c.want)
		}
	}
}

func TestDriftIsCorrelatedOverItsMemory(t *testing.T) {
	scene := oneLink()
	scene.Noise = Noise{Drift: 0.1, Memory: 1}
	e := rangeErrors(scene, 3000)
	if sigma := stat.StdDev(e, nil); math.Abs(sigma-0.1) > 0.01 {
		t.Errorf("standard deviation %.3f, want 0.1", sigma)
	}
	if rho := stat.Correlation(e[10:], e[:len(e)-10], nil); math.Abs(rho-1/math.E) > 0.05 {
		t.Errorf("correlation after 1 s is %.2f, want 1/e", rho)
	}
}

func TestChoiceOfAnchors(t *testing.T) {
	scene := Hall(5, 1, 10, 0)
	scene.Noise, scene.Reach = Noise{}, 25
	still := Through([3]float64{31, 0, 1})
	for want, tag := range map[string]Tag{
		"A1A2A3A4,A1A2A3A4,A1A2A3A4,": {Path: still},
		"A3A4,A3A4,A3A4,":             {Path: still, Nearest: 2},
		"A3,A4,A3,":                   {Path: still, Nearest: 2, OneByOne: true},
	} {
		scene.Tags = []Tag{tag}
		got := ""
		for _, round := range run(scene, 1, 0.3) {
			for _, r := range round.Value.(obs.Ranges) {
				got += r.Anchor
			}
			got += ","
		}
		if got != want {
			t.Errorf("called %s, want %s", got, want)
		}
	}
}

func TestPathIsSmoothAndPauses(t *testing.T) {
	path := Through([3]float64{0, 0, 1}, [3]float64{6, 0, 1}, [3]float64{6, 0.2, 1}, [3]float64{6, 8, 1})
	path[3].Pause = 5
	at := Tag{Path: path, Speed: 2}.motion()
	if gap := r3.Norm(r3.Sub(at(9.5), geo.Vec(path[3].At))); gap > 1e-9 {
		t.Errorf("%g m from the waypoint in the middle of its pause", gap)
	}
	const dt = 0.01
	for s := -20.0; s < 40; s += dt {
		before, after := r3.Sub(at(s), at(s-dt)), r3.Sub(at(s+dt), at(s))
		if speed, push := r3.Norm(after)/dt, r3.Norm(r3.Sub(after, before))/dt/dt; speed > 2.001 || push > 4.001 {
			t.Fatalf("at %.2f s: speed %.2f m/s, acceleration %.2f m/s²", s, speed, push)
		}
	}
}
