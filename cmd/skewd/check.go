package main

import (
	"fmt"

	"skewd/config"
	"skewd/internal/installer/sitecheck"
)

type checkCommand struct {
	Config string `short:"c" required:"" placeholder:"FILE" help:"Site configuration."`
	TDoA   bool   `name:"tdoa" help:"Judge the anchors' layout for time differences, not ranges."`
}

func (c *checkCommand) Run(env *environment) error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return usageError{err}
	}
	env.doubtEncodings(c.Config)
	fmt.Fprintf(env.stdout, "%s is valid.\n\n", c.Config)
	method := sitecheck.Ranging
	if c.TDoA {
		method = sitecheck.TDoA
	}
	err = method.Summarise(env.stdout, cfg)
	for _, warning := range method.Warnings(cfg) {
		env.warn(warning)
	}
	return err
}
