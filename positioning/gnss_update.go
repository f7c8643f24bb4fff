package positioning

import (
	"math"

	"skewd/positioning/skewt"
)

// coldRounds is how many times over the estimator is run when the prior cannot tell it the outliers.
const coldRounds = 4

// updateOnStates takes the workspace's rows into the filter. It suits many rows that see few states,
// as satellites' do, because the estimator works on those states and not on the predictions.
func (t *tracker) updateOnStates(w *workspace, cold bool) {
	if len(w.rows) == 0 {
		return
	}
	rounds := 1
	if cold && t.site.estimator.warmStart {
		rounds = coldRounds
	}
	t.weighOnStates(w, rounds)
	t.updates++
	t.filter.absorb(w, w.evidence(t.filter.merged.x))
	t.filter.merge(w)
}

// weighOnStates fills in the rows' fits, leaving the filter as it is. Each round starts from the last one's weights.
func (t *tracker) weighOnStates(w *workspace, rounds int) {
	f, e := t.filter, t.site.estimator
	w.gatherStates(&f.merged, e.warmStart)
	for range rounds {
		w.marginal(&f.merged)
		result := e.update(&w.updaters, w.seen, w.measurements)
		t.iterations += uint64(result.Iterations)
		for i, fit := range result.Fits {
			w.rows[i].fit, w.measurements[i].Weight = fit, fit.Weight
		}
	}
}

// gatherStates lists the slots that the rows see, and writes the rows as measurements of those.
func (w *workspace) gatherStates(b *belief, warmStart bool) {
	w.columns, w.slots = resized(w.columns, len(b.x)), w.slots[:0]
	clear(w.columns)
	for i := range w.rows {
		for _, t := range w.rows[i].terms {
			if w.columns[t.slot] == 0 {
				w.slots = append(w.slots, t.slot)
				w.columns[t.slot] = len(w.slots)
			}
		}
	}
	n := len(w.slots)
	w.cross, w.measurements = resized(w.cross, n*len(w.rows)), resized(w.measurements, len(w.rows))
	clear(w.cross)
	for i := range w.rows {
		r, dense := &w.rows[i], w.cross[i*n:(i+1)*n]
		for _, t := range r.terms {
			dense[w.columns[t.slot]-1] += t.coefficient
		}
		r.variance = b.varianceOf(r.terms)
		w.measurements[i] = skewt.Measurement{Value: r.residual, Row: dense, Noise: r.noise}
		if r.trust == 0 {
			w.measurements[i].Value = math.NaN()
		} else if warmStart {
			w.measurements[i].Weight = r.startingWeight()
		}
	}
}

// marginal sets the workspace's normal distribution to the errors of the gathered slots.
func (w *workspace) marginal(b *belief) {
	n := len(w.slots)
	w.seen.Mean, w.seen.Covariance = resized(w.seen.Mean, n), resized(w.seen.Covariance, n*n)
	clear(w.seen.Mean)
	for i, a := range w.slots {
		for j, other := range w.slots {
			w.seen.Covariance[i*n+j] = b.row(a)[other]
		}
	}
}
