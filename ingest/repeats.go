package ingest

import (
	"math"
	"slices"
	"time"

	"skewd/positioning/obs"
)

const (
	// repeatWindow is how far apart two nodes' reports of one round can be stamped.
	repeatWindow = 400 * time.Millisecond
	// repeatDepth is the most rounds remembered for a tag: the window's worth at 200 Hz.
	repeatDepth = 80
	// sameLength allows for one node printing millimetres and another centimetres, in m.
	sameLength = 0.0095
)

// repeats remembers each tag's latest rounds, to recognise one that a second node also heard.
type repeats map[string]*history

// reporter identifies a node by the way that its reports come in.
type reporter struct{ source, stream, gateway string }

type history struct {
	heard  obs.Time
	rounds []round
}

type round struct {
	time     obs.Time
	by       reporter
	sequence obs.Counter
	ranges   obs.Ranges
}

// filter returns the ranges of o that no other reporter gave. It leaves ranges as they are.
func (r repeats) filter(o *obs.Observation, by reporter, ranges obs.Ranges) obs.Ranges {
	h := r[o.Tag]
	if h == nil {
		if len(r) >= obs.MaxTags {
			return ranges
		}
		h = &history{}
		r[o.Tag] = h
	}
	h.heard = o.Time
	h.rounds = slices.DeleteFunc(h.rounds, func(old round) bool { return o.Time.Sub(old.time) > repeatWindow })
	for i := range h.rounds {
		if old := &h.rounds[i]; old.by != by && old.time.Sub(o.Time) <= repeatWindow {
			ranges = old.without(ranges, o.Clock.Sequence)
		}
	}
	if len(h.rounds) == repeatDepth {
		h.rounds = slices.Delete(h.rounds, 0, 1)
	}
	if len(ranges) > 0 {
		h.rounds = append(h.rounds, round{o.Time, by, o.Clock.Sequence, ranges})
	}
	return ranges
}

// without removes the ranges that this round holds: those to the same anchors if both rounds have
// the same number, and those of the same length too if either has none.
func (old *round) without(ranges obs.Ranges, sequence obs.Counter) obs.Ranges {
	numbered := old.sequence.Modulus != 0 && sequence.Modulus != 0
	if numbered && old.sequence.Value != sequence.Value {
		return ranges
	}
	repeated := func(r obs.Range) bool {
		return slices.ContainsFunc(old.ranges, func(o obs.Range) bool {
			return o.Anchor == r.Anchor && (numbered || math.Abs(o.Metres-r.Metres) < sameLength)
		})
	}
	if !slices.ContainsFunc(ranges, repeated) {
		return ranges
	}
	return slices.DeleteFunc(slices.Clone(ranges), repeated)
}
