package main

import (
	"fmt"
	"maps"
	"os"
	"slices"

	"skewd/internal/installer/chart"
	"skewd/internal/installer/eval"
	"skewd/internal/shared/table"
)

type evalCommand struct {
	Truth  string   `required:"" placeholder:"FILE" help:"Table of true positions: time, tag, and x,y,z or lat,lon,height."`
	Tag    string   `placeholder:"ID" help:"Score this tag alone."`
	Plot   plotPath `placeholder:"FILE" help:"Draw the track and the distribution of its errors (.svg or .png)."`
	Format string   `enum:"table,csv" default:"table" help:"How to print the statistics: table or csv."`
	Tracks []string `arg:"" name:"track" help:"Fixes, as replay prints them; - for standard input. Give several to compare them."`
}

// plotPath is a flag that is refused before any work is done, if it names no known format.
type plotPath string

func (p plotPath) Validate() error {
	if p == "" {
		return nil
	}
	return chart.CheckPath(string(p))
}

func (c *evalCommand) Run(env *environment) error {
	truth, err := readTruth(env, c.Truth, c.Tag)
	if err != nil {
		return err
	}
	var tracks []eval.Track
	for _, path := range c.Tracks {
		tags, err := readTrack(env, path)
		if err != nil {
			return err
		}
		if c.Tag != "" {
			if tags[c.Tag] == nil {
				return noSuchTag(path, c.Tag, tags)
			}
			tags = eval.Tags{c.Tag: tags[c.Tag]}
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
		env.warn(note)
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

// readTruth reads the truth of one tag, or of all if tag is empty.
func readTruth(env *environment, path, tag string) (eval.Tags, error) {
	truth, err := readTrack(env, path)
	switch {
	case err != nil || tag == "":
		return truth, err
	case truth[tag] != nil:
		return eval.Tags{tag: truth[tag]}, nil
	case truth[""] != nil:
		return eval.Tags{tag: truth[""]}, nil
	}
	return nil, noSuchTag(path, tag, truth)
}

func noSuchTag(path, tag string, tags eval.Tags) error {
	return usagef("--tag: %s has no tag %q; it has %s", path, tag, eval.SomeOf(slices.Sorted(maps.Keys(tags))))
}

func readTrack(env *environment, path string) (eval.Tags, error) {
	if path == "-" {
		path = os.Stdin.Name()
	}
	track, err := table.ReadTrack(path)
	if err != nil {
		return nil, err
	}
	for _, guess := range track.Guesses {
		env.warn(guess)
	}
	if track.Skipped > 0 {
		env.warn(fmt.Sprintf("%v (rows skipped: %d)", track.FirstSkipped, track.Skipped))
	}
	return track.Tags, nil
}
