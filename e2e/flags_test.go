package e2e

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// The fixture is a promise: each line is a command and flags that it must keep.
func TestPromisedFlagsRemain(t *testing.T) {
	t.Parallel()
	promised, err := os.ReadFile("testdata/v1/flags.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(promised)) {
		words := strings.Fields(line)
		help := mustSkewd(t, words[0], "--help")
		if !strings.HasPrefix(help, "Usage: skewd "+words[0]) {
			t.Errorf("there is no command %s", words[0])
		}
		for _, flag := range words[1:] {
			if !regexp.MustCompile(`(?m)^  (-., |    )` + flag + `[= ]`).MatchString(help) {
				t.Errorf("skewd %s has no flag %s", words[0], flag)
			}
		}
	}
}
