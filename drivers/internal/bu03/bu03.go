// Package bu03 reads the Ai-Thinker BU03 and BU04, which send binary frames unasked once they are set up.
package bu03

import (
	"bytes"
	"encoding/binary"
	"strconv"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver reads the frames of the USB socket and of the UART pins. In both, an anchor's ID is its slot.
var Driver = wire.Driver{
	Name:       "bu03",
	Device:     "Ai-Thinker BU03 or BU04",
	Bauds:      []int{115200},
	Rate:       10,
	Silence:    2 * time.Minute,
	NewDecoder: func() wire.Decoder { return wire.NewFrames(new(format)) },
}

const (
	slots = 8

	// A USB frame's opening ends with the length of what lies between it and the check byte.
	usbOpening = "CmdM:4\x5B"
	usbTag     = 11
	usbSeq     = 15
	usbMask    = 16
	usbRanges  = 17
	usbCheck   = 98
	usbLength  = 101

	uartOpening = "\xAA\x25\x01"
	uartLength  = len(uartOpening) + 4*slots
	// uartTrailer is the bytes that the opening's 0x25 promises after the ranges, and that not every firmware sends.
	uartTrailer = 2

	// longest is a bound on a range, in mm, and all the check that a UART frame has.
	longest = 1_000_000
)

type format struct {
	// trailer counts the bytes that may yet follow the last frame.
	trailer int
}

func (f *format) Measure(head []byte, _ bool) int {
	switch {
	case opens(head, usbOpening):
		if len(head) < usbLength {
			return need(head, usbOpening, usbLength)
		} else if checksOut(head) {
			return usbLength
		}
	case opens(head, uartOpening):
		if len(head) < uartLength {
			return need(head, uartOpening, uartLength)
		} else if arePlausible(head[len(uartOpening):]) {
			return uartLength
		}
	case f.trailer > 0:
		return 1
	}
	f.trailer = 0
	return 0
}

func opens(head []byte, opening string) bool {
	n := min(len(head), len(opening))
	return string(head[:n]) == opening[:n]
}

// need asks for the opening a byte at a time, so that a false start holds up nothing.
func need(head []byte, opening string, length int) int {
	if len(head) < len(opening) {
		return len(head) + 1
	}
	return length
}

func checksOut(frame []byte) bool {
	var sum byte
	for _, b := range frame[len(usbOpening)-1 : usbCheck+1] {
		sum ^= b
	}
	return sum == 0 && bytes.HasPrefix(frame[usbCheck+1:], []byte("\r\n"))
}

func millimetres(ranges []byte, slot int) int32 {
	return int32(binary.LittleEndian.Uint32(ranges[4*slot:]))
}

func arePlausible(ranges []byte) bool {
	for slot := range slots {
		if mm := millimetres(ranges, slot); mm < -longest || mm > longest {
			return false
		}
	}
	return true
}

func (f *format) Parse(frame []byte, emit wire.Emit) wire.Evidence {
	switch len(frame) {
	case usbLength:
		f.trailer = 0
		emit(obs.Observation{
			Tag:   strconv.Itoa(int(binary.LittleEndian.Uint16(frame[usbTag:]))),
			Clock: obs.DeviceClock{Sequence: obs.Counter{Value: uint64(frame[usbSeq]), Modulus: 256}},
			Value: readRanges(frame[usbRanges:], frame[usbMask]),
		})
	case uartLength:
		f.trailer = uartTrailer
		emit(obs.Observation{Value: readRanges(frame[len(uartOpening):], 1<<slots-1)})
	default:
		f.trailer--
		return wire.None
	}
	return wire.Strong
}

func readRanges(data []byte, mask byte) obs.Ranges {
	ranges := make(obs.Ranges, 0, slots)
	for slot := range slots {
		if mm := millimetres(data, slot); mask>>slot&1 != 0 && mm != 0 {
			ranges = append(ranges, obs.Range{Anchor: strconv.Itoa(slot), Metres: float64(mm) / 1000})
		}
	}
	return ranges
}
