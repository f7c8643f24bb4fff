package dwm1001

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// A reply is a return code and then, if that is 0, items of type, length and value.
const (
	typeReturn       = 0x40
	typePosition     = 0x41
	typeAnchorRanges = 0x48
	typeTagRanges    = 0x49
	typeNodeID       = 0x4e
	typeStatus       = 0x5a

	lastReturnCode = 5
	returnSize     = 3
	positionSize   = 13
	// rangesAt is where the ranges start in a reply to dwm_loc_get, after the node's own position.
	rangesAt = returnSize + 2 + positionSize
	// farthest bounds a coordinate, in metres. With no checksum, that is one of the few signs of a lost byte.
	farthest = 100e3
)

// tlvFormat reads the replies of the TLV mode.
type tlvFormat struct {
	reporter
	// stale is set while the last status said that there is no new result, for dwm_loc_get repeats the old one.
	stale bool
}

func (*tlvFormat) Measure(head []byte, final bool) int {
	switch {
	case head[0] != typeReturn:
		return 0
	case len(head) < returnSize:
		return returnSize
	case head[1] != 1 || head[2] > lastReturnCode:
		return 0
	case head[2] != 0:
		return returnSize
	case len(head) < returnSize+2:
		return returnSize + 2
	}
	switch kind, size := head[returnSize], int(head[returnSize+1]); {
	case kind == typeStatus && size == 2, kind == typeNodeID && size == 8:
		return returnSize + 2 + size
	case kind == typePosition && size == positionSize:
		return measureLocation(head, final)
	case kind == typeReturn:
		return returnSize
	}
	return 0
}

// measureLocation measures a position and the ranges that may follow it.
func measureLocation(head []byte, final bool) int {
	switch {
	case len(head) < rangesAt, len(head) == rangesAt && !final:
		return rangesAt + 1
	case !plausible(head[returnSize+2:]):
		return 0
	case len(head) == rangesAt || head[rangesAt] == typeReturn:
		return rangesAt
	case len(head) < rangesAt+3:
		return rangesAt + 3
	}
	size, count, each := int(head[rangesAt+1]), int(head[rangesAt+2]), entrySize(head[rangesAt])
	if each == 0 || size != 1+count*each {
		return 0
	}
	length := rangesAt + 2 + size
	if len(head) >= length {
		// A reply that was cut short runs into the next one.
		if _, ok := readRanges(head[rangesAt:length]); !ok || wire.ContainsAny(head[1:length], "\x40\x01\x00\x41\x0d", "\x40\x01\x00\x5a\x02") {
			return 0
		}
	}
	return length
}

func entrySize(kind byte) int {
	switch kind {
	case typeTagRanges:
		return 2 + 4 + 1 + positionSize
	case typeAnchorRanges:
		return 8 + 4 + 1
	}
	return 0
}

func (f *tlvFormat) Parse(reply []byte, emit wire.Emit) wire.Evidence {
	switch {
	case len(reply) == returnSize:
		return wire.None
	case reply[returnSize] == typeStatus:
		f.stale = !hasNews(reply)
	case reply[returnSize] == typeNodeID, f.stale:
	case len(reply) == rangesAt:
		if fix := readPosition(reply[returnSize+2:]); fix.At != (r3.Vec{}) {
			emit(obs.Observation{Value: fix})
		}
	default:
		round, _ := readRanges(reply[rangesAt:])
		f.report(round, emit)
	}
	return wire.Strong
}

// hasNews reads the "new location" flag of a status reply.
func hasNews(reply []byte) bool { return reply[returnSize+2]&1 != 0 }

// readRanges reads an item of ranges whose length has been checked.
func readRanges(item []byte) (round []reading, ok bool) {
	entries := bytes.NewBuffer(item[3:])
	for entries.Len() > 0 {
		entry := entries.Next(entrySize(item[0]))
		// The short ID is the low end of an anchor's long address.
		one := reading{anchor: fmt.Sprintf("%04X", binary.LittleEndian.Uint16(entry))}
		if item[0] == typeAnchorRanges {
			entry = entry[8:]
		} else {
			if entry = entry[2:]; !plausible(entry[5:]) {
				return nil, false
			}
			one.at = readPosition(entry[5:]).At
		}
		if entry[4] > 100 {
			return nil, false
		}
		one.metres = metres(entry)
		round = append(round, one)
	}
	return round, !repeatsAnchor(round)
}

func readPosition(field []byte) obs.Position {
	return obs.Position{At: r3.Vec{X: metres(field), Y: metres(field[4:]), Z: metres(field[8:])}, Quality: int(field[12])}
}

func plausible(position []byte) bool {
	fix := readPosition(position)
	return fix.Quality <= 100 && max(math.Abs(fix.At.X), math.Abs(fix.At.Y), math.Abs(fix.At.Z)) < farthest
}

func metres(millimetres []byte) float64 {
	return float64(int32(binary.LittleEndian.Uint32(millimetres))) / 1000
}
