// Package trek1000 reads the Decawave TREK1000 and its clones, among them the HR-RTLS dialect.
package trek1000

import (
	"bytes"
	"strconv"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver reads the bias-corrected "mc" lines.
var Driver = wire.Driver{
	Name:    "trek1000",
	Device:  "Decawave TREK1000, EVK1000 or HR-RTLS",
	Bauds:   []int{115200},
	Rate:    10,
	Silence: 2 * time.Minute,
	NewDecoder: func() wire.Decoder {
		return wire.NewRecords(new(parser).parse, wire.Openings("mc ", "mr ", "ma ", "me ", "$K", "$NK"))
	},
}

const noRange = 0xffffffff

// report is "mask range... count seq time a0:0", which HR-RTLS follows with a power.
type report struct {
	mask, sequence uint64
	millimetres    []uint64
	time           []byte
	tag, anchor    uint64
	atAnchor       bool
	isHR           bool
	power          float64
}

type parser struct{ clock clock }

func (p *parser) parse(line []byte, emit wire.Emit) bool {
	if c, found := wire.CursorAfter(line, "mc "); found {
		r := readReport(&c)
		if !c.Done() {
			emit.Corrupt("damaged line")
			return false
		}
		clock := p.clock.read(r.time, r.isHR)
		clock.Sequence = obs.Counter{Value: r.sequence, Modulus: 256}
		emit(obs.Observation{Tag: strconv.FormatUint(r.tag, 10), Clock: clock, Value: r.ranges()})
		return true
	}
	// "mr" is the same round uncorrected, and "ma" is between anchors.
	if c := wire.NewCursor(line); c.Accept("mr ") || c.Accept("ma ") {
		readReport(&c)
		return c.Done()
	}
	if !wire.IsBootText(line) && !wire.HasAnyPrefix(line, "me ", "$K", "$NK", "$RANGE_ERROR", "*") {
		emit.Corrupt("unrecognised line")
	}
	return false
}

func readReport(c *wire.Cursor) (r report) {
	const rangeWidth = 8
	r.mask = c.Hex(2)
	c.Expect(" ")
	for bytes.IndexByte(c.Rest(), ' ') == rangeWidth {
		r.millimetres = append(r.millimetres, c.Hex(rangeWidth))
		c.Expect(" ")
	}
	c.Require(len(r.millimetres) == 4 || len(r.millimetres) == 8)
	c.Hex(4)
	c.Expect(" ")
	r.sequence = c.Hex(2)
	c.Expect(" ")
	r.time = c.HexText(8, 10)
	r.atAnchor = c.Accept(" a")
	c.Require(r.atAnchor || c.Accept(" t"))
	r.tag = c.Uint()
	c.Expect(":")
	r.anchor = c.Uint()
	if r.isHR = !c.Done(); r.isHR {
		r.power = float64(-int(c.Hex(4))) / 100
	}
	return r
}

func (r *report) ranges() obs.Ranges {
	ranges := make(obs.Ranges, 0, len(r.millimetres))
	for slot, millimetres := range r.millimetres {
		// HR-RTLS has an SOS flag in place of the mask.
		if millimetres == noRange || !r.isHR && r.mask>>slot&1 == 0 {
			continue
		}
		one := obs.Range{Anchor: strconv.Itoa(slot), Metres: float64(int32(millimetres)) / 1000}
		// The power is what the printing node received, so it belongs to that anchor's range.
		if r.atAnchor && r.anchor == uint64(slot) {
			one.Power = r.power
		}
		ranges = append(ranges, one)
	}
	return ranges
}
