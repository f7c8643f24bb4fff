package e2e

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skewd/internal/shared/table"
)

func TestSimulatedTablesReplayToTheirTruth(t *testing.T) {
	t.Parallel()
	scene := writeFile(t, "scene.yaml", `
anchors:
  - {id: 0012, position: [0, 0, 2.5]}
  - {id: 1E10, position: [10, 0, 2.5]}
  - {id: "=A,3", position: [10, 8, 2.5]}
  - {id: A4, position: [0, 8, 2.5]}
walls: [{from: [7, 6], to: [9, 5], excess: 0.6}]
tags: [{id: cart, path: [{at: [2, 2, 0.3], pause: 2}, {at: [8, 2, 0.3]}, {at: [5, 6, 0.3]}]}]`)
	dir := filepath.Join(t.TempDir(), "new", "folder")
	mustSkewd(t, "simulate", "--out", dir, "--duration", "30s", scene)
	replayed := mustSkewd(t, "replay", "--tag-height", "0.3", "--anchors", filepath.Join(dir, "anchors.csv"), filepath.Join(dir, "ranges.csv"))
	fixes, err := table.ReadTrack(writeFile(t, "fixes.csv", replayed))
	if err != nil {
		t.Fatal(err)
	}
	truth, err := table.ReadTrack(filepath.Join(dir, "truth.csv"))
	if err != nil {
		t.Fatal(err)
	}
	squares, count := 0.0, float64(len(fixes.Tags["cart"]))
	for _, fix := range fixes.Tags["cart"] {
		want := truth.Tags["cart"][int(math.Round(fix.Time.Seconds()*10))].At
		squares += math.Pow(math.Hypot(fix.At.X-want.X, fix.At.Y-want.Y), 2)
	}
	if rmse := math.Sqrt(squares / count); count < 290 || rmse > 0.25 {
		t.Errorf("%g fixes with an RMSE of %.2f m", count, rmse)
	}
}

func TestSimulateIsSeededAndReplacesNothingUnasked(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ranges := func(args ...string) string {
		mustSkewd(t, append([]string{"simulate", "-o", dir, "--duration", "1s"}, args...)...)
		data, err := os.ReadFile(filepath.Join(dir, "ranges.csv"))
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	first := ranges()
	if got := skewd(t, "simulate", "-o", dir); got.exit != 2 || !strings.Contains(got.stderr, "--force") {
		t.Errorf("into a full folder: %+v", got)
	}
	if ranges("--force") != first || ranges("--force", "--seed", "2") == first {
		t.Error("the ranges do not follow from the seed")
	}
	if files, _ := os.ReadDir(dir); len(files) != 3 {
		t.Errorf("left %v", files)
	}
}

func TestSimulateNamesEachFaultInAScene(t *testing.T) {
	t.Parallel()
	got := skewd(t, "simulate", "-o", t.TempDir(), writeFile(t, "scene.yaml", `anchors:
  - {id: A, position: [0, 0, 2]}
  - {id: A, position: [5, 0, 2]}
tags:
  - {id: cart, sped: 1}
noise: {loss: 5}`))
	for _, want := range []string{"scene.yaml:3: anchors[1].id", `scene.yaml:5: tags[0]: unknown key "sped"; did you mean "speed"`, "scene.yaml:5: tags[0].path", "scene.yaml:6: noise.loss"} {
		if got.exit != 2 || !strings.Contains(got.stderr, want) {
			t.Errorf("exit %d, want 2 and %q in:\n%s", got.exit, want, got.stderr)
		}
	}
}
