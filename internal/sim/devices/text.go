package devices

import (
	"fmt"
	"strconv"
	"strings"

	"skewd/internal/shared/rangejson"
	"skewd/positioning/obs"
)

// AppendMaUWB adds a MaUWB's line, as firmware 1.1.3 prints it.
func AppendMaUWB(dst []byte, round Round) []byte {
	var distances, powers, ids [slots]string
	ranges, mask := round.bySlot()
	for slot, one := range ranges {
		distances[slot], powers[slot], ids[slot] = fmt.Sprint(centimetres(one.Metres)), fmt.Sprintf("%.2f", one.Power), one.Anchor
		if one.Anchor == "" {
			ids[slot] = "-1"
		}
	}
	return fmt.Appendf(dst, "AT+RANGE=tid:%d,mask:%02X,seq:%d,range:(%s),rssi:(%s),ancid:(%s)\r\n", round.Tag, mask, round.Number%256,
		strings.Join(distances[:], ","), strings.Join(powers[:], ","), strings.Join(ids[:], ","))
}

// AppendDW1000 adds the lines of the Arduino library's tag sketch.
func AppendDW1000(dst []byte, round Round) []byte {
	for _, one := range round.Ranges {
		dst = fmt.Appendf(dst, "from: %s\t Range: %.2f m\t RX power: %.2f dBm\r\n", one.Anchor, one.Metres, one.Power)
	}
	return dst
}

// AppendTREK1000 adds a TREK1000 tag's line, which has room for anchors 0 to 3.
func AppendTREK1000(dst []byte, round Round) []byte {
	ranges, mask := round.bySlot()
	dst = fmt.Appendf(dst, "mc %02x", mask&0xf)
	for _, one := range ranges[:4] {
		dst = fmt.Appendf(dst, " %08x", uint32(millimetres(one.Metres)))
	}
	return fmt.Appendf(dst, " %04x %02x %08x t%d:0\r\n", uint16(round.Number), uint8(round.Number), uint32(round.Uptime.Milliseconds()), round.Tag)
}

// AppendHRRTLS adds an HR-RTLS tag's line for eight anchors, with its time in decimal.
func AppendHRRTLS(dst []byte, round Round) []byte {
	ranges, _ := round.bySlot()
	dst = append(dst, "mc 00"...)
	for _, one := range ranges {
		value := millimetres(one.Metres)
		if one.Anchor == "" {
			value = -1
		}
		dst = fmt.Appendf(dst, " %08x", uint32(value))
	}
	return fmt.Appendf(dst, " %04x %02x %08d t%d:0 0000\r\n", uint16(round.Number), uint8(round.Number), round.Uptime.Milliseconds(), round.Tag)
}

// AppendJSON adds a range message on a line of its own.
func AppendJSON(dst []byte, round Round) []byte {
	clock := obs.DeviceClock{Sequence: obs.Counter{Value: uint64(round.Number), Modulus: 1 << 32}}
	return append(rangejson.Append(dst, obs.Observation{Tag: strconv.Itoa(round.Tag), Clock: clock, Value: round.Ranges}), '\n')
}
