package main

import (
	"fmt"

	"skewd/config"
	"skewd/internal/installer/sitecheck"
)

type checkCommand struct {
	Config string `short:"c" required:"" placeholder:"FILE" help:"Site configuration."`
}

func (c *checkCommand) Run(env *environment) error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return usageError{err}
	}
	env.doubtEncodings(c.Config)
	fmt.Fprintf(env.stdout, "%s is valid.\n\n", c.Config)
	err = sitecheck.Summarise(env.stdout, cfg)
	for _, warning := range sitecheck.Warnings(cfg) {
		env.warn(warning)
	}
	return err
}
