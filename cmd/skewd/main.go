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

	"github.com/alecthomas/kong"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// environment is what every command's Run method receives.
type environment struct {
	// ctx ends on SIGINT or SIGTERM.
	ctx context.Context
	// stdout takes results; stderr and log take everything else.
	stdout, stderr io.Writer
	log            *slog.Logger
}

// warn tells the person at the terminal of something that does not stop the command.
func (env *environment) warn(text string) { fmt.Fprintf(env.stderr, "skewd: %s\n", text) }

// usageError is a fault in the flags or the configuration.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

var commands []kong.Option

// register adds a command, whose type has the method Run(*environment) error.
func register(name, help string, command any) bool {
	commands = append(commands, kong.DynamicCommand(name, help, "", command))
	return true
}

func main() { os.Exit(execute(os.Args[1:])) }

func execute(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // so that a second signal kills at once

	parser := kong.Must(&struct{}{}, append(commands, kong.Name("skewd"),
		kong.Description("Real-time UWB and GNSS positioning."), kong.WithHyphenPrefixedParameters(true))...)
	if len(args) == 0 {
		args = []string{"--help"}
	}
	chosen, err := parser.Parse(args)
	if err != nil {
		fmt.Fprintf(os.Stderr, "skewd: %v\nRun \"skewd --help\" for usage.\n", err)
		return exitUsage
	}
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	if err := chosen.Run(&environment{ctx: ctx, stdout: os.Stdout, stderr: os.Stderr, log: log}); err != nil {
		if errors.Is(err, context.Canceled) {
			err = errors.New("interrupted")
		}
		fmt.Fprintf(os.Stderr, "skewd: %v\n", err)
		if errors.As(err, new(usageError)) {
			return exitUsage
		}
		return exitFailure
	}
	return 0
}
