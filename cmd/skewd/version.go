package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is set by the linker in a packaged build. Any other build goes by its commit.
var version string

func init() {
	if version == "" {
		version = commit()
	}
}

// commit is what go build recorded of the checkout, or "dev" if there was none.
func commit() string {
	revision, changed := "dev", ""
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" {
				revision = fmt.Sprintf("%.12s", s.Value)
			} else if s.Key == "vcs.modified" && s.Value == "true" {
				changed = "-dirty"
			}
		}
	}
	return revision + changed
}

type versionCommand struct{}

func (versionCommand) Run(env *environment) error {
	_, err := fmt.Fprintf(env.stdout, "skewd %s (%s %s/%s)\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}
