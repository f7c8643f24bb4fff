// Package setup is the daemon with the site editor on. The page edits a draft of the configuration,
// the tracker follows each valid draft, and a save writes it into the file.
package setup

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/daemon"
	"skewd/internal/shared/health"
	"skewd/publish"
)

// Options say what to set up.
type Options struct {
	// Path is the configuration's, which need not exist yet.
	Path string
	// Links are devices to add. With none, a site that has no sources takes every USB serial port that is Attached.
	Links    []string
	Attached func() (usb, onBoard []string)
	// HTTPListen and MQTTListen replace the configured addresses, for this run only.
	HTTPListen, MQTTListen string
	// Demo sets up the simulated warehouse.
	Demo    bool
	Version string
	Log     *slog.Logger
	// Out is told where the page is.
	Out io.Writer
}

// Editor is a site being set up.
type Editor struct {
	Options
	// ctx bounds each daemon that it starts.
	ctx     context.Context
	web     publish.Publisher
	monitor monitor
	gate    *gate
	demo    *demo
	daemon  atomic.Pointer[daemon.Daemon]

	mu     sync.Mutex
	file   *file
	images images
	draft  draft
	// revision tells a page that the draft has changed, even across runs.
	revision int64
	// faults are why the draft is not valid.
	faults error
	// saved is the file's configuration, and running the daemon's.
	saved, running *config.Config
	stop           context.CancelFunc
}

// Open reads the configuration. Its errors are faults of that or of the options.
func Open(o Options) (e *Editor, err error) {
	e = &Editor{Options: o, revision: time.Now().UnixMilli(), images: images{sources: map[string]string{}, uploads: map[string][]byte{}}}
	if e.file, e.saved, err = openFile(o.Path, &e.images); err != nil {
		return nil, err
	}
	e.draft = restrict(e.file.base)
	switch {
	case o.Demo && e.file.disk != nil:
		return nil, fmt.Errorf("%s exists, and the demo would write its warehouse into it; name a new file, or none", o.Path)
	case o.Demo:
		e.demo = newDemo(e.draft, &e.images)
	case len(o.Links) == 0 && len(e.saved.Sources) == 0:
		o.Links, _ = o.Attached()
	}
	for _, link := range o.Links {
		if sources, _ := e.draft["sources"].([]any); !slices.ContainsFunc(e.saved.Sources, func(s ingest.Source) bool { return samePort(s.Link, link) }) {
			name := "device"
			if len(sources) > 0 {
				name = fmt.Sprint(name, len(sources)+1)
			}
			e.draft["sources"] = append(slices.Clone(sources), draft{"name": name, "link": link})
		}
	}
	_, _, err = e.file.try(e.draft)
	return e, err
}

// Run serves the page and tracks, until ctx ends.
func (e *Editor) Run(ctx context.Context) error {
	e.ctx = ctx
	e.mu.Lock() // so that requests wait for the daemon
	err := e.openPage()
	if err == nil {
		defer e.web.Close(ctx)
		if e.follow(); e.faults != nil {
			err = e.faults
		}
	}
	e.mu.Unlock()
	if err != nil {
		return err
	}
	e.gate.invite(e.web.MapAddress())
	<-ctx.Done()

	e.mu.Lock()
	defer e.mu.Unlock()
	e.daemon.Load().Wait()
	if e.unsaved() {
		e.Log.Warn("the latest edits were not saved", "file", e.Path)
	}
	return nil
}

func (e *Editor) openPage() error {
	settings := e.saved.HTTP
	if _, port, _ := net.SplitHostPort(settings.Listen); !isLoopback(settings.Listen) {
		settings.Listen = net.JoinHostPort("127.0.0.1", port) // who may read the map need not be who may edit the site
	}
	settings.Listen = cmp.Or(e.HTTPListen, settings.Listen)
	e.gate = newGate(settings.Listen, e.Out)
	settings.Insecure = e.gate.locked // which admits a name such as pi.local
	return e.web.Start(publish.Options{
		Site: e.saved.Published(), HTTP: &settings, AnyMapPort: e.HTTPListen == "", Editor: e.routes, Log: e.Log,
		Status: func() health.Snapshot {
			if d := e.daemon.Load(); d != nil {
				return d.Status()
			}
			return health.Snapshot{}
		},
	})
}

func (e *Editor) unsaved() bool { return !reflect.DeepEqual(e.draft, e.file.saved) }

// follow checks the draft, and has the tracker take it up if it is valid. Where fixes go changes only with a save.
func (e *Editor) follow() {
	var cfg *config.Config
	if _, cfg, e.faults = e.file.try(e.draft); e.faults == nil {
		cfg.Name, cfg.MQTT, cfg.Outputs = e.saved.Name, e.saved.MQTT, e.saved.Outputs
		e.faults = e.apply(cfg)
	}
}

// apply reconfigures the daemon or, where that is not enough, starts another with what it had learned.
// If that one cannot start, the earlier settings run on.
func (e *Editor) apply(cfg *config.Config) error {
	cfg.MQTT.Listen = cmp.Or(e.MQTTListen, cfg.MQTT.Listen)
	old := e.daemon.Load()
	if old != nil && len(daemon.NeedRestart(e.running, cfg)) == 0 {
		if !reflect.DeepEqual(e.running.Site, cfg.Site) {
			old.Reconfigure(e.ctx, cfg.Site)
		}
	} else {
		var learned json.RawMessage
		if old != nil {
			e.stop()
			learned = old.Wait()
		}
		if err := e.start(cfg, learned); err != nil {
			if old != nil {
				e.Log.Error("the new settings cannot start, so the earlier ones run on", "error", err)
				err = cmp.Or(e.start(e.running, learned), err)
			}
			return err
		}
	}
	e.running = cfg
	site := cfg.Published()
	clear(site.Plans) // the page has them from the draft
	e.web.Reconfigure(site)
	return nil
}

func (e *Editor) start(cfg *config.Config, learned json.RawMessage) error {
	options := daemon.Options{Version: e.Version, Log: e.Log, AnyPort: e.MQTTListen == "", Map: &e.web, Heard: e.monitor.hear, Learned: learned}
	if e.demo != nil {
		options.Simulate = e.demo.play
	}
	e.monitor.watch(cfg.Sources)
	ctx, stop := context.WithCancel(e.ctx)
	d, err := daemon.Start(ctx, cfg, options)
	if e.stop = stop; err == nil {
		e.daemon.Store(d)
	}
	return err
}
