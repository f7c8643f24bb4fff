package main

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"

	"skewd/config"
	"skewd/internal/replay"
	"skewd/positioning"
	"skewd/publish"
)

const outputBuffer = 64 << 10

type replayCommand struct {
	inputFlags `embed:""`
	Estimator  string         `placeholder:"NAME" help:"Estimator to use in place of the adaptive one."`
	Smooth     bool           `help:"Use later measurements too, for the best track after the fact."`
	Lag        *time.Duration `placeholder:"SECONDS" help:"Improve each fix with this much of what follows it, as smoothing.lag does live."`
	Learned    string         `placeholder:"FILE" help:"Write the anchors as they were learned, as a table for --anchors."`
	GNSS       string         `name:"gnss" placeholder:"auto|raw|fix" help:"Use a receiver's raw measurements or its own fix."`
	Format     string         `default:"csv" help:"Output format: csv, jsonl, geojson, gpx or nmea. Add :TAG for one tag only."`
	From       string         `placeholder:"T" help:"Start here: seconds as in the output, a time from the start such as 5m, 14:05:30, or 2026-12-18T14:05Z. Times are UTC."`
	To         string         `placeholder:"T" help:"Stop here, in the same forms."`
	Speed      float64        `placeholder:"N" help:"Run at N times real time, and serve the map with playback controls."`
	Publish    bool           `help:"Also publish over MQTT."`
	Files      []string       `arg:"" name:"file" help:"Captures or their folder, device dumps, range tables or RINEX, gzipped or not; - for standard input."`
}

func (c *replayCommand) overrides() []string {
	var overrides []string
	if c.Estimator != "" {
		overrides = append(overrides, "filter.estimator="+c.Estimator)
	}
	if c.GNSS != "" {
		overrides = append(overrides, "gnss="+c.GNSS)
	}
	if c.Lag != nil {
		overrides = append(overrides, fmt.Sprintf("smoothing.lag=%f", c.Lag.Seconds()))
	}
	return overrides
}

// check refuses flags that make no sense, and reads the span.
func (c *replayCommand) check() (span replay.Span, err error) {
	if c.Speed != 0 && !(c.Speed >= replay.MinSpeed) {
		return span, usagef("--speed: %g is impossible; give a factor such as 1 for real time", c.Speed)
	}
	if c.Lag != nil && c.Smooth {
		return span, usagef("--lag and --smooth exclude each other: --smooth already uses the minutes that follow")
	}
	if err := c.checkLearned(); err != nil {
		return span, usagef("--learned: %w", err)
	}
	if span.From, err = replay.ParseBound(c.From); err != nil {
		return span, usagef("--from: %w", err)
	}
	if span.To, err = replay.ParseBound(c.To); err != nil {
		return span, usagef("--to: %w", err)
	}
	return span, nil
}

// checkLearned finds, before a long replay, a path that has no folder or that would overwrite the recording.
func (c *replayCommand) checkLearned() error {
	if c.Learned == "" {
		return nil
	}
	target, err := os.Stat(c.Learned)
	if err != nil {
		_, err = os.Stat(filepath.Dir(c.Learned))
		return err
	}
	if target.IsDir() {
		return fmt.Errorf("%s is a folder; name a file", c.Learned)
	}
	for _, path := range append([]string{c.Config}, c.Files...) {
		if input, err := os.Stat(path); err == nil && os.SameFile(input, target) {
			return fmt.Errorf("%s is an input; name another file", c.Learned)
		}
	}
	return nil
}

// replayGCPercent is twice Go's default. A replay's heap is a few megabytes, and collecting it so often is a tenth of a short run.
const replayGCPercent = 200

// liveOverrides leaves out those that only a capture's own settings can take.
func (c *replayCommand) liveOverrides() []string {
	if c.Config != "" {
		return c.Set
	}
	return slices.DeleteFunc(slices.Clone(c.Set), func(override string) bool {
		_, err := config.LoadSite("", override)
		return err != nil
	})
}

func (c *replayCommand) Run(env *environment) error {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(replayGCPercent)
	}
	out := bufio.NewWriterSize(env.stdout, outputBuffer)
	track, err := publish.NewTrackWriter(c.Format, out)
	if err != nil {
		return usagef("--format: %w", err)
	}
	span, err := c.check()
	if err != nil {
		return err
	}
	input, options, err := c.open(env, c.Files, c.overrides()...)
	if err != nil {
		return err
	}
	defer input.Close()
	run, live := replay.Run, &replay.Live{Speed: c.Speed, Publish: c.Publish, Version: version, Log: env.log}
	if c.Speed > 0 || c.Publish {
		if live.Config, err = config.Load(c.Config, c.liveOverrides()...); err != nil {
			return usageError{err}
		}
		run = live.Run
		defer live.Close()
	}

	var outcome replay.Outcome
	stopProgress := showProgress(env, input.Size, func() float64 { return replay.ShareRead(input) * live.SharePlayed() })
	scrolling := isTerminal(env.stdout)
	var learned bytes.Buffer
	options.Smooth, options.Lagged, options.Span, options.Learned = c.Smooth, c.Lag != nil && *c.Lag > 0, span, &learned
	options.Report = func(report *positioning.Report) error {
		if scrolling {
			stopProgress()
		}
		outcome.Add(report)
		if err := track.Write(report); err != nil || c.Speed == 0 {
			return err
		}
		return out.Flush()
	}
	err = run(env.ctx, input, options)
	stopProgress()
	if err := cmp.Or(err, track.Close(), out.Flush()); errors.Is(err, publish.ErrNoOrigin) || errors.As(err, new(replay.SpanError)) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	for _, warning := range append(outcome.Warnings(), options.Drops.Summary()...) {
		env.warn(warning)
	}
	if c.Learned != "" {
		if err := os.WriteFile(c.Learned, learned.Bytes(), 0o666); err != nil {
			return fmt.Errorf("--learned: %w", err)
		}
	}
	live.Linger(env.ctx)
	return nil
}
