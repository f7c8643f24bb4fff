package uwb

import (
	"math"
	"time"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/obs"
)

// On most sites the anchors' offsets differ by a few centimetres. Where antenna delays are wrong they
// differ by decimetres, which a narrow prior would take minutes to accept, sure of a wrong position all
// the while. A wide prior everywhere would cost the other sites their accuracy. So each tag estimates
// how widely the offsets scatter, and widens their priors to match.

const (
	// The scatter is estimated every scatterInterval. The usual one counts for usualAnchors well-known offsets.
	scatterInterval, usualAnchors = 500 * time.Millisecond, 0.3
	// An anchor that reads long looks blocked wherever the tag goes, so the square of the odds of a
	// blockage adds scatterPerOdds of itself to the scatter.
	scatterPerOdds = 40.0
	// mostScatter makes the deviation about 0.3 m on a site that has not been learned.
	mostScatter = 100.0
	// shiftRidge keeps the fit of a shift small in directions that the anchors do not see.
	shiftRidge = 0.3
)

// scatter is the variance of the anchors' offsets, as a multiple of the usual one.
type scatter struct {
	multiple  float64
	estimated obs.Time
}

// anchorPrior is the site's prior of an anchor's offset, widened by the scatter that the tag has found.
func (t *sensor) anchorPrior(a *anchor) prior {
	p := a.offsetPrior()
	if a.pinned == nil {
		p.variance *= max(t.lore.scatter.multiple, 1)
	}
	return p
}

// reconsiderOffsets moves the law of each anchor's offset towards its prior, by adding to the workspace's factors.
func (t *sensor) reconsiderOffsets(w *filter.Workspace) {
	if t.Time.Sub(t.lore.scatter.estimated).Abs() < scatterInterval {
		return
	}
	t.lore.scatter = scatter{t.estimateScatter(), t.Time}
	for _, l := range t.links {
		if l.offsetSlot == 0 {
			continue
		}
		p := t.Filter.Process(l.offsetSlot)
		if variance := t.anchorPrior(l.anchor).variance; math.Abs(variance/p.Variance-1) > lawChange {
			t.factors = append(t.factors, t.Filter.SwapPrior(w, l.offsetSlot, p.Mean, variance, lawDamping))
			*p = offsetProcess(prior{p.Mean, p.Variance}, l.anchor.offsetPrior())
		}
	}
}

// estimateScatter is one step of MacKay's evidence update: the squares of the offsets found, over how many
// the ranges have determined. Whatever a shift of the tag would explain is left out. Ranges hardly see
// that part, so it drifts with the model's own errors, and would drift faster for each widening.
func (t *sensor) estimateScatter() float64 {
	f := t.Filter
	system := [4][5]float64{{0: shiftRidge}, {1: shiftRidge}, {2: shiftRidge}, {3: shiftRidge}}
	for _, l := range t.links {
		if l.offsetSlot != 0 {
			addEquation(&system, t.shiftEquation(l), 1)
		}
	}
	shift := solve(&system)

	found, determined := usualAnchors, usualAnchors
	for _, l := range t.links {
		if l.offsetSlot == 0 || l.anchor.pinned != nil {
			continue
		}
		equation := t.shiftEquation(l)
		unexplained := equation[4]
		for i, step := range shift {
			unexplained -= equation[i] * step
		}
		found += num.Sq(unexplained) / l.anchor.offsetPrior().variance
		determined += max(1-f.Variance(l.offsetSlot)/f.Process(l.offsetSlot).Variance, 0)
	}
	return min(found/determined+scatterPerOdds*num.Sq(t.lore.blocked), mostScatter)
}

// shiftEquation sets a shift in the tag's position and offset equal to how far a link's offset has left its prior.
func (t *sensor) shiftEquation(l *link) [5]float64 {
	f := t.Filter
	u, _ := num.Direction(l.anchor.at, f.Position())
	if f.Level() {
		u.Z = 0
	}
	return [5]float64{u.X, u.Y, u.Z, 1, f.Mean(l.offsetSlot) - f.Process(l.offsetSlot).Mean}
}
