package main

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/daemon"
	"skewd/internal/sim"
	"skewd/positioning/obs"
)

type demoCommand struct {
	Duration   time.Duration `placeholder:"10s" help:"Stop after this long. The default is to run until interrupted."`
	MQTTListen string        `name:"mqtt-listen" placeholder:"ADDR" help:"Address of the embedded broker. The default is 127.0.0.1:1883, or a free port."`
	HTTPListen string        `name:"http-listen" placeholder:"ADDR" help:"Address of the map. The default is 127.0.0.1:8080, or a free port."`
}

func (c *demoCommand) Run(env *environment) error {
	if c.Duration < 0 {
		return usagef("--duration: %v is impossible; give a time such as 10s", c.Duration)
	}
	// Naming an address is consent to serve there: the positions are simulated.
	overrides := []string{"gateway=demo"}
	for section, address := range map[string]string{"mqtt": c.MQTTListen, "http": c.HTTPListen} {
		if address != "" {
			overrides = append(overrides, fmt.Sprintf("%s.listen=%q", section, address), section+".insecure=true")
		}
	}
	cfg, err := config.Load("", overrides...)
	if err != nil {
		return usageError{err}
	}
	site := sim.Demo()
	cfg.Site, cfg.State = site.Site(), config.State{}

	ctx, cancel := context.WithCancel(env.ctx)
	defer cancel()
	return daemon.Run(ctx, cfg, daemon.Options{
		Version: version, Log: env.log, AnyPort: c.MQTTListen == "", ExactMapPort: c.HTTPListen != "",
		Simulate: func(ctx context.Context, now func() obs.Time, deliver func(ingest.Chunk)) {
			playDemo(ctx, site, now, deliver)
		},
		Ready: func(brokerURL, mapAddress string) {
			if c.Duration > 0 {
				time.AfterFunc(c.Duration, cancel)
			}
			broker, _ := url.Parse(brokerURL)
			fmt.Fprintf(env.stdout, "A simulated warehouse is running. Ctrl-C stops it.\n\n"+
				"  Map:        http://%s/\n  Positions:  mosquitto_sub -h %s -p %s -v -t 'skewd/%s/tags/+/position'\n\n",
				mapAddress, broker.Hostname(), broker.Port(), cfg.Name)
		},
	})
}

// playDemo delivers the simulated devices' bytes as they fall due.
func playDemo(ctx context.Context, site *sim.DemoSite, now func() obs.Time, deliver func(ingest.Chunk)) {
	ticker := time.NewTicker(10 * time.Millisecond)
	defer ticker.Stop()
	for start := now(); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		at := now()
		for _, chunk := range site.Step(at.Sub(start), start) {
			chunk.Time = at
			deliver(chunk)
		}
	}
}
