package table

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"time"

	"skewd/internal/shared/textfile"
	"skewd/positioning/obs"
)

const (
	// maxBadRun is how many rows in a row may be skipped before the fault is taken to be the file's.
	maxBadRun = 1000
	// maxRowWarnings is how many skipped rows are described; the rest are only counted.
	maxRowWarnings = 3
	// suspectStep is a step back in time too long to come from the buffering of a logger.
	suspectStep = 10 * time.Second
)

// usualRate spaces the rounds of a table that has no times, in Hz.
const usualRate = 10

// RangeReader streams a table of ranges or of differences, in bounded memory.
type RangeReader struct {
	table  *Reader
	layout layout
	warn   func(string)
	queue  roundQueue
	// In a table with no times, a period passes whenever a link that is in the present round comes again.
	period  time.Duration
	present map[link]bool
	// previous is the time of the last good row.
	previous      obs.Time
	good, bad     int
	badRun        int
	firstOfRun    error
	warnedOfStep  bool
	warnedOfText  bool
	warnedOfTimes bool
	// end is returned once the queue is empty.
	end error
}

// NewRangeReader reads the header. warn is told of anything doubtful, a few times at most.
func NewRangeReader(name string, r io.Reader, warn func(string)) (*RangeReader, error) {
	return NewPacedRangeReader(name, r, 0, warn)
}

// NewPacedRangeReader also takes the rounds a second of a table that has no times, or zero for the usual.
func NewPacedRangeReader(name string, r io.Reader, rate float64, warn func(string)) (*RangeReader, error) {
	t := newReader(name, r)
	l, err := t.startRanges()
	if err != nil {
		return nil, err
	}
	if warn == nil {
		warn = func(string) {}
	}
	if !t.Has(rangeTag) && l.slots[0].anchor != absent {
		l.guessf("there is no column named tag, so every range is taken to be from one tag")
	}
	if !t.Has(rangeTime) && rate == 0 {
		l.guessf("there is no column named time, so the rounds are taken to come %d a second; --input-rate sets another pace", usualRate)
	} else if doubt := t.fields[rangeTime].doubtUnit(t.rows.sample()); doubt != "" {
		l.guessf("%s", doubt)
	}
	for _, guess := range l.guesses {
		warn(fmt.Sprintf("%s:%d: %s", name, t.header.line, guess))
	}
	period := time.Duration(float64(time.Second) / cmp.Or(rate, usualRate))
	return &RangeReader{table: t, layout: l, warn: warn, period: period, present: map[link]bool{}}, nil
}

// Next returns the next round of one tag in time order, obs.Corrupt for a row that was skipped, or io.EOF.
// A skipped row is reported when it is read, which is ahead of its turn, with the time of the last round.
func (r *RangeReader) Next() (obs.Observation, error) {
	for !r.queue.ready() {
		if r.queue.endless {
			return obs.Observation{}, fmt.Errorf("%s: %w", r.table.rows.name, errEndless)
		}
		if r.end != nil {
			return obs.Observation{}, r.end
		}
		if !r.table.Next() {
			r.finish()
		} else if reason := r.readRow(); reason != "" && r.skip() {
			return obs.Observation{Time: r.queue.position(), Value: obs.Corrupt{Reason: reason}}, nil
		}
	}
	round := r.queue.pop()
	if (r.queue.spread || r.queue.stuck) && !r.warnedOfTimes {
		doubt := "every row has the same time, so all are one round; check the column of times, and that a spreadsheet has not rounded it"
		if r.warnedOfTimes = true; r.queue.spread {
			doubt = r.queue.rounding.note()
		}
		r.warn(r.table.rows.name + ": " + doubt)
	}
	return round, nil
}

func (r *RangeReader) finish() {
	t := r.table
	if t.doubt != "" {
		r.warn(t.doubt)
	}
	switch r.end = cmp.Or(t.Err(), io.EOF); {
	case t.Err() != nil:
	case r.good == 0 && r.bad > 0:
		r.end = fmt.Errorf("%w (no row can be read)", r.firstOfRun)
	case r.good == 0:
		r.end = fmt.Errorf("%s:%d: there are no rows under the header", t.rows.name, t.header.line)
	case !r.queue.rounding.seen:
		r.warn(fmt.Sprintf("%s has no ranges: in each of its %d rows, no anchor answered", t.rows.name, r.good))
	case r.bad > r.good:
		r.warn(fmt.Sprintf("most of %s cannot be read: %d of its %d rows were skipped", t.rows.name, r.bad, r.bad+r.good))
	}
	r.queue.flush()
}

// readRow queues the ranges of the table's row, or returns why it cannot.
func (r *RangeReader) readRow() (reason string) {
	t := r.table
	row := queuedRange{time: r.previous, tag: t.Text(rangeTag)}
	if t.Has(rangeTime) {
		row.time = t.Time(rangeTime)
	}
	if t.rowErr == nil && r.queue.tooLate(row.time) {
		t.Refuse("the row is more than %d ranges out of order; sort the table by time", reorderWindow)
		return "row out of order"
	}
	if t.rowErr == nil {
		r.queueSlots(&row)
	}
	if !t.Has(rangeTime) {
		r.previous = row.time
	}
	if t.rowErr != nil {
		return "unreadable row"
	}
	r.noteDoubts(row.time)
	r.previous, r.badRun = row.time, 0
	r.good++
	return ""
}

// queueSlots keeps a row's readable ranges even if one of them is not.
func (r *RangeReader) queueSlots(row *queuedRange) {
	t, stride := r.table, r.layout.stride
	for i, s := range r.layout.slots {
		r.queueRange(row, s, rangeSlots+slotFields*i)
	}
	whole := t.rows.cells
	for shift := stride; stride > 0 && shift < len(whole); shift += stride {
		t.rows.cells = whole[shift:]
		r.queueRange(row, r.layout.slots[0], rangeSlots)
	}
	t.rows.cells = whole
}

// queueRange reads one slot, whose fields begin at an index.
func (r *RangeReader) queueRange(row *queuedRange, s slot, anchor int) {
	t, metres := r.table, anchor+1
	// A row with room for several ranges may stop early, or fill up with zeros.
	several := len(r.layout.slots) > 1 || r.layout.stride > 0
	if answered, told := parseSwitch(t.cell(rangeValid)); told && !answered || isBlank(t.cell(metres)) && (several || len(t.rows.cells) > s.metres) {
		return
	}
	if row.Metres = t.Number(metres); math.IsNaN(row.Metres) || several && row.Metres == 0 {
		return
	}
	if row.Anchor = s.name; s.anchor != absent {
		row.Anchor = t.Text(anchor)
	}
	if t.Has(anchor + 2) {
		row.tag = t.Text(anchor + 2)
	}
	if t.Has(rangeReference) {
		row.reference = t.Text(rangeReference)
	}
	// Some systems list the reference's difference from itself.
	if row.Anchor == "" || row.Anchor == row.reference || t.Has(rangeReference) && row.reference == "" {
		return
	}
	if !t.Has(rangeTime) {
		if r.present[row.link()] || len(r.present) > obs.MaxTags {
			clear(r.present)
			row.time = row.time.Add(r.period)
		}
		r.present[row.link()] = true
	}
	row.Power, row.FirstPathPower = r.power(rangePower), r.power(rangeFirstPath)
	r.queue.push(*row)
}

// power returns a signal level, or 0 if there is none: an unreadable level is no reason to lose a range.
func (r *RangeReader) power(column int) float64 {
	if cell := r.table.cell(column); len(cell) > 0 {
		if level, err := r.table.fields[column].number(cell); err == nil {
			return level
		}
	}
	return 0
}

func (r *RangeReader) noteDoubts(at obs.Time) {
	t := r.table
	if step := r.previous.Sub(at); r.good > 0 && step > suspectStep && !r.warnedOfStep {
		r.warnedOfStep = true
		r.warn(t.located("the time goes back by %.0f s; rows are used in time order, so if the clock restarted here, split the file", step.Seconds()))
	}
	if t.rows.line.Guessed && !r.warnedOfText {
		r.warnedOfText = true
		r.warn(t.located("%s", textfile.NotUnicode))
	}
}

// skip counts the table's row as corrupt. It reports false if reading cannot go on.
func (r *RangeReader) skip() bool {
	err := r.table.rowErr
	if r.badRun == 0 {
		r.firstOfRun = err
	}
	r.bad++
	r.badRun++
	switch {
	case r.table.ambiguous:
		r.end = err
	case r.badRun == maxBadRun:
		r.end = fmt.Errorf("%w (nor can the next %d rows be used)", r.firstOfRun, maxBadRun-1)
	case r.bad <= maxRowWarnings:
		r.warn(err.Error() + " (row skipped)")
	}
	return r.end == nil
}
