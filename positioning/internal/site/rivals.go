package site

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/lateration"
)

// A robust fit takes the ranges of a misplaced anchor for outliers, and so never moves it. Gross mistakes
// are therefore separate hypotheses, each fitted from a start of its own and weighed by its evidence.

// Lengths are metres, and costs natural logarithms.
const (
	// mistakeCost is the prior odds against each mistake, and hysteresis the lead that a rival needs.
	mistakeCost, hysteresis = 5.0, 1.0
	// A range is a misfit if it is misfitSpreads spreads off. An anchor is suspect if over suspectShare of its ranges are.
	misfitSpreads, suspectShare = 3.0, 0.3
	// leastRedundancy keeps a tag that stands among few anchors from finding a mistake by chance.
	leastRedundancy = 5.0
	// An anchor is not taken for moved until its ranges have said so for leastPersistence, or a quarter of that if no obstacle could.
	leastPersistence = 25 * time.Second
	// leastMove is the least displacement that counts as a mistake, and not as a rough measurement.
	leastMove = 0.5
	// An anchor is suspect too if it is the most strained, and by over leastStrain.
	leastStrain = 0.2
	// The suspects worst anchors are tried as moved, and swapSuspects as swapped, on swapSample keyframes at first.
	suspects, swapSuspects, swapSample = 2, 10, 8
)

// mistakes counts the wrong units and the swaps that a fit supposes.
func (f *fit) mistakes() float64 {
	n := num.Indicator(f.RangeUnit != 1) + num.Indicator(f.CoordinateUnit != 1)
	for _, node := range f.nodes[:f.free] {
		n += num.Indicator(node.Twin != "") / 2
	}
	return n
}

// penalty is the prior cost of the mistakes that a fit supposes.
func (f *fit) penalty() float64 {
	// A wide spread can hide walls (tryTight).
	cost := mistakeCost*f.mistakes() + f.normal.places/2*math.Log(f.Spread/f.leastSpread)
	for i, n := range f.nodes[:f.free] {
		cost += f.params.BiasMargin * f.normal.ranges[i] * num.Indicator(n.Twin != "")
		if n.Moved || n.Biased {
			cost += f.params.MoveCost + choose(n.Moved || math.Abs(n.Offset) > longestDelay, f.moveMargin(), f.params.BiasMargin)*f.normal.ranges[i]
		}
	}
	return cost
}

// moveMargin is greater where a keyframe has few ranges to spare, since a free anchor can then take up any error.
func (f *fit) moveMargin() float64 { return f.params.MoveMargin * max(4/num.Sq(max(f.spare, 1)), 1) }

// tryRivals adds the hypotheses that the best fit's residuals suggest.
func (r *round) tryRivals() {
	base := r.best
	worst := base.misfits()
	if len(worst) == 0 || base.posterior == nil {
		return
	}
	moved, swapped := 0, false
	for i, n := range base.nodes[:base.free] {
		if swapped = swapped || n.Twin != ""; n.Moved || n.Biased {
			moved++
			r.tryUnmoved(base, i)
		}
	}
	misfitting := func(rank int, share float64) bool { return rank < len(worst) && worst[rank].share > share }
	if misfitting(0, suspectShare) || moved > 1 {
		fresh := base.asListed()
		r.refit(fresh)
		r.compete(fresh, 0)
	}
	// Any three ranges fit somewhere, but four that fit have the right scale.
	if misfitting(max(min(len(worst)/2, len(worst)-4), 0), suspectShare) && !base.floating() {
		scaled := base.asListed()
		r.tryBias(scaled, scaled.framesOf(-1), func(bias float64) { scaled.Scale += bias / scaled.typicalRange })
	}
	if misfitting(len(worst)/2, suspectShare) || moved > 1 || base.RangeUnit*base.CoordinateUnit != 1 {
		r.tryUnits(base)
	}
	redundancy := base.redundancy()
	// Two anchors that only read long may be blocked.
	anyShort := slices.ContainsFunc(worst, func(m misfits) bool { return areShort(m.residuals, 0.1) })
	if (misfitting(1, 1.5*suspectShare) && anyShort || moved > 1 || swapped) && redundancy >= leastRedundancy {
		r.trySwaps(base, worst)
	}
	if len(base.frames) < leastEvidence || redundancy < leastRedundancy {
		return
	}
	if tag, share := base.worstTag(); share > suspectShare && len(base.tags) > 1 {
		f := base.clone()
		r.tryBias(f, f.framesOf(tag), func(bias float64) { f.tags[tag].offset += bias })
	}
	// The fit may have spread one anchor's mistake over them all.
	strained := slices.MaxFunc(worst, func(a, b misfits) int { return cmp.Compare(base.strain(a.node), base.strain(b.node)) })
	for rank, m := range worst {
		if rank < suspects*base.scope && m.share > suspectShare || m.node == strained.node && base.strain(m.node) > leastStrain || base.nodes[m.node].Biased {
			r.once(0, func() {
				if r.ambiguity.swaps == "" { // two moves would only choose one of the swaps
					r.tryMoved(base, m)
				}
			})
		}
	}
}

// redundancy is the spare ranges times about how many distinct views of the anchors the tags have had.
func (f *fit) redundancy() float64 {
	apart := make([]float64, len(f.frames))
	for i, fr := range f.frames {
		apart[i] = min(spacing(fr.keyframe, f.frames[(i+len(f.frames)/2)%len(f.frames)].keyframe)*f.RangeUnit/f.typicalRange, 1)
	}
	return f.spare * (1 + 20*num.Median(apart))
}

// strain is how far a fit has bent a node from its configuration without calling that a mistake, in metres.
func (f *fit) strain(node int) float64 {
	n := &f.nodes[node]
	if at, listed := f.listedAt(node); listed && !n.Moved {
		return num.Norm(r3.Sub(n.Position, at)) + math.Abs(n.Offset-num.Or(f.anchors[node].Given.Offset, 0))
	}
	return 0
}

// reset puts a node back at its listed position, with no mistake of its own.
func (f *fit) reset(node int) {
	n := &f.nodes[node]
	if at, listed := f.listedAt(node); listed {
		n.Position, n.Moved, n.Biased, n.Offset, n.NLOS = at, false, false, num.Or(f.anchors[node].Given.Offset, 0), usualNLOS
	}
}

// asListed returns the site as it is configured, but for its units and swaps.
func (f *fit) asListed() *fit {
	fresh := f.clone()
	fresh.Offset, fresh.Slope, fresh.Scale, fresh.Spread = num.Or(f.settings.Location, 0), num.Or(f.settings.Slope, f.params.Slope), 0, f.leastSpread
	for i := range f.free {
		fresh.reset(i)
	}
	for i, tag := range f.tagged {
		fresh.tags[i].offset = num.Or(tag.Offset, 0)
	}
	return fresh
}

// tryUnmoved puts a node back, in case it has been, or never was moved.
func (r *round) tryUnmoved(base *fit, node int) {
	f := base.clone()
	f.reset(node)
	r.refine(f, f.coarse/2, 8)
	r.compete(f, hysteresis)
}

// tryTight forces the spread down step by step. Among walls, a fit from scratch settles for a wide spread that
// takes the NLOS ranges for clear ones, and so puts the anchors too far apart.
func (r *round) tryTight(base *fit) {
	const shrink, startingNLOS = 0.92, 0.5
	f, spread := base.clone(), base.Spread
	r.then(func() (int, bool) {
		for i := range f.free {
			f.nodes[i].NLOS = max(f.nodes[i].NLOS, startingNLOS)
		}
		spread *= shrink
		f.Spread = spread
		f.iterate()
		return f.work(), spread > f.leastSpread
	})
	r.refine(f, 0, 6*f.scope)
	r.compete(f, hysteresis)
}

// tryBias starts a fit from the bias that some keyframes share when each is located with one of its own.
// take gives it to the fit, as an offset or a scale.
func (r *round) tryBias(f *fit, frames []int, take func(bias float64)) {
	sample, total := spread(frames, 2*swapSample), 0.0
	for range 2 {
		r.once(len(sample)*searchWork, func() {
			biases := make([]float64, len(sample))
			for k, i := range sample {
				place, _ := f.search(&f.frames[i], -1, max(lateration.UncalibratedSigma, wrongScale*f.typicalRange))
				biases[k] = place.Bias
			}
			total += num.Median(biases)
			take(num.Median(biases))
		})
	}
	r.once(0, func() {
		if math.Abs(total) > leastStrain {
			r.each(len(frames), searchWork, func(k int) { f.locate(frames[k], -1) })
			r.refine(f, f.coarse/2, 8)
			r.compete(f, hysteresis)
		}
	})
}

// framesOf lists the keyframes of the tag in a column, or of all for −1.
func (f *fit) framesOf(column int) (frames []int) {
	for i, fr := range f.frames {
		if column < 0 || fr.column == column {
			frames = append(frames, i)
		}
	}
	return frames
}
