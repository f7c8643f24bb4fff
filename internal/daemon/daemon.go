// Package daemon runs the pipeline live: links feed it, a fixed-rate loop ticks it, and its reports are published.
package daemon

import (
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"sync"
	"time"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/pipeline"
	"skewd/internal/shared/health"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish"
)

// shutdownGrace is how long flushing may take. It leaves room for the rest of a stop within two seconds.
const shutdownGrace = 1200 * time.Millisecond

// Options are what a daemon needs besides its configuration.
type Options struct {
	Version string
	Log     *slog.Logger
	// Each signal on Hangup calls Reload for new settings.
	Hangup <-chan os.Signal
	Reload func() (*config.Config, error)
	// Simulate, if set, supplies the sources' bytes in place of their links, until ctx ends.
	Simulate func(ctx context.Context, now func() obs.Time, deliver func(ingest.Chunk))
	// AnyPort takes a free port for the embedded broker if its own is busy.
	AnyPort bool
	// ExactMapPort makes it an error for the map's port to be busy, even if it is the default one.
	ExactMapPort bool
	// Ready, if set, is told where the broker and the map are, once the loop is about to start.
	Ready func(brokerURL, mapAddress string)

	// Map, if set, is one that outlasts the daemon, which then serves none of its own.
	Map *publish.Publisher
	// Heard, if set, is given each chunk on the loop's goroutine.
	Heard func(ingest.Chunk)
	// Learned, if set, is what the daemon before this one had learned.
	Learned json.RawMessage
}

// Daemon is one that runs. Its fields belong to the loop's goroutine, except those whose types say that they are safe to share.
type Daemon struct {
	Options
	cfg       config.Config
	drops     health.Drops
	clock     *clock
	inbox     *inbox
	pipeline  *pipeline.Pipeline
	publisher publish.Publisher
	board     *board
	journal   *journal
	// recorder and memory are nil unless configured.
	recorder *ingest.Recorder
	memory   *memory
	reloads  chan config.Site
	watchdog *watchdog
	stopped  chan struct{}
	// hurryUntil is when the loop may spare a core again.
	hurryUntil obs.Time
}

// Run serves until ctx ends, then flushes and returns. It fails only at the start.
func Run(ctx context.Context, cfg *config.Config, options Options) error {
	d, err := Start(ctx, cfg, options)
	if err == nil {
		<-d.stopped
	}
	return err
}

// Start is Run in the background.
func Start(ctx context.Context, cfg *config.Config, options Options) (*Daemon, error) {
	d := &Daemon{Options: options, cfg: *cfg, clock: newClock(), reloads: make(chan config.Site), stopped: make(chan struct{})}
	if err := d.open(); err != nil {
		return nil, err
	}
	var background sync.WaitGroup
	d.startSources(ctx, &background)
	background.Go(func() { d.watchHangups(ctx, cfg) })
	d.watchdog = startWatchdog(ctx, d.Log)

	d.Log.Info("started", "version", d.Version, "site", cfg.Name, "sources", len(cfg.Sources),
		"anchors", len(cfg.Anchors), "broker", d.publisher.Broker().Address, "map", "http://"+d.Map.MapAddress())
	if d.Ready != nil {
		d.Ready(d.publisher.MQTT().Brokers[0], d.Map.MapAddress())
	}
	notifySystemd(d.Log, "READY=1")
	go func() {
		defer close(d.stopped)
		d.loop(ctx)
		notifySystemd(d.Log, "STOPPING=1")
		d.close(&background)
	}()
	return d, nil
}

// Wait returns what was learned, once the daemon has stopped.
func (d *Daemon) Wait() json.RawMessage {
	<-d.stopped
	return d.learned()
}

func (d *Daemon) open() (err error) {
	d.inbox = newInbox(&d.drops)
	d.journal = newJournal(d.Log)
	d.board = newBoard(&d.cfg, d.Version)
	options := pipeline.Options{Report: d.report, Notice: d.journal.notice, Parallel: d.spread, Drops: &d.drops}
	if d.cfg.MQTT.Forward {
		options.Forward = d.publisher.Forward
	}
	if d.pipeline, err = pipeline.New(d.cfg.Site, options); err != nil {
		return err
	}
	d.describe()
	if d.cfg.Capture.Dir != "" {
		d.recorder = ingest.NewRecorder(d.cfg.Capture, d.drops.Count, d.Log)
	}
	outputs := d.cfg.Publishing()
	outputs.AnyBrokerPort, outputs.AnyMapPort = d.AnyPort, outputs.AnyMapPort && !d.ExactMapPort
	outputs.Now, outputs.Status, outputs.Dropped, outputs.Log = readCalendar, d.Status, d.drops.Count, d.Log
	if d.Map == nil {
		d.Map = &d.publisher
	} else {
		outputs.HTTP = nil
	}
	if err := d.publisher.Start(outputs); err != nil {
		if d.recorder != nil {
			d.recorder.Close(nil)
		}
		return err
	}
	d.beginCapture(d.recall())
	return nil
}

func (d *Daemon) startSources(ctx context.Context, background *sync.WaitGroup) {
	if d.Simulate != nil {
		for _, source := range d.cfg.Sources {
			d.board.setLink(source.Name, true, "")
		}
		background.Go(func() { d.Simulate(ctx, d.clock.now, d.inbox.put) })
		return
	}
	for _, source := range d.cfg.Sources {
		env := ingest.LinkOptions{
			Now: d.clock.now, Deliver: d.inbox.put,
			Status: func(connected bool, problem string) { d.board.setLink(source.Name, connected, problem) },
			Site:   d.cfg.Name, Gateway: d.cfg.Gateway, MQTT: d.publisher.MQTT(), Dropped: d.drops.Count, Log: d.Log,
		}
		background.Go(func() { ingest.Connect(ctx, source, env) })
	}
}

func (d *Daemon) report(report *positioning.Report) {
	d.publisher.Publish(report)
	if d.Map != &d.publisher {
		d.Map.Publish(report)
	}
	d.journal.changes(report.Changes)
}

// close flushes the broker, the capture and the state side by side, so that none can use up another's time.
func (d *Daemon) close(background *sync.WaitGroup) {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	background.Go(func() { d.publisher.Close(ctx) })
	if d.recorder != nil {
		background.Go(func() { d.recorder.Close(ctx.Done()) })
	}
	if d.memory != nil {
		d.remember()
		background.Go(d.memory.close)
	}
	done := make(chan struct{})
	go func() {
		background.Wait()
		close(done)
	}()
	select {
	case <-done:
		d.Log.Info("stopped")
	case <-time.After(shutdownGrace * 3 / 2):
		d.Log.Warn("stopped without waiting for a device, disk or broker that does not answer")
	}
}
