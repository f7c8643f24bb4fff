package positioning

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
)

const (
	// longestStride is the most time between two epochs whose carriers are compared.
	longestStride = 5 * time.Second
	// leastCarriers leaves one to spare, so that a slip can show.
	leastCarriers = neededSatellites + 1
	// A copy of the position starts copyDoubt times as uncertain as that, and is then tied to it with copyPrecision, in 1/m².
	copyDoubt, copyPrecision = 1e4, 1e5
)

// stride holds the slots that let the change in carrier phase say how far a tag has gone since the last epoch:
// where it was then, and the clock's change. Zero means none.
type stride struct {
	from  [3]int
	clock int
}

// carrier is what a satellite's phase said at one epoch: value = −toward·position + clock + a constant.
type carrier struct {
	value  float64
	toward r3.Vec
}

func (s *satellite) carrier(linearisedAt r3.Vec) carrier {
	return carrier{s.Phase*s.wavelength - (s.distance - 2*s.ionosphere) - r3.Dot(s.toward, linearisedAt), s.toward}
}

// addCarrierRows starts the workspace's rows afresh with the carriers that have kept lock since the last epoch.
func (t *tracker) addCarrierRows(w *workspace, linearisedAt r3.Vec, elapsed time.Duration, lag float64) {
	r, f := &t.receiver.raw, t.filter
	w.clearRows()
	if r.stride.clock == 0 || elapsed > longestStride {
		return
	}
	position, misses := t.positionBefore(lag), w.vector(len(w.satellites))[:0]
	travel := norm(f.velocity()) * elapsed.Seconds()
	for i := range w.satellites {
		s := &w.satellites[i]
		l, now := r.linkTo(s.Satellite), s.carrier(linearisedAt)
		if l == nil || s.Slipped || r.epoch.Sub(l.seen) != elapsed || !finite(now.value-l.carrier.value) {
			continue
		}
		row := w.newRow(asAssumedBy(t.site.config.Filter.Estimator, s.carrierNoise(travel)))
		for axis, c := range geo.Array(l.carrier.toward) {
			row.add(r.stride.from[axis], c)
		}
		row.residual = now.value - l.carrier.value + r3.Dot(s.toward, position) - dot(row.terms, f.merged.x)
		row.addPosition(r3.Scale(-1, s.toward), lag)
		row.add(r.stride.clock, 1)
		misses = append(misses, row.residual)
	}
	if len(w.rows) < leastCarriers {
		w.clearRows()
		return
	}
	// The clock is left free: a crystal is not steady to the centimetre.
	clock, scatter := middleAndScatter(misses)
	f.reset(r.stride.clock, 0, square(3*scatter+0.3))
	for i := range w.rows {
		w.rows[i].residual -= clock
	}
}

// markStride copies where the tag was at this epoch into the stride's slots.
func (t *tracker) markStride(w *workspace, linearisedAt r3.Vec, lag float64) {
	r, f := &t.receiver.raw, t.filter
	if !slices.ContainsFunc(w.satellites, func(s satellite) bool { return finite(s.Phase) }) && r.stride.clock == 0 {
		return
	}
	if r.stride.clock == 0 {
		r.stride = stride{[3]int{f.add(0, 0, process{}), f.add(0, 0, process{}), f.add(0, 0, process{})}, f.add(0, 0, process{})}
	}
	w.factors = w.factors[:0]
	for axis, at := range geo.Array(t.positionBefore(lag)) {
		slot := r.stride.from[axis]
		f.reset(slot, at, copyDoubt*(f.variance(positionSlot+axis)+1))
		w.factors = append(w.factors, factor{terms: []term{{slot, 1}, {positionSlot + axis, -1}, {velocitySlot + axis, lag}}, tau: copyPrecision})
	}
	f.absorb(w, w.factors)
	f.merge(w)
	for i := range w.satellites {
		r.linkTo(w.satellites[i].Satellite).carrier = w.satellites[i].carrier(linearisedAt)
	}
}
