package e2e

import (
	"strings"
	"testing"
)

func TestSettingsForAnotherSpellingOfATagGetAHint(t *testing.T) {
	t.Parallel()
	s := newSavedSite()
	site := writeFile(t, "site.yaml", strings.Replace(s.yaml, "Gepäck", "gepäck", 1))
	if got := skewd(t, "replay", "-c", site, writeFile(t, "ranges.csv", s.ranges)); !strings.Contains(got.stderr, `the site has "gepäck"`) {
		t.Errorf("got %q", got.stderr)
	}
}
