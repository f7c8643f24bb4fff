package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"skewd/internal/installer/probe"
	"skewd/internal/installer/setup"
	"skewd/internal/shared/yamlfile"
)

type setupCommand struct {
	Devices    []string `arg:"" optional:"" help:"Serial ports or links to add. Without any, a site that has no sources takes every USB serial port."`
	Config     string   `short:"c" placeholder:"FILE" help:"Site configuration, which need not exist yet. The default is site.yaml."`
	Demo       bool     `help:"Set up a simulated warehouse. It needs no hardware."`
	HTTPListen string   `name:"http-listen" placeholder:"ADDR" help:"Address of the page. Beyond loopback, as in :8080 for a phone, it takes a one-time token."`
	MQTTListen string   `name:"mqtt-listen" placeholder:"ADDR" help:"Address of the embedded broker while setting up. The default is the configured one, or a free port."`
}

func (c *setupCommand) Run(env *environment) error {
	var problems yamlfile.Problems
	problems.ListenAddress("--http-listen", cmp.Or(c.HTTPListen, ":0"), true, "")
	problems.ListenAddress("--mqtt-listen", cmp.Or(c.MQTTListen, "localhost:0"), false, "set mqtt.listen and a password in the configuration")
	if c.Demo && len(c.Devices) > 0 {
		problems.Addf("--demo", "has its own devices; name none")
	}
	if err := problems.Err(); err != nil {
		return usageError{err}
	}
	options := setup.Options{
		Path: cmp.Or(c.Config, "site.yaml"), Attached: probe.Attached, Demo: c.Demo, HTTPListen: c.HTTPListen, MQTTListen: c.MQTTListen,
		Version: version, Log: env.log, Out: env.stdout,
	}
	usb, _ := probe.Attached()
	for _, link := range c.Devices {
		if port, err := probe.Named(link, usb); err == nil && link != "mqtt" && !strings.Contains(link, "://") {
			link = port
		}
		options.Links = append(options.Links, link)
	}
	if c.Demo && c.Config == "" {
		dir, err := os.MkdirTemp("", "skewd-demo")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		options.Path = filepath.Join(dir, options.Path)
		fmt.Fprintf(env.stdout, "The demo saves to %s, which is removed when it stops.\n", options.Path)
	}
	editor, err := setup.Open(options)
	if err != nil {
		return usageError{err}
	}
	return editor.Run(env.ctx)
}
