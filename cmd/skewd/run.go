package main

import (
	"os"
	"os/signal"
	"syscall"

	"skewd/config"
	"skewd/internal/daemon"
	"skewd/internal/shared/textfile"
)

type runCommand struct {
	Config string `short:"c" required:"" placeholder:"FILE" help:"Site configuration. SIGHUP reads it again."`
}

func (c *runCommand) Run(env *environment) error {
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	load := func() (*config.Config, error) {
		if doubt := textfile.DoubtEncoding(c.Config); doubt != "" {
			env.log.Warn(doubt)
		}
		return config.Load(c.Config)
	}
	cfg, err := load()
	if err != nil {
		return usageError{err}
	}
	if len(cfg.Sources) == 0 {
		env.log.Warn("no sources are configured, so nothing will be tracked; \"skewd probe\" prints one for an attached device")
	}
	return daemon.Run(env.ctx, cfg, daemon.Options{Version: version, Log: env.log, Hangup: hangup, Reload: load})
}
