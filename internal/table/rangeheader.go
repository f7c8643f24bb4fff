package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"skewd/internal/obs"
	"skewd/internal/textfile"
)

// The indices of rangeColumns. A table with a column for each anchor has those from rangeAnchor on.
const (
	rangeTime = iota
	rangeTag
	rangeAnchor
	rangeMetres
	rangePower
	rangeFirstPath
)

var rangeColumns = []Column{
	timeColumn, tagColumn, anchorColumn, rangeColumn,
	{Name: "rx_power", Kind: Number, Optional: true},
	{Name: "fp_power", Kind: Number, Optional: true},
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

// hasPunctuation tells the cells of JSON and of devices' messages from headings.
func hasPunctuation(h heading) bool { return bytes.ContainsAny([]byte(h.text), `{}:="`) }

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

// wideHeader finds a header with a time and two or more anchors, that has a row of them under it.
func (t *Reader) wideHeader(found []header) (header, []field, bool) {
	for _, h := range found {
		times := h.find(timeColumn)
		if times == nil || h.has(anchorColumn) || h.has(rangeColumn) {
			continue
		}
		if anchors := anchorFields(h); len(anchors) >= 2 && t.hasRowUnder(h, times[0], anchors) {
			return h, anchors, true
		}
	}
	return header{}, nil, false
}

// hasRowUnder reports whether one of the lines just under a header has a time, and a number for some anchor.
func (t *Reader) hasRowUnder(h header, timePlace int, anchors []field) bool {
	return slices.ContainsFunc(t.rows.peek(h.line + 10)[h.line:], func(line textfile.Line) bool {
		cells, _ := splitCells(nil, line.Text, h.separator)
		numbers := 0
		for _, f := range anchors {
			if _, err := f.number(cellAt(cells, f.place)); !errors.Is(err, errNotNumber) {
				numbers++
			}
		}
		_, err := (&Reader{date: -1}).instant(&field{Column: timeColumn, place: timePlace, unit: unit{1, 1e9}}, cells)
		// Any sentence with "time" in it is a header lined up with spaces, so that needs more proof.
		return !errors.Is(err, errNotTime) && numbers > 0 && (h.separator != blanks || numbers == len(anchors))
	})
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
		if !slices.Contains(known, place) && len(f.Name) <= obs.MaxID && !notAnchor.MatchString(f.Name) && !hasPunctuation(heading) {
			fields = append(fields, f)
		}
	}
	return fields
}
