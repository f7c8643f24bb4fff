package table

import (
	"cmp"
	"slices"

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
	peers := map[string][]int{}
	for _, c := range labels {
		if number, sure, ok := c.peerOf(); ok && c.place != l.tag {
			if sure {
				peers[number] = slices.Insert(peers[number], l.countSure(labels, peers[number]), c.place)
			} else {
				peers[number] = append(peers[number], c.place)
			}
		}
	}
	var unnamed []slot
	for _, s := range ranges {
		switch number := trailingNumber(s.name); {
		case s.name == "":
			unnamed = append(unnamed, s)
		case number != "" && peers[number] != nil:
			l.slots = append(l.slots, slot{metres: s.metres, anchor: peers[number][0]})
		case len(s.name) <= obs.MaxID:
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

func (l *layout) countSure(labels []label, places []int) (n int) {
	for _, place := range places {
		if _, sure, _ := labels[place].peerOf(); sure {
			n++
		}
	}
	return n
}

func trailingNumber(id string) string {
	if words := splitWords(id); len(words) > 0 && words[len(words)-1].isNumber() {
		return words[len(words)-1].text
	}
	return ""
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
	if len(peers) == 0 {
		return false
	}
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
	for _, place := range peers {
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

// takeIDs takes for an anchor's ID each heading that means nothing else, if its cells could be ranges.
func (l *layout) takeIDs(labels []label, rows sample) bool {
	var named []string
	var passed []int
	for _, c := range labels {
		switch isID := shortID.MatchString(c.text) || hexID.MatchString(c.text); {
		case c.place == l.time || c.place == l.tag || len(c.words) == 0 || len(c.text) > obs.MaxID:
		case isOtherQuantity(c.text, c.words) && (!isID || len(c.words) == 1 || len(c.words[0].text) > 1), rangeWords.hasAny(c.words):
		case !isID && !rows.couldBeRanges(c.place):
			passed = append(passed, c.place)
		default:
			if l.slots = append(l.slots, slot{metres: c.place, anchor: absent, name: c.text}); !isID {
				named = append(named, l.header.titles(c.place))
			}
		}
	}
	if named != nil {
		l.guessf("the columns taken for anchors include %s; delete any that is not one, or head the anchors as in range_A1", spelling.List(named))
	}
	if passed != nil {
		l.guessf("no ranges are taken from %s, whose cells do not look like any", l.header.titles(passed...))
	}
	// With no time to show that this is a table of measurements, its headings must.
	return len(l.slots) > 1 && (l.time != absent || named == nil)
}

// findTag takes a lone ID that is not an anchor's for the tag's, as in a message that the tag itself sent.
func (l *layout) findTag(labels []label, rows sample) {
	for _, c := range labels {
		number, sure, ok := c.peerOf()
		isAnchor := slices.ContainsFunc(l.slots, func(s slot) bool { return s.anchor == c.place })
		if l.tag == absent && ok && !sure && number == "" && !isAnchor && (len(l.slots) > 1 || l.stride > 0) && rows.repeat(c.place) {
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
