package filter

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
)

// The IMM cycle, with mode probabilities μ and transition probabilities π:
//
//	mixing      mode j starts from the mixture of all modes i, weighted by π(i→j) μᵢ
//	prediction  each mode by its own F and Q
//	update      each mode by the same measurements, then μⱼ ∝ μⱼ · likelihoodⱼ^Temper
//	merging     the estimate is the mixture's mean and covariance

// A mode less likely than leastProbability is not run until a tag might change to it again. Nor is rest, which
// would be a third of a moving tag's cost, while it gains under leastRest from one update to the next, and
// under leastRestRate a second.
const leastProbability, leastRest, leastRestRate = 1e-7, 1e-4, 1e-3

// transitions holds π(from→to) μ(from), by to and then from.
type transitions [motion.MaxModels][motion.MaxModels]float64

// Predict moves the filter on by dt seconds.
func (f *Filter) Predict(w *Workspace, dt float64) {
	speed, joint := num.Norm(f.Velocity()), f.transitions(dt)
	f.sinceUpdate += dt
	f.mix(w, &joint, dt*min(leastRest/f.sinceUpdate, leastRestRate))
	f.Journal.step(f, dt, speed, joint)
	w.step.SetProcesses(f.processes, dt, speed)
	for k, m := range f.Models {
		if f.probabilities[k] == 0 {
			continue
		}
		if f.level {
			m.Vertical = 0
		}
		w.step.SetModel(m, f.up, dt, speed)
		f.modes[k].predict(&w.step)
	}
	f.merge()
}

func (f *Filter) transitions(dt float64) (joint transitions) {
	for from, m := range f.Models {
		joint[from][from] = f.probabilities[from]
		for to := range f.Models {
			if to == from || f.probabilities[from] == 0 {
				continue
			}
			// The rate of leaving is shared among the other moving models. Stopping has a rate of its own.
			rate := 1 / m.Dwell / (float64(len(f.Models)-2) + num.Indicator(from == motion.Rest))
			if to == motion.Rest {
				rate = f.params.StopRate * f.modes[from].nearRest(num.Sq(f.params.StopSpeed)+num.Sq(m.Level)*dt)
			}
			joint[to][from] = f.probabilities[from] * (1 - num.Decay(rate*dt))
			joint[from][from] -= joint[to][from]
		}
	}
	return joint
}

// nearRest is the chance, from 0 to 1, that the level velocity is zero to within the given variance.
// Without it, a tag moving in a direction that the anchors see poorly would be taken to have stopped.
func (g *gaussian) nearRest(tolerance float64) float64 {
	const v = motion.Velocity
	vx, vy, x, y := g.x[v], g.x[v+1], g.row(v), g.row(v+1)
	xx, xy, yy := x[v]+tolerance, x[v+1], y[v+1]+tolerance
	determinant := max(xx*yy-xy*xy, num.Sq(tolerance))
	squared := max(vx*vx*yy-2*vx*vy*xy+vy*vy*xx, 0) / determinant
	return tolerance / math.Sqrt(determinant) * num.Decay(squared/2)
}

func (f *Filter) mix(w *Workspace, joint *transitions, restThreshold float64) {
	n := len(f.modes)
	if n == 1 {
		return
	}
	for k := range n {
		if f.probabilities[k] > 0 {
			w.modes[k].set(&f.modes[k])
		}
	}
	for k := range n {
		p := sum(joint[k][:n])
		if f.probabilities[k] = p; p < leastProbability || k == motion.Rest && p < restThreshold {
			f.probabilities[k] = 0
			continue
		}
		start := mixtureOf(w.modes[:n], joint[k][:n])
		start.collapse(&f.modes[k], w)
	}
}

func (f *Filter) merge() {
	f.merged = mixtureOf(f.modes, f.probabilities)
	f.merged.mean(f.x)
}

// Constrain takes in factors that are no measurements, and so say nothing of the motion.
func (f *Filter) Constrain(w *Workspace, factors []Factor) { f.absorb(w, factors, 0) }

// absorb multiplies factors into every mode, and weighs the modes by that power of their likelihoods.
func (f *Filter) absorb(w *Workspace, factors []Factor, temper float64) {
	f.sinceUpdate = 0
	var logLikelihoods [motion.MaxModels]float64
	best, few := math.Inf(-1), w.condenser.condense(factors, f.x)
	for k, p := range f.probabilities {
		if p > 0 {
			logLikelihoods[k] = f.modes[k].update(few, &w.gains)
			best = max(best, logLikelihoods[k])
		}
	}
	for k, p := range f.probabilities {
		if p > 0 {
			f.probabilities[k] *= math.Exp(temper * (logLikelihoods[k] - best))
		}
	}
	floats.Scale(1/sum(f.probabilities), f.probabilities)
	for _, factor := range factors {
		f.Journal.update(factor)
	}
	f.merge()
}

// AssumeMoving all but rules out rest, so that a tag that may be driving is not slowed by the chance that it stands.
func (f *Filter) AssumeMoving() {
	if p := f.probabilities; len(p) > 1 {
		p[motion.Rest], p[motion.Rest+1] = leastProbability, p[motion.Rest]+p[motion.Rest+1]
	}
}

// KeepOffPlane holds a free height on the side of a plane that its unit normal points to. In the plane of
// level anchors a range has no slope across it, so a filter that strayed there could never leave.
func (f *Filter) KeepOffPlane(w *Workspace, point, normal r3.Vec) {
	if !f.level {
		f.keepAbove(w, []Term{{0, normal.X}, {1, normal.Y}, {2, normal.Z}}, r3.Dot(normal, point))
	}
}

// keepAbove holds H x a standard deviation above a bound in every mode.
func (f *Filter) keepAbove(w *Workspace, H []Term, bound float64) {
	PH := w.Vector(f.Len())
	var push float64
	for k := range f.modes {
		mode := &f.modes[k]
		variance := mode.varianceOf(H)
		if short := math.Sqrt(variance) + bound - dot(H, mode.x); short > 0 && variance > 0 && f.probabilities[k] > 0 {
			mode.cross(PH, H)
			floats.AddScaled(mode.x, short/variance, PH)
			push += f.probabilities[k] * short / variance
		}
	}
	if push > 0 {
		f.Journal.update(Factor{H: H, Eta: -push})
		f.merge()
	}
}

// Resting is the probability that the tag stands still, or zero if there is no such model.
func (f *Filter) Resting() float64 {
	return f.probabilities[motion.Rest] * num.Indicator(len(f.modes) > 1)
}
