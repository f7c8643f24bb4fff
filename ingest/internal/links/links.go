// Package links brings in each source's bytes, stamped on arrival. Serial, tcp, tcp-listen, udp and mqtt
// are each one connect function under the same reconnect loop.
package links

import (
	"bytes"
	"context"
	"log/slog"
	"strings"
	"time"

	"skewd/drivers"
	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/internal/shared/retry"
	"skewd/positioning/obs"
)

// maxPause between attempts leaves a replugged device time to shake hands and give fixes within 3 s.
const maxPause = 250 * time.Millisecond

// Env is what a link needs of the daemon. Its functions may be called from several goroutines at once.
type Env struct {
	Now func() obs.Time
	// Deliver must never block.
	Deliver func(Chunk)
	// Status is told of each change. A connected link has a problem too if its device is of another kind, or none known.
	Status func(connected bool, problem string)
	// Found, if set, is told which protocol a serial or tcp device speaks, and at what speed.
	Found func(driver drivers.Driver, baud int)
	// Site and MQTT say where the mqtt link subscribes.
	Site, Gateway string
	MQTT          broker.Settings
	Drops         *health.Drops
	Log           *slog.Logger
}

// link is one source at work.
type link struct {
	Env
	source Source
	driver drivers.Driver
	// patience replaces huntPatience, unless it is zero.
	patience time.Duration
	// wrapHunt, if set, changes each hunt.
	wrapHunt func(hunter) hunter
}

// Run keeps a source connected until ctx ends.
func Run(ctx context.Context, source Source, env Env) {
	env.Log = env.Log.With("source", source.Name, "link", source.Link)
	driver, err := DriverOf(source)
	if err != nil {
		env.Status(false, err.Error())
		<-ctx.Done()
		return
	}
	(&link{Env: env, source: source, driver: driver}).run(ctx)
}

func (l *link) run(ctx context.Context) {
	loop := retry.Loop{MaxPause: maxPause, Log: l.Log, Up: "source connected", Down: "source unavailable; retrying", Status: l.Status}
	scheme, address, _ := strings.Cut(l.source.Link, "://")
	switch scheme {
	case "tcp":
		loop.MaxPause = 2 * maxPause
		loop.Run(ctx, l.pointToPoint(drivers.NoBaud, func(ctx context.Context, _ int) (device, error) { return dialTCP(ctx, address) }))
	case "tcp-listen":
		loop.Run(ctx, l.listenTCP(address))
	case "udp":
		loop.Run(ctx, l.listenUDP(address))
	case "mqtt":
		loop.MaxPause = time.Second
		loop.Run(ctx, l.subscribe())
	default:
		loop.Run(ctx, l.pointToPoint(l.source.Baud, l.openSerial))
	}
}

// deliver stamps an event and hands on a copy of its bytes.
func (l *link) deliver(stream string, kind ChunkKind, data []byte) {
	l.Deliver(Chunk{Time: l.Now(), Source: l.source.Name, Stream: stream, Kind: kind, Data: bytes.Clone(data)})
}
