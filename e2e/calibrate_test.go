package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"skewd/internal/testkit"
)

// miscalibratedWalk writes a minute's walk among four anchors whose ranges are 0.2 to 0.8 m too long.
func miscalibratedWalk(t *testing.T, seed uint64) (anchors, ranges, truth string) {
	t.Helper()
	return roomWalk(t, seed, [4]float64{0.8, 0.2, 0.6, 0.3})
}

func roomWalk(t *testing.T, seed uint64, offsets [4]float64) (anchors, ranges, truth string) {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	corners := [][3]float64{{0, 0, 2.5}, {9, 0, 2.5}, {9, 7, 2.5}, {0, 7, 2.5}}
	var anchorRows, rangeRows, truthRows strings.Builder
	for i, c := range corners {
		fmt.Fprintf(&anchorRows, "A%d,%g,%g,%g\n", i, c[0], c[1], c[2])
	}
	for k := range 600 {
		seconds := float64(k) / 10
		x, y := 4.5+4*math.Sin(seconds/4+float64(seed)), 3.5+3*math.Sin(seconds/3)
		fmt.Fprintf(&truthRows, "%.1f,cart,%.3f,%.3f,1\n", seconds, x, y)
		for i, c := range corners {
			distance := math.Hypot(math.Hypot(x-c[0], y-c[1]), c[2]-1)
			fmt.Fprintf(&rangeRows, "%.1f,cart,A%d,%.3f\n", seconds, i, distance+offsets[i]+0.03*random.NormFloat64()+0.05*random.ExpFloat64())
		}
	}
	return writeFile(t, "anchors.csv", "anchor,x,y,z\n"+anchorRows.String()),
		writeFile(t, "ranges.csv", "time,tag,anchor,range\n"+rangeRows.String()),
		writeFile(t, "truth.csv", "time,tag,x,y,z\n"+truthRows.String())
}

// replayedRMSE replays with the arguments, and scores the track.
func replayedRMSE(t *testing.T, truth string, args ...string) float64 {
	t.Helper()
	track := writeFile(t, "track.csv", mustSkewd(t, append([]string{"replay"}, args...)...))
	rows := strings.Split(mustSkewd(t, "eval", "--truth", truth, "--format", "csv", track), "\n")
	rmse, err := strconv.ParseFloat(strings.Split(rows[1], ",")[3], 64)
	if err != nil {
		t.Fatal(err)
	}
	return rmse
}

func TestCalibrateImprovesAnotherWalk(t *testing.T) {
	t.Parallel()
	anchors, first, firstTruth := miscalibratedWalk(t, 1)
	_, second, secondTruth := miscalibratedWalk(t, 2)
	before := replayedRMSE(t, secondTruth, "--anchors", anchors, "--tag-height", "1", second)
	for _, known := range [][]string{{"--truth", firstTruth}, nil} {
		plot := filepath.Join(t.TempDir(), "errors.svg")
		printed := mustSkewd(t, append([]string{"calibrate", "--anchors", anchors, "--tag-height", "1", "--plot", plot, first}, known...)...)
		after := replayedRMSE(t, secondTruth, "-c", writeFile(t, "site.yaml", printed), "--tag-height", "1", second)
		if after > 0.08 || after > before/2 {
			t.Errorf("%q: RMSE went from %.3f to %.3f m with\n%s", known, before, after, printed)
		}
		if svg, err := os.ReadFile(plot); err != nil || !strings.Contains(string(svg), "Skew-t") {
			t.Errorf("the plot lacks its legend; error %v", err)
		}
	}
}

func TestCalibrateADumpOfATagOnAKnownPoint(t *testing.T) {
	t.Parallel()
	dump := testkit.Shared(t, "data/captures/dwm1001/les-tag-floor.txt")
	printed := mustSkewd(t, "calibrate", "--at", "2,2,0", dump)
	truth := writeFile(t, "truth.csv", "time,x,y\n0,2,2\n")
	before, after := replayedRMSE(t, truth, dump), replayedRMSE(t, truth, "-c", writeFile(t, "site.yaml", printed), dump)
	// Part of an error at one point is taken to be that spot's reflections, and is left in.
	if after > 0.75*before {
		t.Errorf("RMSE went from %.3f to %.3f m with\n%s", before, after, printed)
	}
}

func TestCalibrateFindsTheOrigin(t *testing.T) {
	t.Parallel()
	// On the equator, 0.001° of latitude is 110.574 m.
	points := writeFile(t, "points.csv", "name,x,y,z,lat,lon,height\ndoor,0,0,2,0,10,52\ngate,110.574,0,0,0.001,10,50\n")
	printed := mustSkewd(t, "calibrate", "--origin", points)
	var lat, lon, height, rotation float64
	if _, err := fmt.Sscanf(printed, "origin: {lat: %f, lon: %f, height: %f, rotation: %f}", &lat, &lon, &height, &rotation); err != nil ||
		math.Hypot(lat, lon-10) > 1e-7 || math.Hypot(height-50, rotation-90) > 0.01 {
		t.Errorf("error %v in\n%s", err, printed)
	}
}

func TestCalibrateRefusesContradictoryFlags(t *testing.T) {
	t.Parallel()
	for _, args := range [][]string{
		{},
		{"--at", "1,2", "log.csv"},
		{"--at", "1,2,3,4", "log.csv"},
		{"--at", "1,2,3", "--truth", "truth.csv", "log.csv"},
		{"--at", "1,2,3", "--refine-anchors", "0.3", "log.csv"},
		{"--refine-anchors", "-1", "log.csv"},
		{"--origin", "points.csv", "log.csv"},
	} {
		if got := skewd(t, append([]string{"calibrate"}, args...)...); got.exit != 2 {
			t.Errorf("%q: exit %d, %s", args, got.exit, got.stderr)
		}
	}
}

func TestCalibrateTakesANegativePoint(t *testing.T) {
	t.Parallel()
	rows := "time,tag,anchor,range\n"
	for k := range 200 {
		rows += fmt.Sprintf("%d,cart,A,5.4\n", k)
	}
	anchors := writeFile(t, "anchors.csv", "anchor,x,y,z\nA,1,0,2\n")
	if printed := mustSkewd(t, "calibrate", "--anchors", anchors, "--at", "-3,0,2", writeFile(t, "ranges.csv", rows)); !strings.Contains(printed, "location: 1.4 ") {
		t.Errorf("printed\n%s", printed)
	}
}
