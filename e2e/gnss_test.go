package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"skewd/internal/testkit"
)

// rinexRun is a recording with truth. Its first file holds the observations.
type rinexRun struct {
	name  string
	files []string
	// rate is in epochs a second.
	rate int
}

var rinexRuns = []rinexRun{
	{"open-kamakura-static", []string{"SEPT078M.21O.gz", "SEPT078M.21P"}, 1},
	{"open-nagoya-static", []string{"rover.obs.gz", "base.nav"}, 1},
	{"urban-berlin-potsdamer", []string{"Berlin_Potsdamer_Platz.obs.gz", "brdc1580.16n", "brdc1580.16g"}, 5},
	{"urban-hk-tst-2019-ublox", []string{"COM3_190428_124409.obs.gz", "hksc1180.19n", "hksc1180.19b"}, 1},
	{"urban-hk-tst-2021-f9p", []string{"20210517.light-urban.tste.ublox.f9p.obs.gz", "hksc137c.nav"}, 1},
	{"urban-hk-tst-2021-m8t", []string{"20210517.light-urban.tste.ublox.m8t.GC.obs.gz", "hksc137c.nav"}, 1},
}

func (r rinexRun) path(t testing.TB, name string) string {
	t.Helper()
	return testkit.Shared(t, "data/gnss/"+r.name+"/"+name)
}

func (r rinexRun) paths(t testing.TB) (paths []string) {
	t.Helper()
	for _, name := range r.files {
		paths = append(paths, r.path(t, name))
	}
	return paths
}

// scores gives the columns of skewd eval for a track.
func (r rinexRun) scores(t *testing.T, track string) map[string]float64 {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(mustSkewd(t, "eval", "--format", "csv", "--truth", r.path(t, "truth.csv"), track))).ReadAll()
	if err != nil || len(rows) != 2 {
		t.Fatalf("eval gave %q: %v", rows, err)
	}
	scores := map[string]float64{}
	for i, column := range rows[0] {
		if scores[column], err = strconv.ParseFloat(rows[1][i], 64); err != nil {
			scores[column] = math.NaN()
		}
	}
	return scores
}

func TestRINEXRunsAgainstRTKLIB(t *testing.T) {
	t.Parallel()
	runs := rinexRuns
	if testing.Short() {
		runs = runs[len(runs)-1:]
	}
	for _, run := range runs {
		t.Run(run.name, func(t *testing.T) {
			track := mustSkewd(t, append([]string{"replay", "--set", "rate=" + strconv.Itoa(run.rate)}, run.paths(t)...)...)
			ours, theirs := run.scores(t, writeFile(t, "track.csv", track)), run.scores(t, run.path(t, "rtklib-ungated.csv"))
			limit := theirs["rmse"] + 0.5
			if strings.HasPrefix(run.name, "urban") {
				limit = 0.2 * theirs["rmse"]
			}
			if !(ours["rmse"] < limit && ours["in_95"] > 0.85 && ours["available"] > theirs["available"]-0.01) {
				t.Errorf("got %v, want an rmse under %.2f; RTKLIB has %v", ours, limit, theirs)
			}
		})
	}
}

func TestRINEXRunIsBetterSmoothed(t *testing.T) {
	t.Parallel()
	run := rinexRuns[len(rinexRuns)-1]
	rmse := func(flags ...string) float64 {
		track := mustSkewd(t, slices.Concat([]string{"replay", "--set", "rate=1"}, flags, run.paths(t))...)
		return run.scores(t, writeFile(t, "track.csv", track))["rmse"]
	}
	if smoothed, live := rmse("--smooth"), rmse(); !(smoothed < 0.8*live) {
		t.Errorf("%.2f m smoothed, %.2f m live", smoothed, live)
	}
}

func TestRINEXFilesMayComeInAnyOrder(t *testing.T) {
	t.Parallel()
	files := rinexRuns[len(rinexRuns)-1].paths(t)
	want := mustSkewd(t, append([]string{"replay", "--set", "rate=1"}, files...)...)
	alone := skewd(t, "replay", "--set", "rate=1", files[0])
	slices.Reverse(files)
	if got := mustSkewd(t, append([]string{"replay", "--set", "rate=1"}, files...)...); got != want || strings.Count(got, "\n") < 700 {
		t.Errorf("%d lines with the navigation file first, %d with it last", strings.Count(got, "\n"), strings.Count(want, "\n"))
	}
	if !strings.Contains(alone.stderr, "navigation file") {
		t.Errorf("with no navigation file it said: %s", alone.stderr)
	}
}

// BenchmarkAgainstRTKLIB gives the CPU time that each program takes for one fix an epoch, from the same uncompressed files.
func BenchmarkAgainstRTKLIB(b *testing.B) {
	rnx2rtkp := testkit.Program(b, "rnx2rtkp")
	for _, run := range rinexRuns {
		b.Run(run.name, func(b *testing.B) {
			files := run.paths(b)
			files[0] = gunzipped(b, files[0])
			ours := append([]string{binary(b), "replay", "--set", "rate=" + strconv.Itoa(run.rate)}, files...)
			theirs := append([]string{rnx2rtkp, "-k", run.path(b, "rtklib-single-ungated.conf")}, files...)
			var skewdTime, rtklibTime time.Duration
			for b.Loop() {
				skewdTime += timeToSolve(b, ours)
				rtklibTime += timeToSolve(b, theirs)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e3*skewdTime.Seconds()/float64(b.N), "skewd-ms")
			b.ReportMetric(1e3*rtklibTime.Seconds()/float64(b.N), "rnx2rtkp-ms")
			b.ReportMetric(skewdTime.Seconds()/rtklibTime.Seconds(), "ratio")
		})
	}
}

// timeToSolve runs a program that must print hundreds of fixes, and gives its CPU time.
func timeToSolve(b *testing.B, command []string) time.Duration {
	b.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	out, err := cmd.Output()
	if lines := bytes.Count(out, []byte("\n")); err != nil || lines < 300 {
		b.Fatalf("%s printed %d lines: %v", command[0], lines, err)
	}
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

func gunzipped(b *testing.B, path string) string {
	b.Helper()
	file, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	var text []byte
	unzipped, err := gzip.NewReader(file)
	if err == nil {
		text, err = io.ReadAll(unzipped)
	}
	if err != nil {
		b.Fatal(err)
	}
	return writeFile(b, strings.TrimSuffix(filepath.Base(path), ".gz"), string(text))
}
