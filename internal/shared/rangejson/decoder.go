package rangejson

import (
	"encoding/json"

	"skewd/internal/shared/wire"
)

// decoder cuts the stream into JSON objects. It follows braces rather than lines, because
// a message may be indented over several lines or have no line end at all.
type decoder struct {
	object []byte
	depth  int
	// previous is the object's last byte outside a string that is not white space.
	previous          byte
	inString, escaped bool
	// stray is set once the line has had text outside any object.
	stray bool
	// overlong is set while the rest of a line is being skipped.
	overlong   bool
	recognised int
	// entries is room for the ranges of most messages.
	entries [16]rangeEntry
}

func (d *decoder) Decode(data []byte, emit wire.Emit) {
	for i := 0; i < len(data); i++ {
		switch b := data[i]; {
		case d.depth == 0 && b == '{' && !d.overlong:
			if size := d.takeUsual(data[i:min(i+wire.MaxLine, len(data))], emit); size > 0 {
				d.stray, i = false, i+size-1
			} else {
				d.between(b, emit)
			}
		case d.depth == 0:
			d.between(b, emit)
		case len(d.object) >= wire.MaxLine:
			d.abandon("message too long", emit)
			d.overlong = b != '\n'
		case d.inString:
			d.withinString(b, emit)
		default:
			d.withinObject(b, emit)
		}
	}
}

func (d *decoder) Flush(emit wire.Emit) {
	if d.depth > 0 {
		d.abandon("message cut short", emit)
	}
	d.between('\n', emit)
}

func (d *decoder) Recognised() int { return d.recognised }

// takeUsual decodes a message of the usual form at the start of text, and returns its size, or 0 if there is none.
func (d *decoder) takeUsual(text []byte, emit wire.Emit) (size int) {
	var m message
	if size = m.readUsual(text, d.entries[:]); size > 0 && m.deliver(emit) {
		d.recognised++
	}
	return size
}

func (d *decoder) takeAny(object []byte, emit wire.Emit) {
	var m message
	if err := json.Unmarshal(object, &m); err != nil {
		emit.Corrupt(describe(err))
	} else if m.deliver(emit) {
		d.recognised++
	}
}

func (d *decoder) between(b byte, emit wire.Emit) {
	switch {
	case b == '\n':
		if d.stray {
			emit.Corrupt("not a JSON object")
		}
		d.stray, d.overlong = false, false
	case d.overlong || isSpace(b):
	case b == '{':
		d.object, d.depth, d.previous, d.stray = append(d.object[:0], b), 1, b, false
	default:
		d.stray = true
	}
}

func (d *decoder) withinString(b byte, emit wire.Emit) {
	d.object = append(d.object, b)
	switch {
	case b < ' ':
		d.abandon("message cut short", emit)
	case d.escaped:
		d.escaped = false
	case b == '\\':
		d.escaped = true
	case b == '"':
		d.inString = false
	}
}

func (d *decoder) withinObject(b byte, emit wire.Emit) {
	if b == '{' && !d.expectsValue() {
		d.abandon("message cut short", emit)
		d.between(b, emit)
		return
	}
	d.object = append(d.object, b)
	switch {
	case isSpace(b):
		return
	case d.previous == '{' && b != '"' && b != '}':
		d.abandon("invalid JSON", emit)
	case b == '"':
		d.inString = true
	case b == '{':
		d.depth++
	case b == '}':
		if d.depth--; d.depth == 0 && d.takeUsual(d.object, emit) == 0 {
			d.takeAny(d.object, emit)
		}
	}
	d.previous = b
}

// expectsValue reports whether a brace here opens an inner object. One at the very start of a line opens
// a new message, so a line that was cut short costs only itself.
func (d *decoder) expectsValue() bool {
	return d.object[len(d.object)-1] != '\n' && (d.previous == ':' || d.previous == ',' || d.previous == '[')
}

func (d *decoder) abandon(reason string, emit wire.Emit) {
	d.depth, d.inString, d.escaped = 0, false, false
	emit.Corrupt(reason)
}

func isSpace(b byte) bool { return b == ' ' || b == '\n' || b == '\r' || b == '\t' }
