package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"skewd/config"
	"skewd/drivers"
	"skewd/ingest"
	"skewd/internal/replay"
	"skewd/internal/shared/health"
	"skewd/internal/shared/pattern"
	"skewd/internal/shared/textfile"
	"skewd/positioning/obs"
)

// interruptGrace is how long a command that reads files has to wind up after a signal.
const interruptGrace = 3 * time.Second

// patternFlags say how to read text that no driver knows.
type patternFlags struct {
	Pattern string `placeholder:"TEXT" help:"Read any line of text by a pattern such as '{anchor},{range}'. {tag} and {time} work too."`
	Unit    string `placeholder:"UNIT" help:"Unit of the pattern's ranges: m, cm, mm, dm, ft or in. The default is the one that follows {range}, or else metres."`
}

// check refuses flags that a driver cannot take.
func (f *patternFlags) check(driverName string) error {
	driver, _ := drivers.Lookup(cmp.Or(driverName, "auto"))
	_, err := driver.With(drivers.Settings{Pattern: f.Pattern, Unit: f.Unit})
	switch {
	case err == nil:
		return nil
	case f.Pattern == "" || errors.Is(err, pattern.ErrUnit):
		return usagef("--unit: %w", err)
	}
	return usagef("--pattern: %w", err)
}

// apply has a capture's undecided sources read by the pattern. It edits them in place, since replay has taken them already.
func (f *patternFlags) apply(recorded []ingest.Source) {
	for i := range recorded {
		if source := &recorded[i]; f.Pattern != "" && cmp.Or(source.Driver, "auto") == "auto" {
			source.Pattern, source.Unit = f.Pattern, f.Unit
		}
	}
}

// dumpFlags say how to read a file of a device's bytes.
type dumpFlags struct {
	Driver       string  `placeholder:"NAME" help:"Driver for a device's dump. The default is to detect it."`
	InputRate    float64 `placeholder:"HZ" help:"Rounds a second in a dump that has no times. The default is the device's usual rate."`
	patternFlags `embed:""`
}

func (f *dumpFlags) open(env *environment, paths []string, sources []ingest.Source) (*ingest.Recording, error) {
	f.Driver = strings.ToLower(f.Driver)
	if names := drivers.Names(); f.Driver != "" && !slices.Contains(names, f.Driver) {
		return nil, usagef("--driver: there is no driver %q; use one of %s", f.Driver, strings.Join(names, ", "))
	}
	if err := f.check(f.Driver); err != nil {
		return nil, err
	}
	if f.InputRate != 0 && !(f.InputRate >= 0.001 && f.InputRate <= 1e5) {
		return nil, usagef("--input-rate: %g is impossible; give the rounds a second, such as 10", f.InputRate)
	}
	// Nothing can interrupt a read from a silent pipe, or a write to a full one.
	context.AfterFunc(env.ctx, func() {
		time.Sleep(interruptGrace)
		env.warn("interrupted")
		os.Exit(exitFailure)
	})
	return ingest.OpenRecording(paths, ingest.RecordingOptions{
		Driver: f.Driver, Pattern: f.Pattern, Unit: f.Unit, Rate: f.InputRate, Sources: sources, Warn: env.warn,
	})
}

// inputFlags describe recorded files and their site, for the commands that replay them.
type inputFlags struct {
	Config    string   `short:"c" placeholder:"FILE" help:"Site configuration. It replaces a capture's own settings."`
	Anchors   string   `placeholder:"FILE" help:"Table of anchor,x,y,z."`
	TagHeight *float64 `placeholder:"METRES" help:"Known height of the tags."`
	dumpFlags `embed:""`
	Set       []string `placeholder:"KEY=VALUE" sep:"none" help:"Override a configuration key, such as rate=20. Repeatable."`
}

// open opens the files, and returns options whose Settings apply the flags. More overrides may follow --set's.
func (f *inputFlags) open(env *environment, paths []string, more ...string) (*ingest.Recording, replay.Options, error) {
	overrides := slices.Concat(f.Set, more)
	if f.TagHeight != nil {
		overrides = append(overrides, fmt.Sprintf("tag_height=%f", *f.TagHeight))
	}
	site, err := config.LoadSite(f.Config, overrides...)
	// With no -c, an override may name what only a capture's settings have.
	var unresolved error
	if err != nil && f.Config == "" {
		unresolved = usageError{err}
		site, err = config.LoadSite("")
	}
	if err == nil && f.Anchors != "" {
		err = site.LoadAnchors(f.Anchors)
	}
	if err != nil {
		return nil, replay.Options{}, usageError{err}
	}
	env.doubtEncodings(f.Config, f.Anchors)
	settings := func(recorded *config.Site) (config.Site, error) {
		if recorded != nil {
			f.apply(recorded.Sources)
		}
		if recorded == nil || f.Config != "" {
			return site, unresolved
		}
		changed := *recorded
		if f.Anchors != "" {
			changed.Anchors = site.Anchors
		}
		if err := changed.Override(overrides...); err != nil {
			return site, usageError{err}
		}
		return changed, nil
	}
	input, err := f.dumpFlags.open(env, paths, site.Sources)
	switch {
	case err != nil:
		err = cmp.Or(unresolved, err)
	case unresolved != nil && !input.IsCapture():
		input.Close()
		err = unresolved
	case input.OnlyTables() && len(site.Anchors) == 0:
		input.Close()
		err = usagef("%s does not say where the anchors are; add --anchors FILE or -c FILE", paths[0])
	}
	return input, replay.Options{Settings: settings, Notice: env.warn, Drops: &health.Drops{}}, err
}

// observations calls each with what the files hold, in order of time and with tags named, and returns the site.
func (f *inputFlags) observations(env *environment, paths []string, each func(obs.Observation)) (config.Site, error) {
	var site config.Site
	input, options, err := f.open(env, paths)
	if err != nil {
		return site, err
	}
	defer input.Close()
	options.Observation = each
	options.Configured = func(inUse config.Site) error {
		site = inUse
		return nil
	}
	err = replay.Run(env.ctx, input, options)
	return site, err
}

// doubtEncodings warns of each file whose code page had to be guessed.
func (env *environment) doubtEncodings(paths ...string) {
	for _, path := range paths {
		if doubt := textfile.DoubtEncoding(path); doubt != "" {
			env.warn(doubt)
		}
	}
}
