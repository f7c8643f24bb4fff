// Package linktrack reads the NLink frames of the Nooploop LinkTrack, which streams unasked.
package linktrack

import (
	"encoding/binary"
	"time"

	"skewd/internal/shared/wire"
)

// Driver reads Tag_Frame0, Anchor_Frame0 and Node_Frame2 to 5.
var Driver = wire.Driver{
	Name:       "linktrack",
	Device:     "Nooploop LinkTrack",
	Bauds:      []int{921600, 115200, 460800, 230400, 1000000, 1500000, 2000000, 3000000},
	Rate:       50,
	Silence:    10 * time.Second,
	NewDecoder: func() wire.Decoder { return wire.NewFrames(format{}) },
}

const (
	frameStart = 0x55

	anchorFrame0 = 0x00
	tagFrame0    = 0x01
	nodeFrame0   = 0x02
	nodeFrame1   = 0x03
	nodeFrame2   = 0x04
	nodeFrame3   = 0x05
	nodeFrame4   = 0x06
	nodeFrame5   = 0x08
	nodeFrame6   = 0x09

	tagFrameSize    = 128
	anchorFrameSize = 896
	anchorFrameEnd  = 0xee
	// minFrame is a header, a role, an ID and a checksum.
	minFrame = 7
	maxFrame = 4096

	roleAnchor = 1
	roleTag    = 2
	lastRole   = 6
)

type format struct{}

// Measure asks more of a frame than its 8-bit sum, which one false start in 256 would pass.
func (format) Measure(head []byte, _ bool) int {
	switch {
	case head[0] != frameStart:
		return 0
	case len(head) < minFrame:
		return minFrame
	}
	length := declaredLength(head)
	if layout, ok := layoutOf(head[1]); ok && length > 0 {
		if len(head) <= layout.count {
			return layout.count + 1
		}
		if length != layout.blocks+int(head[layout.count])*layout.blockSize+1 {
			return 0
		}
	}
	if length == 0 || len(head) < length || intact(head[:length]) {
		return length
	}
	return 0
}

func declaredLength(head []byte) int {
	switch head[1] {
	case anchorFrame0:
		return anchorFrameSize
	case tagFrame0:
		return tagFrameSize
	case nodeFrame0, nodeFrame1, nodeFrame2, nodeFrame3, nodeFrame4, nodeFrame5, nodeFrame6:
		if length := int(binary.LittleEndian.Uint16(head[2:])); length >= minFrame && length <= maxFrame && head[4] <= lastRole {
			return length
		}
	}
	return 0
}

func intact(frame []byte) bool {
	last := len(frame) - 1
	if frame[1] == anchorFrame0 {
		return frame[last] == anchorFrameEnd && plausibleAnchorFrame(frame)
	}
	var sum byte
	for _, b := range frame[:last] {
		sum += b
	}
	return sum == frame[last] && (frame[1] != nodeFrame4 || eachTag(frame, func(byte, []byte) {}))
}

func (format) Parse(frame []byte, emit wire.Emit) wire.Evidence {
	if layout, ok := layoutOf(frame[1]); ok {
		layout.parse(frame, emit)
		return wire.Strong
	}
	switch frame[1] {
	case nodeFrame4:
		parseNodeFrame4(frame, emit)
		return wire.Strong
	case tagFrame0:
		parseTagFrame(frame, emit)
	case anchorFrame0:
		parseAnchorFrame(frame, emit)
	}
	// These have no count to check their length against.
	return wire.Weak
}
