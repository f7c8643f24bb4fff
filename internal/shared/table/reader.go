// Package table reads tables of ranges, anchors and tracks as people and spreadsheets save them.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/width"

	"skewd/internal/shared/textfile"
	"skewd/positioning/obs"
)

// Reader streams the rows of a table. Its cell methods take the index of a column as given to Each.
// They note a cell that they cannot read as the row's fault, so a row is read whole and then checked once.
type Reader struct {
	rows   rows
	header header
	fields []field
	// date is the place of a column of dates beside a column of times of day, or absent.
	date int
	// nanoseconds is the place of the fraction beside a column of whole seconds, as ROS has it. 0 is none.
	nanoseconds int
	clock       textfile.Clock
	ids         map[string]string
	rowErr      error
	// ambiguous says that rowErr is a doubt about how the whole file is written, not damage to one row.
	ambiguous bool
	// unlimited lets rows be longer than the header.
	unlimited bool
	// spellings has the first spelling of each ID, and doubt tells of the first to be spelled in two ways.
	spellings map[[2]string]string
	doubt     string
}

// field is a column as one file has it.
type field struct {
	Column
	place      int
	unit       unit
	unitStated bool
	// mark is the decimal mark, or 0 if the file does not show it.
	mark byte
}

func newReader(name string, r io.Reader) *Reader {
	return &Reader{rows: rows{name: name, lines: textfile.NewLines(r)}, ids: map[string]string{}, spellings: map[[2]string]string{}, date: absent}
}

// maxListed is the most rows of a table that is held whole.
const maxListed = 1_000_000

// Each calls do for every row of the file at path, and stops at the first row that it cannot read or that do refuses.
func Each(path string, columns []Column, do func(*Reader)) error {
	file, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	t := newReader(path, file)
	if err := t.startAt(columns); err != nil {
		return err
	}
	count := 0
	for ; t.Next(); count++ {
		if count == maxListed {
			return fmt.Errorf("%s has over %d rows; check that it is the right file", path, maxListed)
		}
		if do(t); t.rowErr != nil {
			return t.rowErr
		}
	}
	if count == 0 && t.Err() == nil {
		return fmt.Errorf("%s:%d: there are no rows under the header", path, t.header.line)
	}
	return t.Err()
}

// startAt begins reading under the first header that has the columns.
func (t *Reader) startAt(columns []Column) error {
	found, err := t.rows.headers()
	if err != nil {
		return err
	}
	h, err := chooseHeader(t.rows.name, found, columns)
	if err != nil {
		return err
	}
	return t.start(h, columns)
}

// start begins reading under a header.
func (t *Reader) start(h header, columns []Column) error {
	places := make([]int, len(columns))
	for i, column := range columns {
		f, err := h.field(column)
		if err != nil {
			return fmt.Errorf("%s:%d: %w", t.rows.name, h.line, err)
		}
		places[i] = f.place
	}
	return t.startPlaced(h, columns, places)
}

// startPlaced is start with the place of each column given.
func (t *Reader) startPlaced(h header, columns []Column, places []int) error {
	t.header = h
	for i, column := range columns {
		f, err := h.fieldAt(places[i], column)
		if err != nil {
			return fmt.Errorf("%s:%d: %w", t.rows.name, h.line, err)
		}
		if column.Kind == Instant && h.place(dateColumn) != f.place {
			t.date = h.place(dateColumn)
		}
		if column.Kind == Instant && f.place != absent {
			if stem, whole := strings.CutSuffix(strings.TrimSuffix(h.headings[f.place].key, "s"), "sec"); whole {
				t.nanoseconds = max(0, h.place(Column{Name: stem + "nanosec", Aliases: []string{stem + "nsec", stem + "nsecs"}}))
			}
		}
		t.fields = append(t.fields, f)
	}
	t.rows.startAfter(h)
	t.learnStyle()
	return nil
}

// Next moves to the next row. It passes over empty rows, comments and repeats of the header.
func (t *Reader) Next() bool {
	for t.rows.next() {
		t.rowErr, t.ambiguous = nil, false
		cells, width := t.rows.cells, len(t.header.headings)
		switch {
		case t.isRemark():
			continue
		case t.rows.broken:
			t.Refuse("the row has an unclosed quote or is too long")
		case len(cells) > width && !t.unlimited && slices.ContainsFunc(cells[width:], hasText):
			remedy := "name every column"
			if t.rows.separator == ',' {
				remedy += ", and if the numbers have decimal commas, separate the cells with semicolons"
			}
			t.Refuse("the row has %d cells but the header has %d; %s", len(cells), width, remedy)
		case len(cells) < width && t.rows.separator == blanks:
			t.Refuse("the row has %d cells but the header has %d, and spaces do not show which is missing; separate the cells with commas", len(cells), width)
		}
		return true
	}
	return false
}

func (t *Reader) isRemark() bool {
	text, cells := t.rows.line.Text, t.rows.cells
	if bytes.HasPrefix(text, []byte("```")) || text[0] == '#' && (len(cells) < len(t.header.headings) || len(text) > 1 && text[1] == ' ') {
		return true
	}
	return slices.EqualFunc(cells, t.header.headings, func(cell []byte, h heading) bool { return string(cell) == h.text })
}

// Err returns what stopped Next, unless that was the end of the file.
func (t *Reader) Err() error {
	if t.rows.err == nil || errors.Is(t.rows.err, io.EOF) {
		return nil
	}
	return fmt.Errorf("%s: %w", t.rows.name, t.rows.err)
}

// Refuse notes a fault in this row.
func (t *Reader) Refuse(format string, args ...any) {
	if t.rowErr == nil {
		t.rowErr = errors.New(t.located(format, args...))
	}
}

func (t *Reader) located(format string, args ...any) string {
	return fmt.Sprintf("%s:%d: %s", t.rows.name, t.Line(), fmt.Sprintf(format, args...))
}

// Line is the number of this row's line.
func (t *Reader) Line() int { return t.rows.line.Number }

// Has reports whether the table has a column.
func (t *Reader) Has(column int) bool { return t.fields[column].place >= 0 }

func cellAt(cells [][]byte, place int) []byte {
	if place < 0 || place >= len(cells) {
		return nil
	}
	return cells[place]
}

func (t *Reader) cell(column int) []byte { return cellAt(t.rows.cells, t.fields[column].place) }

// Text returns a cell of at most obs.MaxID bytes. Only an optional column's may be empty.
func (t *Reader) Text(column int) string {
	cell := plainText(t.cell(column))
	if text, seen := t.ids[string(cell)]; seen {
		return text
	}
	switch f := &t.fields[column]; {
	case len(cell) > obs.MaxID:
		t.Refuse("the %s is longer than %d bytes", f.Name, obs.MaxID)
		return ""
	case len(cell) == 0:
		if !f.Optional {
			t.Refuse("there is no value under %s", f.Name)
		}
		return ""
	}
	if len(t.ids) > obs.MaxTags+obs.MaxAnchors {
		clear(t.ids)
		clear(t.spellings)
	}
	text := textfile.Composed(string(cell))
	t.ids[string(cell)] = text
	t.compareSpelling(t.fields[column].Name, text)
	return text
}

// compareSpelling notices an ID that was retyped in some rows, which would split its track.
func (t *Reader) compareSpelling(column, id string) {
	key := [2]string{column, strings.TrimRight(strings.ToLower(width.Fold.String(id)), ".")}
	if first, seen := t.spellings[key]; !seen {
		t.spellings[key] = id
	} else if first != id && t.doubt == "" {
		t.doubt = t.located("%q and %q are taken for two %ss, since IDs must match exactly; if they are one, spell them alike", first, id, column)
	}
}

// Number returns a finite number, in metres for a Length, or NaN if the cell is unreadable or an optional column's is blank.
func (t *Reader) Number(column int) float64 {
	f, cell := &t.fields[column], t.cell(column)
	if isBlank(cell) {
		if !f.Optional {
			t.Refuse("there is no value under %s", f.Name)
		}
		return math.NaN()
	}
	value, err := f.number(cell)
	if err != nil {
		t.refuseCell(f, cell, err)
		return math.NaN()
	}
	return value
}

// Time returns a cell of an Instant column, or zero if an optional column's is blank.
func (t *Reader) Time(column int) obs.Time {
	f, cell := &t.fields[column], t.cell(column)
	if f.Optional && isBlank(cell) {
		return 0
	}
	at, err := t.instant(f, t.rows.cells)
	if err != nil {
		t.refuseCell(f, cell, err)
	}
	if t.nanoseconds > 0 {
		if fraction, ok := anyNumber(cellAt(t.rows.cells, t.nanoseconds)); ok && fraction >= 0 && fraction < 1e9 {
			at += obs.FromSeconds(fraction / 1e9)
		}
	}
	return at
}

func (t *Reader) refuseCell(f *field, cell []byte, err error) {
	if t.rowErr == nil {
		t.ambiguous = errors.Is(err, errAmbiguousNumber) || errors.Is(err, textfile.ErrAmbiguousDate)
		t.Refuse("the %s %.40q %v", f.Name, cell, err)
	}
}
