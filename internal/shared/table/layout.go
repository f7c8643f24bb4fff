package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"skewd/internal/shared/spelling"
)

var (
	rangeColumns = []Column{timeColumn, anchorColumn, rangeColumn}

	differenceColumn  = Column{Name: "difference", Aliases: []string{"range difference", "distance difference"}, Kind: Length}
	referenceColumn   = Column{Name: "reference", Aliases: []string{"reference anchor", "reference id", "ref", "ref anchor"}}
	differenceColumns = []Column{timeColumn, anchorColumn, referenceColumn, differenceColumn}

	powerColumn     = Column{Name: "rx_power", Aliases: []string{"rx rssi"}, Kind: Number, Optional: true}
	firstPathColumn = Column{Name: "fp_power", Aliases: []string{"fp rssi"}, Kind: Number, Optional: true}
)

// absent is the place of a column that a table does not have.
const absent = -1

// layout says in which columns a table has its ranges.
type layout struct {
	header    header
	time, tag int
	slots     []slot
	// These go with a lone slot.
	reference, power, firstPath, valid int
	// stride, unless zero, is the number of cells after which a lone slot comes again, up to the row's end.
	stride int
	// guesses tell of each choice that the headings left open.
	guesses []string
}

// slot is where a row has one range. Its anchor is in another cell, or else named by the heading.
type slot struct {
	metres, anchor int
	name           string
	// tag is the place of its own tag, in a row that has several. Otherwise it is 0, where no such tag can be.
	tag int
}

func newLayout(h header) layout {
	l := layout{header: h, reference: absent, valid: absent}
	l.time, l.tag, l.power, l.firstPath = h.place(timeColumn), h.place(tagColumn), h.place(powerColumn), h.place(firstPathColumn)
	return l
}

func (l *layout) guessf(format string, args ...any) {
	l.guesses = append(l.guesses, fmt.Sprintf(format, args...))
}

// titles lists the headings at some places, for a message.
func (h header) titles(places ...int) string {
	texts := make([]string, len(places))
	for i, place := range places {
		texts[i] = fmt.Sprintf("%.40q", h.headings[place].text)
	}
	return spelling.List(texts)
}

// LooksLikeRanges reports whether a file that begins with head is meant as a range table, even a faulty one.
func LooksLikeRanges(head []byte) bool {
	t := newReader("", bytes.NewReader(head))
	found, _ := t.rows.headers() // what cannot be read has no headers
	if _, err := t.findLayout(found); err == nil {
		return true
	}
	return slices.ContainsFunc(found, func(h header) bool {
		lacks := len(h.missing(rangeColumns))
		return lacks == 0 || h.isROS() || lacks == 1 && h.separator != blanks && !slices.ContainsFunc(h.headings, hasPunctuation)
	})
}

// hasPunctuation tells the cells of JSON, of devices' messages and of binary data from headings.
func hasPunctuation(h heading) bool {
	return strings.ContainsAny(h.text, `{}="$*`) || strings.ContainsFunc(h.text, unicode.IsControl)
}

// findLayout prefers a header with the documented columns to one that has to be inferred from its words and its rows.
func (t *Reader) findLayout(found []header) (layout, error) {
	h, err := chooseHeader(t.rows.name, found, rangeColumns)
	if err == nil && (len(h.find(anchorColumn)) == 1 || len(h.find(anchorColumn)) != len(h.find(rangeColumn))) {
		return t.namedLayout(h, rangeColumns)
	}
	if err != nil && slices.ContainsFunc(found, func(h header) bool {
		return len(h.missing(differenceColumns)) <= 1 && (h.has(differenceColumn) || len(h.headings) < 5)
	}) {
		if h, err = chooseHeader(t.rows.name, found, differenceColumns); err != nil {
			return layout{}, err
		}
		return t.namedLayout(h, differenceColumns)
	}
	for _, h := range found {
		if slices.ContainsFunc(h.headings, hasPunctuation) {
			continue
		}
		if l, ok := infer(h, t.rows.under(h)); ok {
			return l, t.checkDistinct(l)
		}
	}
	if err == nil {
		return t.namedLayout(h, rangeColumns)
	}
	return layout{}, fmt.Errorf("%w, or a column such as range_A1 for each anchor", err)
}

// namedLayout is that of a header with all the columns, the last of which has the metres.
func (t *Reader) namedLayout(h header, columns []Column) (layout, error) {
	for _, column := range append(slices.Clone(columns), tagColumn, powerColumn, firstPathColumn) {
		if _, err := h.field(column); err != nil {
			return layout{}, fmt.Errorf("%s:%d: %w", t.rows.name, h.line, err)
		}
	}
	l, metres := newLayout(h), columns[len(columns)-1]
	l.slots = []slot{{metres: h.place(metres), anchor: h.place(anchorColumn)}}
	if metres.Name == differenceColumn.Name {
		l.reference = h.place(referenceColumn)
	}
	rows := t.rows.under(h)
	l.stride = rows.stride(h, l.slots[0])
	l.findValidity(h.labels(), rows)
	return l, nil
}

func (t *Reader) checkDistinct(l layout) error {
	first := map[slot]int{}
	for _, s := range l.slots {
		if other, seen := first[slot{name: s.name, tag: s.tag}]; seen && s.anchor == absent {
			return fmt.Errorf("%s:%d: columns %d and %d are both for anchor %q; rename or delete one", t.rows.name, l.header.line, other+1, s.metres+1, s.name)
		}
		first[slot{name: s.name, tag: s.tag}] = s.metres
	}
	return nil
}

// The indices of a range table's fields. From rangeSlots on, each slot has slotFields: its anchor, metres and tag.
const (
	rangeTime = iota
	rangeTag
	rangeReference
	rangePower
	rangeFirstPath
	rangeValid
	rangeSlots
	slotFields = 3
)

// startRanges begins reading under the header of a range table.
func (t *Reader) startRanges() (layout, error) {
	found, err := t.rows.headers()
	if err != nil {
		return layout{}, err
	}
	l, err := t.findLayout(found)
	if err != nil {
		return l, err
	}
	columns := []Column{timeColumn, tagColumn, referenceColumn, powerColumn, firstPathColumn, {Name: "valid", Optional: true}}
	places := []int{l.time, l.tag, l.reference, l.power, l.firstPath, l.valid}
	for _, s := range l.slots {
		metres := rangeColumn
		if l.reference != absent {
			metres = differenceColumn
		}
		metres.Name = cmp.Or(s.name, metres.Name)
		columns, places = append(columns, anchorColumn, metres, tagColumn), append(places, s.anchor, s.metres, cmp.Or(s.tag, absent))
	}
	t.unlimited = l.stride > 0
	return l, t.startPlaced(l.header, columns, places)
}
