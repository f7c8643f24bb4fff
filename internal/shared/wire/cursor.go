package wire

import (
	"bytes"
	"strconv"
)

// Cursor reads the fields of a line from left to right. Once a read fails the rest do too, so a parser
// spells out its format and checks once at the end.
type Cursor struct {
	rest   []byte
	failed bool
}

// NewCursor starts at the beginning of text.
func NewCursor(text []byte) Cursor { return Cursor{rest: text} }

// CursorAfter starts after the last marker in line, which passes over a prompt, noise or the stump of
// an earlier line. It reports whether there is a marker.
func CursorAfter(line []byte, marker string) (Cursor, bool) {
	at := bytes.LastIndex(line, []byte(marker))
	if at < 0 {
		return Cursor{failed: true}, false
	}
	return Cursor{rest: line[at+len(marker):]}, true
}

// OK reports whether every read has succeeded.
func (c *Cursor) OK() bool { return !c.failed }

// Done reports whether every read has succeeded and only blanks are left.
func (c *Cursor) Done() bool {
	c.SkipBlanks()
	return !c.failed && len(c.rest) == 0
}

// Rest returns what has not been read.
func (c *Cursor) Rest() []byte { return c.rest }

// Require fails the cursor unless condition holds.
func (c *Cursor) Require(condition bool) {
	if !condition {
		c.rest, c.failed = nil, true
	}
}

// Accept reads literal if it comes next.
func (c *Cursor) Accept(literal string) bool {
	if len(c.rest) < len(literal) || string(c.rest[:len(literal)]) != literal {
		return false
	}
	c.rest = c.rest[len(literal):]
	return true
}

// Expect reads literal, or fails.
func (c *Cursor) Expect(literal string) { c.Require(c.Accept(literal)) }

// SkipBlanks reads any spaces and tabs.
func (c *Cursor) SkipBlanks() { c.While(func(b byte) bool { return b == ' ' || b == '\t' }) }

// While reads bytes as long as they match.
func (c *Cursor) While(match func(byte) bool) []byte {
	n := 0
	for n < len(c.rest) && match(c.rest[n]) {
		n++
	}
	run := c.rest[:n]
	c.rest = c.rest[n:]
	return run
}

// HexText reads from least to most hex digits.
func (c *Cursor) HexText(least, most int) []byte {
	digits := c.While(IsHex)
	c.Require(len(digits) >= least && len(digits) <= most)
	return digits
}

// Hex reads a number of exactly width hex digits.
func (c *Cursor) Hex(width int) uint64 {
	value, err := strconv.ParseUint(string(c.HexText(width, width)), 16, 64)
	c.Require(err == nil)
	return value
}

// Uint reads an unsigned decimal integer of up to 18 digits.
func (c *Cursor) Uint() uint64 {
	digits := c.While(IsDigit)
	c.Require(len(digits) > 0 && len(digits) <= 18)
	var value uint64
	for _, digit := range digits {
		value = value*10 + uint64(digit-'0')
	}
	return value
}

// Int reads a decimal integer that may be negative.
func (c *Cursor) Int() int64 {
	if c.Accept("-") {
		return -int64(c.Uint())
	}
	return int64(c.Uint())
}

// Decimal reads a finite number without an exponent that has at least so many digits after its point.
// Where a device always prints them, demanding them catches a number that was cut short.
func (c *Cursor) Decimal(decimals int) float64 {
	start := c.rest
	c.Accept("-")
	whole, fraction := len(c.While(IsDigit)), 0
	if c.Accept(".") {
		fraction = len(c.While(IsDigit))
		c.Require(fraction > 0)
	}
	c.Require(whole > 0 && fraction >= decimals)
	if c.failed {
		return 0
	}
	value, err := strconv.ParseFloat(string(start[:len(start)-len(c.rest)]), 64)
	c.Require(err == nil)
	return value
}

// IsDigit reports whether b is a decimal digit.
func IsDigit(b byte) bool { return '0' <= b && b <= '9' }

// IsHex reports whether b is a hex digit in either case.
func IsHex(b byte) bool { return IsDigit(b) || 'A' <= b && b <= 'F' || 'a' <= b && b <= 'f' }
