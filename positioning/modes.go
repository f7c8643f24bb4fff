package positioning

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// maxModes is the most motions that a filter may have.
	maxModes = 3
	// A motion less likely than leastShare is not followed until a tag might change to it again.
	leastShare = 1e-7
	// modeTemper is the power to which the motions' likelihoods are raised. Errors that the model
	// misses last for several ticks, and would otherwise be counted as evidence on each.
	modeTemper = 0.5

	// resting is the motion that stands still. A tag comes to it at stopRate a second while its speed is within stopSpeed m/s of zero.
	resting, stopRate, stopSpeed = 0, 0.1, 0.1
)

// predict moves the filter on by dt seconds.
func (f *filter) predict(w *workspace, dt float64) {
	speed := norm(f.velocity())
	changes := f.changes(dt)
	f.interact(w, &changes)
	f.journal.step(f, dt, speed, changes)
	for k, m := range f.motions {
		if f.shares[k] == 0 {
			continue
		}
		if f.level {
			m.vertical = 0
		}
		w.step.plan(m, f.up, f.processes, dt, speed)
		w.step.apply(&f.modes[k])
	}
	f.merge(w)
}

// changes holds, by new motion and then by old, the probability that a tag went from one to the other.
type changes [maxModes][maxModes]float64

func (f *filter) changes(dt float64) (c changes) {
	if len(f.modes) == 1 {
		return changes{{1}}
	}
	for from, m := range f.motions {
		c[from][from] = f.shares[from]
		for to := range f.motions {
			if to == from || f.shares[from] == 0 {
				continue
			}
			rate := 1 / m.dwell
			if to == resting {
				rate = stopRate * f.modes[from].nearRest(square(stopSpeed)+square(m.level)*dt)
			}
			c[to][from] = f.shares[from] * (1 - fade(rate*dt)) / float64(len(f.motions))
			c[from][from] -= c[to][from]
		}
	}
	return c
}

// nearRest is the chance, from 0 to 1, that the level velocity is zero to within the given variance.
// Without it, a tag moving in a direction that the anchors see poorly would be taken to have stopped.
func (b *belief) nearRest(tolerance float64) float64 {
	vx, vy, x, y := b.x[velocitySlot], b.x[velocitySlot+1], b.row(velocitySlot), b.row(velocitySlot+1)
	xx, xy, yy := x[velocitySlot]+tolerance, x[velocitySlot+1], y[velocitySlot+1]+tolerance
	determinant := max(xx*yy-xy*xy, square(tolerance))
	return tolerance / math.Sqrt(determinant) * fade(max(vx*vx*yy-2*vx*vy*xy+vy*vy*xx, 0)/determinant/2)
}

// interact mixes the modes, since the tag may have changed from one motion to another.
func (f *filter) interact(w *workspace, c *changes) {
	n := len(f.modes)
	if n == 1 {
		return
	}
	for k := range n {
		if f.shares[k] > 0 {
			w.modes[k].set(&f.modes[k])
		}
	}
	for k := range n {
		if f.shares[k] = floats.Sum(c[k][:n]); f.shares[k] < leastShare {
			f.shares[k] = 0
			continue
		}
		f.modes[k].mix(w.modes[:n], c[k][:n], w.vector(len(f.processes)))
	}
}

func (f *filter) merge(w *workspace) { f.merged.mix(f.modes, f.shares, w.vector(len(f.processes))) }

// mergeMoments is a merge of only what mean and variance read.
func (f *filter) mergeMoments() {
	n := len(f.processes)
	for i := range n {
		var mean, variance float64
		for k, share := range f.shares {
			mean += share * f.modes[k].x[i]
		}
		for k, share := range f.shares {
			variance += share * (f.modes[k].P[i*n+i] + square(f.modes[k].x[i]-mean))
		}
		f.merged.x[i], f.merged.P[i*n+i] = mean, variance
	}
}

// apply multiplies the factors into every mode, and returns their log-likelihood under each.
func (f *filter) apply(w *workspace, factors []factor) (scores [maxModes]float64) {
	if len(factors) == 0 {
		return scores
	}
	for k := range f.modes {
		scores[k] = math.Inf(-1)
		if f.shares[k] > 0 {
			scores[k] = f.modes[k].absorb(factors, &w.kalman)
		}
	}
	for _, evidence := range factors {
		f.journal.absorb(evidence)
	}
	return scores
}

// absorb applies measurements, and weighs the modes by how well they foresaw them.
func (f *filter) absorb(w *workspace, factors []factor) {
	scores := f.apply(w, factors)
	best := slices.Max(scores[:len(f.modes)])
	for k := range f.shares {
		f.shares[k] *= math.Exp(modeTemper * (scores[k] - best))
	}
	floats.Scale(1/floats.Sum(f.shares), f.shares)
}

// keepBeyond holds each mode's position on the side of a plane that its normal points to, and a
// standard deviation clear of it. In the plane of the anchors a range has no slope across it,
// so a filter that strayed there could never leave.
func (f *filter) keepBeyond(w *workspace, p plane) {
	terms := []term{{0, p.normal.X}, {1, p.normal.Y}, {2, p.normal.Z}}
	g := w.vector(len(f.processes))
	for k := range f.modes {
		mode := &f.modes[k]
		variance := mode.varianceOf(terms)
		if short := math.Sqrt(variance) - p.distance(mode.vector(positionSlot)); short > 0 && variance > 0 && f.shares[k] > 0 {
			mode.covarianceWith(g, terms)
			floats.AddScaled(mode.x, short/variance, g)
		}
	}
}
