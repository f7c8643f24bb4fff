// Command skewd tracks UWB and GNSS tags and publishes their positions over MQTT.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"skewd/internal/shared/textfile"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// signalEcho is how long a repeated signal counts as the same one: timeout(1) signals the process and then its group.
const signalEcho = 500 * time.Millisecond

// environment is what every command's Run method receives.
type environment struct {
	// ctx ends on SIGINT or SIGTERM.
	ctx context.Context
	// stdout takes results; stderr and log take everything else.
	stdout, stderr io.Writer
	log            *slog.Logger
}

// warn tells the person at the terminal of something that does not stop the command.
func (env *environment) warn(text string) { fmt.Fprintf(env.stderr, "skewd: warning: %s\n", text) }

// usageError is a fault in the flags or the configuration.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// commands each have a file, and the method Run(*environment) error.
type commands struct {
	Demo   demoCommand   `cmd:"" group:"Tracking" help:"Run a simulated site. It needs no file, hardware or broker."`
	Run    runCommand    `cmd:"" group:"Tracking" help:"Run the daemon."`
	Status statusCommand `cmd:"" group:"Tracking" help:"Show how a running daemon is doing."`

	Setup     setupCommand     `cmd:"" group:"Setting up a site" help:"Set up or edit a site in the browser."`
	Probe     probeCommand     `cmd:"" group:"Setting up a site" help:"Name the attached hardware and print a starter configuration."`
	Check     checkCommand     `cmd:"" group:"Setting up a site" help:"Validate a configuration, and warn of weak anchor geometry."`
	Survey    surveyCommand    `cmd:"" group:"Setting up a site" help:"Work out anchor positions from a walk, or from the ranges between anchors."`
	Calibrate calibrateCommand `cmd:"" group:"Setting up a site" help:"Fit range offsets, noise, anchors or the origin, and print configuration to paste."`

	Replay   replayCommand   `cmd:"" group:"Working with files" help:"Track recorded files and print the fixes."`
	Decode   decodeCommand   `cmd:"" group:"Working with files" help:"Print a file's observations as CSV."`
	Eval     evalCommand     `cmd:"" group:"Working with files" help:"Score tracks against the truth."`
	Simulate simulateCommand `cmd:"" group:"Working with files" help:"Write ranges, truth and anchors for a described site."`

	Version versionCommand `cmd:"" help:"Print the version."`
	Man     manCommand     `cmd:"" hidden:"" help:"Print the man page."`
}

func main() { os.Exit(execute(os.Args[1:])) }

func execute(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, func() { time.AfterFunc(signalEcho, stop) }) // so that a second signal kills at once

	chosen, err := parseArguments(args)
	if err == nil {
		log := slog.New(slog.NewTextHandler(os.Stderr, nil))
		err = chosen.Run(&environment{ctx: ctx, stdout: os.Stdout, stderr: os.Stderr, log: log})
	}
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintf(os.Stderr, "skewd: %v\n", textfile.Advise(err))
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	return exitFailure
}
