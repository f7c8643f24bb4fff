package devices

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"time"

	"gonum.org/v1/gonum/spatial/r3"
)

// DWM1001 emulates a tag with PANS firmware. Its zero value has just been reset: it is in TLV mode with no stream on.
type DWM1001 struct {
	InShell bool
	// LEC and LES are the shell's toggles. They survive "quit".
	LEC, LES bool
	// LastCommand is what an empty line repeats.
	LastCommand string
	// Asleep makes it lose the next byte, as a low-power tag does.
	Asleep bool
	// RestPeriod is the period at rest that "si" states, if not the usual 10 s.
	RestPeriod time.Duration
	// Toggles counts the times that a stream was switched.
	Toggles int

	line []byte
	// loneCR is when a CR came that could be the first of two.
	loneCR  *time.Duration
	latest  Round
	hasNews bool
}

const prompt = "dwm> "

// Measure implements Device.
func (d *DWM1001) Measure(round Round) (out []byte) {
	d.latest, d.hasNews = round, true
	if d.InShell && d.LES {
		out = AppendLES(out, round.Ranges, round.AnchorAt)
	}
	if d.InShell && d.LEC {
		out = AppendLEC(out, round.Ranges, round.AnchorAt)
	}
	return out
}

// Receive implements Device.
func (d *DWM1001) Receive(uptime time.Duration, data []byte) (out []byte) {
	if d.Asleep && len(data) > 0 {
		d.Asleep, data = false, data[1:]
	}
	if len(data) > 0 && !d.InShell {
		return d.request(uptime, string(data))
	}
	for _, b := range data {
		switch {
		case !d.InShell, b < ' ' && b != '\r':
		case b == '\r':
			out = append(append(out, "\r\n"...), d.run(uptime)...)
		default:
			d.line, out = append(d.line, b), append(out, b)
		}
	}
	return out
}

func (d *DWM1001) run(uptime time.Duration) string {
	if len(d.line) > 0 {
		d.LastCommand, d.line = string(d.line), nil
	}
	switch d.LastCommand {
	case "":
	case "lec":
		d.LEC, d.Toggles = !d.LEC, d.Toggles+1
	case "les":
		d.LES, d.Toggles = !d.LES, d.Toggles+1
	case "quit":
		d.InShell = false
		return ""
	case "si":
		rest := d.RestPeriod
		if rest == 0 {
			rest = 10 * time.Second
		}
		return fmt.Sprintf("[%010.3[1]f INF] mode: tn (act,twr,np,nole)\r\n"+
			"[%010.3[1]f INF] cfg: le=0 upd_rate_norm=1 upd_rate_stat=%[2]d label=DW7E57\r\n"+prompt, uptime.Seconds(), rest/(100*time.Millisecond))
	default:
		return "Command not found.\r\n" + prompt
	}
	return prompt
}

// request answers one write in TLV mode.
func (d *DWM1001) request(uptime time.Duration, request string) []byte {
	second := d.loneCR != nil && uptime-*d.loneCR < time.Second
	d.loneCR = nil
	switch {
	case request == "\r\r", request == "\r" && second:
		d.InShell = true
		return []byte("\r\n DWM1001 TWR Real Time Location System\r\n\r\n" + prompt)
	case request == "\r":
		d.loneCR = &uptime
		return nil
	case request == "\x32\x00":
		flags := byte(0b10) // joined
		if d.hasNews {
			flags |= 1
		}
		d.hasNews = false
		return []byte{0x40, 1, 0, 0x5a, 2, flags, 0}
	case request == "\x0c\x00":
		return AppendLocation(nil, d.latest)
	}
	return []byte{0x40, 1, 1}
}

// AppendLocation adds a DWM1001 tag's reply to dwm_loc_get, with the location engine off.
func AppendLocation(dst []byte, round Round) []byte {
	dst = appendPosition(append(dst, 0x40, 1, 0, 0x41, 13), r3.Vec{}, 0)
	dst = append(dst, 0x49, byte(1+20*len(round.Ranges)), byte(len(round.Ranges)))
	for _, one := range round.Ranges {
		id, _ := strconv.ParseUint(one.Anchor, 16, 16)
		dst = binary.LittleEndian.AppendUint16(dst, uint16(id))
		dst = binary.LittleEndian.AppendUint32(dst, uint32(millimetres(one.Metres)))
		dst = appendPosition(append(dst, 100), round.AnchorAt(one.Anchor), 100)
	}
	return dst
}

func appendPosition(dst []byte, at r3.Vec, quality byte) []byte {
	for _, metres := range []float64{at.X, at.Y, at.Z} {
		dst = binary.LittleEndian.AppendUint32(dst, uint32(millimetres(metres)))
	}
	return append(dst, quality)
}
