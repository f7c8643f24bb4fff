package gnssframe

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

const (
	// patience is how many frames may give nothing before that is explained: a minute or so of a receiver's output.
	patience = 500
	// maxKinds is the most kinds of frame that are counted by name.
	maxKinds = 12
)

// Interpreter turns frames into observations.
type Interpreter interface {
	Handle(Frame, wire.Emit)
	// Finish emits what was waiting for a terminator.
	Finish(wire.Emit)
	// Why is the reason to give if there has been no fix or epoch, or "" if there has been no input.
	Why() string
}

// Stream gives an Interpreter its frames. It counts them until one gives a fix or an epoch, so that
// a stream that gives neither can say what it held. The zero value is ready to use.
type Stream struct {
	scanner Scanner
	counts  map[string]int
	frames  int
	// settled says that there has been a fix or an epoch, or the reason why not.
	settled bool
}

// Decode consumes the stream's next bytes.
func (s *Stream) Decode(data []byte, in Interpreter, emit wire.Emit) {
	s.scanner.Scan(data, s.handler(in), s.watch(emit))
}

// Flush marks the end of a file, message or datagram.
func (s *Stream) Flush(in Interpreter, emit wire.Emit) {
	emit = s.watch(emit)
	s.scanner.Flush(s.handler(in), emit)
	in.Finish(emit)
	s.explain(in.Why(), emit)
}

func (s *Stream) watch(emit wire.Emit) wire.Emit {
	if s.settled {
		return emit
	}
	return func(o obs.Observation) {
		switch o.Value.(type) {
		case obs.GeoFix, obs.Epoch:
			s.settled = true
		}
		emit(o)
	}
}

func (s *Stream) handler(in Interpreter) Handler {
	return func(frame Frame, emit wire.Emit) {
		if in.Handle(frame, emit); s.settled {
			return
		}
		if s.counts == nil {
			s.counts = map[string]int{}
		}
		if name := frame.name(); len(s.counts) < maxKinds || s.counts[name] > 0 {
			s.counts[name]++
		}
		if s.frames++; s.frames >= patience {
			s.explain(in.Why(), emit)
		}
	}
}

func (s *Stream) explain(why string, emit wire.Emit) {
	if s.settled || why == "" {
		return
	}
	s.settled = true
	var held []string
	rest := s.frames
	for _, name := range slices.Sorted(maps.Keys(s.counts)) {
		held, rest = append(held, fmt.Sprintf("%d of %s", s.counts[name], name)), rest-s.counts[name]
	}
	if rest > 0 {
		held = append(held, fmt.Sprintf("%d others", rest))
	}
	emit(obs.Observation{Value: obs.Unused{Reason: fmt.Sprintf("%s (messages so far: %s)", why, strings.Join(held, ", "))}})
}

// ubxNames are the messages that receivers are most often set to send.
var ubxNames = map[uint16]string{
	0x0101: "NAV-POSECEF", 0x0102: "NAV-POSLLH", 0x0103: "NAV-STATUS", 0x0104: "NAV-DOP", 0x0106: "NAV-SOL", 0x0107: "NAV-PVT",
	0x0112: "NAV-VELNED", 0x0114: "NAV-HPPOSLLH", 0x0120: "NAV-TIMEGPS", 0x0121: "NAV-TIMEUTC", 0x0130: "NAV-SVINFO", 0x0135: "NAV-SAT",
	0x0210: "RXM-RAW", 0x0211: "RXM-SFRB", 0x0213: "RXM-SFRBX", 0x0214: "RXM-MEASX", 0x0215: "RXM-RAWX",
}

func (f Frame) name() string {
	switch {
	case f.Protocol == NMEA:
		address, _, _ := bytes.Cut(f.Payload, []byte{','})
		return fmt.Sprintf("$%.8s", address)
	case f.Protocol == RTCM:
		return fmt.Sprint("RTCM ", f.Type)
	case ubxNames[f.Type] != "":
		return ubxNames[f.Type]
	}
	return fmt.Sprintf("UBX %02X-%02X", f.Type>>8, f.Type&0xFF)
}
