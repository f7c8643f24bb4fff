package e2e

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

// flagsOf lists a command's long flags.
func flagsOf(t *testing.T, command string) (flags []string) {
	help := mustSkewd(t, command, "--help")
	if !strings.HasPrefix(help, "Usage: skewd "+command) {
		t.Errorf("there is no command %s", command)
	}
	for _, flag := range regexp.MustCompile(`(?m)^  (?:-., |    )(--[a-z-]+)`).FindAllStringSubmatch(help, -1) {
		if flag[1] != "--help" {
			flags = append(flags, flag[1])
		}
	}
	return flags
}

// The fixture is a promise: each line is a command and flags that it must keep.
func TestPromisedFlagsRemainAndEveryFlagIsInTheManual(t *testing.T) {
	t.Parallel()
	var manual string
	for _, page := range manualPages() {
		manual += readText(t, page)
	}
	for line := range strings.Lines(readText(t, "testdata/v1/flags.txt")) {
		promised := strings.Fields(line)
		flags := flagsOf(t, promised[0])
		for _, flag := range promised[1:] {
			if !slices.Contains(flags, flag) {
				t.Errorf("skewd %s has lost %s", promised[0], flag)
			}
		}
		for _, flag := range flags {
			if !strings.Contains(manual, flag) && flag != "--config" { // the manual writes it -c
				t.Errorf("the manual lacks skewd %s %s", promised[0], flag)
			}
		}
	}
}
