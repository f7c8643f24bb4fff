package main

import (
	"fmt"
	"io"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/installer/calibrate"
	"skewd/internal/installer/eval"
	"skewd/internal/installer/survey"
	"skewd/internal/shared/table"
)

type calibrateCommand struct {
	inputFlags    `embed:""`
	Truth         string   `xor:"known" placeholder:"FILE" help:"Table of where the tags were: time,tag,x,y,z."`
	At            *point   `xor:"known" placeholder:"X,Y,Z" help:"The point on which the tag stood throughout."`
	Tag           string   `placeholder:"ID" help:"Use this tag alone."`
	RefineAnchors float64  `placeholder:"METRES" help:"Fit the anchors' positions too, taking each given coordinate to be off by about this much."`
	Plot          plotPath `placeholder:"FILE" help:"Draw the errors and the fitted densities (.svg or .png)."`
	Origin        string   `xor:"known" placeholder:"FILE" help:"Instead, find the site's origin from a table of points with x,y,z,lat,lon,height."`
	Files         []string `arg:"" optional:"" name:"file" help:"Captures, device dumps or range tables, as for replay. Without --truth or --at, they must be of a walk."`
}

// point is a flag of three coordinates. As a list of numbers it could not begin with a minus sign.
type point r3.Vec

func (p *point) UnmarshalText(text []byte) error {
	_, err := fmt.Sscanln(strings.ReplaceAll(string(text), ",", " "), &p.X, &p.Y, &p.Z)
	if err != nil || !(r3.Norm(r3.Vec(*p)) < 1e7) {
		return usagef("%q is not x,y,z in metres, such as 2.5,4,1.2", text)
	}
	return nil
}

func (c *calibrateCommand) Validate() error {
	switch {
	case c.Origin != "" && (len(c.Files) > 0 || c.Plot != "" || c.RefineAnchors != 0):
		return usagef("--origin works on its table alone; calibrate the ranges in another run")
	case c.Origin == "" && len(c.Files) == 0:
		return usagef("name a recording to calibrate from, or give --origin FILE")
	case c.RefineAnchors != 0 && !(c.RefineAnchors >= 0.001 && c.RefineAnchors <= 10):
		return usagef("--refine-anchors takes from 0.001 to 10 metres, such as 0.3")
	case c.RefineAnchors != 0 && c.At != nil:
		return usagef("anchors cannot be refined from one point; walk around the site and leave out --at")
	}
	return nil
}

func (c *calibrateCommand) Run(env *environment) (err error) {
	if c.Origin != "" {
		return c.findOrigin(env)
	}
	options := calibrate.Options{AnchorAccuracy: c.RefineAnchors}
	if c.At != nil {
		options.Truth = eval.Tags{"": []table.Point{{At: r3.Vec(*c.At)}}}
	} else if c.Truth != "" {
		if options.Truth, err = readTruth(env, c.Truth, c.Tag); err != nil {
			return err
		}
	}
	log := survey.Log{Tag: c.Tag}
	site, err := c.observations(env, c.Files, log.Add)
	if err != nil {
		return err
	}
	result, err := calibrate.Fit(env.ctx, &log, site, options)
	if err != nil {
		return err
	}
	text, err := result.Config()
	if err != nil {
		return err
	}
	if err := printConfig(env, text, result.Notes); err != nil || c.Plot == "" {
		return err
	}
	return result.Plot(string(c.Plot))
}

func (c *calibrateCommand) findOrigin(env *environment) error {
	landmarks, err := calibrate.ReadLandmarks(c.Origin)
	if err != nil {
		return err
	}
	placement, err := calibrate.FindOrigin(landmarks)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Origin, err)
	}
	return printConfig(env, placement.Config(), placement.Notes)
}

func printConfig(env *environment, text string, notes []string) error {
	for _, note := range notes {
		env.warn(note)
	}
	_, err := io.WriteString(env.stdout, text)
	return err
}
