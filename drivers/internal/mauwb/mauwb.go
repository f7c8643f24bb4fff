// Package mauwb reads the Makerfabs MaUWB, whose tags and anchors print each round unasked.
package mauwb

import (
	"strconv"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver reads the AT+RANGE lines of every firmware, and the JSON of the positioning demo sketch.
var Driver = wire.Driver{
	Name:   "mauwb",
	Device: "Makerfabs MaUWB",
	Bauds:  []int{115200},
	Rate:   10,
	// Reopening the port resets the board, whose sketch then spends 17 s setting the module up.
	Silence:    2 * time.Minute,
	NewDecoder: func() wire.Decoder { return newDecoder() },
}

const slots = 8

// round is one line: a value for each slot.
type round struct {
	tag                      uint64
	mask                     uint64
	centimetres, powers, ids [slots]float64
	clock                    obs.DeviceClock
}

type decoder struct {
	*wire.Lines
	// A line with no line end and no anchor IDs, after one that had them, was cut short.
	// Its slot numbers would name the wrong anchors.
	hadIDs bool
}

func newDecoder() *decoder {
	d := new(decoder)
	d.Lines = wire.NewRecords(d.parse, wire.Openings("AT+RANGE=", `{"id":`))
	return d
}

func (d *decoder) parse(line []byte, emit wire.Emit) bool {
	r := round{mask: 1<<slots - 1, ids: [slots]float64{0, 1, 2, 3, 4, 5, 6, 7}}
	c, found := wire.CursorAfter(line, "AT+RANGE=")
	if found {
		d.readReport(&c, &r)
	} else if c, found = wire.CursorAfter(line, `{"id":`); found {
		r.tag = c.Uint()
		c.Expect(`,"range":[`)
		readList(&c, &r.centimetres)
		c.Expect("]}")
	}
	switch {
	case c.Done():
		emit(r.observation())
		return true
	case found:
		emit.Corrupt("damaged line")
	case !isChatter(line):
		emit.Corrupt("unrecognised line")
	}
	return false
}

func (d *decoder) readReport(c *wire.Cursor, r *round) {
	c.Expect("tid:")
	r.tag = c.Uint()
	c.Expect(",mask:")
	r.mask = c.Hex(2)
	c.Expect(",seq:")
	// No seq above 255 has been seen. Should it be wider, its low byte still counts rounds.
	r.clock.Sequence = obs.Counter{Value: c.Uint() % 256, Modulus: 256}
	c.Require(readGroup(c, ",range:(", &r.centimetres))
	hasPowers := readGroup(c, ",rssi:(", &r.powers)
	hasIDs := readGroup(c, ",ancid:(", &r.ids)
	cutShort := d.hadIDs && !d.Ended()
	c.Require(hasIDs || hasPowers && !cutShort)
	d.hadIDs = hasIDs
}

func readGroup(c *wire.Cursor, opening string, into *[slots]float64) (present bool) {
	if !c.Accept(opening) {
		return false
	}
	readList(c, into)
	c.Expect(")")
	return true
}

func readList(c *wire.Cursor, into *[slots]float64) {
	for slot := range into {
		if slot > 0 {
			c.Expect(",")
		}
		into[slot] = c.Decimal(0)
	}
}

func (r *round) observation() obs.Observation {
	ranges := make(obs.Ranges, 0, slots)
	for slot, centimetres := range r.centimetres {
		// The mask alone will not do: a bit can be set over an empty slot.
		if r.mask>>slot&1 != 0 && centimetres > 0 && r.ids[slot] >= 0 {
			anchor := strconv.FormatFloat(r.ids[slot], 'f', -1, 64)
			ranges = append(ranges, obs.Range{Anchor: anchor, Metres: centimetres / 100, Power: r.powers[slot]})
		}
	}
	return obs.Observation{Tag: strconv.FormatUint(r.tag, 10), Clock: r.clock, Value: ranges}
}

// isChatter knows the commands that the stock sketches echo as they boot, their answers, and user data.
func isChatter(line []byte) bool {
	return wire.IsBootText(line) || wire.HasAnyPrefix(line, "AT", "OK", "ERR", "get", "Hello")
}
