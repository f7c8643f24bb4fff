package dwm1001

import (
	"bytes"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

const (
	idDigits = 4
	decimals = 2
)

// dataLine is what one line of les, lec or lep says.
type dataLine struct {
	form  form
	round []reading
	tag   string
	fix   obs.Position
	// hasFix is false for the nan and the zeros that stand for no fix.
	hasFix       bool
	underHeading bool
}

// parseData reads a line of data. A damaged one is not ok but has a form. The lines have no checksum and
// stretches of them get lost or doubled, so after any leading noise every character is checked.
func parseData(line []byte) (data dataLine, ok bool) {
	var c wire.Cursor
	var found bool
	if c, found = wire.CursorAfter(line, "DIST,"); found {
		data.readDist(&c)
	} else if c, found = wire.CursorAfter(line, "POS,"); found {
		data.readPos(&c)
		// The tail of a DIST line looks like a line of lep.
		c.Require(data.form != ownFix || !bytes.Contains(line, []byte(",POS,")))
	} else if at := firstBracketedID(line); at >= 0 {
		c = wire.NewCursor(line[at:])
		data.readBracketed(&c, line[:at])
	} else if c, found = wire.CursorAfter(line, "le_us="); found {
		data.form = lesRanges
		c.Require(false)
	}
	return data, data.form != noData && c.Done() && !repeatsAnchor(data.round)
}

// nextRecord finds a line of data that follows another with no line end between them.
func nextRecord(line []byte) int {
	if before, ok := bytes.CutSuffix(line, []byte("DIST,")); ok && bytes.Contains(before, []byte("DIST,")) {
		return len(before)
	}
	// After a comma, it is the tail of a DIST line.
	if before, ok := bytes.CutSuffix(line, []byte("POS,")); ok && !bytes.HasSuffix(before, []byte(",")) && bytes.Contains(before, []byte("POS,")) {
		return len(before)
	}
	// In les, the estimate ends the round.
	if at := len(line) - len("CD37["); at > 0 && firstBracketedID(line[at:]) == 0 && bytes.Contains(line[:at], []byte("est[")) {
		return at
	}
	return 0
}

func (d *dataLine) readDist(c *wire.Cursor) {
	d.readAnchorList(c, false)
	if c.Accept(",POS,") {
		d.readFix(c)
	}
}

// readAnchorList reads a count and then as many of ",ANi,ID,x,y,z,range". LEAPS puts a quality before the range.
func (d *dataLine) readAnchorList(c *wire.Cursor, withQuality bool) {
	d.form = lecRanges
	count := c.Uint()
	c.Require(count <= maxAnchors)
	for i := uint64(0); i < count && c.OK(); i++ {
		c.Expect(",AN")
		c.Require(c.Uint() == i)
		c.Expect(",")
		one := reading{anchor: string(c.HexText(idDigits, idDigits))}
		c.Expect(",")
		one.at = readPoint(c)
		c.Expect(",")
		if withQuality {
			c.Uint()
			c.Expect(",")
		}
		one.metres = c.Decimal(decimals)
		d.round = append(d.round, one)
	}
}

// readPos reads what follows "POS,": a tag's own fix, with ranges on LEAPS, or a fix that a listener heard.
func (d *dataLine) readPos(c *wire.Cursor) {
	commas := bytes.Count(c.Rest(), []byte(","))
	if commas < 6 || bytes.Contains(c.Rest(), []byte("MEAS")) {
		d.form = ownFix
		d.readFix(c)
		if c.Accept(",MEAS,") {
			d.readAnchorList(c, true)
		}
		return
	}
	d.form = heardFix
	// One build prints a second number after the index.
	for range min(commas-5, 2) {
		c.Int()
		c.Expect(",")
	}
	d.tag = string(c.HexText(idDigits, idDigits))
	c.Expect(",")
	d.readHeardFix(c)
}

// readBracketed reads a line of les, which a tag fills with ranges and a listener with one fix.
func (d *dataLine) readBracketed(c *wire.Cursor, before []byte) {
	if bytes.HasSuffix(before, []byte(") ")) && !bytes.Contains(c.Rest(), []byte("=")) {
		d.form, d.underHeading = heardFix, true
		d.tag = string(c.HexText(idDigits, idDigits))
		c.Expect("[")
		d.readHeardFix(c)
		c.Expect("]")
		return
	}
	d.form = lesRanges
	c.Require(!bytes.Contains(before, []byte("]=")))
	for c.OK() && !c.Done() {
		if c.Accept("le_us=") {
			c.Uint()
			c.Expect(" est[")
			d.readFix(c)
			c.Expect("]")
			return
		}
		one := reading{anchor: string(c.HexText(idDigits, idDigits))}
		c.Expect("[")
		one.at = readPoint(c)
		c.Expect("]=")
		one.metres = c.Decimal(decimals)
		d.round = append(d.round, one)
		c.Require(len(d.round) <= maxAnchors && (len(c.Rest()) == 0 || c.Accept(" ")))
	}
}

func (d *dataLine) readHeardFix(c *wire.Cursor) {
	d.readFix(c)
	c.Expect(",x")
	c.Hex(2)
}

// readFix reads "x,y,z,q".
func (d *dataLine) readFix(c *wire.Cursor) {
	if wire.HasAnyPrefix(c.Rest(), "nan", "-nan") {
		for range 3 {
			c.Accept("-")
			c.Expect("nan,")
		}
	} else {
		d.fix.At = readPoint(c)
		c.Expect(",")
	}
	quality := c.Uint()
	c.Require(quality <= 100)
	d.fix.Quality, d.hasFix = int(quality), d.fix.At != r3.Vec{}
}

func readPoint(c *wire.Cursor) (p r3.Vec) {
	p.X = c.Decimal(decimals)
	c.Expect(",")
	p.Y = c.Decimal(decimals)
	c.Expect(",")
	p.Z = c.Decimal(decimals)
	return p
}

// firstBracketedID returns where the first "CD37[" starts, or -1.
func firstBracketedID(line []byte) int {
	digits := 0
	for i, b := range line {
		switch {
		case b == '[' && digits >= idDigits:
			return i - idDigits
		case wire.IsHex(b):
			digits++
		default:
			digits = 0
		}
	}
	return -1
}
