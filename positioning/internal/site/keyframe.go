package site

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

const (
	// leastSpacing is how much two keyframes' ranges must differ, as an RMS in metres, for both to be kept.
	leastSpacing = 0.1
	// A keyframe gives way to a newer one of the same place after refreshAfter.
	refreshAfter = 8 * time.Second
	// Live, each anchor keeps at least leastKept keyframes, and a small site sharedKept in all.
	leastKept, sharedKept = 20, 200
	// offersPerTick bounds how many tags' histories are looked at in one tick.
	offersPerTick = 4
	// A tag's history is looked at every longestRest at the least, if there is time.
	longestRest = 5 * time.Second
)

// Tag is what the site needs to know of one. Height and Offset are the configured ones, or nil.
type Tag struct {
	ID             string
	Height, Offset *float64
}

// keyframe is one tag's ranges at one instant. Errors belong to places, so the site keeps keyframes
// spread over the places that tags have been to, and a tag that stands still gives one.
type keyframe struct {
	tag  Tag
	time obs.Time
	// ranges are in the order of their anchors' serials.
	ranges []keyRange
	// at is where the tag was, if located. If known, it was measured.
	at             r3.Vec
	located, known bool
}

// keyRange is a range in the device's unit. blur is the standard deviation that its own noise and aligning it in time add, in metres.
type keyRange struct {
	anchor       *Anchor
	metres, blur float64
}

// spacing says how far apart two keyframes are without knowing where they are: the RMS difference of their ranges.
func spacing(a, b *keyframe) float64 {
	var sum, shared float64
	for i, j := 0, 0; i < len(a.ranges) && j < len(b.ranges); {
		r, other := &a.ranges[i], &b.ranges[j]
		if r.anchor == other.anchor {
			sum, shared = sum+num.Sq(r.metres-other.metres), shared+1
		}
		if r.anchor.serial <= other.anchor.serial {
			i++
		} else {
			j++
		}
	}
	if shared < 2 {
		return math.Inf(1)
	}
	return math.Sqrt(sum / shared)
}

// store holds the keyframes to which one anchor is the nearest, from the oldest. Their spacing grows as they fill it.
type store struct {
	keyframes []*keyframe
	spacing   float64
}

// add reports whether the keyframe was kept, and whether it is of a new place.
func (s *store) add(k *keyframe, room int, least float64) (kept, novel bool) {
	s.spacing = max(s.spacing, least)
	same := slices.IndexFunc(s.keyframes, func(old *keyframe) bool { return spacing(k, old) < s.spacing })
	if same >= 0 {
		if old := s.keyframes[same]; k.time.Sub(old.time).Abs() < refreshAfter && len(k.ranges) <= len(old.ranges) {
			return false, false
		}
		s.keyframes = slices.Delete(s.keyframes, same, same+1)
	}
	// In a full store, one that only fills a gap is no news.
	novel = same < 0 && (len(s.keyframes) < room || !slices.ContainsFunc(s.keyframes, func(old *keyframe) bool { return spacing(k, old) < 1.6*s.spacing }))
	for s.keyframes = append(s.keyframes, k); len(s.keyframes) > room; {
		s.thin()
	}
	return true, novel
}

// thin drops the older of the two closest keyframes.
func (s *store) thin() {
	older, least := 0, math.Inf(1)
	for i, k := range s.keyframes {
		for j, earlier := range s.keyframes[:i] {
			if d := spacing(k, earlier); d < least {
				older, least = j, d
			}
		}
	}
	if s.keyframes = slices.Delete(s.keyframes, older, older+1); num.Finite(least) {
		s.spacing = least
	}
}

// Offer takes keyframes from what a tag has measured up to the time that it was last heard. It is meant to be called about once a second.
func (s *Site) Offer(tag Tag, h *History, heard obs.Time) {
	// The longer the estimate has held, the less often a tag is asked.
	if s.offers >= offersPerTick && s.scope == 1 || heard == h.offered || h.offered != 0 && heard.Sub(h.offered) < min(s.schedule.interval/60, longestRest) {
		return
	}
	s.offers, h.offered = s.offers+1, heard
	unit := s.common.RangeUnit
	found, least := false, max(leastSpacing, 2*s.Jitter)/unit
	for back := 1750 * time.Millisecond; back >= time.Second; back -= 250 * time.Millisecond {
		at := heard.Add(-back)
		found = s.keep(&keyframe{tag: tag, time: at, ranges: h.rangesAt(at, unit)}, least) || found
	}
	if !found { // a tag that reports seldom
		s.keep(&keyframe{tag: tag, time: heard, ranges: h.rangesAt(heard, unit)}, least)
	}
}

// keep files a keyframe if it is least from the others, in the device's unit, unless it has too few ranges to say anything.
func (s *Site) keep(k *keyframe, least float64) (usable bool) {
	k.ranges = slices.DeleteFunc(k.ranges, func(r keyRange) bool { return !(math.Abs(r.metres) < 1e6) })
	if len(k.ranges) < 3 && (!k.known || len(k.ranges) == 0) {
		return false
	}
	slices.SortFunc(k.ranges, func(a, b keyRange) int { return cmp.Compare(a.anchor.serial, b.anchor.serial) })
	nearest := slices.MinFunc(k.ranges, func(a, b keyRange) int { return cmp.Compare(math.Abs(a.metres), math.Abs(b.metres)) }).anchor
	kept, novel := nearest.store.add(k, s.scope*max(leastKept, sharedKept/max(len(s.anchors), len(k.ranges))), least)
	if kept {
		nearest.news++
		s.schedule.take(novel)
	}
	return true
}
