package table

import (
	"cmp"
	"slices"
	"strings"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/spelling"
	"skewd/positioning/obs"
)

// infer works out the layout of a logger's or maker's table. Any line with a few of the right words in it could be
// taken for such a header, so the rows must bear it out.
func infer(h header, rows sample) (layout, bool) {
	l, labels := newLayout(h), h.labels()
	l.findTime(labels, rows)
	if !l.findSlots(labels, rows) || !rows.bearOut(l) {
		return l, false
	}
	if len(l.slots) > 1 {
		l.power, l.firstPath = absent, absent
	} else {
		l.findValidity(labels, rows)
	}
	l.findTag(labels, rows)
	return l, l.time != absent || l.needsNoTime()
}

// findTime prefers, of several times, one that is on the calendar, and then one whose unit is stated.
func (l *layout) findTime(labels []label, rows sample) {
	if l.time != absent {
		return
	}
	var times []int
	for _, c := range labels {
		if timeWords.hasAny(c.words) && !otherWords.hasAny(without(c.words, vocabularyOf("ms sec secs elapsed rx"))) && rows.holdTimes(c.place) {
			times = append(times, c.place)
		}
	}
	if times == nil {
		return
	}
	rank := func(place int) int {
		if rows.holdDates(place) {
			return 0
		} else if _, stated := units[Instant][l.header.headings[place].suffix]; stated {
			return 1
		}
		return 2
	}
	l.time = slices.MinFunc(times, func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	if len(times) > 1 {
		l.guessf("of %s, %s is taken for the time; to choose another, name it time", l.header.titles(times...), l.header.titles(l.time))
	}
}

// findSlots takes the columns that say they are ranges or, if none does, those headed by an anchor's ID.
func (l *layout) findSlots(labels []label, rows sample) bool {
	ranges := l.measuredRanges(labels)
	peers := l.peers(labels)
	var unnamed []slot
	for _, s := range ranges {
		// The number is a place in a list if a column of IDs has it too. In a list of lists, the outer one is of tags.
		numbers := numberPattern().FindAllString(s.name, 3)
		switch {
		case s.name == "":
			unnamed = append(unnamed, s)
		case len(numbers) == 2 && peers[numbers[0]] != nil:
			l.slots = append(l.slots, slot{metres: s.metres, anchor: absent, name: numbers[1], tag: peers[numbers[0]][0]})
		case len(numbers) == 1 && peers[numbers[0]] != nil:
			l.slots = append(l.slots, slot{metres: s.metres, anchor: peers[numbers[0]][0]})
		case len(s.name) <= obs.MaxID && (len(numbers) < 2 || !l.header.isROS()):
			l.slots = append(l.slots, s)
		}
	}
	switch {
	case len(unnamed) > 0 && l.pair(unnamed, peers[""], labels, rows):
		return true
	case len(l.slots) > 0:
		l.guessNumbering(labels)
		return len(l.slots) > 1 || len(unnamed) == 0 && !l.header.has(anchorColumn)
	}
	return len(unnamed) == 0 && !l.header.isROS() && !l.header.has(anchorColumn) && l.takeIDs(labels, rows)
}

var numberPattern = lazy.Regexp(`\d+`)

// peers lists the columns that may name an anchor, by the number in their heading, with the sure ones first.
func (l *layout) peers(labels []label) map[string][]int {
	peers := map[string][]int{}
	for _, wantSure := range []bool{true, false} {
		for _, c := range labels {
			if number, sure, ok := c.peerOf(); ok && sure == wantSure && c.place != l.tag {
				peers[number] = append(peers[number], c.place)
			}
		}
	}
	return peers
}

// measuredRanges lists the columns of ranges, less those that a filter made of another.
func (l *layout) measuredRanges(labels []label) (ranges []slot) {
	raw := map[string]bool{}
	for _, c := range labels {
		if id, ok := c.rangeOf(); ok {
			ranges = append(ranges, slot{metres: c.place, anchor: absent, name: id})
			raw[id] = raw[id] || !processedWords.hasAny(c.words)
		}
	}
	var kept, passed []int
	ranges = slices.DeleteFunc(ranges, func(s slot) bool {
		if raw[s.name] && processedWords.hasAny(labels[s.metres].words) {
			passed = append(passed, s.metres)
			return true
		}
		kept = append(kept, s.metres)
		return false
	})
	if passed != nil {
		l.guessf("the ranges are taken from %s, as measured, and not from %s", l.header.titles(kept...), l.header.titles(passed...))
	}
	return ranges
}

// pair finds the anchors of ranges whose headings do not name them.
func (l *layout) pair(ranges []slot, peers []int, labels []label, rows sample) bool {
	if len(ranges) > 1 { // a group of columns for each anchor
		if len(peers) != len(ranges) {
			return false
		}
		slices.Sort(peers)
		for i := range ranges {
			ranges[i].anchor = peers[i]
		}
		l.slots = ranges
		return true
	}
	// A ROS Range message has only its frame to name the far end.
	for _, place := range append(peers, l.header.find(Column{Name: "header frame_id"})...) {
		s := slot{metres: ranges[0].metres, anchor: place}
		_, sure, _ := labels[place].peerOf()
		// A row's own number never comes again, and a tag's never changes.
		if l.stride = rows.stride(l.header, s); l.stride > 0 || sure || rows.distinct(place) > 1 && rows.repeat(place) {
			if l.slots = []slot{s}; !sure && l.stride == 0 {
				l.guessf("%s is taken for the anchor; if it is not, rename it", l.header.titles(place))
			}
			return true
		}
	}
	return false
}

// guessNumbering tells of IDs that may be only places in a list.
func (l *layout) guessNumbering(labels []label) {
	if s := l.slots[0]; s.anchor == absent && isDigits(s.name) && (l.header.isROS() || !hasSeparator(labels[s.metres].text)) {
		l.guessf("%s is taken for the range to anchor %q, and so on", l.header.titles(s.metres), s.name)
	}
}

func hasSeparator(text string) bool { return len(fold(text)) < len(text) }

// takeIDs takes for an anchor's ID each heading that means nothing else. Where three or more are numbered alike, as A1 to A3
// are, only those that look like IDs count. Otherwise any word does, if its cells could be ranges.
func (l *layout) takeIDs(labels []label, rows sample) bool {
	labels = slices.DeleteFunc(slices.Clone(labels), func(c label) bool {
		isLettered := len(c.words) > 1 && len(c.words[0].text) == 1 && shortID().MatchString(c.text) // X1 is no coordinate
		return c.place == l.time || c.place == l.tag || len(c.words) == 0 || len(c.text) > obs.MaxID ||
			isOtherQuantity(c.text, c.words) && !isLettered || rangeWords.hasAny(c.words)
	})
	series, commonest := map[string]int{}, ""
	for _, c := range labels {
		if stem := seriesOf(c.text); stem != "" {
			if series[stem]++; series[stem] > series[commonest] {
				commonest = stem
			}
		}
	}
	hasSeries := series[commonest] >= 3
	var named []string
	var passed []int
	for _, c := range labels {
		isID := hexID().MatchString(c.text) || shortID().MatchString(c.text) && (!hasSeries || len(c.text) > 1)
		inSeries := hasSeries && seriesOf(c.text) == commonest
		if !isID && (hasSeries && !inSeries || !rows.couldBeRanges(c.place)) {
			passed = append(passed, c.place)
			continue
		}
		l.slots = append(l.slots, slot{metres: c.place, anchor: absent, name: c.text})
		if !isID || hasSeries && !inSeries && !hexID().MatchString(c.text) {
			named = append(named, l.header.titles(c.place))
		}
	}
	if named != nil {
		l.guessf("the columns taken for anchors include %s; delete any that is not one, or head the anchors as in range_A1", spelling.List(named))
	}
	if passed != nil {
		l.guessf("no ranges are taken from %s; if one is an anchor, head the anchors as in range_A1", l.header.titles(passed...))
	}
	// With no time to show that this is a table of measurements, its headings must.
	return len(l.slots) > 1 && (l.time != absent || named == nil)
}

// seriesOf is what a numbered heading has in common with the next, or "".
func seriesOf(text string) string {
	if stem := strings.TrimRight(text, "0123456789"); stem != text {
		return stem + "#"
	}
	return ""
}

// findTag takes a lone ID that is not an anchor's for the tag's, as in a message that the tag itself sent.
func (l *layout) findTag(labels []label, rows sample) {
	for _, c := range labels {
		number, sure, ok := c.peerOf()
		isAnchor := slices.ContainsFunc(l.slots, func(s slot) bool { return s.anchor == c.place })
		if l.tag == absent && l.slots[0].tag == 0 && ok && !sure && number == "" && !isAnchor && (len(l.slots) > 1 || l.stride > 0) && rows.repeat(c.place) {
			l.tag = c.place
			l.guessf("%s is taken for the tag", l.header.titles(c.place))
		}
	}
}

// findValidity finds a column that says, with true or false, whether the anchor answered.
func (l *layout) findValidity(labels []label, rows sample) {
	for _, c := range labels {
		if validWords.hasAny(c.words) && len(without(c.words, validWords, peerWords, rangeWords, vocabularyOf("is"))) == 0 && rows.holdSwitches(c.place) {
			l.valid = c.place
		}
	}
}

// needsNoTime reports whether every column has a meaning, so that none can be a time under an unknown heading.
func (l *layout) needsNoTime() bool {
	used := map[int]bool{l.tag: true, l.power: true, l.firstPath: true, l.valid: true}
	for _, s := range l.slots {
		used[s.metres], used[s.anchor] = true, true
	}
	for place, heading := range l.header.headings {
		if !used[place] && heading.text != "" {
			return false
		}
	}
	return true
}
