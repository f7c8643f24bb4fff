package survey

import (
	"fmt"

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
