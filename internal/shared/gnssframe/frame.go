// Package gnssframe cuts a receiver's byte stream into NMEA sentences, UBX frames and RTCM 3 frames,
// which may share one port in any order.
package gnssframe

import (
	"bytes"
	"encoding/binary"
	"strconv"
)

// Protocol is the kind of a frame.
type Protocol uint8

// The protocols that a Scanner knows.
const (
	NMEA Protocol = iota + 1
	UBX
	RTCM
)

// Frame is one whole message. Its Payload is valid only during the call that delivers it.
type Frame struct {
	Protocol Protocol
	// Type is UBX's class and ID as in 0x0215, or RTCM's message number.
	Type uint16
	// Payload of a sentence is the text between $ and *. RTCM's starts with the message number.
	Payload []byte
	// Unchecked marks a sentence that came without a checksum.
	Unchecked bool
}

const (
	// maxSentence is far above the standard's 82 characters, which precise and proprietary sentences exceed.
	maxSentence = 512
	maxComment  = 2048
	// maxUBXPayload holds an RXM-RAWX of 255 measurements.
	maxUBXPayload = 8192

	ubxHeader, ubxTrailer   = 6, 2
	rtcmHeader, rtcmTrailer = 3, 3
)

// ubxClasses are the message classes in use. Refusing the rest keeps most false starts from
// holding up the stream for their claimed length.
var ubxClasses = []byte{0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x08, 0x09, 0x0A, 0x0B, 0x0C, 0x0D, 0x10, 0x13, 0x21, 0x27, 0x28, 0x29}

// match is what lies at the start of some bytes: a frame or something harmless of a size, a fault,
// or, when both are unset, too little to tell.
type match struct {
	size  int
	frame Frame
	fault string
}

var (
	undecided = match{}
	noFrame   = match{fault: "not NMEA, UBX or RTCM"}
)

func matchUBX(data []byte) match {
	if len(data) > 1 && data[1] != 0x62 {
		return noFrame
	}
	if len(data) < ubxHeader {
		return undecided
	}
	end := ubxHeader + int(binary.LittleEndian.Uint16(data[4:]))
	switch {
	case end > ubxHeader+maxUBXPayload || bytes.IndexByte(ubxClasses, data[2]) < 0:
		return noFrame
	case len(data) < end+ubxTrailer:
		return undecided
	case fletcher(data[2:end]) != [2]byte(data[end:]):
		return match{fault: "bad UBX checksum"}
	}
	frame := Frame{Protocol: UBX, Type: binary.BigEndian.Uint16(data[2:]), Payload: data[ubxHeader:end]}
	return match{size: end + ubxTrailer, frame: frame}
}

func matchRTCM(data []byte) match {
	if len(data) > 1 && data[1] > 3 {
		return noFrame
	}
	if len(data) < rtcmHeader+rtcmTrailer {
		return undecided
	}
	end := rtcmHeader + int(binary.BigEndian.Uint16(data[1:]))
	switch {
	case len(data) < end+rtcmTrailer:
		return undecided
	case CRC24Q(data[:end+rtcmTrailer]) != 0:
		return match{fault: "bad RTCM checksum"}
	case end < rtcmHeader+2: // an empty frame keeps a connection alive
		return match{size: end + rtcmTrailer}
	}
	frame := Frame{Protocol: RTCM, Type: binary.BigEndian.Uint16(data[rtcmHeader:]) >> 4, Payload: data[rtcmHeader:end]}
	return match{size: end + rtcmTrailer, frame: frame}
}

// matchSentence ends a sentence at its checksum, so that nothing waits for the line end.
// final says that no more bytes will follow.
func matchSentence(data []byte, final bool) match {
	var sum byte
	end := 1
	for ; end < len(data) && data[end] != '*' && !endsLine(data[end]); end++ {
		if c := data[end]; c == '$' || c < ' ' || c > '~' || end > maxSentence {
			return match{fault: "broken NMEA sentence"}
		}
		sum ^= data[end]
	}
	frame := Frame{Protocol: NMEA, Payload: data[1:end]}
	switch {
	case end == len(data) && !final:
		return undecided
	case !hasAddress(frame.Payload):
		return noFrame
	case end == len(data) || data[end] != '*':
		frame.Unchecked = true
		return match{size: end, frame: frame}
	case len(data) < end+3:
		return undecided
	}
	if stated, err := strconv.ParseUint(string(data[end+1:end+3]), 16, 8); err != nil || byte(stated) != sum {
		return match{fault: "bad NMEA checksum"}
	}
	return match{size: end + 3, frame: frame}
}

// hasAddress reports whether a sentence starts with a name such as GPGGA or PUBX.
func hasAddress(sentence []byte) bool {
	address, _, _ := bytes.Cut(sentence, []byte{','})
	for _, c := range address {
		if (c < 'A' || c > 'Z') && (c < '0' || c > '9') {
			return false
		}
	}
	return len(address) >= 4
}

// matchComment takes a line that starts with #. A control character shows that it was binary data instead.
func matchComment(data []byte, final bool) match {
	for i, c := range data {
		switch {
		case endsLine(c):
			return match{size: i}
		case c < ' ' && c != '\t', i > maxComment:
			return noFrame
		}
	}
	if final {
		return match{size: len(data)}
	}
	return undecided
}

func matchByteOrderMark(data []byte) match {
	mark := []byte("\uFEFF")
	switch {
	case bytes.HasPrefix(data, mark):
		return match{size: len(mark)}
	case bytes.HasPrefix(mark, data):
		return undecided
	}
	return noFrame
}

func endsLine(c byte) bool { return c == '\n' || c == '\r' }
