package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"skewd/config"
	"skewd/drivers"
	"skewd/internal/installer/survey"
	"skewd/internal/replay"
	"skewd/internal/shared/health"
	"skewd/internal/shared/table"
	"skewd/internal/shared/textfile"
)

type surveyCommand struct {
	Walk      bool     `help:"Find the anchors from a tag's walk, in anything that replay reads."`
	Heights   string   `placeholder:"FILE" help:"Table of anchor,z: the heights that are known."`
	Frame     []string `placeholder:"ID" help:"Up to three anchors: at the origin, along the x axis, and to the left of it. The default is the first by ID."`
	TagHeight *float64 `placeholder:"METRES" help:"Known height of the tags that walked."`
	dumpFlags `embed:""`
	Files     []string `arg:"" name:"file" help:"Tables of a,b,range: the ranges between anchors. With --walk, recordings too."`
}

func (c *surveyCommand) Validate() error {
	switch {
	case !c.Walk && (c.TagHeight != nil || c.dumpFlags != dumpFlags{}):
		return usagef("--tag-height, --driver, --input-rate, --pattern and --unit describe a recording; add --walk")
	case c.TagHeight != nil && !(*c.TagHeight > -1e7 && *c.TagHeight < 1e7):
		return usagef("--tag-height: %g is impossible; give metres, such as 1.2", *c.TagHeight)
	}
	return nil
}

func (c *surveyCommand) Run(env *environment) (err error) {
	in := survey.Input{TagHeight: c.TagHeight, Frame: c.Frame}
	var recordings []string
	for _, path := range c.Files {
		if c.Walk && (c.Pattern != "" && len(c.Files) == 1 || !mayHoldDistances(path)) {
			recordings = append(recordings, path)
			continue
		}
		distances, err := table.ReadDistances(path)
		switch {
		case err == nil:
			in.Distances = append(in.Distances, distances...)
		case c.Walk && len(distances) == 0:
			recordings = append(recordings, path)
		case !c.Walk && len(distances) == 0 && isRangeTable(path):
			return fmt.Errorf("%w; if it is a tag's walk, add --walk", err)
		default:
			return err
		}
	}
	if c.Heights != "" {
		if in.Heights, err = table.ReadHeights(c.Heights); err != nil {
			return err
		}
	}
	if len(recordings) > 0 {
		if in.Walk, err = c.readWalk(env, recordings); err != nil {
			return err
		}
	}
	result, err := survey.Solve(in)
	if errors.Is(err, survey.ErrFrame) {
		return usagef("--frame: %w", err)
	} else if err != nil {
		return fmt.Errorf("%s: %w", strings.Join(c.Files, ", "), err)
	}
	return errors.Join(result.WriteReport(env.stderr), result.WriteAnchors(env.stdout))
}

// mayHoldDistances is false for what can be read only once, too.
func mayHoldDistances(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && !isRangeTable(path)
}

func isRangeTable(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := textfile.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 64<<10)) // whoever reads it next reports an error
	return drivers.Sniff(head) == drivers.RangeTable
}

func (c *surveyCommand) readWalk(env *environment, paths []string) (*survey.Log, error) {
	input, err := c.open(env, paths, nil)
	if err != nil {
		return nil, err
	}
	defer input.Close()
	settings := func(recorded *config.Site) (config.Site, error) {
		if recorded == nil {
			return config.Default().Site, nil
		}
		c.apply(recorded.Sources)
		return *recorded, nil
	}
	var log survey.Log
	err = replay.Run(env.ctx, input, replay.Options{Settings: settings, Observation: log.Add, Notice: env.warn, Drops: &health.Drops{}})
	return &log, err
}
