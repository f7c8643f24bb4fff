package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"skewd/internal/shared/textfile"
	"skewd/positioning/obs"
)

// maxSeconds is about the most that an obs.Time holds.
const maxSeconds = 9e9

var errNotTime = errors.New("is not a time; write seconds, or a date and time such as 2025-03-14T09:26:53.5Z")

// learnStyle works out from the first rows how the file writes its numbers and dates.
func (t *Reader) learnStyle() {
	sample := t.rows.sample()
	if len(sample) > 0 && t.takeUnits(sample[0]) {
		t.rows.next()
		sample = sample[1:]
	}
	var file markVotes
	columns := make([]markVotes, len(t.fields))
	for i, f := range t.fields {
		for _, cells := range sample {
			if f.Kind != Text {
				file.add(cellAt(cells, f.place))
				columns[i].add(cellAt(cells, f.place))
			}
		}
	}
	for i := range t.fields {
		f := &t.fields[i]
		if f.mark = columns[i].winner(); f.mark == 0 {
			f.mark = f.likelyMark(sample, file.winner(), t.rows.separator)
		}
		if f.Kind == Instant && f.place >= 0 {
			t.learnTimes(f, sample)
		}
	}
}

// takeUnits reads a row of units or dashes under the header, and reports whether cells is one.
func (t *Reader) takeUnits(cells [][]byte) bool {
	stated := map[int]unit{}
	onlyDashes := !slices.ContainsFunc(cells, func(cell []byte) bool { return fold(string(cell)) != "" })
	for i, f := range t.fields {
		name := fold(string(cellAt(cells, f.place)))
		if u, known := units[f.Kind][name]; known {
			stated[i] = u
		} else if name != "" && f.Kind != Text {
			return false
		}
	}
	for i, u := range stated {
		t.fields[i].unit, t.fields[i].unitStated = u, true
	}
	return len(stated) > 0 || onlyDashes
}

// likelyMark chooses the decimal mark of a column that has only whole numbers and the likes of 1,234.
func (f *field) likelyMark(sample sample, fileMark, separator byte) byte {
	if f.unit.over == 1 { // nobody ranges over thousands of metres, so whichever mark there is, is decimal
		for _, cells := range sample {
			if cell := cellAt(cells, f.place); eitherWay().Match(cell) {
				return cell[len(cell)-4]
			}
		}
	}
	if fileMark == 0 && separator == ',' {
		return '.'
	}
	return fileMark
}

// learnTimes lets the clock see the order of day and month, and tells Unix times in smaller units by their size.
func (t *Reader) learnTimes(f *field, sample sample) {
	counts := map[unit]int{}
	for _, cells := range sample {
		value, err := f.number(cellAt(cells, f.place))
		if err != nil {
			t.clock.Learn(t.written(f, cells))
			continue
		}
		for _, over := range []float64{1e3, 1e6, 1e9} {
			if seconds := value / over; seconds > 1e8 && seconds < maxSeconds {
				counts[unit{1, over}]++
			}
		}
	}
	for u, count := range counts {
		if 2*count > len(sample) && f.unit == baseUnit {
			f.unit, f.unitStated = u, true
		}
	}
}

// doubtUnit says why a column of times with no stated unit seems not to be in seconds, if it does.
func (f *field) doubtUnit(sample sample) string {
	var times []float64
	whole := true
	for _, cells := range sample {
		if value, err := f.number(cellAt(cells, f.place)); err == nil {
			times, whole = append(times, value), whole && value == math.Trunc(value)
		}
	}
	slices.Sort(times)
	if times = slices.Compact(times); f.unitStated || len(times) < 3 {
		return ""
	}
	switch step := (times[len(times)-1] - times[0]) / float64(len(times)-1); {
	case whole && step >= 5:
		return fmt.Sprintf("the times are whole numbers about %.0f apart, and are read as seconds; if they are milliseconds, name the column time_ms", step)
	case times[0] > 36526 && times[0] < 73051 && step < 2e-5: // the years 2000 to 2100, and under 2 s
		return "the times look like a spreadsheet's days, and are read as seconds; if they are days, name the column time_days"
	}
	return ""
}

// number reads a cell in the field's unit, or in the unit that follows the number.
func (f *field) number(cell []byte) (float64, error) {
	if value, ok := parsePlain(cell, f.mark); ok {
		return f.unit.convert(value), nil
	}
	u := f.unit
	digits := bytes.TrimRightFunc(cell, unicode.IsLetter)
	if own, known := units[f.Kind][strings.ToLower(string(cell[len(digits):]))]; known {
		u, cell = own, bytes.TrimSpace(digits)
	}
	value, err := parseNumber(bytes.TrimPrefix(cell, []byte("'")), f.mark)
	if value = u.convert(value); math.IsInf(value, 0) {
		return 0, errNotNumber
	}
	return value, err
}

func (t *Reader) instant(f *field, cells [][]byte) (obs.Time, error) {
	if cell := cellAt(cells, f.place); bytes.IndexByte(cell, ':') < 0 && bytes.IndexByte(cell, 'T') < 0 {
		seconds, err := f.number(cell)
		if errors.Is(err, errNotNumber) || math.Abs(seconds) > maxSeconds {
			return 0, errNotTime
		}
		return obs.FromSeconds(seconds), err
	}
	at, err := t.clock.Parse(t.written(f, cells))
	switch {
	case errors.Is(err, textfile.ErrAmbiguousDate):
		return 0, fmt.Errorf("%w; write dates year first, as in 2025-03-14", err)
	case err != nil:
		return 0, errNotTime
	}
	return at, nil
}

// written returns a row's time as text, with its date if that has a column of its own.
func (t *Reader) written(f *field, cells [][]byte) string {
	clock, date := cellAt(cells, f.place), cellAt(cells, t.date)
	if len(date) == 0 || bytes.IndexByte(clock, ':') > 2 {
		return string(clock)
	}
	return string(date) + " " + string(clock)
}
