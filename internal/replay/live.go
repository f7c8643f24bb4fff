package replay

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/shared/health"
	"skewd/positioning"
	"skewd/publish"
)

const (
	// brokerPatience is how long a replay waits for its broker before it gives up.
	brokerPatience = 10 * time.Second
	// reloadGrace is how long a playback outlasts its last map, so that the page can be reloaded.
	reloadGrace = 3 * time.Second
)

// Live makes a replay visible as the daemon is: paced on the map, and over MQTT.
type Live struct {
	// Config supplies the addresses; the site is the replay's.
	Config *config.Config
	// Speed paces the replay and serves the map, unless it is zero.
	Speed   float64
	Publish bool
	Version string
	Log     *slog.Logger

	// The map follows the playhead to and fro, while MQTT gets each report once.
	web, mqtt publish.Publisher
	// published is the site that MQTT has.
	published *config.Site
	head      atomic.Pointer[playhead]
	// stop ends the playhead.
	stop    context.CancelCauseFunc
	running sync.WaitGroup
}

// Run is the package's Run, with the reports also going to l's outputs. Close must follow it.
func (l *Live) Run(caller context.Context, input *ingest.Recording, options Options) error {
	ctx, stop := context.WithCancelCause(caller)
	l.stop, options.Links = stop, true
	write := options.Report
	send := func(report *positioning.Report, site *config.Site) error {
		if err := l.send(ctx, report, site); err != nil {
			return err
		}
		return write(report)
	}
	var site *config.Site
	options.Configured = func(next config.Site) (err error) {
		if site == nil {
			err = l.open(ctx, &next, options.Drops)
		}
		if !reflect.DeepEqual(site, &next) {
			site = &next
		}
		return err
	}
	if l.Speed == 0 {
		options.Report = func(report *positioning.Report) error { return send(report, site) }
		return Run(ctx, input, options)
	}

	// The input is tracked ahead of the playhead, as fast as it can be.
	head := newPlayhead(newSpool(spoolFileSize), l.Speed, func() float64 { return ShareRead(input) },
		func(site *config.Site) { l.web.Reconfigure(site.Published()) })
	l.head.Store(head)
	var describe func(*health.Snapshot)
	options.Describer = func(latest func(*health.Snapshot)) { describe = latest }
	options.Report = func(report *positioning.Report) error {
		defer head.fed.send()
		return head.spool.add(ctx, report, site, func() *health.Snapshot { return l.snapshot(site, describe) })
	}
	delivered := make(chan error, 1)
	go func() {
		err := head.deliver(ctx, send)
		if err != nil {
			l.stop(err)
		}
		delivered <- err
	}()
	err := Run(ctx, input, options)
	head.finish()
	if failure := <-delivered; failure != nil && caller.Err() == nil {
		return context.Cause(ctx)
	}
	return cmp.Or(caller.Err(), err)
}

// ShareRead is how much of a recording has been read, from 0 to 1. It stays 0 for a pipe.
func ShareRead(input *ingest.Recording) float64 {
	if input.Size == 0 {
		return 0
	}
	return min(float64(input.Progress())/float64(input.Size), 1)
}

// SharePlayed is how much of what has been read lies behind the playhead, from 0 to 1. Any goroutine may ask.
func (l *Live) SharePlayed() float64 {
	if head := l.head.Load(); head != nil {
		if state := head.State(); state.End.Position > 0 {
			return state.Now.Position / state.End.Position
		}
	}
	return 1
}

func (l *Live) open(ctx context.Context, site *config.Site, drops *health.Drops) error {
	l.Config.Site, l.published = *site, site
	l.Config.MQTT.Forward = false // a replay makes fixes, even with a forwarding gateway's file
	outputs := l.Config.Publishing()
	outputs.Dropped, outputs.Log = drops.Count, l.Log
	if l.Publish {
		mqtt := outputs
		mqtt.HTTP = nil
		if err := l.mqtt.Start(mqtt); err != nil {
			return err
		}
	}
	head, opened := l.head.Load(), time.Now()
	if head == nil {
		return nil
	}
	head.status.Store(l.snapshot(site, func(*health.Snapshot) {}))
	outputs.MQTT, outputs.AnyMapPort = nil, true // the daemon may be running on the same configuration
	outputs.Status = func() health.Snapshot {
		s := *head.status.Load()
		s.Uptime, s.Broker, s.Drops = time.Since(opened).Seconds(), health.Broker(l.mqtt.Broker()), drops.Counts()
		s.Problems = append([]string{}, s.Problems...)
		return s
	}
	outputs.Player = head
	if err := l.web.Start(outputs); err != nil {
		return err
	}
	l.Log.Info("replaying", "map", "http://"+l.web.MapAddress()+"/")
	l.running.Go(func() { l.stop(head.run(ctx)) })
	return nil
}

func (l *Live) snapshot(site *config.Site, describe func(*health.Snapshot)) *health.Snapshot {
	s := &health.Snapshot{Site: site.Name, Gateway: l.Config.Gateway, Version: l.Version}
	s.Loop.Rate = site.Rate
	describe(s)
	for i := range s.Sources {
		s.Sources[i].Connected = true
	}
	return s
}

// send publishes a report once the broker has every earlier one. Unlike the daemon, a replay can wait, so it drops nothing.
func (l *Live) send(ctx context.Context, report *positioning.Report, site *config.Site) error {
	if !l.Publish {
		return nil
	}
	patient, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	if l.mqtt.Wait(patient); patient.Err() != nil {
		broker := l.mqtt.Broker()
		return cmp.Or(ctx.Err(), fmt.Errorf("the broker %s does not answer (%s); start it or correct mqtt.broker", broker.Address, broker.Problem))
	}
	if site != l.published {
		l.published = site
		l.mqtt.Reconfigure(site.Published())
	}
	l.mqtt.Publish(report)
	return nil
}

// Linger keeps a finished playback going for as long as its map is open, or until ctx ends.
func (l *Live) Linger(ctx context.Context) {
	head := l.head.Load()
	if head == nil || !head.held(reloadGrace) {
		return
	}
	l.Log.Info("the recording has ended; close the map or press Ctrl-C to stop")
	for ctx.Err() == nil && head.held(reloadGrace) {
		time.Sleep(100 * time.Millisecond)
	}
}

// Close sends what is left and stops the servers.
func (l *Live) Close() {
	l.stop(nil)
	l.running.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	l.web.Close(ctx)
	l.mqtt.Close(ctx)
	if head := l.head.Load(); head != nil {
		head.spool.close()
	}
}
