package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"skewd/internal/shared/textfile"
)

const (
	// lookahead is how many lines are searched for the header, and how many more show the way that numbers are written.
	lookahead = 200
	// maxAhead ends that search sooner where the lines are long, in bytes.
	maxAhead = 1 << 20
	// evidenceRows is how many rows under a header are asked whether it is one.
	evidenceRows = 40
	// maxCellLines is the most lines that a quoted cell may span.
	maxCellLines = 20
)

// rows cuts a file into rows of cells, and can look ahead.
type rows struct {
	name  string
	lines *textfile.Lines
	ahead []textfile.Line
	// err ends the file once the lines ahead are used up.
	err error

	separator byte
	line      textfile.Line
	cells     [][]byte
	// broken says that the row could not be cut into cells.
	broken bool
}

// peek returns up to n of the coming lines.
func (r *rows) peek(n int) []textfile.Line {
	size := 0
	for _, line := range r.ahead {
		size += len(line.Text)
	}
	for len(r.ahead) < n && r.err == nil && size < maxAhead {
		var line textfile.Line
		if line, r.err = r.lines.Next(); r.err == nil {
			line.Text = bytes.Clone(line.Text)
			r.ahead, size = append(r.ahead, line), size+len(line.Text)
		}
	}
	return r.ahead[:min(n, len(r.ahead))]
}

// headers lists the ways to read the top of the file as a header.
func (r *rows) headers() ([]header, error) {
	top := r.peek(lookahead)
	switch {
	case r.err != nil && !errors.Is(r.err, io.EOF) && (len(top) < 2 || !errors.Is(r.err, io.ErrUnexpectedEOF)):
		return nil, fmt.Errorf("%s: %w", r.name, r.err)
	case len(top) == 0:
		return nil, fmt.Errorf("%s: the file is empty", r.name)
	}
	return candidates(top), nil
}

// startAfter drops the lines down to a header.
func (r *rows) startAfter(h header) {
	r.separator = h.separator
	r.ahead = r.ahead[h.line-r.ahead[0].Number+1:]
}

// next moves to the next row that has anything in it.
func (r *rows) next() bool {
	for {
		if len(r.ahead) > 0 {
			r.line, r.ahead = r.ahead[0], r.ahead[1:]
		} else if r.err != nil {
			return false
		} else if r.line, r.err = r.lines.Next(); r.err != nil {
			return false
		}
		var whole bool
		if r.cells, whole = splitCells(r.cells[:0], r.line.Text, r.separator); !whole {
			whole = r.joinLines()
		}
		r.broken = !whole || r.line.TooLong
		if r.broken || slices.ContainsFunc(r.cells, hasText) {
			return true
		}
	}
}

// hasText is false for an empty cell, and for the end-of-file mark of DOS.
func hasText(cell []byte) bool { return len(cell) > 1 || len(cell) == 1 && cell[0] != 0x1A }

// joinLines completes a row whose quoted cell has line breaks. If the quote never closes, the following lines are left alone.
func (r *rows) joinLines() (whole bool) {
	r.line.Text = bytes.Clone(r.line.Text)
	text := r.line.Text
	for i, line := range r.peek(maxCellLines) {
		text = append(append(text, '\n'), line.Text...)
		if r.cells, whole = splitCells(r.cells[:0], text, r.separator); whole {
			r.ahead = r.ahead[i+1:]
			break
		}
	}
	return whole
}

// sample returns the cells of the coming rows, without using them up.
func (r *rows) sample() sample { return split(r.peek(lookahead), r.separator) }

// under returns the first rows under what may be the header, before reading has started.
func (r *rows) under(h header) sample {
	lines := r.peek(h.line + evidenceRows)
	return slices.DeleteFunc(split(lines[min(h.line, len(lines)):], h.separator), func(cells [][]byte) bool { return bytes.HasPrefix(cells[0], []byte("#")) })
}

func split(lines []textfile.Line, separator byte) (rows sample) {
	for _, line := range lines {
		if cells, whole := splitCells(nil, line.Text, separator); whole && slices.ContainsFunc(cells, hasText) {
			rows = append(rows, cells)
		}
	}
	return rows
}
