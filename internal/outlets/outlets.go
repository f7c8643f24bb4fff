// Package outlets starts and stops everything that reports leave through: the embedded broker, MQTT and the web server.
package outlets

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"syscall"

	"skewd/config"
	"skewd/internal/broker"
	"skewd/internal/publish"
	"skewd/internal/shared/health"
	"skewd/internal/web"
	"skewd/positioning"
)

// Options choose the outlets.
type Options struct {
	MQTT, Web bool
	// AnyPort takes a free port where the embedded broker's is busy. The web server does so for its default port,
	// unless ExactMapPort is set.
	AnyPort, ExactMapPort bool
	// Status and Metrics are what the web server shows.
	Status  func() health.Snapshot
	Metrics http.Handler
	Drops   *health.Drops
	Log     *slog.Logger
}

// Outlets are the running outputs. Those not chosen are nil.
type Outlets struct {
	// Broker is the settings that reach the broker in use, embedded or not.
	Broker   config.MQTT
	MQTT     *publish.Outputs
	Web      *web.Server
	embedded *broker.Server
}

// Start opens the chosen outlets in o, which options.Status may already refer to.
func (o *Outlets) Start(cfg config.Config, options Options) (err error) {
	if options.MQTT {
		err = o.startMQTT(cfg, options)
	}
	if options.Web && err == nil {
		err = o.startWeb(cfg, options)
	}
	if err != nil {
		stopped, cancel := context.WithCancel(context.Background())
		cancel()
		o.Close(stopped)
	}
	return err
}

func (o *Outlets) startMQTT(cfg config.Config, options Options) (err error) {
	if len(cfg.MQTT.Brokers) == 0 {
		o.embedded, err = broker.Start(cfg.MQTT, options.Log)
		if errors.Is(err, syscall.EADDRINUSE) && options.AnyPort {
			cfg.MQTT.Listen = anyPort(cfg.MQTT.Listen)
			o.embedded, err = broker.Start(cfg.MQTT, options.Log)
		}
		if err != nil {
			return err
		}
		cfg.MQTT.Brokers = config.List{o.embedded.URL()}
	}
	o.Broker = cfg.MQTT
	o.MQTT, err = publish.Start(&cfg, options.Drops, options.Log)
	return err
}

func (o *Outlets) startWeb(cfg config.Config, options Options) (err error) {
	env := web.Env{Status: options.Status, Metrics: options.Metrics, Drops: options.Drops, Log: options.Log}
	o.Web, err = web.Start(&cfg, env)
	// Many programs use the default port, and positioning must not fail for want of a map.
	if errors.Is(err, syscall.EADDRINUSE) && !options.ExactMapPort && cfg.HTTP.Listen == config.Default().HTTP.Listen {
		options.Log.Warn("the map's usual port is busy, so it takes another", "busy", cfg.HTTP.Listen)
		cfg.HTTP.Listen = anyPort(cfg.HTTP.Listen)
		o.Web, err = web.Start(&cfg, env)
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

// Publish hands a report to every outlet. It never blocks.
func (o *Outlets) Publish(report *positioning.Report) {
	if o.MQTT != nil {
		o.MQTT.Publish(report)
	}
	if o.Web != nil {
		o.Web.Publish(report)
	}
}

// Reconfigure tells every outlet of new settings.
func (o *Outlets) Reconfigure(site config.Site) {
	if o.MQTT != nil {
		o.MQTT.Reconfigure(site)
	}
	if o.Web != nil {
		o.Web.Reconfigure(site)
	}
}

// BrokerHealth describes the MQTT connection.
func (o *Outlets) BrokerHealth() health.Broker {
	if o.MQTT == nil {
		return health.Broker{}
	}
	described := o.MQTT.Broker()
	described.Embedded = o.embedded != nil
	return described
}

// Close sends what is queued, for as long as ctx allows, and stops everything.
func (o *Outlets) Close(ctx context.Context) {
	if o.Web != nil {
		o.Web.Close()
	}
	if o.MQTT != nil {
		o.MQTT.Close(ctx)
	}
	if o.embedded != nil {
		o.embedded.Close()
	}
}
