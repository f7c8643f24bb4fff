package survey

import (
	"fmt"

	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

// mostRanges bounds the memory that a recording takes. It is hours of a walk.
const mostRanges = 1 << 22

// Log holds the ranges of a recording. The zero value is ready to use.
type Log struct {
	// Tag, if set, is the only tag to keep.
	Tag string
	// Rounds are observations of obs.Ranges, and Heard counts the ranges to each anchor.
	Rounds []obs.Observation
	Heard  map[string]int
	// Streamed are the anchors that devices told of.
	Streamed map[string]obs.Anchor
	// Notes tell of what was left out.
	Notes []string

	ranges int
}

// Add takes the next observation in order of time.
func (l *Log) Add(o obs.Observation) {
	if l.Heard == nil {
		l.Heard, l.Streamed = map[string]int{}, map[string]obs.Anchor{}
	}
	switch value := o.Value.(type) {
	case obs.Anchor:
		if len(l.Streamed) < obs.MaxAnchors {
			l.Streamed[value.ID] = value
		}
	case obs.Ranges:
		switch {
		case len(value) == 0 || l.Tag != "" && o.Tag != l.Tag:
		case l.ranges < mostRanges:
			l.Rounds, l.ranges = append(l.Rounds, o), l.ranges+len(value)
			for _, r := range value {
				l.Heard[r.Anchor]++
			}
		case l.Notes == nil:
			l.Notes = []string{fmt.Sprintf("only the first %d ranges are used", l.ranges)}
		}
	}
}

// fixedTags finds the tags that are anchors. The ID is not enough, since tags and anchors are often both numbered from 1:
// such a tag must also have no range to itself, and most of its ranges must be steady.
func (l *Log) fixedTags(isAnchor func(id string) bool) map[string]bool {
	const steady = 0.2 // m
	links := map[[2]string][]float64{}
	for _, o := range l.Rounds {
		if isAnchor(o.Tag) {
			for _, r := range o.Value.(obs.Ranges) {
				links[[2]string{o.Tag, r.Anchor}] = append(links[[2]string{o.Tag, r.Anchor}], r.Metres)
			}
		}
	}
	scatters, fixed := map[string][]float64{}, map[string]bool{}
	for ends, metres := range links {
		scatters[ends[0]] = append(scatters[ends[0]], noise.NewSample(metres, steady/100).Scale)
	}
	for tag, all := range scatters {
		if links[[2]string{tag, tag}] == nil && num.Median(all) < steady {
			fixed[tag] = true
		}
	}
	return fixed
}
