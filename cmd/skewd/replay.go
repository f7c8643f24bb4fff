package main

import (
	"bufio"
	"cmp"
	"errors"

	"skewd/config"
	"skewd/internal/replay"
	"skewd/positioning"
	"skewd/publish"
)

const outputBuffer = 64 << 10

type replayCommand struct {
	inputFlags `embed:""`
	Estimator  string   `placeholder:"NAME" help:"Estimator to use in place of the adaptive one."`
	Smooth     bool     `help:"Use later measurements too, for the best track after the fact."`
	GNSS       string   `name:"gnss" placeholder:"auto|raw|fix" help:"Use a receiver's raw measurements or its own fix."`
	Format     string   `default:"csv" help:"Output format: csv, jsonl, geojson, gpx or nmea. Add :TAG for one tag only."`
	Speed      float64  `placeholder:"N" help:"Run at N times real time, and serve the map."`
	Publish    bool     `help:"Also publish over MQTT."`
	Files      []string `arg:"" name:"file" help:"Captures or their folder, device dumps, range tables or RINEX, gzipped or not; - for standard input."`
}

func (c *replayCommand) overrides() []string {
	var overrides []string
	if c.Estimator != "" {
		overrides = append(overrides, "filter.estimator="+c.Estimator)
	}
	if c.GNSS != "" {
		overrides = append(overrides, "gnss="+c.GNSS)
	}
	return overrides
}

func (c *replayCommand) Run(env *environment) error {
	out := bufio.NewWriterSize(env.stdout, outputBuffer)
	track, err := publish.NewTrackWriter(c.Format, out)
	if err != nil {
		return usagef("--format: %w", err)
	}
	if c.Speed != 0 && !(c.Speed >= 0.001) {
		return usagef("--speed: %g is impossible; give a factor such as 1 for real time", c.Speed)
	}
	input, options, err := c.open(env, c.Files, c.overrides()...)
	if err != nil {
		return err
	}
	defer input.Close()
	var outcome replay.Outcome
	options.Smooth = c.Smooth
	options.Report = func(report *positioning.Report) error {
		outcome.Add(report)
		if err := track.Write(report); err != nil || c.Speed == 0 {
			return err
		}
		return out.Flush()
	}
	if c.Speed > 0 || c.Publish {
		cfg, err := config.Load(c.Config, c.Set...)
		if err != nil {
			return usageError{err}
		}
		live := &replay.Live{Config: cfg, Speed: c.Speed, Publish: c.Publish, Version: version, Log: env.log}
		live.Attach(env.ctx, &options)
		defer live.Close()
	}
	stopProgress := showProgress(env, input)
	err = replay.Run(env.ctx, input, options)
	stopProgress()
	if err := cmp.Or(err, track.Close(), out.Flush()); errors.Is(err, publish.ErrNoOrigin) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	for _, warning := range append(outcome.Warnings(), options.Drops.Summary()...) {
		env.warn(warning)
	}
	return nil
}
