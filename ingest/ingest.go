package ingest

import (
	"fmt"
	"maps"
	"time"

	"skewd/internal/shared/health"
	"skewd/positioning/obs"
)

// forgetAfter is how long state is kept for a sender or tag that has gone quiet.
const forgetAfter = time.Minute

// Ingest decodes every source of a site: it runs a decoder for each stream, names the tag, moves each stamp back to
// when the device measured, and drops rounds heard twice. It reads no clock, does no I/O, and is not safe for concurrent use.
type Ingest struct {
	sources map[string]*source
	order   []*source
	repeats repeats
	wall    WallClock
	drops   *health.Drops
	notices []string
	// decoded holds one chunk's observations until all of them have informed the clocks.
	decoded   []obs.Observation
	readings  []reading
	collect   func(obs.Observation)
	lastSweep obs.Time
}

// New prepares to decode the given sources. dropped, if set, is told of each discard, by a cause that docs/operating.md lists.
func New(sources []Source, dropped func(cause string, n int)) (*Ingest, error) {
	in := &Ingest{sources: map[string]*source{}, repeats: repeats{}, drops: health.Telling(dropped)}
	in.collect = func(o obs.Observation) { in.decoded = append(in.decoded, o) }
	for _, settings := range sources {
		s, err := newSource(settings)
		if err != nil {
			return nil, fmt.Errorf("source %s: %w", settings.Name, err)
		}
		in.sources[settings.Name] = s
		in.order = append(in.order, s)
	}
	return in, nil
}

// SetWallClock says how the calendar stands now.
func (in *Ingest) SetWallClock(wall WallClock) { in.wall = wall }

// Feed decodes a chunk and emits its observations, each with its source, tag and time.
// Corrupt input is counted and not emitted.
func (in *Ingest) Feed(chunk Chunk, emit func(obs.Observation)) {
	s := in.sources[chunk.Source]
	if s == nil {
		in.drops.Add(health.DropCorrupt, 1)
		return
	}
	in.sweep(chunk.Time)
	s.bytes += uint64(len(chunk.Data))
	if chunk.Kind == Break {
		s.endStream(chunk.Stream)
		return
	}
	stream := s.stream(chunk)
	if stream == nil {
		in.drops.Add(health.DropTooManySenders, 1)
		return
	}
	in.decoded = in.decoded[:0]
	stream.decoder.Decode(chunk.Data, in.collect)
	if chunk.Kind != Bytes {
		stream.decoder.Flush(in.collect)
	}
	s.noteDriver(stream)

	// The newest round in a chunk waited least, so every round informs its clock before any is stamped.
	in.readings = in.readings[:0]
	for i := range in.decoded {
		o := &in.decoded[i]
		if o.Tag == "" && chunk.Kind == Message {
			o.Tag = chunk.Stream
		}
		in.readings = append(in.readings, s.readClock(stream, o, chunk.Time))
	}
	for i, o := range in.decoded {
		o.Time = in.readings[i].stamp(chunk.Time, in.wall)
		in.admit(s, stream.name, o, emit)
	}
}

// sweep forgets what has been quiet for long, so that senders that come and go cannot fill memory.
func (in *Ingest) sweep(now obs.Time) {
	if now.Sub(in.lastSweep).Abs() < forgetAfter/4 {
		return
	}
	in.lastSweep = now
	quiet := func(heard obs.Time) bool { return now.Sub(heard) > forgetAfter }
	maps.DeleteFunc(in.repeats, func(_ string, h *history) bool { return quiet(h.heard) })
	for _, s := range in.order {
		// A point-to-point stream keeps its decoder, which may hold a detected protocol and parts of ephemerides.
		maps.DeleteFunc(s.streams, func(name string, st *stream) bool { return name != "" && quiet(st.heard) })
		maps.DeleteFunc(s.clocks, func(_ clockKey, c *deviceClock) bool { return quiet(c.heard) })
	}
}

// Notices returns what should be logged since the last call.
func (in *Ingest) Notices() []string {
	notices := in.notices
	in.notices = nil
	return notices
}

// Counters are what one source has brought so far.
type Counters struct {
	Name, Link string
	// Driver is the detected one once auto has decided.
	Driver                       string
	Bytes, Observations, Corrupt uint64
	// Age is the seconds since the last observation, or −1 before the first.
	Age float64
}

// Counters returns each source's counters, in the order of the configuration.
func (in *Ingest) Counters(now obs.Time) []Counters {
	described := make([]Counters, len(in.order))
	for i, s := range in.order {
		described[i] = Counters{
			Name: s.Name, Link: s.Link, Driver: s.driverName,
			Bytes: s.bytes, Observations: s.observations, Corrupt: s.corrupt, Age: -1,
		}
		if s.observations > 0 {
			described[i].Age = max(now.Sub(s.heard).Seconds(), 0)
		}
	}
	return described
}
