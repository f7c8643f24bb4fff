// Package publish hands the tracker's reports on: live through a [Publisher], to MQTT, the integrations and the map,
// or to a file through a [TrackWriter]. docs/topics.md, docs/map.md and docs/replay.md describe what comes out.
package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/internal/shared/host"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
	"skewd/publish/internal/outputs"
	"skewd/publish/internal/web"
)

// Publisher runs the live outputs. The zero value is ready to Start, after which it is safe for concurrent use.
type Publisher struct {
	embedded *broker.Server
	mqtt     *outputs.Outputs
	settings MQTT
	web      *web.Server
	metrics  *web.Metrics
}

// Start opens the chosen outputs. An absent broker is no error: it is retried for ever.
func (p *Publisher) Start(o Options) (err error) {
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	o.Site.Name, o.Gateway = cmp.Or(o.Site.Name, "default"), cmp.Or(o.Gateway, "skewd")
	drops := health.Telling(o.Dropped)
	if o.Status == nil {
		o.Status = func() health.Snapshot {
			return health.Snapshot{Site: o.Site.Name, Gateway: o.Gateway, Problems: append([]string{}, p.Problems()...), Broker: health.Broker(p.Broker()), Drops: drops.Counts()}
		}
	}
	p.metrics = web.NewMetrics(o.Status)
	if o.MQTT != nil {
		err = p.startMQTT(o, drops)
	}
	if o.HTTP != nil && err == nil {
		err = p.startWeb(o, drops)
	}
	if err != nil {
		stopped, cancel := context.WithCancel(context.Background())
		cancel()
		p.Close(stopped)
	}
	return err
}

func (p *Publisher) startMQTT(o Options, drops *health.Drops) (err error) {
	p.settings = *o.MQTT
	if len(p.settings.Brokers) == 0 {
		p.embedded, err = broker.Start(p.settings, o.Log)
		if errors.Is(err, host.ErrAddressInUse) && o.AnyBrokerPort {
			p.settings.Listen = anyPort(p.settings.Listen)
			p.embedded, err = broker.Start(p.settings, o.Log)
		}
		if err != nil {
			return err
		}
		p.settings.Brokers = []string{p.embedded.URL()}
	}
	p.mqtt, err = outputs.Start(&option.Config{Site: o.Site, Gateway: o.Gateway, MQTT: p.settings, Outputs: o.Outputs}, drops, o.Log)
	if err == nil && o.Now != nil {
		p.mqtt.OnSent(func(tick obs.Time) { p.metrics.Published(o.Now().Sub(tick)) })
	}
	return err
}

func (p *Publisher) startWeb(o Options, drops *health.Drops) (err error) {
	cfg := &option.Config{Site: o.Site, HTTP: *o.HTTP}
	env := web.Env{Status: o.Status, Metrics: p.metrics, Drops: drops, Log: o.Log, Player: o.Player, Editor: o.Editor}
	p.web, err = web.Start(cfg, env)
	if errors.Is(err, host.ErrAddressInUse) && o.AnyMapPort {
		o.Log.Warn("the map's usual port is busy, so it takes another", "busy", cfg.HTTP.Listen)
		cfg.HTTP.Listen = anyPort(cfg.HTTP.Listen)
		p.web, err = web.Start(cfg, env)
	}
	if err != nil {
		return fmt.Errorf("starting the map: %w", err)
	}
	return nil
}

func anyPort(address string) string {
	host, _, _ := net.SplitHostPort(address)
	return net.JoinHostPort(host, "0")
}

// Publish hands a report, which must not change afterwards, to every output. It never blocks.
func (p *Publisher) Publish(report *positioning.Report) {
	if p.mqtt != nil {
		p.mqtt.Publish(report)
	}
	if p.web != nil {
		p.web.Publish(report)
	}
}

// Forward sends a gateway's observation over MQTT, to the machine that tracks.
func (p *Publisher) Forward(o obs.Observation) {
	if p.mqtt != nil {
		p.mqtt.Forward(o)
	}
}

// Ticked tells the metrics how long a report took to make.
func (p *Publisher) Ticked(took time.Duration) { p.metrics.Tick(took) }

// Reconfigure takes new anchors, zones and tags. Topics keep the name that the site had at the start.
func (p *Publisher) Reconfigure(site Site) {
	if p.mqtt != nil {
		p.mqtt.Reconfigure(site)
	}
	if p.web != nil {
		p.web.Reconfigure(site)
	}
}

// MQTT returns the settings that reach the broker in use, embedded or not.
func (p *Publisher) MQTT() MQTT { return p.settings }

// MapAddress is the host and port of the map, or empty if there is none.
func (p *Publisher) MapAddress() string {
	if p.web == nil {
		return ""
	}
	return p.web.Address()
}

// BrokerStatus describes the MQTT connection.
type BrokerStatus struct {
	// Address has no secret in it.
	Address             string
	Embedded, Connected bool
	// Problem says why it is not connected.
	Problem string
	// Published counts messages.
	Published uint64
}

// Broker describes the MQTT connection.
func (p *Publisher) Broker() BrokerStatus {
	if p.mqtt == nil {
		return BrokerStatus{}
	}
	status := BrokerStatus(p.mqtt.Broker())
	status.Embedded = p.embedded != nil
	return status
}

// Problems lists what is wrong with the outputs now, apart from the broker's connection.
func (p *Publisher) Problems() []string {
	if p.mqtt == nil {
		return nil
	}
	return p.mqtt.Problems()
}

// Wait returns once the broker is connected and has taken everything so far, or ctx ends.
func (p *Publisher) Wait(ctx context.Context) {
	if p.mqtt != nil {
		p.mqtt.Wait(ctx)
	}
}

// Close marks the tags lost, sends what is queued for as long as ctx allows, and stops everything.
func (p *Publisher) Close(ctx context.Context) {
	if p.web != nil {
		p.web.Close()
	}
	if p.mqtt != nil {
		p.mqtt.Close(ctx)
	}
	if p.embedded != nil {
		p.embedded.Close()
	}
}
