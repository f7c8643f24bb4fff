package track

import (
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

// A battery tag reports in short bursts with long silences between. Once its rhythm is known, a tag
// that seems to be at rest keeps its fix through them. Its filter is not predicted meanwhile, and its
// covariance grows by what the tag has been seen to move from one report to the next.

const (
	// Silence is the shortest gap between two bursts, and longestRhythm the longest that is learned.
	Silence, longestRhythm = 3 * time.Second, 11 * time.Minute
	// A tag that is heard for over longestBurst without one is streaming.
	longestBurst = 900 * time.Millisecond
	// firstPatience is how long the first burst holds a tag, which covers a rhythm of half a minute.
	firstPatience = 35 * time.Second
	// stillDistance is how far apart two fixes of a tag at rest may be, in metres.
	stillDistance = 0.3
)

// Rhythm is when a tag reports. It outlives the tag's track.
type Rhythm struct {
	// The latest burst went from began to Last, after a silence of gap.
	began, Last obs.Time
	heard       bool
	gap         time.Duration
	streamed    bool
	// period is the usual silence, or zero.
	period time.Duration

	// at is where the latest burst left the tag, and wander the variance of each axis of its step between two, in m².
	at     r3.Vec
	wander float64
}

// beat takes a fix in the site's frame.
func (r *Rhythm) beat(at obs.Time, position r3.Vec) {
	switch gap := at.Sub(r.Last); {
	case !r.heard:
		r.began, r.Last, r.heard = at, at, true
	case gap > Silence:
		// One outage, or two with streaming between them, are no rhythm.
		regular := !r.streamed || (!r.streaming() && gap < 2*r.gap && r.gap < 2*gap)
		if gap < longestRhythm && (regular || r.period > 0) {
			step := r3.Sub(position, r.at)
			moved, share := max(num.Sq(step.X)+num.Sq(step.Y)-num.Sq(stillDistance), 0)/2, 0.25
			if r.period == 0 || gap > 3*r.period && regular {
				r.period, share = gap, 1
			}
			r.period += (min(gap, 2*r.period) - r.period) / 4
			r.wander += share * (moved - r.wander)
		}
		r.began, r.gap = at, gap
	}
	r.Last, r.at = max(r.Last, at), position
	r.streamed = r.streamed || r.streaming()
}

func (r *Rhythm) streaming() bool { return r.Last.Sub(r.began) > longestBurst }

// Remembered reports whether a tag that has been silent until now may yet show a rhythm.
func (r *Rhythm) Remembered(now obs.Time) bool { return r.heard && now.Sub(r.Last) < longestRhythm }

// Asleep reports whether the tag is taken to stay where it is until its next burst.
func (t *Track) Asleep() bool {
	if t.period == 0 || t.Filter == nil || t.Georeferenced {
		return false
	}
	v := t.Filter.Velocity()
	return !t.streaming() || v.X*v.X+v.Y*v.Y < RestingSpeed*RestingSpeed
}

// Expected is how long after its last burst a sleeping tag's next is overdue, or zero if it is not asleep.
func (t *Track) Expected() time.Duration {
	if !t.Asleep() {
		return 0
	}
	return t.period*5/4 + time.Second
}

// Overdue reports whether the track has coasted for too long.
func (t *Track) Overdue(now obs.Time) bool {
	patience := t.Grace
	switch {
	case t.Timeout > 0:
	case t.Asleep():
		patience = max(patience, t.period*5/2)
	case t.heard && !t.streamed && t.gap == 0:
		patience = max(patience, firstPatience)
	}
	return now.Sub(t.Supported) > patience
}

// wandered is the variance that a sleeping tag may have gained on each level axis by now, in m².
func (t *Track) wandered(now obs.Time) float64 {
	if !t.Asleep() {
		return 0
	}
	return t.wander * min(now.Sub(t.Time).Seconds()/t.period.Seconds(), 3)
}
