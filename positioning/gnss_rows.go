package positioning

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
)

const (
	// fastestTag bounds how far a Doppler may be from its prediction and still be weighed, and
	// guessedSpeed is what a tag of unknown speed is taken to have, in m/s.
	fastestTag, guessedSpeed = 150.0, 5.0
	// reflectedLack is how many dB a signal may lack and still be used while UWB holds the tag.
	reflectedLack = 8.0
	// A pseudorange's error is new after movingMemory seconds well above walkingSpeed and restingMemory
	// at rest, and a Doppler's after rateMemory. Each epoch counts for its share of that time.
	movingMemory, restingMemory, rateMemory = 1.5, 40.0, 1.0
	walkingSpeed                            = 1.0
	// firstShare is what the first pseudorange to a satellite counts for.
	firstShare = 0.3
)

// measureSatellites takes in an epoch that was made lag seconds before the filter's time. The rates
// and carriers go first, so that each pseudorange is judged against a position known to within its noise.
func (t *tracker) measureSatellites(w *workspace, elapsed time.Duration, lag float64) {
	r, f, held := &t.receiver.raw, t.filter, t.heldByUWB()
	r.clear.learn(w.satellites, elapsed.Seconds(), !held)
	for i := range w.satellites {
		r.clear.grade(&w.satellites[i])
	}
	linearisedAt, cold := t.positionBefore(lag), r.clock.bias == 0
	if cold {
		t.openReceiver(w)
	}
	if t.site.estimator.memoryless && !held {
		t.forgetEpochs()
	}
	t.addCodeRows(w, linearisedAt, lag)
	r.followJump(f, w)

	if !held {
		t.addRateRows(w, min(elapsed.Seconds()/rateMemory, 1), lag)
		t.updateOnStates(w, cold)
		t.addCarrierRows(w, linearisedAt, elapsed, lag)
		t.updateOnStates(w, false)
	}
	// With no track yet, the first epoch alone must say how cluttered the sky is.
	for round := 0; cold && round < coldRounds; round++ {
		t.addCodeRows(w, linearisedAt, lag)
		t.weighOnStates(w, 2)
		r.clutter.learn(w.rows, clutterFall)
	}
	t.addCodeRows(w, linearisedAt, lag)
	t.setCodeShares(w, held)
	t.updateOnStates(w, cold)
	r.clutter.learn(w.rows, elapsed.Seconds())
	r.review(w, elapsed)
	t.markStride(w, linearisedAt, lag)
}

// forgetEpochs leaves the last solution as no more than the first guess of the next.
func (t *tracker) forgetEpochs() {
	f, clock := t.filter, &t.receiver.raw.clock
	for _, slot := range []int{0, 1, heightSlot, velocitySlot, velocitySlot + 1, clock.bias, clock.drift} {
		if slot != heightSlot || !f.level {
			f.reset(slot, f.mean(slot), square(roughSigma))
		}
	}
}

// addCodeRows starts the workspace's rows afresh with one for each satellite's pseudorange.
func (t *tracker) addCodeRows(w *workspace, linearisedAt r3.Vec, lag float64) {
	r, f := &t.receiver.raw, t.filter
	moved := r3.Sub(t.positionBefore(lag), linearisedAt)
	w.clearRows()
	for i := range w.satellites {
		s := &w.satellites[i]
		row := w.newRow(asAssumedBy(t.site.config.Filter.Estimator, s.codeNoise(r.clutter)))
		row.add(r.clock.bias, 1)
		if offset := r.clock.offsetOf(f, s.Satellite); offset != 0 {
			row.add(offset, 1)
		}
		for axis, c := range geo.Array(s.bearing) {
			row.add(r.shift[axis], -c)
		}
		if r.datum != 0 {
			row.add(r.datum, -s.bearing.Z)
		}
		row.residual = s.Pseudorange - s.distance + r3.Dot(s.toward, moved) - dot(row.terms, f.merged.x)
		row.addPosition(r3.Scale(-1, s.toward), lag)
	}
}

// setCodeShares counts each pseudorange for as much as is new in it. Multipath lingers for as long as the antenna stays put.
func (t *tracker) setCodeShares(w *workspace, held bool) {
	r := &t.receiver.raw
	memory := movingMemory + restingMemory/(1+r3.Norm2(t.filter.velocity())/square(walkingSpeed))
	for i := range w.satellites {
		s, row := &w.satellites[i], &w.rows[i]
		switch l := r.linkTo(s.Satellite); {
		case held && s.lack > reflectedLack:
			row.trust = 0
		case t.site.estimator.memoryless:
		case l == nil:
			row.trust = firstShare
		default:
			row.trust = min(r.epoch.Sub(l.seen).Seconds()/memory, 1)
		}
	}
}

// addRateRows starts the workspace's rows afresh with the Dopplers.
func (t *tracker) addRateRows(w *workspace, share, lag float64) {
	f, drift := t.filter, t.receiver.raw.clock.drift
	velocity := f.velocity()
	speed := math.Sqrt(r3.Norm2(velocity) + min(f.variance(velocitySlot), square(guessedSpeed)))
	w.clearRows()
	for i := range w.satellites {
		s := &w.satellites[i]
		if residual := s.measuredRate() - s.rate + r3.Dot(s.toward, velocity) - f.mean(drift); math.Abs(residual) < fastestTag+speed {
			row := w.newRow(asAssumedBy(t.site.config.Filter.Estimator, s.rateNoise(speed, square(lag))))
			row.addVelocity(r3.Scale(-1, s.toward))
			row.add(drift, 1)
			row.residual, row.trust = residual, share
		}
	}
	if 2*len(w.rows) <= len(w.satellites) {
		w.clearRows()
	}
}
