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

// Tally counts a stream's frames until one gives a fix or an epoch, so that a stream that gives neither can say
// what it held. The zero value is ready to use.
type Tally struct {
	counts        map[string]int
	frames        int
	yielded, told bool
}

// Watch passes on observations, and notes whether any is a fix or an epoch.
func (t *Tally) Watch(emit wire.Emit) wire.Emit {
	if t.yielded {
		return emit
	}
	return func(o obs.Observation) {
		switch o.Value.(type) {
		case obs.GeoFix, obs.Epoch:
			t.yielded = true
		}
		emit(o)
	}
}

// Count takes a frame, and reports whether it is time to Explain.
func (t *Tally) Count(frame Frame) bool {
	if t.yielded || t.told {
		return false
	}
	if t.counts == nil {
		t.counts = map[string]int{}
	}
	if name := frame.name(); len(t.counts) < maxKinds || t.counts[name] > 0 {
		t.counts[name]++
	}
	t.frames++
	return t.frames >= patience
}

// Explain says once why the stream has given nothing, if it has not.
func (t *Tally) Explain(why string, emit wire.Emit) {
	if t.yielded || t.told || why == "" {
		return
	}
	t.told = true
	var held []string
	rest := t.frames
	for _, name := range slices.Sorted(maps.Keys(t.counts)) {
		held, rest = append(held, fmt.Sprintf("%d of %s", t.counts[name], name)), rest-t.counts[name]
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
