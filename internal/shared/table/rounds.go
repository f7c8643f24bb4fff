package table

import (
	"cmp"
	"slices"
	"sort"
	"strings"
	"time"

	"skewd/positioning/obs"
)

const (
	// reorderWindow is how many ranges a row may come after its turn.
	reorderWindow = 16384
	// maxAtOneTime is the most rows that may share a time: a minute of 100 tags at 10 Hz, with 8 anchors.
	maxAtOneTime = 480_000
)

type queuedRange struct {
	time obs.Time
	tag  string
	// reference makes the range a difference.
	reference string
	obs.Range
}

// link is what one row of a round measures.
type link struct{ tag, anchor, reference string }

func (r *queuedRange) link() link { return link{r.tag, r.Anchor, r.reference} }

// roundQueue puts ranges in order and groups them into rounds. It sorts in batches, which costs
// next to nothing when they are in order already.
type roundQueue struct {
	ranges []queuedRange
	// ranges[next:released] may be popped, and ranges[next:grouped] are those written with one time, by tag and anchor.
	next, grouped, released int
	// batch is the length at which to sort again.
	batch    int
	unsorted bool
	// last is the time of the last round popped, if any was.
	last   obs.Time
	popped bool

	rounding rounding
	// spread is set once rounds that shared a time have been spread, and stuck if there was no other time to go by.
	spread, stuck bool
	// endless is set when over maxAtOneTime rows share a time.
	endless bool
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
	q.rounding.see(r.time)
	if len(q.ranges) == cap(q.ranges) {
		q.ranges = slices.Grow(q.ranges, min(7*len(q.ranges), 2*reorderWindow)) // append's small steps would copy a window ten times over
	}
	q.ranges = append(q.ranges, r)
}

// ready reports whether a round can be popped.
func (q *roundQueue) ready() bool {
	if q.next > 0 && q.next >= q.released {
		q.ranges = q.ranges[:copy(q.ranges, q.ranges[q.next:])]
		q.next, q.grouped, q.released, q.batch = 0, 0, 0, len(q.ranges)+reorderWindow
	}
	if q.released == 0 && len(q.ranges) >= max(q.batch, 2*reorderWindow) {
		q.flush()
		q.released = q.firstAt(q.ranges[len(q.ranges)-reorderWindow].time)
		q.batch, q.endless = len(q.ranges)+reorderWindow, q.firstAt(q.ranges[0].time+1) > maxAtOneTime
	}
	return q.next < q.released
}

// firstAt finds the first range still to come that is not before a time.
func (q *roundQueue) firstAt(at obs.Time) int {
	return q.grouped + sort.Search(len(q.ranges)-q.grouped, func(i int) bool { return q.ranges[q.grouped+i].time >= at })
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
	for end < q.grouped && end-q.next < obs.MaxRangesPerRound && q.ranges[end].tag == first.tag && q.ranges[end].time == first.time {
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
	rows := q.ranges[q.next:q.grouped]
	if resolution := q.rounding.resolution(); resolution > 0 || !q.rounding.varies {
		q.spreadRounds(rows, resolution)
	}
	slices.SortStableFunc(rows, func(a, b queuedRange) int {
		if a.time != b.time || a.tag != b.tag {
			return cmp.Or(cmp.Compare(a.time, b.time), strings.Compare(a.tag, b.tag))
		}
		return cmp.Or(strings.Compare(a.Anchor, b.Anchor), strings.Compare(a.reference, b.reference))
	})
}

// spreadRounds gives each of a tag's rounds its own time, where several were written with one.
func (q *roundQueue) spreadRounds(rows []queuedRange, resolution time.Duration) {
	at := rows[0].time
	after := q.firstAt(at.Add(resolution)+1) - q.grouped
	if after > 0 && q.ranges[q.grouped].time != at.Add(resolution) {
		after = 0
	}
	start, span := q.rounding.span(at, len(rows), after)
	if !mayRepeat(rows) {
		return
	}
	numbers, counts := numberRounds(rows)
	for i, number := range numbers {
		if count := counts[rows[i].tag]; count > 1 {
			q.spread, q.stuck = resolution > 0, resolution == 0
			rows[i].time = partWay(start, span, number, count)
		}
	}
}

// mayRepeat is a quick way to rule out that a few rows have a link twice.
func mayRepeat(rows []queuedRange) bool {
	const few = 32
	for i := 0; i < len(rows) && len(rows) <= few; i++ {
		for j := range i {
			if rows[i].Anchor == rows[j].Anchor && rows[i].link() == rows[j].link() {
				return true
			}
		}
	}
	return len(rows) > few
}

// numberRounds tells which of its tag's rounds each row is in, and how many each tag has.
func numberRounds(rows []queuedRange) (numbers []int, counts map[string]int) {
	type tally struct{ rows, nextRound int }
	links, mostRows := map[link]tally{}, map[string]int{}
	numbers, counts = make([]int, len(rows)), map[string]int{}
	repeats := make([]int, len(rows))
	for i := range rows {
		tag, before := rows[i].tag, links[rows[i].link()]
		numbers[i], repeats[i] = max(counts[tag]-1, before.nextRound), before.rows
		links[rows[i].link()] = tally{before.rows + 1, numbers[i] + 1}
		counts[tag], mostRows[tag] = numbers[i]+1, max(mostRows[tag], before.rows+1)
	}
	// A round begins whenever a link comes again, unless the rows were sorted by anchor.
	sorted := func(tag string) bool { return 2*counts[tag] > 3*mostRows[tag] }
	for i := range rows {
		if sorted(rows[i].tag) {
			numbers[i] = repeats[i]
		}
	}
	for tag := range counts {
		if sorted(tag) {
			counts[tag] = mostRows[tag]
		}
	}
	return numbers, counts
}
