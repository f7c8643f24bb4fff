package table

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"time"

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

// RangeReader streams a table of time,tag,anchor,range, or one with a column for each anchor, in constant memory.
type RangeReader struct {
	table *Reader
	wide  bool
	warn  func(string)
	queue roundQueue
	// previous is the time of the last good row.
	previous     obs.Time
	good, bad    int
	badRun       int
	firstOfRun   error
	warnedOfStep bool
	warnedOfText bool
	// end is returned once the queue is empty.
	end error
}

// NewRangeReader reads the header. warn is told of anything doubtful, a few times at most.
func NewRangeReader(name string, r io.Reader, warn func(string)) (*RangeReader, error) {
	t := newReader(name, r)
	wide, err := t.startRanges()
	if err != nil {
		return nil, err
	}
	if warn == nil {
		warn = func(string) {}
	}
	if !t.Has(rangeTag) && !wide {
		warn(fmt.Sprintf("%s:%d: there is no column named tag, so every range is taken to be from one tag", name, t.header.line))
	}
	if doubt := t.fields[rangeTime].doubtUnit(t.rows.sample()); doubt != "" {
		warn(fmt.Sprintf("%s:%d: %s", name, t.header.line, doubt))
	}
	return &RangeReader{table: t, wide: wide, warn: warn}, nil
}

// Next returns the next round of one tag in time order, obs.Corrupt for a row that was skipped, or io.EOF.
// A skipped row is reported when it is read, which is ahead of its turn, with the time of the last round.
func (r *RangeReader) Next() (obs.Observation, error) {
	for !r.queue.ready() {
		if r.end != nil {
			return obs.Observation{}, r.end
		}
		if !r.table.Next() {
			r.finish()
		} else if reason := r.readRow(); reason != "" && r.skip() {
			return obs.Observation{Time: r.queue.position(), Value: obs.Corrupt{Reason: reason}}, nil
		}
	}
	return r.queue.pop(), nil
}

func (r *RangeReader) finish() {
	t := r.table
	switch r.end = cmp.Or(t.Err(), io.EOF); {
	case t.Err() != nil:
	case r.good == 0 && r.bad > 0:
		r.end = fmt.Errorf("%w (no row can be read)", r.firstOfRun)
	case r.good == 0:
		r.end = fmt.Errorf("%s:%d: there are no rows under the header", t.rows.name, t.header.line)
	}
	r.queue.flush()
}

// readRow queues the ranges of the table's row, or returns why it cannot.
func (r *RangeReader) readRow() (reason string) {
	t := r.table
	row := queuedRange{time: t.Time(rangeTime), tag: t.Text(rangeTag)}
	if t.rowErr == nil && r.queue.tooLate(row.time) {
		t.Refuse("the row is more than %d ranges out of order; sort the table by time", reorderWindow)
		return "row out of order"
	}
	if r.wide {
		r.queueColumns(row)
	} else {
		r.queueRange(row)
	}
	if t.rowErr != nil {
		return "unreadable row"
	}
	r.noteDoubts(row.time)
	r.previous, r.badRun = row.time, 0
	r.good++
	return ""
}

func (r *RangeReader) queueRange(row queuedRange) {
	t := r.table
	row.Anchor = t.Text(rangeAnchor)
	if len(t.rows.cells) > t.fields[rangeMetres].place && isBlank(t.cell(rangeMetres)) {
		return // the anchor did not answer
	}
	if len(t.fields) > rangeReference {
		if row.reference = t.Text(rangeReference); row.reference == row.Anchor {
			return // some systems list the reference's difference from itself
		}
	}
	if row.Metres = t.Number(rangeMetres); t.rowErr == nil {
		row.Power, row.FirstPathPower = r.power(rangePower), r.power(rangeFirstPath)
		r.queue.push(row)
	}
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

// queueColumns keeps a row's readable ranges even if one of them is not.
func (r *RangeReader) queueColumns(row queuedRange) {
	t := r.table
	if t.rowErr != nil {
		return
	}
	for column := rangeAnchor; column < len(t.fields); column++ {
		if row.Anchor, row.Metres = t.fields[column].Name, t.Number(column); !math.IsNaN(row.Metres) {
			r.queue.push(row)
		}
	}
}

func (r *RangeReader) noteDoubts(at obs.Time) {
	t := r.table
	if step := r.previous.Sub(at); r.good > 0 && step > suspectStep && !r.warnedOfStep {
		r.warnedOfStep = true
		r.warn(t.located("the time goes back by %.0f s; rows are used in time order, so if the clock restarted here, split the file", step.Seconds()))
	}
	if t.rows.line.Guessed && !r.warnedOfText {
		r.warnedOfText = true
		r.warn(t.located("the text is not Unicode and is read as Windows-1252; if names look wrong, save the table as UTF-8"))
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
