// Package ingest brings observations in from devices and files, on one clock.
//
// [Connect] keeps a [Source] connected and delivers its bytes as stamped chunks. [Ingest] turns chunks into observations,
// each with its tag and the time at which it was measured. A [Recorder] writes the chunks to captures, and
// [OpenRecording] reads those again, or dumps, range tables and RINEX.
package ingest

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"skewd/drivers"
	"skewd/ingest/internal/links"
	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/positioning/obs"
)

type (
	// Source is one device or listening port: its Name, Driver and Link, and the other keys of sources in docs/config.md.
	Source = links.Source
	// Chunk is one event on a link: its Time of arrival, Source, Kind and Data, and the Stream that tells senders apart.
	Chunk = links.Chunk
	// ChunkKind says what happened on a link.
	ChunkKind = links.ChunkKind
	// MQTT says which Brokers to use. Its fields are the keys of mqtt in docs/config.md.
	MQTT = broker.Settings
)

const (
	// Bytes continue the stream, and may end anywhere.
	Bytes = links.Bytes
	// Break ends the stream: the link closed, changed speed or lost bytes, so a partial frame is void.
	Break = links.Break
	// Message is a whole MQTT payload. Its Stream is the tag, unless the payload names another.
	Message = links.Message
	// Datagram is a whole UDP payload, which ends a line or frame as a line end would.
	Datagram = links.Datagram
)

// MaxStreams is the most senders that one source serves at once.
const MaxStreams = links.MaxStreams

// LinkOptions say where a link's bytes and news go. Only Deliver is needed.
// The functions may be called from several goroutines at once.
type LinkOptions struct {
	// Deliver must never block.
	Deliver func(Chunk)
	// Now stamps the chunks. The default is the calendar.
	Now func() obs.Time
	// Status is told of each change. A connected link has a problem too if its device is of another kind, or none known.
	Status func(connected bool, problem string)
	// Found is told which protocol a serial or tcp device speaks, and at what speed.
	Found func(driver drivers.Driver, baud int)
	// Site, Gateway and MQTT say where the mqtt link subscribes.
	Site, Gateway string
	MQTT          MQTT
	// Dropped is told of each discard.
	Dropped func(cause string, n int)
	Log     *slog.Logger
}

// Connect keeps a source connected, and its device streaming, until ctx ends.
func Connect(ctx context.Context, source Source, o LinkOptions) {
	if o.Now == nil {
		o.Now = func() obs.Time { return obs.FromWall(time.Now()) }
	}
	if o.Status == nil {
		o.Status = func(bool, string) {}
	}
	links.Run(ctx, source, links.Env{
		Now: o.Now, Deliver: o.Deliver, Status: o.Status, Found: o.Found, Site: o.Site, Gateway: o.Gateway, MQTT: o.MQTT,
		Drops: health.Telling(o.Dropped), Log: cmp.Or(o.Log, silent),
	})
}

var silent = slog.New(slog.DiscardHandler)
