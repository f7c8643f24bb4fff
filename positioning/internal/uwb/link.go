package uwb

import (
	"cmp"
	"math"
	"slices"
	"time"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

const (
	// maxLinks is the most anchors that one tag uses at once. It prefers the nearest.
	maxLinks = 16
	// A link is in view for a few of its own intervals, within these bounds.
	shortestView, longestView = time.Second, 12 * time.Second
	// It keeps its states for linkRetention times as long.
	linkRetention = 3
	// frozenRepeats equal ranges, from a tag that is under way or has come frozenTravel metres nearer or farther, are a stuck radio.
	frozenRepeats, frozenTravel = 3, 0.15
)

// link is what one tag knows of its path to one anchor.
type link struct {
	reading
	// interval is the usual time between its ranges, or zero before the second.
	interval time.Duration

	// repeats counts the ranges equal to the latest, and repeatedFrom is the distance when they began.
	repeats      int
	repeatedFrom float64
	frozen       bool
	// dropped says that the link has made way for another.
	dropped bool

	// offsetSlot holds the anchor's constant offset, and pathSlot the path's own error. Zero means none.
	offsetSlot, pathSlot int
	path

	// expected is what a clear path would have read, and weight how far the latest range was believed.
	expected, weight float64
}

func (l *link) view() time.Duration {
	if l.interval == 0 {
		return track.MovingGrace
	}
	return min(max(3*l.interval, shortestView), longestView)
}

func (l *link) inView(now obs.Time) bool { return now.Sub(l.at) <= l.view() }

// shareOf is the weight, within bounds, of one range in a mean over the given seconds.
func (l *link) shareOf(seconds, least, most float64) float64 {
	return num.Clamp(l.interval.Seconds()/seconds, least, most)
}

// note files a reading under its link, which it returns. It returns nil if the reading is not wanted.
func (t *sensor) note(r reading) *link {
	if r.anchor.retired {
		return nil
	}
	i := slices.IndexFunc(t.links, func(l *link) bool { return l.anchor == r.anchor })
	if i < 0 {
		return t.newLink(r)
	}
	l := t.links[i]
	if gap := min(r.at.Sub(l.at), longestView); gap > 0 && l.interval == 0 {
		l.interval = gap
	} else if gap > 0 {
		l.interval += (gap - l.interval) / 4
	}
	if l.repeats++; r.metres != l.metres {
		l.repeats, l.frozen = 0, false
	}
	l.at, l.metres = max(l.at, r.at), r.metres
	return l
}

func (t *sensor) newLink(r reading) *link {
	if len(t.links) == maxLinks {
		remoteness := func(l *link) float64 {
			if !l.inView(r.at) {
				return math.Inf(1)
			}
			return math.Abs(l.metres)
		}
		worst := slices.MaxFunc(t.links, func(a, b *link) int { return cmp.Compare(remoteness(a), remoteness(b)) })
		// The margin keeps two anchors from changing places again and again.
		if remoteness(worst) < 1.2*math.Abs(r.metres) {
			return nil
		}
		t.dropLinks(func(l *link) bool { return l == worst })
	}
	l := &link{reading: r, expected: r.metres, weight: 1}
	t.links = append(t.links, l)
	return l
}

// tendLinks drops the links to anchors that have gone. Silence alone ages none.
func (t *sensor) tendLinks() {
	t.dropLinks(func(l *link) bool {
		return l.anchor.retired || t.Heard.Sub(l.at) > linkRetention*l.view() && t.missed(l)
	})
}

// missed reports whether the tag has been updated since long after the link was last heard.
func (t *sensor) missed(l *link) bool {
	return t.Filter == nil || t.Supported.Sub(l.at) > linkRetention*l.view()
}

func (t *sensor) dropLinks(unwanted func(*link) bool) {
	t.links = slices.DeleteFunc(t.links, func(l *link) bool {
		if !unwanted(l) {
			return false
		}
		for _, slot := range [...]int{l.offsetSlot, l.pathSlot} {
			if slot != 0 {
				t.Filter.Remove(slot)
			}
		}
		l.offsetSlot, l.pathSlot, l.dropped = 0, 0, true
		return true
	})
}

// isFrozen notices a range that stays the same while the tag moves and most other ranges change.
func (t *sensor) isFrozen(l *link, distance float64) bool {
	if l.repeats == 0 {
		l.repeatedFrom = distance
	}
	if l.repeats < frozenRepeats {
		return false
	}
	var inView, repeating int
	for _, other := range t.links {
		if other.inView(t.Heard) {
			inView, repeating = inView+1, repeating+min(other.repeats/frozenRepeats, 1)
		}
	}
	moved := math.Abs(distance-l.repeatedFrom) > frozenTravel || num.Norm(t.Filter.Velocity()) > 2*track.RestingSpeed
	l.frozen = (l.frozen || moved) && 2*repeating <= inView
	return l.frozen
}

func (t *sensor) Links(links []track.Link) []track.Link {
	for _, l := range t.links {
		if l.inView(t.Time) {
			links = append(links, track.Link{
				ID: l.anchor.id, Measured: l.metres, Expected: l.expected,
				Excess: l.excess, Weight: min(l.weight, 1), Blocked: l.blockedShare,
			})
		}
	}
	return links
}
