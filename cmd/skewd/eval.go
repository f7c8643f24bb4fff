package main

import (
	"fmt"

	"skewd/internal/chart"
	"skewd/internal/eval"
	"skewd/internal/table"
)

type evalCommand struct {
	Truth  string   `required:"" placeholder:"FILE" help:"Table of true positions: time, tag, and x,y,z or lat,lon,height."`
	Tag    string   `placeholder:"ID" help:"Score this tag alone."`
	Plot   plotPath `placeholder:"FILE" help:"Draw the track and the distribution of its errors (.svg or .png)."`
	Format string   `enum:"table,csv" default:"table" help:"How to print the statistics: table or csv."`
	Tracks []string `arg:"" name:"track" help:"Fixes, as replay prints them. Give several to compare them."`
}

var _ = register("eval", "Score tracks against the truth.", &evalCommand{})

// plotPath is a flag that is refused before any work is done, if it names no known format.
type plotPath string

func (p plotPath) Validate() error {
	if p == "" {
		return nil
	}
	return chart.CheckPath(string(p))
}

func (c *evalCommand) Run(env *environment) error {
	truth, err := readTrack(env, c.Truth)
	if err != nil {
		return err
	}
	if points, named := truth[c.Tag]; named && c.Tag != "" {
		truth = eval.Tags{c.Tag: points}
	} else if c.Tag != "" && truth[""] == nil {
		return usagef("%s has no tag %q", c.Truth, c.Tag)
	}
	var tracks []eval.Track
	for _, path := range c.Tracks {
		tags, err := readTrack(env, path)
		if err != nil {
			return err
		}
		if c.Tag != "" {
			if tags = (eval.Tags{c.Tag: tags[c.Tag]}); tags[c.Tag] == nil {
				return usagef("%s has no tag %q", path, c.Tag)
			}
		}
		tracks = append(tracks, eval.Track{Name: path, Tags: tags})
	}
	comparison, err := eval.Compare(truth, tracks...)
	if err != nil {
		return err
	}
	return c.write(env, comparison)
}

func (c *evalCommand) write(env *environment, comparison *eval.Comparison) error {
	for _, note := range comparison.Notes {
		fmt.Fprintln(env.stderr, "skewd:", note)
	}
	write := comparison.WriteTable
	if c.Format == "csv" {
		write = comparison.WriteCSV
	}
	if err := write(env.stdout); err != nil || c.Plot == "" {
		return err
	}
	return comparison.Plot(string(c.Plot))
}

func readTrack(env *environment, path string) (eval.Tags, error) {
	track, err := table.ReadTrack(path)
	if err != nil {
		return nil, err
	}
	if track.Skipped > 0 {
		fmt.Fprintf(env.stderr, "skewd: %v (rows skipped: %d)\n", track.FirstSkipped, track.Skipped)
	}
	return track.Tags, nil
}
