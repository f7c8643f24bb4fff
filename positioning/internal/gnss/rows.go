package gnss

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/skewt"
)

const (
	// fastestTag bounds how far a Doppler may be from its prediction and still be weighed, and
	// guessedSpeed is what a tag of unknown speed is taken to have, in m/s.
	fastestTag, guessedSpeed = 150.0, 5.0
	// coldRounds is how many times over the solver is run when the prior cannot tell it the outliers.
	coldRounds = 4
)

// measureSatellites takes in an epoch that was made lag seconds before the filter's time. The rates
// and carriers go first, so that each pseudorange is judged against a position known to within its noise.
func (r *receiver) measureSatellites(w *filter.Workspace, elapsed time.Duration, lag float64) {
	raw, f, held := &r.raw, r.t.Filter, r.t.HeldIndoors()
	r.gradeSignals(elapsed.Seconds(), !held)
	linearisedAt, cold, rounds := f.PositionBefore(lag), raw.clock.bias == 0, 1
	if cold {
		r.open(w)
		rounds = coldRounds
	}
	if r.t.Env.Estimator.Memoryless && !held {
		f.Forget(num.Sq(roughSigma), 0, 1, motion.Height, motion.Velocity, motion.Velocity+1, raw.clock.bias, raw.clock.drift)
	}
	r.codeRows(w, linearisedAt, lag)
	r.followClockJump(w)

	if !held {
		r.rateRows(w, min(elapsed.Seconds()/r.p.Rate.Memory, 1), lag)
		f.Weigh(w, rounds)
		f.Commit(w)
		r.carrierRows(w, linearisedAt, elapsed, lag)
		f.Update(w)
	}
	// With no track yet, the first epoch alone must say how cluttered the sky is.
	for round := 0; cold && round < coldRounds; round++ {
		r.codeRows(w, linearisedAt, lag)
		f.Weigh(w, 2)
		r.learnClutter(w.Rows, r.p.Clutter.Fall)
	}
	r.codeRows(w, linearisedAt, lag)
	r.discountCodes(w, held)
	f.Weigh(w, rounds)
	f.Commit(w)
	r.learnClutter(w.Rows, elapsed.Seconds())
	r.review(w.Rows, elapsed)
	r.rememberCarriers(w, linearisedAt, lag)
}

func (r *receiver) newRow(w *filter.Workspace, noise skewt.Dist) *filter.Row {
	return w.NewRow(r.t.Env.Estimator.Assume(noise))
}

// codeRows starts the workspace afresh with a row for each satellite's pseudorange.
func (r *receiver) codeRows(w *filter.Workspace, linearisedAt r3.Vec, lag float64) {
	raw, f := &r.raw, r.t.Filter
	moved := r3.Sub(f.PositionBefore(lag), linearisedAt)
	w.Clear()
	for i := range raw.satellites {
		s := &raw.satellites[i]
		row := r.newRow(w, r.codeNoise(s))
		row.Add(raw.clock.bias, 1)
		if offset := r.systemOffset(s.Satellite); offset != 0 {
			row.Add(offset, 1)
		}
		for axis, c := range geo.Array(s.bearing) {
			row.Add(raw.common[axis], -c)
		}
		if raw.datum != 0 {
			row.Add(raw.datum, -s.bearing.Z)
		}
		row.Innovation = s.Pseudorange - s.distance + r3.Dot(s.toward, moved) - f.MeanOf(row.H)
		row.AddPosition(r3.Scale(-1, s.toward), lag)
	}
}

// discountCodes counts each pseudorange for as much as is new in it. Multipath persists for as long as the antenna stays put.
func (r *receiver) discountCodes(w *filter.Workspace, held bool) {
	raw, code := &r.raw, &r.p.Code
	memory := code.MovingMemory + code.RestingMemory/(1+r3.Norm2(r.t.Filter.Velocity())/num.Sq(code.WalkingSpeed))
	for i := range raw.satellites {
		s, row := &raw.satellites[i], &w.Rows[i]
		switch l := raw.linkTo(s.Satellite); {
		case held && s.lack > r.p.Strength.NLOSLack:
			row.Trust = 0
		case r.t.Env.Estimator.Memoryless:
		case l == nil:
			row.Trust = code.FirstShare
		default:
			row.Trust = min(raw.epoch.Sub(l.seen).Seconds()/memory, 1)
		}
	}
}

// rateRows starts the workspace afresh with the Dopplers, unless most of them are missing or wild.
func (r *receiver) rateRows(w *filter.Workspace, trust, lag float64) {
	f, drift := r.t.Filter, r.raw.clock.drift
	velocity := f.Velocity()
	speed := math.Sqrt(r3.Norm2(velocity) + min(f.Variance(motion.Velocity), num.Sq(guessedSpeed)))
	w.Clear()
	for i := range r.raw.satellites {
		s := &r.raw.satellites[i]
		if innovation := s.measuredRate() - s.rate + r3.Dot(s.toward, velocity) - f.Mean(drift); math.Abs(innovation) < fastestTag+speed {
			row := r.newRow(w, r.rateNoise(s, speed, num.Sq(lag)))
			row.AddVelocity(r3.Scale(-1, s.toward))
			row.Add(drift, 1)
			row.Innovation, row.Trust = innovation, trust
		}
	}
	if 2*len(w.Rows) <= len(r.raw.satellites) {
		w.Clear()
	}
}
