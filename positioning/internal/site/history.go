package site

import (
	"math"
	"slices"
	"time"

	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

const (
	// A history holds historyLength ranges to each of historyAnchors, no closer in time than historySpacing: over 2 s.
	historyLength, historyAnchors, historySpacing = 32, 24, 65 * time.Millisecond
	// An exact repeat counts again after frozenFor: the tag may report seldom.
	frozenFor = 3 * time.Second
	// Ranges within simultaneous seconds of an instant stand for it. Otherwise two are interpolated, up to longestGap apart.
	simultaneous, longestGap = 0.22, 1.5
	// Ranges that scatter by over usualScatter metres about their line count for less: the path is likely blocked.
	usualScatter = 0.06
	// interpolationError is that of a straight line between two ranges, in metres for each second squared of their gap.
	interpolationError = 0.06
)

// History holds one tag's latest ranges, and aligns them in time to make keyframes. It needs no
// track, so the site can be learned while it is too wrong to give one.
type History struct {
	links   []series
	offered obs.Time
}

// series is the ranges to one anchor. All that Add reads is kept out of the ring, which with many tags is seldom in the cache.
type series struct {
	anchor *Anchor
	latest sample
	// count is how many samples have ever been put in the ring.
	count int
	ring  *[historyLength]sample
}

type sample struct {
	at     obs.Time
	metres float64
}

// Add takes a range, unless it is an exact repeat, as a stuck radio gives.
func (h *History) Add(a *Anchor, at obs.Time, metres float64) {
	i := 0
	for i < len(h.links) && h.links[i].anchor != a {
		i++
	}
	if i == len(h.links) {
		h.links = slices.DeleteFunc(h.links, func(s series) bool { return s.anchor.Retired || at.Sub(s.latest.at).Seconds() > 2*longestGap })
		if i = len(h.links); i == historyAnchors {
			return
		}
		h.links = append(h.links, series{anchor: a, ring: new([historyLength]sample)})
	}
	s := &h.links[i]
	if gap := at.Sub(s.latest.at); s.count == 0 || gap >= historySpacing && (metres != s.latest.metres || gap > frozenFor) {
		s.latest = sample{at, metres}
		s.ring[s.count%historyLength] = s.latest
		s.count++
	}
}

// rangesAt gives the ranges as they were at one instant. unit is the metres in one of the device's.
func (h *History) rangesAt(at obs.Time, unit float64) (ranges []keyRange) {
	for i := range h.links {
		if r, ok := h.links[i].at(at, unit); ok && !r.anchor.Retired {
			ranges = append(ranges, r)
		}
	}
	return ranges
}

type point struct{ dt, metres float64 }

func (s *series) at(instant obs.Time, unit float64) (r keyRange, ok bool) {
	near, before, after := make([]point, 0, 8), point{dt: math.Inf(-1)}, point{dt: math.Inf(1)}
	for i := max(s.count-historyLength, 0); i < s.count; i++ {
		sample := &s.ring[i%historyLength]
		p := point{float64(sample.at-instant) / float64(time.Second), sample.metres}
		if math.Abs(p.dt) <= simultaneous {
			near = append(near, p)
		}
		if p.dt <= 0 {
			before = p
		} else if p.dt < after.dt {
			after = p
		}
	}
	r.anchor = s.anchor
	switch gap := after.dt - before.dt; {
	case len(near) >= 3:
		var scatter float64
		r.metres, scatter = theilSen(near)
		r.blur = max(2*scatter*unit-usualScatter, 0)
	case gap <= longestGap:
		r.metres = (before.metres*after.dt - after.metres*before.dt) / gap
		r.blur = interpolationError * 4 * -before.dt * after.dt
	case len(near) > 0:
		r.metres, r.blur = near[0].metres, math.Abs(near[0].dt)/2
	default:
		return r, false
	}
	return r, true
}

// theilSen is the value at dt = 0 of a line through points in order of time, despite an outlier,
// and their mean distance from it.
func theilSen(points []point) (value, scatter float64) {
	values := make([]float64, 0, 32)
	for i, p := range points {
		for _, q := range points[:i] {
			values = append(values, (p.metres-q.metres)/(p.dt-q.dt))
		}
	}
	slope := num.Median(values)
	values = values[:0]
	for _, p := range points {
		values = append(values, p.metres-slope*p.dt)
	}
	slices.Sort(values)
	value = (values[len(values)/2] + values[(len(values)-1)/2]) / 2
	for _, v := range values {
		scatter += math.Abs(v-value) / float64(len(values))
	}
	return value, scatter
}
