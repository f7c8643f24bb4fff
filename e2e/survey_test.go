package e2e

import (
	"fmt"
	"math"
	"math/cmplx"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func TestSurveyFeedsTheConfiguration(t *testing.T) {
	t.Parallel()
	s := newSavedSite()
	got := skewd(t, "survey", writeFile(t, "distances.csv", s.distances), "--heights", writeFile(t, "heights.csv", s.heights), "--frame", "Süd,A4")
	if got.exit != 0 || !strings.Contains(got.stdout, "\nSüd,0.000,0.000,0.500\n") || !strings.Contains(got.stderr, "residual") || !strings.Contains(got.stderr, "uncertainty") {
		t.Fatalf("got %+v", got)
	}
	site := writeFile(t, "site.yaml", "anchors: "+writeFile(t, "anchors.csv", got.stdout))
	if summary := mustSkewd(t, "check", "-c", site); !strings.Contains(summary, "anchors  4 over") {
		t.Errorf("got:\n%s", summary)
	}
}

func TestSurveyRefusesWithTheReason(t *testing.T) {
	t.Parallel()
	got := skewd(t, "survey", writeFile(t, "distances.csv", "a,b,range\nA,B,5\nB,C,4\nC,D,5\nD,A,4\n"))
	if got.exit != 1 || got.stdout != "" || !strings.Contains(got.stderr, "not determined: A has ranges only to B and D") {
		t.Errorf("got %+v", got)
	}
}

func TestSurveyFromAWalkFeedsReplay(t *testing.T) {
	t.Parallel()
	heights, walk, _ := roomWalk(t, 1, [4]float64{})
	got := skewd(t, "survey", "--walk", "--heights", heights, "--tag-height", "1", walk)
	if got.exit != 0 || !strings.HasPrefix(got.stdout, "anchor,x,y,z,") || !strings.Contains(got.stderr, "uncertainty") || !strings.Contains(got.stderr, "mirror image") {
		t.Fatalf("got %+v", got)
	}
	// The true anchors are in the default frame already.
	_, second, truth := roomWalk(t, 2, [4]float64{})
	if rmse := replayedRMSE(t, truth, "--anchors", writeFile(t, "anchors.csv", got.stdout), "--tag-height", "1", second); rmse > 0.15 {
		t.Errorf("RMSE %.3f m with\n%s", rmse, got.stdout)
	}
	namesake := writeFile(t, "walk.csv", strings.ReplaceAll(readText(t, walk), "cart", "A1"))
	if again := skewd(t, "survey", "--walk", "--heights", heights, "--tag-height", "1", namesake); again.stdout != got.stdout {
		t.Errorf("a walking tag with an anchor's ID: %+v", again)
	}
	// No tag has heard A9.
	pairs := writeFile(t, "pairs.csv", "a,b,range\nA9,A0,15\nA9,A1,9.487\nA9,A2,3.606\n")
	var x, y float64
	_, row, _ := strings.Cut(mustSkewd(t, "survey", "--walk", "--tag-height", "1", walk, pairs), "\nA9,")
	if _, err := fmt.Sscanf(row, "%f,%f", &x, &y); err != nil || math.Hypot(x-12, y-9) > 0.3 {
		t.Errorf("A9 is at %s", row)
	}
	if got := skewd(t, "survey", "--walk", walk); got.exit != 0 || !strings.Contains(got.stderr, "assumed to be level") {
		t.Errorf("without heights: %+v", got)
	}
	if got := skewd(t, "survey", walk); got.exit != 1 || !strings.Contains(got.stderr, "add --walk") {
		t.Errorf("without --walk: %+v", got)
	}
}

func TestSurveySuspectsAWalkThatIsNotInMetres(t *testing.T) {
	t.Parallel()
	heights, walk, _ := roomWalk(t, 1, [4]float64{})
	for _, unit := range []float64{1, 0.0254, 0.01, 0.001} {
		table := regexp.MustCompile(`(?m)[\d.]+$`).ReplaceAllStringFunc(readText(t, walk), func(field string) string {
			metres, _ := strconv.ParseFloat(field, 64)
			return fmt.Sprint(metres / unit)
		})
		got := skewd(t, "survey", "--walk", "--heights", heights, "--tag-height", "1", writeFile(t, "walk.csv", table))
		if strings.Contains(got.stderr, "if they are not metres") != (unit != 1) {
			t.Errorf("in units of %g m: %+v", unit, got)
		}
	}
}

func TestSurveyRefusesAStraightWalkUnlessPairsDecide(t *testing.T) {
	t.Parallel()
	corners := []complex128{0, 9, 9 + 7i, 7i}
	walk, pairs, ranged := "time,tag,anchor,range\n", "a,b,range\n", ""
	for k := range 300 {
		for i, c := range corners {
			walk += fmt.Sprintf("%.1f,cart,A%d,%.3f\n", float64(k)/10, i, math.Hypot(cmplx.Abs(complex(1+float64(k)/40, 3)-c), 1.5))
		}
	}
	for i, c := range corners {
		for j, other := range corners[:i] {
			row := fmt.Sprintf("A%d,A%d,%.3f\n", i, j, cmplx.Abs(c-other))
			pairs, ranged = pairs+row, ranged+"31,"+row
		}
	}
	command := []string{"survey", "--walk", "--tag-height", "1"}
	if got := skewd(t, append(command, writeFile(t, "walk.csv", walk))...); got.exit != 1 || got.stdout != "" || !strings.Contains(got.stderr, "a straight line") {
		t.Errorf("got %+v", got)
	}
	for name, files := range map[string][]string{
		"a table":             {writeFile(t, "walk.csv", walk), writeFile(t, "pairs.csv", pairs)},
		"anchors as the tags": {writeFile(t, "walk.csv", walk+ranged)},
	} {
		got := skewd(t, append(command, files...)...)
		var x, y float64
		_, row, _ := strings.Cut(got.stdout, "\nA2,")
		if _, err := fmt.Sscanf(row, "%f,%f", &x, &y); err != nil || math.Hypot(x-9, y-7) > 0.1 {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
