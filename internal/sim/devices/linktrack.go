package devices

import (
	"encoding/binary"
	"math"

	"skewd/positioning/obs"
)

const (
	roleAnchor  = 1
	roleTag     = 2
	roleConsole = 3
)

// AppendTagFrame0 adds a LinkTrack Tag_Frame0.
func AppendTagFrame0(dst []byte, round Round) []byte {
	frame := make([]byte, 127)
	copy(frame, []byte{0x55, 0x01, byte(round.Tag), roleTag})
	ranges, _ := round.bySlot()
	for slot, one := range ranges {
		copy(frame[22+3*slot:], int24(one.Metres))
	}
	round.putTimes(frame, 108, 112)
	return appendSummed(dst, frame)
}

// AppendAnchorFrame0 adds the Anchor_Frame0 of a console that hears one tag.
func AppendAnchorFrame0(dst []byte, round Round) []byte {
	frame := make([]byte, 896)
	frame[0], frame[894], frame[895] = 0x55, roleConsole, 0xee
	for block := range 30 {
		frame[2+27*block] = 0xff
	}
	block := frame[2+27*(round.Tag%30):]
	block[0], block[1] = byte(round.Tag), roleTag
	ranges, _ := round.bySlot()
	for slot, one := range ranges {
		binary.LittleEndian.PutUint16(block[11+2*slot:], uint16(centimetres(one.Metres)))
	}
	round.putTimes(frame, 879, 889)
	return append(dst, frame...)
}

// AppendNodeFrame2 adds a tag's Node_Frame2.
func AppendNodeFrame2(dst []byte, round Round) []byte {
	frame := nodeHead(0x04, 119, roleTag, round.Tag, len(round.Ranges))
	round.putTimes(frame, 102, 6)
	for _, one := range round.Ranges {
		frame = appendMeasurement(append(frame, roleAnchor, byte(number(one.Anchor))), one)
		frame = append(frame, make([]byte, 6)...)
	}
	return appendNodeFrame(dst, frame)
}

// AppendNodeFrame3 adds a tag's Node_Frame3.
func AppendNodeFrame3(dst []byte, round Round) []byte {
	frame := nodeHead(0x05, 21, roleTag, round.Tag, len(round.Ranges))
	round.putTimes(frame, 6, 10)
	for _, one := range round.Ranges {
		frame = appendMeasurement(append(frame, roleAnchor, byte(number(one.Anchor))), one)
	}
	return appendNodeFrame(dst, frame)
}

// AppendNodeFrame4 adds the Node_Frame4 of an anchor that hears one tag.
func AppendNodeFrame4(dst []byte, round Round) []byte {
	frame := nodeHead(0x06, 21, roleAnchor, 0, 1)
	round.putTimes(frame, 6, 10)
	frame = append(frame, byte(round.Tag), 0, 0, 0, byte(len(round.Ranges)))
	for _, one := range round.Ranges {
		frame = append(append(frame, byte(number(one.Anchor))), int24(one.Metres)...)
	}
	return appendNodeFrame(dst, frame)
}

// AppendNodeFrame5 adds a tag's Node_Frame5, whose IDs have 32 bits.
func AppendNodeFrame5(dst []byte, round Round) []byte {
	frame := nodeHead(0x08, 24, roleTag, round.Tag, len(round.Ranges))
	round.putTimes(frame, 9, 13)
	for _, one := range round.Ranges {
		frame = binary.LittleEndian.AppendUint32(append(frame, roleAnchor), uint32(number(one.Anchor)))
		frame = appendMeasurement(frame, one)
	}
	return appendNodeFrame(dst, frame)
}

// nodeHead writes 32 bits of ID. Frames with a shorter one have their times put over the rest.
func nodeHead(kind byte, size int, role byte, id, count int) []byte {
	head := make([]byte, size)
	head[0], head[1], head[4], head[size-1] = 0x55, kind, role, byte(count)
	binary.LittleEndian.PutUint32(head[5:], uint32(id))
	return head
}

func (r Round) putTimes(frame []byte, local, network int) {
	const networkLead = 3_600_000 // ms: the two are different clocks
	now := uint32(r.Uptime.Milliseconds())
	binary.LittleEndian.PutUint32(frame[local:], now)
	binary.LittleEndian.PutUint32(frame[network:], now+networkLead)
}

func appendMeasurement(frame []byte, one obs.Range) []byte {
	return append(append(frame, int24(one.Metres)...), byte(math.Round(-2*one.FirstPathPower)), byte(math.Round(-2*one.Power)))
}

func int24(metres float64) []byte {
	return binary.LittleEndian.AppendUint32(nil, uint32(millimetres(metres)))[:3]
}

func appendNodeFrame(dst, frame []byte) []byte {
	binary.LittleEndian.PutUint16(frame[2:], uint16(len(frame)+1))
	return appendSummed(dst, frame)
}

func appendSummed(dst, frame []byte) []byte {
	var sum byte
	for _, b := range frame {
		sum += b
	}
	return append(append(dst, frame...), sum)
}
