package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEvalScoresAndPlots(t *testing.T) {
	t.Parallel()
	truth := writeFile(t, "truth.csv", "time,tag,x,y,z\n0,=a,0,0,1\n2,=a,2,0,1\n0,b,5,5,1\n2,b,5,5,1\n")
	track := writeFile(t, "track.csv", "time,tag,x,y,z,cov_xx,cov_xy,cov_yy\n"+
		"0,=a,0,0.3,1,1,0,1\n1,=a,1,0.3,1,0.01,0,0.01\n0,b,5,5.4,1,1,0,1\n1,b,5,5.4,1,1,0,1\n1,stranger,0,0,0,,,\n")
	plot := filepath.Join(t.TempDir(), "plot.svg")

	got := skewd(t, "eval", "--truth", truth, "--format", "csv", "--plot", plot, track)
	for _, want := range []string{
		",'=a,2,0.300,0.300,0.300,0.300,0.300,0.300,0.000,1.000,0.500\n",
		",,4,0.354,0.350,0.300,0.400,0.400,0.400,0.000,1.000,0.750\n",
	} {
		if !strings.Contains(got.stdout, want) {
			t.Errorf("no %q in\n%s", want, got.stdout)
		}
	}
	if got.exit != 0 || !strings.Contains(got.stderr, "stranger") {
		t.Errorf("exit %d, and no word of the tag without truth in %q", got.exit, got.stderr)
	}
	if svg, err := os.ReadFile(plot); err != nil || !strings.Contains(string(svg), "b, RMSE 0.4 m") {
		t.Errorf("the plot lacks its legend; error %v", err)
	}

	if alone := mustSkewd(t, "eval", "--truth", truth, "--tag", "b", track); strings.Count(alone, "\n") != 2 || !strings.Contains(alone, "0.400") {
		t.Errorf("with --tag:\n%s", alone)
	}
	for _, flags := range [][]string{{"--plot", "plot.gif"}, {"--tag", "nobody"}} {
		if got := skewd(t, append([]string{"eval", "--truth", truth, track}, flags...)...); got.exit != 2 {
			t.Errorf("%q: exit %d", flags, got.exit)
		}
	}
}
