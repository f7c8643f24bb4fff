package e2e

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestUsualMistakesGetARemedy(t *testing.T) {
	t.Parallel()
	site := writeFile(t, "site.yaml", "anchors:\n  - {id: A, position: [0, 0, 2]}\n")
	track := writeFile(t, "track.csv", "time,tag,x,y\n0,cart,1,1\n1,cart,2,1\n")
	dir := filepath.Dir(site)
	for _, c := range []struct {
		args []string
		exit int
		want string
	}{
		{[]string{"run", site}, 2, "Usage: skewd run --config=FILE"},
		{[]string{"-c", site, "run"}, 2, "put the command before -c"},
		{[]string{"check", "-c", filepath.Join(dir, "site.yml")}, 2, "did you mean " + site + "?"},
		{[]string{"check", "-c", dir}, 2, "name a file in it"},
		{[]string{"check", "-c", track}, 2, "this is a table"},
		{[]string{"replay", "--anchors", site, track}, 2, "a configuration goes after -c"},
		{[]string{"replay", "--tag-height", "30cm", track}, 2, "--tag-height: needs a number"},
		{[]string{"calibrate", track, "--refine-anchors"}, 2, "--refine-anchors: needs a number"},
		{[]string{"demo", "--duration", "long"}, 2, "--duration: needs a time such as 10s"},
		{[]string{"survey", filepath.Join(dir, "distances.csv")}, 1, "check the path"},
		{[]string{"eval", "--truth", track, "--tag", "Cart", track}, 2, `it has "cart"`},
		{[]string{"eval", "--truth", track, writeFile(t, "track.jsonl", "{}")}, 1, "--format csv"},
		{[]string{"eval", "--truth", track, track, "--plot", filepath.Join(dir, "plots", "a.svg")}, 1, "there is no folder"},
	} {
		if got := skewd(t, c.args...); got.exit != c.exit || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%q: got exit %d and %q, want %d and %q", c.args, got.exit, got.stderr, c.exit, c.want)
		}
	}
}

func TestABareDurationIsSeconds(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	mustSkewd(t, "simulate", "--duration", "2", "--out", dir)
	if rows := mustSkewd(t, "decode", filepath.Join(dir, "ranges.csv")); !strings.Contains(rows, "\n1.9") || strings.Contains(rows, "\n2.1") {
		t.Errorf("the run does not last 2 s:\n%s", rows[max(0, len(rows)-200):])
	}
}

func TestEvalReadsAPipe(t *testing.T) {
	t.Parallel()
	cmd := exec.Command(binary(t), "eval", "--truth", writeFile(t, "truth.csv", "x,y\n0,0\n"), "-")
	cmd.Stdin = strings.NewReader("time,x,y\n0,0.3,0.4\n1,0.3,0.4\n")
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "0.500") {
		t.Errorf("got %s, %v", out, err)
	}
}
