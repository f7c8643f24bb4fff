package table

import (
	"cmp"
	"slices"
	"strings"

	"skewd/positioning/obs"
)

// reorderWindow is how many ranges a row may come after its turn.
const reorderWindow = 16384

type queuedRange struct {
	time obs.Time
	tag  string
	// reference makes the range a difference.
	reference string
	obs.Range
}

// roundQueue puts ranges in order and groups them into rounds. It sorts in batches, which costs
// next to nothing when they are in order already.
type roundQueue struct {
	ranges []queuedRange
	// ranges[next:released] may be popped, and ranges[next:grouped] are those of one instant, by tag and anchor.
	next, grouped, released int
	unsorted                bool
	// last is the time of the last round popped, if any was.
	last   obs.Time
	popped bool
}

func (q *roundQueue) tooLate(at obs.Time) bool { return q.popped && at < q.last }

// position is a time that is not after any round still to come.
func (q *roundQueue) position() obs.Time {
	if q.popped || len(q.ranges) == 0 {
		return q.last
	}
	return q.ranges[0].time
}

func (q *roundQueue) push(r queuedRange) {
	if n := len(q.ranges); n > 0 && r.time < q.ranges[n-1].time {
		q.unsorted = true
	}
	q.ranges = append(q.ranges, r)
}

// ready reports whether a round can be popped.
func (q *roundQueue) ready() bool {
	if q.next > 0 && q.next >= q.released {
		q.ranges = q.ranges[:copy(q.ranges, q.ranges[q.next:])]
		q.next, q.grouped, q.released = 0, 0, 0
	}
	if q.released == 0 && len(q.ranges) >= 2*reorderWindow {
		q.flush()
		q.released -= reorderWindow
	}
	return q.next < max(q.released, q.grouped)
}

// flush releases every range.
func (q *roundQueue) flush() {
	if q.unsorted {
		slices.SortStableFunc(q.ranges, func(a, b queuedRange) int { return cmp.Compare(a.time, b.time) })
	}
	q.released, q.unsorted = len(q.ranges), false
}

func (q *roundQueue) pop() obs.Observation {
	if q.next == q.grouped {
		q.groupInstant()
	}
	first, end := q.ranges[q.next], q.next+1
	for end < q.grouped && end-q.next < obs.MaxRangesPerRound && q.ranges[end].tag == first.tag {
		end++
	}
	round := roundOf(q.ranges[q.next:end])
	q.next, q.last, q.popped = end, first.time, true
	return obs.Observation{Time: first.time, Tag: first.tag, Value: round}
}

func roundOf(rows []queuedRange) obs.Value {
	if rows[0].reference != "" {
		round := make(obs.Differences, len(rows))
		for i, row := range rows {
			round[i] = obs.Difference{Anchor: row.Anchor, Reference: row.reference, Metres: row.Metres}
		}
		return round
	}
	round := make(obs.Ranges, len(rows))
	for i, row := range rows {
		round[i] = row.Range
	}
	return round
}

// groupInstant sorts the ranges that share the next time, so that the order of rows and columns changes nothing.
func (q *roundQueue) groupInstant() {
	for q.grouped < len(q.ranges) && q.ranges[q.grouped].time == q.ranges[q.next].time {
		q.grouped++
	}
	q.released = max(q.released, q.grouped)
	slices.SortStableFunc(q.ranges[q.next:q.grouped], func(a, b queuedRange) int {
		if a.tag != b.tag {
			return strings.Compare(a.tag, b.tag)
		}
		return cmp.Or(strings.Compare(a.Anchor, b.Anchor), strings.Compare(a.reference, b.reference))
	})
}
