package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"skewd/positioning/obs"
)

// The indices of rangeColumns. A table with a column for each anchor has those from rangeAnchor on.
const (
	rangeTime = iota
	rangeTag
	rangeAnchor
	rangeMetres
	rangePower
	rangeFirstPath
	rangeReference
)

var rangeColumns = []Column{
	timeColumn, tagColumn, anchorColumn, rangeColumn,
	{Name: "rx_power", Kind: Number, Optional: true},
	{Name: "fp_power", Kind: Number, Optional: true},
}

// differenceColumns are those of a TDoA table, with the same indices.
var differenceColumns = []Column{
	timeColumn, tagColumn, anchorColumn,
	{Name: "difference", Aliases: []string{"range difference", "distance difference"}, Kind: Length},
	rangeColumns[rangePower], rangeColumns[rangeFirstPath],
	{Name: "reference", Aliases: []string{"reference anchor", "reference id", "ref", "ref anchor"}},
}

// LooksLikeRanges reports whether a file that begins with head is meant as a range table, even a faulty one.
func LooksLikeRanges(head []byte) bool {
	t := newReader("", bytes.NewReader(head))
	found, _ := t.rows.headers() // what cannot be read has no headers
	_, _, wide := t.wideHeader(found)
	return wide || slices.ContainsFunc(found, func(h header) bool {
		lacks := len(h.missing(rangeColumns))
		return lacks == 0 || lacks == 1 && h.separator != blanks && !slices.ContainsFunc(h.headings, hasPunctuation)
	})
}

// hasPunctuation tells the cells of JSON, of devices' messages and of binary data from headings.
func hasPunctuation(h heading) bool {
	return strings.ContainsAny(h.text, `{}="$*`) || strings.ContainsFunc(h.text, unicode.IsControl)
}

// startRanges finds the header of a range table in either layout, and reports whether it has a column for each anchor.
func (t *Reader) startRanges() (wide bool, err error) {
	found, err := t.rows.headers()
	if err != nil {
		return false, err
	}
	h, err := chooseHeader(t.rows.name, found, rangeColumns)
	if err == nil {
		return false, t.start(h, rangeColumns, nil)
	}
	if slices.ContainsFunc(found, func(h header) bool { return len(h.missing(differenceColumns)) <= 1 }) {
		if h, err = chooseHeader(t.rows.name, found, differenceColumns); err != nil {
			return false, err
		}
		return false, t.start(h, differenceColumns, nil)
	}
	if h, anchors, ok := t.wideHeader(found); ok {
		for i, f := range anchors {
			if j := slices.IndexFunc(anchors[:i], func(g field) bool { return g.Name == f.Name }); j >= 0 {
				return false, fmt.Errorf("%s:%d: columns %d and %d are both for anchor %q; rename or delete one", t.rows.name, h.line, anchors[j].place+1, f.place+1, f.Name)
			}
		}
		return true, t.start(h, rangeColumns[:rangeAnchor], anchors)
	}
	return false, err
}

// wideHeader finds a header with a time and two or more anchors, that has rows of them under it.
func (t *Reader) wideHeader(found []header) (header, []field, bool) {
	for _, h := range found {
		times := h.find(timeColumn)
		if times == nil || h.has(anchorColumn) || h.has(rangeColumn) || slices.ContainsFunc(h.headings, hasPunctuation) {
			continue
		}
		if anchors := anchorFields(h); len(anchors) >= 2 && t.hasRowsUnder(h, times[0], anchors) {
			return h, anchors, true
		}
	}
	return header{}, nil, false
}

// hasRowsUnder reports whether most of the lines just under a header have a time, and ranges for the anchors.
// Any line with the word "time" or "T" in it could be such a header, so the rows must bear it out.
func (t *Reader) hasRowsUnder(h header, timePlace int, anchors []field) bool {
	balance := 0
	anyTime := &field{Column: timeColumn, place: timePlace, unit: unit{1, 1e9}}
	for _, line := range t.rows.peek(h.line + 20)[h.line:] {
		cells, _ := splitCells(nil, line.Text, h.separator)
		_, err := (&Reader{date: -1}).instant(anyTime, cells)
		switch {
		case !errors.Is(err, errNotTime) && holdsRanges(cells, anchors):
			balance++
		case slices.ContainsFunc(cells, hasText) && line.Text[0] != '#':
			balance--
		}
	}
	return balance > 0
}

// holdsRanges reports whether numbers outweigh other text in the anchors' cells.
func holdsRanges(cells [][]byte, anchors []field) bool {
	balance := 0
	for _, f := range anchors {
		if _, err := f.number(cellAt(cells, f.place)); !errors.Is(err, errNotNumber) {
			balance++
		} else if !isBlank(cellAt(cells, f.place)) {
			balance--
		}
	}
	return balance >= 0
}

var (
	// rangeWord is the word that may stand beside an anchor's ID, as in range_A1 or "A1 distance".
	rangeWord = regexp.MustCompile(`(?i)^(?:range|distance|dist)(?:[\s_.-]+to)?[\s_.-]+|[\s_.-]+(?:range|distance|dist)$`)
	notAnchor = regexp.MustCompile(`(?i)power|rssi|^(?:cov_|unnamed)|^(?:v?[xyz]|state|seq|sequence|index|notes?|comments?|quality|)$`)
)

// anchorFields takes every heading that means nothing else for an anchor's ID.
func anchorFields(h header) []field {
	var fields []field
	known := h.find(dateColumn)
	for _, column := range trackColumns {
		known = append(known, h.find(column)...)
	}
	for place, heading := range h.headings {
		f := field{Column: Column{Name: heading.text, Kind: Length, Optional: true}, place: place, unit: baseUnit}
		if u, stated := units[Length][heading.suffix]; stated {
			f.Name, f.unit, f.unitStated = heading.stem, u, true
		}
		f.Name = rangeWord.ReplaceAllString(f.Name, "")
		if !slices.Contains(known, place) && len(f.Name) <= obs.MaxID && !notAnchor.MatchString(f.Name) {
			fields = append(fields, f)
		}
	}
	return fields
}
