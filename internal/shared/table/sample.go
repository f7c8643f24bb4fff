package table

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

// sample holds the cells of a table's first rows.
type sample [][][]byte

// most reports whether over half of the rows pass a test.
func (s sample) most(test func(cells [][]byte) bool) bool {
	passed := 0
	for _, cells := range s {
		if test(cells) {
			passed++
		}
	}
	return 2*passed > len(s)
}

// anyNumber reads a cell whose decimal mark is not yet known. Where that matters, it is taken as decimal.
func anyNumber(cell []byte) (value float64, ok bool) {
	f := field{Column: rangeColumn, unit: baseUnit, mark: '.'}
	if bytes.IndexByte(cell, ',') > bytes.IndexByte(cell, '.') {
		f.mark = ','
	}
	value, err := f.number(cell)
	return value, err == nil
}

func isTime(cells [][]byte, place int) bool {
	anyTime := &field{Column: timeColumn, place: place, unit: unit{1, 1e9}}
	_, err := (&Reader{date: absent}).instant(anyTime, cells)
	return !errors.Is(err, errNotTime)
}

func (s sample) holdTimes(place int) bool {
	return s.most(func(cells [][]byte) bool { return isTime(cells, place) }) && (len(s) < 20 || s.distinct(place) > 1 || s.holdDates(place))
}

// holdDates reports whether a column of times has written ones, or numbers as large as Unix times.
func (s sample) holdDates(place int) bool {
	return s.most(func(cells [][]byte) bool {
		value, isNumber := anyNumber(cellAt(cells, place))
		return !isNumber || value > 1e9
	})
}

func (s sample) holdSwitches(place int) bool {
	return s.most(func(cells [][]byte) bool { _, ok := parseSwitch(cellAt(cells, place)); return ok })
}

func parseSwitch(cell []byte) (on, ok bool) {
	if len(cell) == 0 {
		return false, false
	}
	switch strings.ToLower(string(cell)) {
	case "true", "yes", "1":
		return true, true
	case "false", "no", "0":
		return false, true
	}
	return false, false
}

func (s sample) distinct(place int) int {
	seen := map[string]bool{}
	for _, cells := range s {
		seen[string(cellAt(cells, place))] = true
	}
	return len(seen)
}

// repeat reports whether a column's values come again, as IDs do.
func (s sample) repeat(place int) bool { return 2*s.distinct(place) <= len(s) }

// couldBeRanges rules out text, negative numbers, counters and settings.
func (s sample) couldBeRanges(place int) bool {
	var previous float64
	return !s.most(func(cells [][]byte) bool {
		value, ok := anyNumber(cellAt(cells, place))
		counts := value == previous+1
		previous = value
		return !isBlank(cellAt(cells, place)) && (!ok || value < 0 || value > 1e6 || counts)
	}) && (s.distinct(place) > 1 || len(s) < 10 || isBlank(cellAt(s[0], place)))
}

// bearOut reports whether most rows have a time and ranges where a layout says.
func (s sample) bearOut(l layout) bool {
	return s.most(func(cells [][]byte) bool {
		balance := 0
		for _, slot := range l.slots {
			if _, ok := anyNumber(cellAt(cells, slot.metres)); ok {
				balance++
			} else if !isBlank(cellAt(cells, slot.metres)) {
				balance--
			}
		}
		if l.time == absent {
			return balance > 0
		}
		return balance >= 0 && isTime(cells, l.time)
	})
}

// stride finds out whether the header's last columns, a slot among them, repeat as often as the cell before them says.
func (s sample) stride(h header, lone slot) int {
	width := len(h.headings)
	for width > 0 && h.headings[width-1].text == "" {
		width--
	}
	longer := func(cells [][]byte) bool { return len(cells) > width && slices.ContainsFunc(cells[width:], hasText) }
	for count := min(lone.anchor, lone.metres) - 1; count >= 0 && slices.ContainsFunc(s, longer); count-- {
		stride := width - count - 1
		if s.most(func(cells [][]byte) bool {
			n, ok := anyNumber(cellAt(cells, count))
			end := count + 1 + int(n)*stride
			return ok && n >= 0 && n <= float64(len(cells)) && end <= len(cells) && hasText(cells[end-1]) && !slices.ContainsFunc(cells[end:], hasText)
		}) {
			return stride
		}
	}
	return 0
}
