package uwb

import (
	"fmt"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/track"
)

const (
	// An anchor's record covers the last recordMemory tag-seconds, or metres, and is judged once it has recordNeeded.
	recordMemory, recordNeeded = 120.0, 30.0
	// It is suspected if over suspectShort of its ranges are too short, or over suspectLong too long, by suspectError metres.
	suspectShort, suspectLong, suspectError = 0.25, 0.95, 0.35
)

// average is a running mean that forgets beyond recordMemory.
type average struct{ mean, weight float64 }

func (a *average) add(value, weight float64) {
	if weight > 0 {
		a.weight = min(a.weight+weight, recordMemory)
		a.mean += (value - a.mean) * weight / a.weight
	}
}

// anchorRecord is how an anchor's ranges have fitted lately.
type anchorRecord struct {
	// blocked and short are the shares of ranges that were too long and too short.
	blocked, short average
	// long and excess are the share too long and the mean error by distance travelled, since a tag
	// that stands behind a pillar says nothing of the anchor.
	long, excess average
}

// add takes a second of a link whose tag moves at the given speed. offset is the part of its error that was learned.
func (r *anchorRecord) add(l *link, offset, speed float64) {
	e := l.error + offset
	r.blocked.add(l.blockedShare, 1)
	r.short.add(num.Indicator(e < -suspectError), 1)
	if speed > track.RestingSpeed {
		r.long.add(num.Indicator(e > suspectError), min(speed, 1))
		r.excess.add(e, min(speed, 1))
	}
}

// suspicion says why the anchor seems moved or mistyped, if it does.
func (r *anchorRecord) suspicion() string {
	switch {
	case r.short.weight >= recordNeeded && r.short.mean > suspectShort:
		return fmt.Sprintf("%.0f %% of its ranges are too short, which no obstacle explains; check its position", 100*r.short.mean)
	case r.long.weight >= 2*recordNeeded && r.long.mean > suspectLong:
		return fmt.Sprintf("its ranges are about %.1f m too long wherever the tags go; check its position and antenna delay, and that nothing covers it", r.excess.mean)
	}
	return ""
}
