package lateration

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

const (
	// TroubleError is the error of a link, in metres, that calls for a search. One is made at most every searchInterval.
	TroubleError, searchInterval = 0.4, 200 * time.Millisecond
	// RivalMargin is how much less than the track a rival place must cost. It takes over when that lead,
	// up to longestLead and summed over the seconds, reaches rivalProof.
	RivalMargin, longestLead, rivalProof = 3.0, 6.0, 3.0
)

// Watchdog checks a track against fixes made from scratch, because a robust filter that has gone
// wrong takes the measurements that say so for outliers.
type Watchdog struct {
	// Searched is when the last search was made.
	Searched obs.Time
	// Step leads from the track to its rival: another place that the measurements allow, with some Probability.
	Step        r3.Vec
	Probability float64
	// proof is the rival's lead, summed over the seconds.
	proof float64
}

// BeginSearch starts a search if one is due, and gives the seconds that it stands for. interval is the time between the track's fixes.
func (w *Watchdog) BeginSearch(now obs.Time, interval time.Duration) (seconds float64, due bool) {
	elapsed := now.Sub(w.Searched)
	if elapsed < searchInterval {
		return 0, false
	}
	w.Searched, w.Probability = now, 0
	return min(elapsed, max(interval, searchInterval)).Seconds(), true
}

// Consider makes a place the rival if it matters more than the present one. lead is how much less it costs than the track.
func (w *Watchdog) Consider(step r3.Vec, lead float64) {
	const noticeable = 0.05
	probability := 1 / (1 + math.Exp(-lead))
	if num.Norm(step) > Distinct && probability > noticeable && probability*r3.Norm2(step) > w.Probability*r3.Norm2(w.Step) {
		w.Step, w.Probability = step, probability
	}
}

// Prove adds a lead that has held for some seconds, and reports whether the rival is to take over.
func (w *Watchdog) Prove(lead, seconds float64) bool {
	w.proof = max(w.proof+min(lead, longestLead)*seconds, 0)
	return w.proof >= rivalProof
}

// Progress is the share of its proof that the rival has.
func (w *Watchdog) Progress() float64 { return w.proof / rivalProof }

// Fade keeps a share of the rival's probability and proof.
func (w *Watchdog) Fade(keep float64) { w.Probability, w.proof = keep*w.Probability, keep*w.proof }
