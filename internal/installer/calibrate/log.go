// Package calibrate fits a site's range errors, and its anchors and origin, to recorded data.
//
// The model of a range is the tracker's, without the parts that change as a tag moves:
//
//	range = distance + slope·doublings(distance) + anchor's offset + tag's offset + skew-t error
//
// Only sums of offsets can be observed, so the anchors' average zero, as do the tags', and what all
// ranges have in common is the location of the error.
package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"skewd/config"
	"skewd/internal/installer/eval"
	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

// mostRanges bounds the memory and the time that a fit takes. It is far more than one needs.
const mostRanges = 1 << 20

// Log gathers what a fit needs from a recording. The zero value is ready to use.
type Log struct {
	// Tag, if set, is the only tag to use.
	Tag string

	rounds   []round
	ranges   int
	cutShort bool
	streamed map[string]obs.Anchor
}

type round struct {
	time   obs.Time
	tag    string
	ranges obs.Ranges
}

// Add takes the next observation in order of time.
func (l *Log) Add(o obs.Observation) {
	switch value := o.Value.(type) {
	case obs.Anchor:
		if l.streamed == nil {
			l.streamed = map[string]obs.Anchor{}
		}
		if len(l.streamed) < obs.MaxAnchors {
			l.streamed[value.ID] = value
		}
	case obs.Ranges:
		switch {
		case len(value) == 0 || l.Tag != "" && o.Tag != l.Tag:
		case l.ranges >= mostRanges:
			l.cutShort = true
		default:
			l.rounds, l.ranges = append(l.rounds, round{o.Time, o.Tag, value}), l.ranges+len(value)
		}
	}
}

func (l *Log) tags() []string {
	seen := map[string]bool{}
	for _, r := range l.rounds {
		seen[r.tag] = true
	}
	return slices.Sorted(maps.Keys(seen))
}

// anchors returns the site's, or else those that the devices told of.
func (l *Log) anchors(site config.Site) []config.Anchor {
	anchors := slices.Clone(site.Anchors)
	if len(anchors) == 0 {
		for _, a := range l.streamed {
			anchors = append(anchors, config.Anchor{ID: a.ID, Position: new(geo.Array(a.Position))})
		}
		slices.SortFunc(anchors, func(a, b config.Anchor) int { return cmp.Compare(a.ID, b.ID) })
	}
	return anchors
}

// check refuses a log that nothing can be fitted to, and notes what will be left out of one that can.
func (l *Log) check(anchors []config.Anchor) (notes []string, err error) {
	switch {
	case len(l.rounds) == 0 && l.Tag != "":
		return nil, fmt.Errorf("the log has no ranges from tag %q; check its spelling, or leave out --tag", l.Tag)
	case len(l.rounds) == 0:
		return nil, errors.New("the log has no UWB ranges")
	case len(anchors) == 0:
		return nil, errors.New("the log does not say where the anchors are; add --anchors FILE or -c FILE")
	}
	listed, unknown, usable := indexOf(anchors), map[string]bool{}, false
	for _, round := range l.rounds {
		for _, r := range round.ranges {
			if _, known := listed[r.Anchor]; known {
				usable = true
			} else {
				unknown[r.Anchor] = true
			}
		}
	}
	names := eval.SomeOf(slices.Sorted(maps.Keys(unknown)))
	if !usable {
		return nil, fmt.Errorf("none of the log's anchors (%s) has a position; check their IDs", names)
	}
	if len(unknown) > 0 {
		notes = append(notes, "ranges to anchors with no position are left out: "+names)
	}
	if l.cutShort {
		notes = append(notes, fmt.Sprintf("only the first %d ranges are used", l.ranges))
	}
	return notes, nil
}

func indexOf(anchors []config.Anchor) map[string]int {
	index := make(map[string]int, len(anchors))
	for i, anchor := range anchors {
		index[anchor.ID] = i
	}
	return index
}
