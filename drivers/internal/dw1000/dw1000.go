// Package dw1000 reads the ranging sketches of the Arduino DW1000 library and of Makerfabs' ESP32-UWB.
package dw1000

import (
	"bytes"
	"time"

	"skewd/drivers/internal/sketch"
	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver reads one range a line, or Makerfabs' "links" JSON. Neither says which end is printing.
var Driver = wire.Driver{
	Name:   "dw1000",
	Device: "Arduino DW1000 sketch or Makerfabs ESP32-UWB",
	Bauds:  []int{115200},
	Rate:   10,
	// It is silent for as long as it has no peer, and reopening the port resets an ESP32.
	Silence:    2 * time.Minute,
	NewDecoder: func() wire.Decoder { return newDecoder() },
}

// decoder is line framing in which "]}" also ends a line, since over TCP nothing separates the JSON messages.
type decoder struct {
	*wire.Lines
	previous byte
	// hasRawRanges is set by the first "from:" line. The JSON holds lagging averages of the same ranges.
	hasRawRanges bool
	// announced is set once a peer has been added in the words of jremington's sketches, whose lines of ranges could be anything's.
	announced bool
}

var bareLine = sketch.NewForm(`^[0-9A-F]{1,4}, ?-?\d+\.\d\d *$`, "{anchor},{range}", "")

func newDecoder() *decoder {
	d := new(decoder)
	d.Lines = wire.NewRecords(d.parse, wire.Openings("from:"))
	return d
}

func (d *decoder) Decode(data []byte, emit wire.Emit) {
	start := 0
	for i, b := range data {
		if b == '}' && d.previous == ']' {
			d.Lines.Decode(data[start:i+1], emit)
			d.Flush(emit)
			start = i + 1
		}
		d.previous = b
	}
	d.Lines.Decode(data[start:], emit)
}

func (d *decoder) parse(line []byte, emit wire.Emit) bool {
	c, found := wire.CursorAfter(line, "from:")
	if found {
		if one := readRange(&c); c.OK() {
			d.hasRawRanges = true
			emit(obs.Observation{Value: obs.Ranges{one}})
			return true
		}
	} else if c, found = wire.CursorAfter(line, `{"links":[`); found {
		if ranges := readLinks(&c); c.Done() {
			if !d.hasRawRanges {
				emit(obs.Observation{Value: ranges})
			}
			return true
		}
	}
	switch {
	case found:
		emit.Corrupt("damaged line")
	case wire.HasAnyPrefix(line, "### ANCHOR ###", "### TAG ###", "ranging init;", "blink;", "delete inactive device:"):
		return true
	case d.announced && !d.hasRawRanges && bareLine.Read(line, emit):
		return true
	case wire.HasAnyPrefix(line, "Device added:"):
		d.announced = true
	case !isChatter(line):
		emit.Corrupt("unrecognised line")
	}
	return false
}

// readRange reads " 1782\t Range: 1.23 m\t RX power: -64.92 dBm". Owners edit the sketch,
// so separators are free and the power is optional.
func readRange(c *wire.Cursor) (one obs.Range) {
	c.While(isSeparator)
	one.Anchor = string(c.HexText(1, 4))
	c.While(isSeparator)
	c.Expect("Range:")
	c.SkipBlanks()
	one.Metres = c.Decimal(1)
	c.SkipBlanks()
	c.Expect("m")
	c.Require(len(c.Rest()) == 0 || isSeparator(c.Rest()[0]))
	tail, _ := wire.CursorAfter(c.Rest(), "RX power:")
	tail.SkipBlanks()
	power := tail.Decimal(0)
	if tail.SkipBlanks(); tail.Accept("dBm") {
		one.Power = power
	}
	return one
}

func isSeparator(b byte) bool { return b == ' ' || b == '\t' || b == ',' || b == ';' }

// readLinks reads `{"A":"1782","R":"1.0"},...]}`.
func readLinks(c *wire.Cursor) obs.Ranges {
	ranges := obs.Ranges{}
	for first := true; c.OK() && !c.Accept("]}"); first = false {
		c.Require((first || c.Accept(",")) && len(ranges) < obs.MaxRangesPerRound)
		c.Expect(`{"A":"`)
		anchor := string(c.HexText(1, 4))
		c.Expect(`","R":"`)
		// The average is 0 until the anchor's first range.
		if metres := c.Decimal(1); metres != 0 {
			ranges = append(ranges, obs.Range{Anchor: anchor, Metres: metres})
		}
		c.Expect(`"}`)
	}
	return ranges
}

// isChatter knows start-up text, and the HTTP request with which Makerfabs' tag opens its TCP connection.
func isChatter(line []byte) bool {
	return wire.IsBootText(line) || len(bytes.Trim(line, ". ")) == 0 || wire.HasAnyPrefix(line,
		"device address:", "Connected", "IP Address:", "Success", "GET ", "Host:", "Connection:")
}
