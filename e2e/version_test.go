package e2e

import (
	"strings"
	"testing"
)

func TestVersion(t *testing.T) {
	t.Parallel()
	if got := mustSkewd(t, "version"); !strings.HasPrefix(got, "skewd ") {
		t.Errorf("got %q", got)
	}
}

func TestUnknownCommandIsAUsageError(t *testing.T) {
	t.Parallel()
	got := skewd(t, "verson")
	if got.exit != 2 || got.stdout != "" || !strings.Contains(got.stderr, `"version"`) {
		t.Errorf("got %+v", got)
	}
}
