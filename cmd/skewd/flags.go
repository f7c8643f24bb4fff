package main

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/alecthomas/kong"
	"github.com/willabides/kongplete"
)

// parseArguments chooses the command and fills in its flags. An error ends with how that command is used.
func parseArguments(args []string) (*kong.Context, error) {
	switch {
	case len(args) == 0 || args[0] == "help":
		args = append(args[min(len(args), 1):], "--help")
	case args[0] == "--version":
		args = []string{"version"}
	}
	parser := kong.Must(&commands{}, kong.Name("skewd"), kong.Description("Real-time UWB and GNSS positioning."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}), kong.WithHyphenPrefixedParameters(true),
		kong.TypeMapper(reflect.TypeFor[time.Duration](), mapper(parseDuration, "a time such as 10s, 5m or 2h")),
		kong.TypeMapper(reflect.TypeFor[float64](), mapper(parseNumber, "a number with a decimal point and no unit, such as 1.5")))
	kongplete.Complete(parser) // answers a shell that has set COMP_LINE, and exits
	chosen, err := parser.Parse(args)
	if err == nil {
		return chosen, nil
	}
	if failure, ok := errors.AsType[*kong.ParseError](err); ok && failure.Context != nil && failure.Context.Selected() != nil {
		command := failure.Context.Selected()
		return nil, usagef("%w\nUsage: skewd %s\nRun \"skewd %s --help\" for more.", err, command.Summary(), command.Name)
	}
	if strings.HasPrefix(args[0], "-") {
		err = fmt.Errorf("put the command before %s, as in \"skewd run -c site.yaml\"", args[0])
	}
	return nil, usagef("%w\nRun \"skewd --help\" for the commands.", err)
}

// mapper reads a flag's value, and says what is wanted in a user's words rather than Go's.
func mapper[T any](parse func(string) (T, error), wanted string) kong.MapperFunc {
	return func(ctx *kong.DecodeContext, into reflect.Value) error {
		token := ctx.Scan.Pop()
		value, err := parse(token.String())
		if err != nil {
			return fmt.Errorf("needs %s", wanted)
		}
		into.Set(reflect.ValueOf(value))
		return nil
	}
}

func parseNumber(text string) (float64, error) { return strconv.ParseFloat(text, 64) }

// parseDuration takes a bare number as seconds, as the configuration does.
func parseDuration(text string) (time.Duration, error) {
	if _, err := parseNumber(text); err == nil {
		text += "s"
	}
	return time.ParseDuration(text)
}
