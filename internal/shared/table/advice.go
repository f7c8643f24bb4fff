package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// Advise says what keeps a file that begins with head from being read as ranges, if it is a table at all.
// headed says that it has a header, and so is not a device's output either.
func Advise(head []byte) (advice string, headed bool) {
	t := newReader("", bytes.NewReader(head))
	found, _ := t.rows.headers() // what cannot be read has no headers
	for _, h := range found {
		if h.has(timeColumn) && len(t.rows.peek(2)) == 1 && h.separator != blanks {
			return "there are no rows under its header", true
		}
		rows := t.rows.under(h)
		isWord := func(h heading) bool { _, isNumber := anyNumber([]byte(h.text)); return !isNumber && !hasPunctuation(h) }
		if h.separator != blanks && len(h.headings) > 2 && !slices.ContainsFunc(h.headings, func(h heading) bool { return !isWord(h) }) && rows.areTabular(len(h.headings), maxColumns) {
			places := make([]int, len(h.headings))
			for i := range places {
				places[i] = i
			}
			return fmt.Sprintf("its columns are %s, but ranges need time,tag,anchor,range, or a time and a column such as range_A1 for each anchor", h.titles(places...)), true
		}
	}
	for _, separator := range []byte{';', '\t', '|', ',', blanks} { // a comma may be a decimal mark
		if rows := t.rows.under(header{separator: separator}); len(rows) > 1 && len(rows[0]) > 2 && rows.areTabular(len(rows[0]), len(rows[0])) {
			if names := rows.likelyHeader(); names != nil {
				return fmt.Sprintf("it has no header; if its rows are ranges, add one such as %q as the first line", strings.Join(names, string(separator))), false
			}
		}
	}
	return "", false
}

// areTabular reports whether most rows have from least to most cells, and numbers among them.
func (s sample) areTabular(least, most int) bool {
	return s.most(func(cells [][]byte) bool {
		return len(cells) >= least && len(cells) <= most && slices.ContainsFunc(cells, func(cell []byte) bool { _, ok := anyNumber(cell); return ok })
	})
}

// likelyHeader names the columns of rows that are an optional time, and then either IDs and a range, or only ranges.
func (s sample) likelyHeader() (names []string) {
	width := len(s[0])
	if s.holdTimes(0) && s.rise(0) {
		names = append(names, "time")
	}
	isNumber := func(place int) bool {
		return s.most(func(cells [][]byte) bool { _, ok := anyNumber(cellAt(cells, place)); return ok })
	}
	isID := func(place int) bool {
		return s.repeat(place) && !s.most(func(cells [][]byte) bool { return bytes.ContainsAny(cellAt(cells, place), ".,") }) || !isNumber(place)
	}
	if rest := width - len(names); (rest == 2 || rest == 3) && isID(width-2) && isID(len(names)) && isNumber(width-1) {
		return append(names, []string{"tag", "anchor", "range"}[3-rest:]...)
	}
	for first, place := len(names), len(names); place < width; place++ {
		if !isNumber(place) || width > 17 {
			return nil
		}
		names = append(names, fmt.Sprintf("range_%d", place-first+1))
	}
	return names
}

// rise reports whether a column is written times, or numbers that go up and never down.
func (s sample) rise(place int) bool {
	var values []float64
	for _, cells := range s {
		if value, ok := anyNumber(cellAt(cells, place)); ok {
			values = append(values, value)
		}
	}
	return len(values) == 0 || slices.IsSorted(values) && values[0] < values[len(values)-1]
}
