package devices

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"skewd/positioning/obs"
)

// AppendBU03 adds the frame of a BU03's USB socket.
func AppendBU03(dst []byte, round Round) []byte {
	frame := binary.LittleEndian.AppendUint32([]byte("CmdM:4\x5B"), uint32(round.Uptime.Milliseconds()))
	_, mask := round.bySlot()
	frame = append(binary.LittleEndian.AppendUint16(frame, uint16(round.Tag)), 0, 0, byte(round.Number), byte(mask))
	frame = append(appendSlots(append(appendSlots(frame, round), 0), round), make([]byte, 16)...)
	var sum byte
	for _, b := range frame[6:] {
		sum ^= b
	}
	return append(append(dst, frame...), sum, '\r', '\n')
}

// AppendBU03Pins adds the frame of a BU03's UART pins.
func AppendBU03Pins(dst []byte, round Round) []byte {
	return appendSlots(append(dst, 0xAA, 0x25, 1), round)
}

func appendSlots(dst []byte, round Round) []byte {
	ranges, _ := round.bySlot()
	for _, one := range ranges {
		dst = binary.LittleEndian.AppendUint32(dst, uint32(millimetres(one.Metres)))
	}
	return dst
}

// AppendBU01 adds a BU01 tag's lines.
func AppendBU01(dst []byte, round Round) []byte {
	for _, one := range round.Ranges {
		dst = fmt.Appendf(dst, "an%s:%.2fm\r\n", one.Anchor, one.Metres)
	}
	return dst
}

// atLines cuts what a host sends into commands, and joins their answers.
type atLines struct{ line []byte }

func (a *atLines) answer(data []byte, run func(command string) string) (out []byte) {
	for _, b := range data {
		if a.line = append(a.line, b); b == '\n' {
			out, a.line = append(out, run(strings.TrimSpace(string(a.line)))...), nil
		}
	}
	return out
}

// BU01 emulates a BU01 tag's AT firmware. Its zero value has just been reset.
type BU01 struct {
	Ranging bool
	atLines
}

// Receive implements Device.
func (d *BU01) Receive(_ time.Duration, data []byte) []byte {
	return d.answer(data, func(command string) string {
		switch command {
		case "AT+version?":
			return "AIT-BU01-DB V100 T2020-5-17\r\nOK\r\n"
		case "AT+switchdis=1":
			d.Ranging = true
		case "AT+interval=5":
		default:
			return "ERROR\r\n"
		}
		return "OK\r\n"
	})
}

// Measure implements Device.
func (d *BU01) Measure(round Round) []byte {
	if !d.Ranging {
		return nil
	}
	return AppendBU01(nil, round)
}

// RYUW122 emulates a Reyax RYUW122. Its zero value is as it leaves the factory, which is not in the mode that asks.
type RYUW122 struct {
	Asking bool
	// Writes counts the writes to its flash.
	Writes int
	// inReach is the latest round, which a poll is answered from.
	inReach obs.Ranges
	atLines
}

// Receive implements Device.
func (d *RYUW122) Receive(_ time.Duration, data []byte) []byte {
	return d.answer(data, func(command string) string {
		poll, isPoll := strings.CutPrefix(command, "AT+ANCHOR_SEND=")
		switch {
		case command == "AT+CAL?":
			return "+CAL=0\r\n"
		case command == "AT+MODE?" && d.Asking:
			return "+MODE=1\r\n"
		case command == "AT+MODE?":
			return "+MODE=0\r\n"
		case command == "AT+MODE=1":
			d.Asking, d.Writes = true, d.Writes+1
			return "+OK\r\n"
		case !isPoll || !d.Asking:
			return "+ERR=4\r\n"
		}
		peer, _, _ := strings.Cut(poll, ",")
		if i := slices.IndexFunc(d.inReach, func(one obs.Range) bool { return one.Anchor == peer }); i >= 0 {
			return fmt.Sprintf("+OK\r\n+ANCHOR_RCV=%s,0,,%03d cm\r\n", peer, centimetres(d.inReach[i].Metres))
		}
		return "+OK\r\n"
	})
}

// Measure implements Device.
func (d *RYUW122) Measure(round Round) []byte {
	d.inReach = round.Ranges
	return nil
}
