package uwb

import (
	"cmp"
	"math"
	"slices"
	"time"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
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
	// blockedExcess is the excess path from which a range counts as obstructed, in metres.
	blockedExcess = 0.25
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

	path

	// error is the latest range less expected, which is what a clear path would have read. weight is how far it was believed.
	error, expected, weight float64
	// blockedShare is that of its recent ranges that looked obstructed.
	blockedShare float64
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

// record keeps what the update left of a range, less its path's bias.
func (l *link) record(r *filter.Row) {
	if l.error, l.weight = r.Innovation, r.Fit.Weight*r.Trust; r.Fit.Weight > 0 {
		l.error = r.Fit.Residual + r.Noise.Location
	}
}

// conclude takes the range's whole error into the link's record. noise is a clear range's.
func (l *link) conclude(metres, noise float64) {
	l.expected = metres - l.error
	l.blockedShare += l.shareOf(2, 0.02, 0.3) * (num.Indicator(l.error > max(blockedExcess, 3*noise)) - l.blockedShare)
}

// note files a reading under its link, which it returns. It returns nil if the reading is not wanted.
func (s *sensor) note(r reading) *link {
	if r.anchor.Retired {
		return nil
	}
	i := slices.IndexFunc(s.links, func(l *link) bool { return l.anchor == r.anchor })
	if i < 0 {
		return s.newLink(r)
	}
	l := s.links[i]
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

func (s *sensor) newLink(r reading) *link {
	if len(s.links) == maxLinks {
		remoteness := func(l *link) float64 {
			if !l.inView(r.at) {
				return math.Inf(1)
			}
			return math.Abs(l.metres)
		}
		worst := slices.MaxFunc(s.links, func(a, b *link) int { return cmp.Compare(remoteness(a), remoteness(b)) })
		// The margin keeps two anchors from changing places again and again.
		if remoteness(worst) < 1.2*math.Abs(r.metres) {
			return nil
		}
		s.dropLinks(func(l *link) bool { return l == worst })
	}
	l := &link{reading: r, expected: r.metres, weight: 1}
	s.links = append(s.links, l)
	return l
}

// tendLinks drops the links to anchors that have gone. Silence alone ages none.
func (s *sensor) tendLinks() {
	s.dropLinks(func(l *link) bool {
		return l.anchor.Retired || s.Heard.Sub(l.at) > linkRetention*l.view() && s.missed(l)
	})
}

// missed reports whether the tag has been updated since long after the link was last heard.
func (s *sensor) missed(l *link) bool {
	return s.Filter == nil || s.Supported.Sub(l.at) > linkRetention*l.view()
}

func (s *sensor) dropLinks(unwanted func(*link) bool) {
	s.links = slices.DeleteFunc(s.links, func(l *link) bool {
		if !unwanted(l) {
			return false
		}
		if l.index != 0 {
			s.Filter.Remove(l.index)
		}
		l.path, l.dropped = path{}, true
		return true
	})
}

// isFrozen notices a range that stays the same while the tag moves and most other ranges change.
func (s *sensor) isFrozen(l *link, distance float64) bool {
	if l.repeats == 0 {
		l.repeatedFrom = distance
	}
	if l.repeats < frozenRepeats {
		return false
	}
	var inView, repeating int
	for _, other := range s.links {
		if other.inView(s.Heard) {
			inView, repeating = inView+1, repeating+min(other.repeats/frozenRepeats, 1)
		}
	}
	moved := math.Abs(distance-l.repeatedFrom) > frozenTravel || num.Norm(s.Filter.Velocity()) > 2*track.RestingSpeed
	l.frozen = (l.frozen || moved) && 2*repeating <= inView
	return l.frozen
}

func (s *sensor) Links(links []track.Link) []track.Link {
	for _, l := range s.links {
		if l.inView(s.Time) {
			links = append(links, track.Link{
				ID: l.anchor.ID, Measured: l.metres, Expected: l.expected,
				Excess: max(l.error, 0), Weight: min(l.weight, 1), Blocked: l.blockedShare,
			})
		}
	}
	return links
}
