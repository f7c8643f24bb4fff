package table

import (
	"bytes"
	"regexp"
	"slices"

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
		return true, t.start(h, rangeColumns[:rangeAnchor], anchors)
	}
	return false, err
}

// wideHeader finds a header with a time and two or more anchors, that has a time under it.
func (t *Reader) wideHeader(found []header) (header, []field, bool) {
	for _, h := range found {
		times := h.find(timeColumn)
		if times == nil || h.has(anchorColumn) || h.has(rangeColumn) {
			continue
		}
		if anchors := anchorFields(h); len(anchors) >= 2 && t.hasTimeUnder(h, times[0]) {
			return h, anchors, true
		}
	}
	return header{}, nil, false
}

func (t *Reader) hasTimeUnder(h header, place int) bool {
	return slices.ContainsFunc(t.rows.peek(h.line + 5)[h.line:], func(line textfile.Line) bool {
		cells, _ := splitCells(nil, line.Text, h.separator)
		cell := cellAt(cells, place)
		return len(cells) == len(h.headings) && len(cell) > 0 && cell[0] >= '0' && cell[0] <= '9'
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
	known := slices.Concat(h.find(dateColumn))
	for _, column := range trackColumns {
		known = append(known, h.find(column)...)
	}
	for place, heading := range h.headings {
		f := field{Column: Column{Name: heading.text, Kind: Length, Optional: true}, place: place, unit: baseUnit}
		if u, stated := units[Length][heading.suffix]; stated {
			f.Name, f.unit, f.unitStated = heading.stem, u, true
		}
		f.Name = rangeWord.ReplaceAllString(f.Name, "")
		if !slices.Contains(known, place) && !notAnchor.MatchString(f.Name) && !hasPunctuation(heading) {
			fields = append(fields, f)
		}
	}
	return fields
}
