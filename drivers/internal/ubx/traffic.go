package ubx

import (
	"bytes"
	"math"
	"time"

	"skewd/internal/shared/gnssframe"
)

// What raw data takes from a receiver that tracks four constellations in two bands.
const (
	bytesPerEpoch          = 1700 // RXM-RAWX of 50 signals, and NAV-PVT
	subframeBytesPerSecond = 1400
)

// traffic is what a receiver sent during a spell of listening.
type traffic struct {
	bytes int
	// spareBytes are those in spareSentences.
	spareBytes int
	frames     [gnssframe.RTCM + 1]int
	// The counts of single messages.
	pvt, rawx, sfrbx, gga, rmc int
	// overflows counts the receiver's complaints that its output does not fit the link.
	overflows int
}

func (t *traffic) count(frame gnssframe.Frame) {
	t.frames[frame.Protocol]++
	switch {
	case frame.Protocol == gnssframe.NMEA && len(frame.Payload) > 5:
		t.countSentence(frame.Payload)
	case frame.Protocol != gnssframe.UBX:
	case frame.Type == navPVT:
		t.pvt++
	case frame.Type == rxmRAWX:
		t.rawx++
	case frame.Type == rxmSFRBX:
		t.sfrbx++
	}
	if frame.Protocol != gnssframe.RTCM && bytes.HasSuffix(frame.Payload, []byte("txbuf alloc")) {
		t.overflows++
	}
}

func (t *traffic) countSentence(text []byte) {
	switch string(text[2:5]) {
	case "GGA":
		t.gga++
	case "RMC":
		t.rmc++
	case "GSV", "GSA", "GLL", "VTG":
		t.spareBytes += len(text) + len("$*00\r\n")
	}
}

// onlyRTCM marks a station's stream, which others may depend on.
func (t *traffic) onlyRTCM() bool {
	return t.frames[gnssframe.RTCM] > 0 && t.frames[gnssframe.UBX] == 0 && t.frames[gnssframe.NMEA] == 0
}

// roomForRaw says whether a port can carry raw data on top of the traffic heard during spell:
// as it is, and without the spare sentences.
func (t *traffic) roomForRaw(on port, spell time.Duration) (asItIs, trimmed bool) {
	if on.baud == 0 || t.rawx > 0 {
		return true, true
	}
	const bitsPerByte = 10
	seconds := spell.Seconds()
	epochs := seconds * max(1, math.Floor(float64(max(t.pvt, t.gga, t.rmc))/seconds)) // a spell may catch one extra
	spare := float64(on.baud)/bitsPerByte*seconds - epochs*bytesPerEpoch - seconds*subframeBytesPerSecond - float64(t.bytes)
	return spare >= 0, spare+float64(t.spareBytes) >= 0
}
