package e2e

import (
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
