package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("heavy numerics")
	}
}

func TestSTFIsWithinThreePercentOfTheParticleFilterAndAheadOfTheRest(t *testing.T) {
	skipIfShort(t)
	actual := paperNoise(paperShape)
	estimators := append(assumptionsFor(actual).filters(stfIterations, rivalIterations), particleFilter(actual, 3000))
	for _, q := range walks {
		scores := compete(walkModel(q, actual.Rand), 16, estimators)
		stf, particles := scores[0], scores[len(scores)-1]
		// The bound has two sides, so that a broken particle filter cannot pass for a good STF.
		if percent, _ := stf.excessOver(particles); !(percent > -3 && percent < 3) {
			t.Errorf("q = %v: STF is %+.1f %% from the particle filter", q, percent)
		}
		if nees := stf.nees(); !(nees > 2.5 && nees < 4) {
			t.Errorf("q = %v: STF's NEES is %.1f", q, nees)
		}
		for _, rival := range scores[1 : len(scores)-1] {
			if !(stf.rmse() < rival.rmse()) {
				t.Errorf("q = %v: STF has %.3f m and %s %.3f m", q, stf.rmse(), rival.name, rival.rmse())
			}
		}
	}
}

func TestTheOptimalOrderComesClosestToTheExactMean(t *testing.T) {
	skipIfShort(t)
	results := compareTruncations(20, 10, 100, 4000)
	for i := 1; i < len(results); i++ {
		if better, worse := stat.Mean(results[i-1].distances, nil), stat.Mean(results[i].distances, nil); !(better < worse) {
			t.Errorf("%s is %.3f m away and %s %.3f m", truncationMethods[i-1], better, truncationMethods[i], worse)
		}
	}
}

func TestEveryExperimentMakesATableAndAPlot(t *testing.T) {
	skipIfShort(t)
	s := settings{Out: t.TempDir(), UWB: t.TempDir(), Runs: 2, Particles: 1000}
	ranges, random := "time,tag,anchor,range\n", rand.New(rand.NewPCG(1, 1))
	for i := range 200 {
		ranges += fmt.Sprintf("%d,T,A,%.3f\n", i, 5+0.2*random.ExpFloat64())
	}
	folder := filepath.Join(s.UWB, "made-up")
	if err := os.Mkdir(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{"ranges.csv": ranges, "anchors.csv": "anchor,x,y,z\nA,0,0,0\n", "truth.csv": "time,tag,x,y,z\n0,T,3,4,0\n"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var tables bytes.Buffer
	if err := run(s, &tables); err != nil {
		t.Fatal(err)
	}
	plots, _ := filepath.Glob(filepath.Join(s.Out, "*.png"))
	if text := tables.String(); len(plots) != len(experiments) || strings.Count(text, "## ") != len(experiments) || strings.Contains(text, "NaN") {
		t.Errorf("plots %q, tables:\n%s", plots, text)
	}
}
