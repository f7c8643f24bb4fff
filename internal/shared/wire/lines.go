package wire

import (
	"bytes"
)

// LineParser reads one line, which is never empty, has no line end and must not be kept.
// It reports whether the line counts towards Decoder.Recognised.
type LineParser func(line []byte, emit Emit) (recognised bool)

// Lines is the Decoder of a text protocol. CR or LF ends a line. One longer than MaxLine is skipped.
type Lines struct {
	parse      LineParser
	partial    []byte
	overlong   bool
	recognised int
}

// NewLines returns a decoder that hands each line to parse.
func NewLines(parse LineParser) *Lines { return &Lines{parse: parse} }

// Decode implements Decoder.
func (l *Lines) Decode(data []byte, emit Emit) {
	for {
		end := lineEnd(data)
		if end < 0 {
			l.hold(data, emit)
			return
		}
		l.hold(data[:end], emit)
		l.Flush(emit)
		data = data[end+1:]
	}
}

// Flush implements Decoder.
func (l *Lines) Flush(emit Emit) {
	if len(l.partial) > 0 && l.parse(l.partial, emit) {
		l.recognised++
	}
	l.partial, l.overlong = l.partial[:0], false
}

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

func lineEnd(data []byte) int {
	for i, b := range data {
		if b == '\n' || b == '\r' {
			return i
		}
	}
	return -1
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
