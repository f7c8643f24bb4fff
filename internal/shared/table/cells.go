package table

import (
	"bytes"
	"strings"
)

// blanks stands for the separator of a table whose columns are lined up with spaces.
const blanks = ' '

// separators are tried in this order.
var separators = []byte{',', ';', '\t', '|', blanks}

// splitCells appends a line's cells, trimmed and unquoted. It reports false if a quote is not closed at a cell's end.
func splitCells(cells [][]byte, line []byte, separator byte) ([][]byte, bool) {
	if separator == blanks {
		line = bytes.TrimSpace(line)
	}
	for {
		for len(line) > 0 && line[0] == ' ' {
			line = line[1:]
		}
		var cell []byte
		quoted := len(line) > 0 && line[0] == '"'
		if quoted {
			var closed bool
			if cell, line, closed = cutQuoted(line[1:]); !closed {
				return cells, false
			}
		}
		end := bytes.IndexByte(line, separator)
		if end < 0 {
			end = len(line)
		}
		if !quoted {
			cell = line[:end]
		} else if len(bytes.TrimSpace(line[:end])) > 0 {
			return cells, false
		}
		cells = append(cells, bytes.TrimSpace(cell))
		if end == len(line) {
			return cells, true
		}
		line = line[end+1:]
	}
}

// cutQuoted cuts text at the quote that closes it.
func cutQuoted(text []byte) (cell, rest []byte, closed bool) {
	doubled := false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] != '"':
		case i+1 < len(text) && text[i+1] == '"':
			doubled = true
			i++
		case doubled:
			return bytes.ReplaceAll(text[:i], []byte(`""`), []byte(`"`)), text[i+1:], true
		default:
			return text[:i], text[i+1:], true
		}
	}
	return nil, nil, false
}

// guarded holds the first characters that make a spreadsheet run a cell, and the apostrophe that stops it.
const guarded = "=+-@\t\r\n'"

// AppendText appends s as one CSV cell that no spreadsheet runs as a formula. The readers undo it.
func AppendText(dst []byte, s string) []byte {
	if start := strings.TrimLeft(s, " "); start != "" && strings.IndexByte(guarded, start[0]) >= 0 {
		s = "'" + s
	}
	if !strings.ContainsAny(s, ",;\t\"\r\n") && !strings.HasPrefix(s, "#") {
		return append(dst, s...)
	}
	dst = append(dst, '"')
	dst = append(dst, strings.ReplaceAll(s, `"`, `""`)...)
	return append(dst, '"')
}

// plainText undoes AppendText's apostrophe, and the ="0012" with which people keep a spreadsheet off their zeros.
func plainText(cell []byte) []byte {
	cell = bytes.TrimRight(cell, "\x00") // the padding of fixed-width exports
	switch {
	case len(cell) < 2:
	case cell[0] == '\'':
		if start := bytes.TrimLeft(cell[1:], " "); len(start) > 0 && strings.IndexByte(guarded, start[0]) >= 0 {
			return cell[1:]
		}
	case len(cell) > 3 && cell[0] == '=' && cell[1] == '"' && cell[len(cell)-1] == '"':
		return cell[2 : len(cell)-1]
	}
	return cell
}
