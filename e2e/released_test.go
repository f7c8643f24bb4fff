package e2e

import (
	"path/filepath"
	"strings"
	"testing"

	"skewd/internal/testkit"
)

func TestWhatTheReleaseStoredStillOpens(t *testing.T) {
	t.Parallel()
	dir := testkit.Shared(t, "released/dc5dd42")
	in := func(name string) string { return filepath.Join(dir, name) }
	for want, args := range map[string][]string{
		"replay.csv": {"replay", in("captures")},
		"survey.csv": {"survey", in("distances.csv")}, // with no heights, which the ranges only just decide
	} {
		got, released := strings.Split(mustSkewd(t, args...), "\n"), strings.Split(readText(t, in("expected/"+want)), "\n")
		if len(got) != len(released) || !strings.HasPrefix(got[0], released[0]) {
			t.Errorf("%s: %d lines under %q, want %d under %q", want, len(got), got[0], len(released), released[0])
		}
	}
}
