package gnss

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
)

// The time-differenced carrier phase says how far a tag has gone since the last epoch. That needs the
// position at the last epoch in the state, which stochastic cloning puts there.

const (
	// leastCarriers leaves one to spare, so that a cycle slip can show.
	leastCarriers = neededSatellites + 1
	// A clone starts with cloneVariance times the position's, and is then tied to it with clonePrecision, in 1/m².
	cloneVariance, clonePrecision = 1e4, 1e5
)

// carrier is what a satellite's phase said at one epoch: value = −toward·position + clock + a constant.
type carrier struct {
	value  float64
	toward r3.Vec
}

func (s *satellite) carrier(linearisedAt r3.Vec) carrier {
	return carrier{s.Phase*s.wavelength - (s.distance - 2*s.ionosphere) - r3.Dot(s.toward, linearisedAt), s.toward}
}

// carrierRows starts the workspace afresh with the carriers that have kept lock since the last epoch.
func (r *receiver) carrierRows(w *filter.Workspace, linearisedAt r3.Vec, elapsed time.Duration, lag float64) {
	raw, f := &r.raw, r.t.Filter
	w.Clear()
	if raw.clockChange == 0 || elapsed > r.p.Carrier.LongestInterval {
		return
	}
	position, innovations := f.PositionBefore(lag), w.Vector(len(raw.satellites))[:0]
	travel := num.Norm(f.Velocity()) * elapsed.Seconds()
	for i := range raw.satellites {
		s := &raw.satellites[i]
		l, now := raw.linkTo(s.Satellite), s.carrier(linearisedAt)
		if l == nil || s.Slipped || raw.epoch.Sub(l.seen) != elapsed || !num.Finite(now.value-l.carrier.value) {
			continue
		}
		row := r.newRow(w, r.carrierNoise(s, travel))
		for axis, c := range geo.Array(l.carrier.toward) {
			row.Add(raw.previous[axis], c)
		}
		row.Innovation = now.value - l.carrier.value + r3.Dot(s.toward, position) - f.MeanOf(row.H)
		row.AddPosition(r3.Scale(-1, s.toward), lag)
		row.Add(raw.clockChange, 1)
		innovations = append(innovations, row.Innovation)
	}
	if len(w.Rows) < leastCarriers {
		w.Clear()
		return
	}
	// The clock is left free: a crystal is not steady to the centimetre.
	change, scatter := medianAndScatter(innovations)
	f.Reset(raw.clockChange, 0, num.Sq(3*scatter+0.3))
	for i := range w.Rows {
		w.Rows[i].Innovation -= change
	}
}

// rememberCarriers keeps this epoch's carriers, and clones the position at it.
func (r *receiver) rememberCarriers(w *filter.Workspace, linearisedAt r3.Vec, lag float64) {
	raw, f := &r.raw, r.t.Filter
	if raw.clockChange == 0 {
		if !slices.ContainsFunc(raw.satellites, func(s satellite) bool { return num.Finite(s.Phase) }) {
			return
		}
		for _, index := range []*int{&raw.previous[0], &raw.previous[1], &raw.previous[2], &raw.clockChange} {
			*index = f.Add(0, 0, motion.Process{})
		}
	}
	for axis, at := range geo.Array(f.PositionBefore(lag)) {
		clone := raw.previous[axis]
		f.Reset(clone, at, cloneVariance*(f.Variance(motion.Position+axis)+1))
		H := []filter.Term{{Index: clone, Coefficient: 1}, {Index: motion.Position + axis, Coefficient: -1}, {Index: motion.Velocity + axis, Coefficient: lag}}
		raw.ties[axis] = filter.Factor{Tau: clonePrecision, H: append(raw.ties[axis].H[:0], H...)}
	}
	f.Constrain(w, raw.ties[:])
	for i := range raw.satellites {
		raw.linkTo(raw.satellites[i].Satellite).carrier = raw.satellites[i].carrier(linearisedAt)
	}
}
