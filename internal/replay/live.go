package replay

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"skewd/config"
	"skewd/internal/shared/health"
	"skewd/positioning"
	"skewd/publish"
)

const (
	// brokerPatience is how long a replay waits for its broker before it gives up.
	brokerPatience   = 10 * time.Second
	describeInterval = 500 * time.Millisecond
)

// Live makes a replay visible as the daemon is: paced, on the map and over MQTT.
type Live struct {
	// Config supplies the addresses; the site is the replay's.
	Config *config.Config
	// Speed paces the replay and serves the map, unless it is zero.
	Speed   float64
	Publish bool
	Version string
	Log     *slog.Logger

	publisher publish.Publisher
	opened    time.Time
	described time.Time
	snapshot  atomic.Pointer[health.Snapshot]
}

// Attach makes options send their reports through l first. Close must follow the replay.
func (l *Live) Attach(ctx context.Context, options *Options) {
	drops, next, pacer := options.Drops, options.Report, pacer{speed: l.Speed}
	options.Configured = func(site config.Site) error {
		pacer.period = site.Period()
		return l.configure(site, drops)
	}
	options.Ticked = l.describe
	options.Report = func(report *positioning.Report) error {
		if l.Speed > 0 {
			if err := pacer.wait(ctx, report); err != nil {
				return err
			}
		}
		if err := l.drain(ctx); err != nil {
			return err
		}
		l.publisher.Publish(report)
		return next(report)
	}
}

func (l *Live) configure(site config.Site, drops *health.Drops) error {
	l.Config.Site = site
	if !l.opened.IsZero() {
		l.publisher.Reconfigure(site.Published())
		return nil
	}
	l.opened = time.Now()
	l.Config.MQTT.Forward = false // a replay makes fixes, even with a forwarding gateway's file
	l.describe(func(*health.Snapshot) {})
	status := func() health.Snapshot {
		s := *l.snapshot.Load()
		s.Uptime, s.Broker, s.Drops = time.Since(l.opened).Seconds(), health.Broker(l.publisher.Broker()), drops.Counts()
		return s
	}
	outputs := l.Config.Publishing()
	outputs.Status, outputs.Dropped, outputs.Log = status, drops.Count, l.Log
	if !l.Publish {
		outputs.MQTT = nil
	}
	if l.Speed <= 0 {
		outputs.HTTP = nil
	}
	err := l.publisher.Start(outputs)
	if err == nil && l.Speed > 0 {
		l.Log.Info("replaying", "map", "http://"+l.publisher.MapAddress()+"/")
	}
	return err
}

func (l *Live) describe(fill func(*health.Snapshot)) {
	if time.Since(l.described) < describeInterval {
		return
	}
	l.described = time.Now()
	s := health.Snapshot{Site: l.Config.Name, Gateway: l.Config.Gateway, Version: l.Version, Problems: []string{}}
	s.Loop.Rate = l.Config.Rate
	fill(&s)
	for i := range s.Sources {
		s.Sources[i].Connected = true
	}
	l.snapshot.Store(&s)
}

// drain waits until the broker has every earlier report. Unlike the daemon, a replay can wait, so it drops nothing.
func (l *Live) drain(ctx context.Context) error {
	if !l.Publish {
		return nil
	}
	patient, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	l.publisher.Wait(patient)
	if patient.Err() != nil && ctx.Err() == nil {
		broker := l.publisher.Broker()
		return fmt.Errorf("the broker %s does not answer (%s); start it or correct mqtt.broker", broker.Address, broker.Problem)
	}
	return ctx.Err()
}

// Close sends what is left and stops the servers.
func (l *Live) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	l.publisher.Close(ctx)
}
