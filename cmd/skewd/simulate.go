package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"skewd/internal/sim"
)

type simulateCommand struct {
	Out      string        `short:"o" default:"simulation" placeholder:"DIR" help:"Folder for anchors.csv, ranges.csv or tdoa.csv, and truth.csv. The default is ./${default}."`
	Duration time.Duration `default:"60s" help:"How long a run to simulate."`
	Seed     uint64        `default:"1" help:"The same seed gives the same noise."`
	Force    bool          `help:"Replace tables that are in the folder already."`
	Scene    string        `arg:"" optional:"" help:"YAML file of anchors, walls and tags. Without it, the demo's warehouse."`
}

func (c *simulateCommand) Run(env *environment) error {
	const year = 366 * 24 * time.Hour
	if c.Duration <= 0 || c.Duration > year {
		return usagef("--duration: %v is impossible; give one such as 90s or 2h, up to a year", c.Duration)
	}
	scene := sim.Warehouse()
	if c.Scene != "" {
		var err error
		if scene, err = sim.LoadScene(c.Scene); err != nil {
			return usageError{err}
		}
	}
	for _, name := range scene.Tables() {
		path := filepath.Join(c.Out, name)
		if _, err := os.Lstat(path); err == nil && !c.Force {
			return usagef("%s exists; choose another folder with --out, or replace it with --force", path)
		}
	}
	if err := sim.WriteTables(env.ctx, c.Out, scene, c.Seed, c.Duration); err != nil {
		return err
	}
	command := fmt.Sprintf("skewd replay --anchors %q", filepath.Join(c.Out, "anchors.csv"))
	for _, name := range scene.Measurements() {
		command += fmt.Sprintf(" %q", filepath.Join(c.Out, name))
	}
	fmt.Fprintf(env.stderr, "Wrote the tables. To track them:\n  %s\n", command)
	return nil
}
