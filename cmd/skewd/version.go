package main

import (
	"fmt"
	"runtime"
)

// version is set by the linker in a packaged build.
var version = "dev"

type versionCommand struct{}

func (versionCommand) Run(env *environment) error {
	_, err := fmt.Fprintf(env.stdout, "skewd %s (%s %s/%s)\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}
