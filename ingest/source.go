package ingest

import (
	"time"

	"skewd/drivers"
	"skewd/ingest/internal/links"
	"skewd/positioning/obs"
)

// burstGap is the pause that separates one epoch's bytes from the next's. USB adapters batch for up to 16 ms.
const burstGap = 30 * time.Millisecond

type source struct {
	Source
	driver drivers.Driver
	// driverName is the detected driver's once auto has decided.
	driverName string
	streams    map[string]*stream
	clocks     map[clockKey]*deviceClock

	// namedID is the ID in the stream that Source.Tag stands for.
	namedID      string
	heardSeveral bool
	// unused has the reasons that have been given for input of no use.
	unused []string

	bytes, observations, corrupt uint64
	heard                        obs.Time
}

// stream is the bytes of one sender.
type stream struct {
	name    string
	decoder *drivers.Decoder
	heard   obs.Time
	// burst is when the present run of bytes began, and burstEpoch the receiver time that it brought first.
	burst, burstEpoch obs.Time
}

// clockKey identifies a device's clock. A forwarding gateway has one for all its tags; otherwise each tag counts for itself.
type clockKey struct{ stream, gateway, tag string }

func newSource(settings Source) (*source, error) {
	driver, err := links.DriverOf(settings)
	if err != nil {
		return nil, err
	}
	return &source{
		Source: settings, driver: driver, driverName: driver.Name,
		streams: map[string]*stream{}, clocks: map[clockKey]*deviceClock{},
	}, nil
}

// stream returns the stream that a chunk belongs to, or nil if the source has too many.
func (s *source) stream(chunk Chunk) *stream {
	name := chunk.Stream
	if chunk.Kind == Message {
		name = "" // each message is whole, so one decoder serves every tag
	}
	st := s.streams[name]
	if st == nil {
		if len(s.streams) >= links.MaxStreams {
			return nil
		}
		st = &stream{name: name, decoder: s.driver.NewDecoder()}
		s.streams[name] = st
	}
	if chunk.Time.Sub(st.heard) > burstGap {
		st.burst, st.burstEpoch = chunk.Time, 0
	}
	st.heard = chunk.Time
	return st
}

func (s *source) endStream(name string) {
	delete(s.streams, name)
	if !s.heardSeveral { // among several tags, the name must not pass to whichever speaks first
		s.namedID = "" // another device may be plugged in next
	}
}

func (s *source) noteDriver(st *stream) {
	if driver, ok := st.decoder.Detected(); ok {
		s.driverName = driver.Name
	}
}

// readClock shows an observation's own time to its device's clock.
func (s *source) readClock(st *stream, o *obs.Observation, arrival obs.Time) reading {
	if o.Clock.UTC == 0 && o.Clock.Uptime.Modulus == 0 && o.Clock.Sequence.Modulus == 0 {
		return reading{}
	}
	fromReceiver, fromUWB := false, false
	switch o.Value.(type) {
	case obs.Ranges, obs.Differences, obs.Position:
		fromUWB = true
	case obs.Epoch, obs.GeoFix:
		fromReceiver = o.Clock.Name == ""
	default:
		return reading{}
	}
	key := clockKey{stream: st.name, gateway: o.Clock.Name}
	if key.gateway == "" {
		key.tag = o.Tag
	}
	clock := s.clocks[key]
	if clock == nil {
		if len(s.clocks) >= obs.MaxTags || len(key.tag)+len(key.gateway) > obs.MaxID {
			return reading{}
		}
		clock = &deviceClock{}
		s.clocks[key] = clock
	}
	if fromReceiver {
		arrival = st.epochBegan(o.Clock.UTC, arrival)
	}
	r := clock.read(o.Clock, arrival)
	if fromUWB && o.Clock.UTC != 0 && !clock.fine {
		return reading{} // a time cut to whole seconds says less than the arrival does
	}
	r.trueUTC = fromReceiver
	return r
}

// epochBegan returns when a receiver began to send an epoch. At 9600 baud its last byte comes most of a second later.
func (st *stream) epochBegan(epoch, arrival obs.Time) obs.Time {
	if st.burstEpoch == 0 {
		st.burstEpoch = epoch
	}
	if epoch.Sub(st.burstEpoch).Abs() > burstGap || arrival.Sub(st.burst) > time.Second {
		return arrival // the line is too busy to show where epochs begin
	}
	return st.burst
}
