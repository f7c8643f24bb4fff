package main

import (
	"errors"
	"fmt"

	"skewd/internal/installer/survey"
	"skewd/internal/shared/table"
)

type surveyCommand struct {
	Distances string   `arg:"" placeholder:"DISTANCES.csv" help:"Table of a,b,range: the ranges between anchors."`
	Heights   string   `placeholder:"FILE" help:"Table of anchor,z: the heights that are known."`
	Frame     []string `placeholder:"ID" help:"Up to three anchors: at the origin, along the x axis, and to the left of it. The default is the first by ID."`
}

func (c *surveyCommand) Run(env *environment) error {
	distances, err := table.ReadDistances(c.Distances)
	if err != nil {
		return err
	}
	var heights map[string]float64
	if c.Heights != "" {
		if heights, err = table.ReadHeights(c.Heights); err != nil {
			return err
		}
	}
	result, err := survey.Solve(distances, heights, c.Frame)
	if errors.Is(err, survey.ErrFrame) {
		return usagef("--frame: %w", err)
	} else if err != nil {
		return fmt.Errorf("%s: %w", c.Distances, err)
	}
	return errors.Join(result.WriteReport(env.stderr), result.WriteAnchors(env.stdout))
}
