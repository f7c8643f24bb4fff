package wire

import (
	"bytes"
)

// LineParser reads one line, which is never empty, has no line end and must not be kept.
// It reports whether the line counts towards Decoder.Recognised.
type LineParser func(line []byte, emit Emit) (recognised bool)

// Boundary tells where a record begins within a line, as when a logger or a sketch has left out the line ends.
type Boundary struct {
	// Marks are the bytes after which Find is asked.
	Marks string
	// Find returns where the line's last record begins if another comes before it, and otherwise 0.
	Find func(line []byte) int
}

// Openings is the boundary of records that begin with one of some texts.
func Openings(openings ...string) Boundary {
	var marks []byte
	for _, opening := range openings {
		marks = append(marks, opening[len(opening)-1])
	}
	return Boundary{Marks: string(marks), Find: func(line []byte) int {
		for _, opening := range openings {
			if before, ok := bytes.CutSuffix(line, []byte(opening)); ok && ContainsAny(before, openings...) {
				return len(before)
			}
		}
		return 0
	}}
}

// Lines is the Decoder of a text protocol. CR or LF ends a line. One longer than MaxLine is skipped.
type Lines struct {
	parse    LineParser
	boundary Boundary
	// stops are the line ends and the boundary's marks.
	stops           [256]bool
	partial         []byte
	overlong, ended bool
	recognised      int
}

// NewLines returns a decoder that hands each line to parse.
func NewLines(parse LineParser) *Lines { return NewRecords(parse, Boundary{}) }

// NewRecords is NewLines that also ends a line where the next record begins.
func NewRecords(parse LineParser, boundary Boundary) *Lines {
	l := &Lines{parse: parse, boundary: boundary}
	for _, b := range []byte("\r\n" + boundary.Marks) {
		l.stops[b] = true
	}
	return l
}

// Decode implements Decoder.
func (l *Lines) Decode(data []byte, emit Emit) {
	start := 0
	for i, b := range data {
		switch {
		case !l.stops[b]:
			continue
		case b == '\r' || b == '\n':
			l.hold(data[start:i], emit)
			l.ended = true
			l.Flush(emit)
			l.ended = false
		default:
			l.hold(data[start:i+1], emit)
			l.cutAtBoundary(emit)
		}
		start = i + 1
	}
	l.hold(data[start:], emit)
}

func (l *Lines) cutAtBoundary(emit Emit) {
	if at := l.boundary.Find(l.partial); at > 0 {
		next := l.partial[at:]
		l.partial = l.partial[:at]
		l.Flush(emit)
		l.partial = append(l.partial, next...)
	}
}

// Flush implements Decoder.
func (l *Lines) Flush(emit Emit) {
	if len(l.partial) > 0 && l.parse(l.partial, emit) {
		l.recognised++
	}
	l.partial, l.overlong = l.partial[:0], false
}

// Ended tells a parser whether its line had a line end, and so cannot have been cut short at its close.
func (l *Lines) Ended() bool { return l.ended }

// Recognised implements Decoder.
func (l *Lines) Recognised() int { return l.recognised }

func (l *Lines) hold(data []byte, emit Emit) {
	switch {
	case l.overlong:
	case len(l.partial)+len(data) > MaxLine:
		l.partial, l.overlong = l.partial[:0], true
		emit.Corrupt("line too long")
	default:
		l.partial = append(l.partial, data...)
	}
}

// HasAnyPrefix reports whether line starts with one of prefixes.
func HasAnyPrefix(line []byte, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if bytes.HasPrefix(line, []byte(prefix)) {
			return true
		}
	}
	return false
}

// ContainsAny reports whether data holds one of pieces.
func ContainsAny(data []byte, pieces ...string) bool {
	for _, piece := range pieces {
		if bytes.Contains(data, []byte(piece)) {
			return true
		}
	}
	return false
}

// IsBootText reports whether line is what an ESP32, on which many UWB boards are built, prints as it starts.
func IsBootText(line []byte) bool {
	return HasAnyPrefix(line, "ets ", "ESP-ROM:", "Build:", "rst:0x", "Saved PC:", "configsip:", "SPIWP:", "clk_drv:",
		"mode:DIO", "mode:QIO", "load:0x", "ho ", "entry 0x")
}

// MaxLine is the longest line or message, in bytes.
const MaxLine = 16 << 10
