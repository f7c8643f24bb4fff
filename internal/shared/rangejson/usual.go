package rangejson

import (
	"skewd/internal/shared/wire"
)

// readUsual reads a message of ranges that has only the documented keys, text without escapes and numbers
// without exponents. A large site sends thousands a second, and this is several times as fast as encoding/json.
// It refuses everything else, valid or not, and what it accepts it reads exactly as encoding/json would.
// It returns the size of the message at the start of text, or 0 if it refuses. The ranges are put in room.
func (m *message) readUsual(text []byte, room []rangeEntry) (size int) {
	c := wire.NewCursor(text)
	for more := opens(&c, "{", "}"); more; more = continues(&c, "}") {
		switch string(readKey(&c)) {
		case "tag":
			m.Tag = id(readText(&c))
		case "gateway":
			m.Gateway = id(readText(&c))
		case "time":
			m.readTime(&c)
		case "seq":
			seq := readCount(&c)
			m.Seq = &seq
		case "seq_modulus":
			m.SeqModulus = readCount(&c)
		case "ranges":
			c.Require(m.Ranges == nil)
			m.Ranges = room[:0]
			for more := opens(&c, "[", "]"); more; more = continues(&c, "]") {
				m.Ranges = append(m.Ranges, readEntry(&c))
			}
		default:
			return 0
		}
	}
	if !c.OK() {
		return 0
	}
	return len(text) - len(c.Rest())
}

func (m *message) readTime(c *wire.Cursor) {
	start := c.Rest()
	if wire.HasAnyPrefix(start, `"`) {
		readText(c)
	} else {
		readNumber(c)
	}
	c.Require(c.OK() && m.Time.UnmarshalJSON(start[:len(start)-len(c.Rest())]) == nil)
}

func readEntry(c *wire.Cursor) (entry rangeEntry) {
	for more := opens(c, "{", "}"); more; more = continues(c, "}") {
		switch string(readKey(c)) {
		case "anchor":
			entry.Anchor = id(readText(c))
		case "range":
			entry.Range = metres{value: readNumber(c), given: true, measured: true}
		case "rx_power":
			entry.RxPower = readNumber(c)
		case "fp_power":
			entry.FpPower = readNumber(c)
		default:
			c.Require(false)
		}
	}
	return entry
}

// opens starts an object or array, and reports whether it has a member.
func opens(c *wire.Cursor, opening, closing string) bool {
	c.Expect(opening)
	c.SkipBlanks()
	return c.OK() && !c.Accept(closing)
}

// continues reports whether another member follows.
func continues(c *wire.Cursor, closing string) bool {
	if c.SkipBlanks(); c.Accept(",") {
		c.SkipBlanks()
		return true
	}
	c.Expect(closing)
	return false
}

func readKey(c *wire.Cursor) []byte {
	key := readText(c)
	c.Expect(":")
	c.SkipBlanks()
	return key
}

func readText(c *wire.Cursor) []byte {
	c.Expect(`"`)
	text := c.While(isPlain)
	c.Expect(`"`)
	return text
}

func readNumber(c *wire.Cursor) float64 {
	c.Require(!hasLeadingZero(c.Rest()))
	return c.Decimal(0)
}

func readCount(c *wire.Cursor) uint64 {
	c.Require(!hasLeadingZero(c.Rest()))
	return c.Uint()
}

// hasLeadingZero finds the one kind of number that a cursor reads and JSON forbids.
func hasLeadingZero(text []byte) bool {
	if len(text) > 0 && text[0] == '-' {
		text = text[1:]
	}
	return len(text) > 1 && text[0] == '0' && wire.IsDigit(text[1])
}
