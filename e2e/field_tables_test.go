package e2e

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"skewd/internal/testkit"
)

func expectedRanges(t *testing.T, sample string) []string {
	t.Helper()
	return strings.Fields(readText(t, strings.TrimSuffix(sample, filepath.Ext(sample))+".expected.csv"))[1:]
}

func TestUsersLogsAndExportsDecode(t *testing.T) {
	t.Parallel()
	dir := testkit.Shared(t, "field/uwb")
	for _, name := range []string{
		"table-rostopic-linktrack.csv", "table-nassistant.csv", "table-raw-and-filtered.csv",
		"dwm3001-one-line.txt", "dwm3001-journal.log", "linktrack-hex-text.txt",
	} {
		path := filepath.Join(dir, name)
		if diff := cmp.Diff(expectedRanges(t, path), decodedRanges(t, path)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
	if got := mustSkewd(t, "decode", filepath.Join(dir, "dwm3001-journal.log")); !strings.Contains(got, "\n36900.") {
		t.Errorf("the journal's 10:15:00 is not in:\n%.200s", got)
	}
	if got := skewd(t, "decode", filepath.Join(dir, "table-rostopic-angle.csv")); got.exit != 1 || !strings.Contains(got.stderr, "no column anchor") {
		t.Errorf("an angle and a distance gave %+v", got)
	}

	bare := filepath.Join(dir, "table-no-header.csv")
	_, advised, _ := strings.Cut(skewd(t, "decode", bare).stderr, `"`)
	advised, _, _ = strings.Cut(advised, `"`)
	if diff := cmp.Diff(expectedRanges(t, bare), decodedRanges(t, writeFile(t, "headed.csv", advised+"\n"+readText(t, bare)))); diff != "" {
		t.Errorf("with the header %q: %s", advised, diff)
	}
}

func TestRoundedAndPackedTablesTrack(t *testing.T) {
	t.Parallel()
	in := func(name string) string { return filepath.Join(testkit.Shared(t, "field/tables"), name) }
	replay := func(name string) result {
		return skewd(t, "replay", "--anchors", in("anchors.csv"), "--tag-height", "0.3", in(name))
	}
	clean := replay("ranges.csv")
	if got := replay("ranges.zip"); got != clean {
		t.Errorf("the zip archive gave exit %d and %s", got.exit, got.stderr)
	}
	for name, said := range map[string]string{"whole-seconds.csv": "whole seconds", "excel-minutes.csv": "whole minutes", "excel-mmss.csv": ""} {
		if got := replay(name); got.exit != 0 || !strings.Contains(got.stderr, said) || !strings.Contains(got.stdout, "tracking") {
			t.Errorf("%s gave exit %d and %s", name, got.exit, got.stderr)
		}
	}
	fixes := writeFile(t, "fixes.csv", clean.stdout)
	if mustSkewd(t, "eval", "--truth", in("truth.csv.gz"), fixes) != mustSkewd(t, "eval", "--truth", in("truth.csv"), fixes) {
		t.Error("a gzipped truth gave another score")
	}
	mustSkewd(t, "eval", "--truth", in("ros-truth.csv"), writeFile(t, "fixes.csv", replay("whole-seconds.csv").stdout))
	if got := skewd(t, "check", "-c", in("cp1251.yaml")); !strings.Contains(got.stderr, "cp1251.yaml:20: the text is not Unicode") {
		t.Errorf("a legacy code page gave %q", got.stderr)
	}
}
