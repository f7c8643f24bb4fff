package linktrack

import (
	"encoding/binary"
	"slices"
	"strconv"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// slots is the number of anchors in the fixed arrays, where the index is the ID.
const slots = 8

// nodeLayout gives the offsets in a node frame that lists one block for each peer.
type nodeLayout struct {
	idSize, localTime, count, blocks, blockSize int
}

func layoutOf(kind byte) (nodeLayout, bool) {
	switch kind {
	case nodeFrame2:
		return nodeLayout{idSize: 1, localTime: 102, count: 118, blocks: 119, blockSize: 13}, true
	case nodeFrame3:
		return nodeLayout{idSize: 1, localTime: 6, count: 20, blocks: 21, blockSize: 7}, true
	case nodeFrame5:
		return nodeLayout{idSize: 4, localTime: 9, count: 23, blocks: 24, blockSize: 10}, true
	}
	return nodeLayout{}, false
}

// parse reads blocks of role, ID, range, first-path level and total level. The roles say which end is the tag.
func (l nodeLayout) parse(frame []byte, emit wire.Emit) {
	self, clock := l.id(frame[5:]), uptime(frame[l.localTime:])
	ranges := make(obs.Ranges, 0, frame[l.count])
	for block := range slices.Chunk(frame[l.blocks:len(frame)-1], l.blockSize) {
		peer, fields := l.id(block[1:]), block[1+l.idSize:]
		one := obs.Range{Anchor: peer, Metres: metres(fields), FirstPathPower: level(fields[3]), Power: level(fields[4])}
		switch {
		case one.Metres == 0:
		case frame[4] == roleAnchor && block[0] == roleTag:
			one.Anchor = self
			emit(obs.Observation{Tag: peer, Clock: clock, Value: obs.Ranges{one}})
		default:
			ranges = append(ranges, one)
		}
	}
	if frame[4] != roleAnchor {
		emit(obs.Observation{Tag: self, Clock: clock, Value: ranges})
	}
}

func (l nodeLayout) id(field []byte) string {
	if l.idSize == 1 {
		return strconv.Itoa(int(field[0]))
	}
	return strconv.FormatUint(uint64(binary.LittleEndian.Uint32(field)), 10)
}

func parseTagFrame(frame []byte, emit wire.Emit) {
	const id, firstRange, localTime = 2, 22, 108
	ranges := fixedRanges(func(slot int) float64 { return metres(frame[firstRange+3*slot:]) })
	emit(obs.Observation{Tag: strconv.Itoa(int(frame[id])), Clock: uptime(frame[localTime:]), Value: ranges})
}

// Anchor_Frame0 has 30 blocks of ID, role, position and ranges. Unused ones hold junk, and may lie between used ones.
const (
	anchorBlocks, anchorBlockSize = 30, 27
	unusedBlock                   = 0xff
)

func usedBlocks(frame []byte) (used [][]byte) {
	for block := range slices.Chunk(frame[2:2+anchorBlocks*anchorBlockSize], anchorBlockSize) {
		if block[0] != unusedBlock {
			used = append(used, block)
		}
	}
	return used
}

// plausibleAnchorFrame stands in for the checksum that this frame lacks.
func plausibleAnchorFrame(frame []byte) bool {
	const role = 894
	return frame[role] <= lastRole && !slices.ContainsFunc(usedBlocks(frame), func(block []byte) bool { return block[1] > lastRole })
}

func parseAnchorFrame(frame []byte, emit wire.Emit) {
	const firstRange, localTime = 11, 879
	for _, block := range usedBlocks(frame) {
		ranges := fixedRanges(func(slot int) float64 {
			return float64(binary.LittleEndian.Uint16(block[firstRange+2*slot:])) / 100
		})
		emit(obs.Observation{Tag: strconv.Itoa(int(block[0])), Clock: uptime(frame[localTime:]), Value: ranges})
	}
}

func fixedRanges(metresAt func(slot int) float64) obs.Ranges {
	ranges := make(obs.Ranges, 0, slots)
	for slot := range slots {
		if distance := metresAt(slot); distance > 0 {
			ranges = append(ranges, obs.Range{Anchor: strconv.Itoa(slot), Metres: distance})
		}
	}
	return ranges
}

const tagEntrySize = 4 // an anchor's ID and its range

func parseNodeFrame4(frame []byte, emit wire.Emit) {
	const localTime = 6
	eachTag(frame, func(tag byte, entries []byte) {
		ranges := make(obs.Ranges, 0, len(entries)/tagEntrySize)
		for entry := range slices.Chunk(entries, tagEntrySize) {
			if distance := metres(entry[1:]); distance != 0 {
				ranges = append(ranges, obs.Range{Anchor: strconv.Itoa(int(entry[0])), Metres: distance})
			}
		}
		emit(obs.Observation{Tag: strconv.Itoa(int(tag)), Clock: uptime(frame[localTime:]), Value: ranges})
	})
}

// eachTag walks a Node_Frame4, and reports whether its counts fill it exactly.
func eachTag(frame []byte, visit func(tag byte, entries []byte)) bool {
	const count, headSize = 20, 5
	if len(frame) < count+2 {
		return false
	}
	rest := frame[count+1 : len(frame)-1]
	for range frame[count] {
		if len(rest) < headSize {
			return false
		}
		end := headSize + int(rest[headSize-1])*tagEntrySize
		if len(rest) < end {
			return false
		}
		visit(rest[0], rest[headSize:end])
		rest = rest[end:]
	}
	return len(rest) == 0
}

// metres reads 24 signed bits of millimetres.
func metres(field []byte) float64 {
	return float64(int32(field[0])|int32(field[1])<<8|int32(int8(field[2]))<<16) / 1000
}

// level converts half decibels below a milliwatt to dBm.
func level(field byte) float64 { return float64(-int(field)) / 2 }

func uptime(field []byte) obs.DeviceClock {
	return obs.DeviceClock{
		Uptime: obs.Counter{Value: uint64(binary.LittleEndian.Uint32(field)), Modulus: 1 << 32},
		Unit:   time.Millisecond,
	}
}
