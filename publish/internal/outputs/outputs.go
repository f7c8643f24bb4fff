// Package outputs sends what the loop produces to MQTT and to every configured integration.
// Nothing here waits for the network on the caller's goroutine.
package outputs

import (
	"context"
	"log/slog"
	"sync"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/internal/shared/rangejson"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
)

// output turns reports into one family of messages. Its methods are called one at a time, and never block.
type output interface {
	publish(*positioning.Report)
	// close says the output's last words.
	close()
}

// siteWatcher is an output that depends on the site's settings.
type siteWatcher interface{ reconfigure(option.Site) }

// Outputs is MQTT and the integrations. It is safe for concurrent use.
type Outputs struct {
	gateway, prefix string
	box             *outbox
	sender          *sender
	unforwardable   sync.Once
	problems        health.Problems

	mu      sync.Mutex
	outputs []output
	closed  bool
	// tags is nil on a gateway that only forwards.
	tags       *tagTopics
	ledger     *ledger
	reconciler *reconciler
}

// Start begins connecting to cfg.MQTT.Brokers. An absent broker is no error: it is retried for ever.
func Start(cfg *option.Config, drops *health.Drops, log *slog.Logger) (*Outputs, error) {
	dialer, err := broker.NewDialer(cfg.MQTT, drops)
	if err != nil {
		return nil, err
	}
	o := &Outputs{gateway: cfg.Gateway, prefix: broker.SiteTopic(cfg.Name), box: newOutbox(drops)}
	o.sender = newSender(dialer, o.box, o.prefix+"gateways/"+broker.Escape(cfg.Gateway)+"/status", log)
	o.ledger = newLedger(o.box, o.prefix+"retained/"+broker.Escape(cfg.Gateway)+"/")
	err = o.addOutputs(cfg, log)
	if o.reconciler = newReconciler(o); err != nil {
		o.closeOutputs()
		return nil, err
	}
	o.Reconfigure(cfg.Site)
	o.sender.start()
	return o, nil
}

// change runs something that queues messages, unless the outputs have had their last word.
func (o *Outputs) change(do func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.closed {
		do()
		o.ledger.flush()
		o.box.ring()
		o.reconciler.schedule()
	}
}

func (o *Outputs) addOutputs(cfg *option.Config, log *slog.Logger) error {
	if cfg.MQTT.Forward {
		return nil
	}
	o.tags = newTagTopics(o)
	o.outputs = append(o.outputs, o.tags)
	if settings := cfg.Outputs.HomeAssistant; settings != nil {
		o.outputs = append(o.outputs, newHomeAssistant(o, cfg.Name, settings))
	}
	if settings := cfg.Outputs.OwnTracks; settings != nil {
		o.outputs = append(o.outputs, newOwnTracks(o, cfg.Name, settings, log))
	}
	if settings := cfg.Outputs.Omlox; settings != nil {
		o.outputs = append(o.outputs, newOmlox(o, cfg.Name, settings, log))
	}
	if settings := cfg.Outputs.DWM; settings != nil {
		o.outputs = append(o.outputs, newDWM(o, settings))
	}
	if settings := cfg.Outputs.ROS; settings != nil {
		o.outputs = append(o.outputs, startROS(o, cfg.Name, settings, log))
	}
	for _, settings := range cfg.Outputs.MAVLink {
		o.outputs = append(o.outputs, startAutopilot(o, settings, log))
	}
	for _, settings := range cfg.Outputs.NMEA {
		server, err := startNMEA(settings, o.box.drops, log)
		if err != nil {
			return err
		}
		o.outputs = append(o.outputs, server)
	}
	return nil
}

// Publish takes a tick's report.
func (o *Outputs) Publish(report *positioning.Report) {
	o.change(func() {
		for _, out := range o.outputs {
			out.publish(report)
		}
		o.sender.queuedTick.Store(&report.Time)
	})
}

// OnSent has sent called with a report's time once its positions have been written to the broker's socket.
func (o *Outputs) OnSent(sent func(obs.Time)) { o.sender.onSent.Store(&sent) }

// Forward sends a gateway's observation to the solver.
func (o *Outputs) Forward(observation obs.Observation) {
	if _, corrupt := observation.Value.(obs.Corrupt); corrupt {
		return
	}
	observation.Clock = obs.DeviceClock{Name: o.gateway, UTC: observation.Time, Sequence: observation.Clock.Sequence}
	payload := rangejson.Append(nil, observation)
	if len(payload) == 0 {
		o.box.drops.Add(health.DropUnforwardable, 1)
		o.unforwardable.Do(func() {
			o.sender.log.Warn("raw GNSS is not forwarded, only the receiver's own fixes", "source", observation.Source)
		})
		return
	}
	level := observation.Tag
	if level == "" {
		level = o.gateway // an anchor's position concerns no tag, but a topic needs a level
	}
	o.box.forward(o.prefix+"ranges/"+broker.Escape(level), payload)
	o.box.ring()
}

// Reconfigure takes new anchors, zones and tags. The site's name stays as it was at the start.
func (o *Outputs) Reconfigure(site option.Site) {
	o.change(func() {
		for _, watcher := range outputsThatAre[siteWatcher](o.outputs) {
			watcher.reconfigure(site)
		}
	})
}

// Broker describes the connection. Only the caller knows whether the broker is the embedded one.
func (o *Outputs) Broker() health.Broker { return o.sender.health() }

// Problems lists the standing faults of the outputs.
func (o *Outputs) Problems() []string { return o.problems.List() }

// Wait returns once the broker is connected and has taken everything so far, or ctx ends.
func (o *Outputs) Wait(ctx context.Context) {
	select {
	case <-o.box.drained():
	case <-ctx.Done():
	}
}

// Close marks the tags lost and the gateway offline, and sends what is queued for as long as ctx lasts.
// It does not wait for a broker that is known to be absent.
func (o *Outputs) Close(ctx context.Context) {
	o.closeOutputs()
	o.sender.stop(ctx)
}

func (o *Outputs) closeOutputs() {
	o.change(func() {
		for _, out := range o.outputs {
			out.close()
		}
		o.closed = true
	})
}
