package ingest

import (
	"fmt"
	"maps"
	"slices"
	"strings"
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
	// senders is nil until Release is first called. holding lists those that hold observations, in a fixed order.
	senders map[senderKey]*sender
	holding []*sender
	// These are room for one chunk's observations.
	decoded   []obs.Observation
	ready     []arrived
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

	in.ready = in.ready[:0]
	for _, o := range in.decoded {
		if o.Tag == "" && chunk.Kind == Message {
			o.Tag = chunk.Stream
		}
		a := arrived{o, stream, mark{at: chunk.Time}}
		from := in.senderOf(s, chunk.Kind, &a)
		if from == nil {
			in.ready = append(in.ready, a)
			continue
		}
		var dropped int
		in.ready, dropped = from.take(a, in.ready)
		in.drops.Add(health.DropBacklog, dropped)
		if len(from.held) > 0 && !from.listed {
			from.listed, in.holding = true, append(in.holding, from)
		}
	}
	in.stamp(s, emit)
}

// senderKey identifies one tag's rounds on one link.
type senderKey struct {
	source *source
	clockKey
}

// senderOf returns the sender whose backlog an observation could be part of, or nil.
func (in *Ingest) senderOf(s *source, kind ChunkKind, a *arrived) *sender {
	switch a.Value.(type) {
	case obs.Ranges, obs.Differences, obs.Position:
	case obs.GeoFix:
		if a.Clock.UTC != 0 {
			return nil
		}
	default:
		return nil
	}
	key := senderKey{s, clockKey{a.stream.name, a.Clock.Name, a.Tag}}
	if port := strings.LastIndexByte(key.stream, ':'); kind == Datagram && port > 0 {
		key.stream = key.stream[:port] // some firmware sends each datagram from a new port
	}
	from := in.senders[key]
	if from == nil && in.senders != nil && len(in.senders) < 2*obs.MaxTags && !hasLongID(a.Observation) {
		from = &sender{source: s}
		in.senders[key] = from
	}
	return from
}

// Release emits the observations that Feed held back, once it is clear whether they were a backlog.
// Call it before each tick. Until it is first called, Feed holds nothing back.
func (in *Ingest) Release(now obs.Time, emit func(obs.Observation)) {
	if in.senders == nil {
		in.senders = map[senderKey]*sender{}
	}
	in.holding = slices.DeleteFunc(in.holding, func(from *sender) bool {
		var dropped int
		in.ready, dropped = from.release(now, in.ready[:0])
		in.drops.Add(health.DropBacklog, dropped)
		in.stamp(from.source, emit)
		from.listed = len(from.held) > 0
		return !from.listed
	})
}

// Idle says that Release has nothing to emit.
func (in *Ingest) Idle() bool { return len(in.holding) == 0 }

// stamp times and admits what is ready. The newest round waited least, so all inform their clocks before any is stamped.
func (in *Ingest) stamp(s *source, emit func(obs.Observation)) {
	in.readings = in.readings[:0]
	for i := range in.ready {
		a := &in.ready[i]
		in.readings = append(in.readings, s.readClock(a.stream, &a.Observation, a.at))
	}
	for i, a := range in.ready {
		a.Time = in.readings[i].stamp(a.at, in.wall)
		in.admit(s, a.stream.name, a.Observation, emit)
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
	maps.DeleteFunc(in.senders, func(_ senderKey, s *sender) bool { return quiet(s.latest.at) })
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
