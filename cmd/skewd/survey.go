package main

import (
	"errors"
	"fmt"

	"skewd/config"
	"skewd/internal/installer/survey"
	"skewd/internal/replay"
	"skewd/internal/shared/health"
	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

type surveyCommand struct {
	Walk      bool     `help:"The files are recordings of a tag's walk, as for replay."`
	Heights   string   `placeholder:"FILE" help:"Table of anchor,z: the heights that are known."`
	Frame     []string `placeholder:"ID" help:"Up to three anchors: at the origin, along the x axis, and to the left of it. The default is the first by ID."`
	TagHeight *float64 `placeholder:"METRES" help:"Known height of the tags."`
	dumpFlags `embed:""`
	Files     []string `arg:"" name:"file" help:"Table of a,b,range: the ranges between anchors. With --walk, recordings too."`
}

func (c *surveyCommand) Run(env *environment) (err error) {
	var heights map[string]float64
	if c.Heights != "" {
		if heights, err = table.ReadHeights(c.Heights); err != nil {
			return err
		}
	}
	if c.Walk {
		return c.walk(env, heights)
	}
	distances, err := table.ReadDistances(c.Files[0])
	if err != nil {
		return err
	}
	result, err := survey.Solve(distances, heights, c.Frame)
	if errors.Is(err, survey.ErrFrame) {
		return usagef("--frame: %w", err)
	} else if err != nil {
		return fmt.Errorf("%s: %w", c.Files[0], err)
	}
	return errors.Join(result.WriteReport(env.stderr), result.WriteAnchors(env.stdout))
}

func (c *surveyCommand) walk(env *environment, heights map[string]float64) error {
	input, err := c.open(env, c.Files, nil)
	if err != nil {
		return err
	}
	defer input.Close()
	site := config.Default().Site
	site.TagHeight = c.TagHeight
	var rounds []obs.Observation
	err = replay.Run(env.ctx, input, replay.Options{
		Settings: func(*config.Site) (config.Site, error) { return site, nil }, Notice: env.warn, Drops: &health.Drops{},
		Observation: func(o obs.Observation) {
			if _, ok := o.Value.(obs.Ranges); ok {
				rounds = append(rounds, o)
			}
		},
	})
	if err != nil {
		return err
	}
	anchors, report, err := survey.Walk(rounds, site, heights, c.Frame)
	if err != nil {
		return err
	}
	fmt.Fprint(env.stderr, report)
	_, err = env.stdout.Write(anchors)
	return err
}
