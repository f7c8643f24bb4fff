package main

import (
	"bufio"
	"cmp"

	"skewd/config"
	"skewd/internal/installer/listing"
	"skewd/internal/replay"
	"skewd/internal/shared/health"
	"skewd/positioning/obs"
)

type decodeCommand struct {
	dumpFlags `embed:""`
	Show      listing.Kind `enum:"auto,ranges,differences,positions,fixes,satellites" default:"auto" help:"What to print: ranges, TDoA differences, a UWB listener's positions, a GNSS receiver's fixes, or raw satellites."`
	File      string       `arg:"" help:"A capture, a device's dump, a range table or RINEX; - for standard input."`
}

func (c *decodeCommand) Run(env *environment) error {
	input, err := c.open(env, []string{c.File}, nil)
	if err != nil {
		return err
	}
	defer input.Close()
	out := bufio.NewWriterSize(env.stdout, outputBuffer)
	defer out.Flush()
	list := listing.NewWriter(out, c.Show)
	if input.IsCapture() {
		err = replay.Run(env.ctx, input, replay.Options{
			Settings: func(recorded *config.Site) (config.Site, error) {
				c.apply(recorded.Sources)
				return *recorded, nil
			},
			// A failed write shows when out is flushed.
			Observation: func(o obs.Observation) { _ = list.Add(o) },
			Notice:      env.warn, Drops: &health.Drops{},
		})
	} else {
		err = input.Observations(func(o obs.Observation) error { return cmp.Or(list.Add(o), env.ctx.Err()) })
	}
	if err != nil {
		return err
	}
	notes, err := list.Close(input.Driver())
	err = cmp.Or(err, out.Flush())
	for _, note := range notes {
		env.warn(note)
	}
	return err
}
