package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"skewd/drivers"
	"skewd/internal/installer/probe"
)

type probeCommand struct {
	Device       string        `arg:"" optional:"" help:"A serial port or tcp://host:port. Without it, every USB serial port is tried."`
	Duration     time.Duration `placeholder:"30s" help:"Listen for this long, not just until the device is known."`
	patternFlags `embed:""`
}

func (c *probeCommand) Run(env *environment) error {
	if err := c.check(""); err != nil {
		return err
	}
	paths, err := c.paths(env)
	if err != nil {
		return err
	}
	devices := probe.Listen(env.ctx, paths, drivers.Settings{Pattern: c.Pattern, Unit: c.Unit}, c.Duration, env.stderr)
	if len(devices) == 0 {
		return errors.New("no device was recognised")
	}
	yaml, unplaced := probe.Config(devices)
	if _, err := fmt.Fprint(env.stdout, yaml); err != nil {
		return err
	}
	if unplaced > 0 {
		fmt.Fprintln(env.stderr, `Fill in the anchors' positions, measured or from "skewd survey", and remove the # before each.`)
	}
	fmt.Fprintln(env.stderr, `With the configuration saved as site.yaml, start with "skewd run -c site.yaml".`)
	return nil
}

func (c *probeCommand) paths(env *environment) ([]string, error) {
	switch {
	case c.Duration < 0:
		return nil, usagef("--duration: %v is impossible; give a time such as 30s", c.Duration)
	case strings.HasPrefix(c.Device, "tcp://"):
		return []string{c.Device}, nil
	case strings.Contains(c.Device, "://") || c.Device == "mqtt":
		return nil, usagef("only a serial port or tcp://host:port can be probed; other links detect their protocol once they are in the configuration")
	}
	usb, onBoard := probe.Attached()
	if c.Device != "" {
		path, err := probe.Named(c.Device, usb)
		return []string{path}, err
	}
	for _, path := range onBoard {
		fmt.Fprintf(env.stderr, "%s: on the board itself, so it is tried only when named\n", path)
	}
	if len(usb) == 0 {
		return nil, fmt.Errorf(`there is no USB serial port; plug the device in with a cable that carries data, or name a port, as in "skewd probe %s"`, probe.ExamplePort)
	}
	return usb, nil
}
