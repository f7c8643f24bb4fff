package site

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
)

// Nobody says whether a site was surveyed or taped, or whether its radios were calibrated. So the prior is
// a mixture of Gaussians, one for each grade of site. Given the linearised likelihood, each has a Gaussian
// posterior and an evidence in closed form. The estimate is the mixture's mean. Its covariance keeps the
// rough grades for as long as the ranges cannot rule them out, as for a tag that stands still.

// grade is one component of the prior.
type grade struct{ taped, uncalibrated, scaled bool }

// Lengths are metres.
const (
	// A radio's clock is good to usualScale. A scaledShare of sites have a scale error of about wrongScale.
	usualScale, wrongScale, scaledShare = 0.002, 0.05, 0.02
	// An anchor that has been moved may be movedSigma from its listed position, and movedHeightSigma from its height.
	movedSigma, movedHeightSigma = 1.2, 0.25
	// unlistedSigma only steadies the steps of an anchor that has no listed position.
	unlistedSigma = 3.0
	// biasedSigma is the offset of a single radio that is uncalibrated or covered.
	biasedSigma = 0.6
	// pinSigma is what is left to learn of a pinned offset, and of a given height.
	pinSigma = 0.015
	// usualHeightSigma is how far a tag's usual height may be from the likeliest.
	usualHeightSigma = 0.8
	// Over a short walk almost any error can be fitted, also that of an obstacle. That is worth up to shortWalkCost.
	shortWalkCost = 60.0
	// A rough grade that leaves the spread over wideSpread times the least has more likely bent the site to fit a wall.
	// It must then gain wideCost more, for each place and each e-fold of the spread.
	wideSpread, wideCost = 2.0, 1.5
	// longestStep bounds an anchor's step in one iteration.
	longestStep = 1.5
)

// values lists the estimate, a pointer for each column.
func (f *fit) values() (values []*float64) {
	for i := range f.nodes[:f.free] {
		n := &f.nodes[i]
		values = append(values, &n.Position.X, &n.Position.Y, &n.Position.Z, &n.Offset)
	}
	values = append(values, &f.Offset, &f.Slope, &f.Scale)
	for i := range f.tags {
		values = append(values, &f.tags[i].offset, &f.tags[i].height)
	}
	return values
}

// normal is a prior for one column.
type normal struct{ mean, sigma float64 }

// orPinned narrows a prior about a configured value, if there is one.
func orPinned(pin *float64, sigma float64, otherwise normal) normal {
	if pin != nil {
		return normal{*pin, sigma}
	}
	return otherwise
}

func choose(rough bool, ifRough, otherwise float64) float64 {
	if rough {
		return ifRough
	}
	return otherwise
}

// prior gives each column's under one grade.
func (f *fit) prior(g grade) (prior []normal) {
	p := f.params
	positionSigma, offsetSigma := choose(g.taped, p.TapedSigma, p.SurveyedSigma), choose(g.uncalibrated, p.UncalibratedSigma, p.CalibratedSigma)
	for i, n := range f.nodes[:f.free] {
		a := f.anchors[i]
		at, listed := f.listedAt(i)
		level := max(num.Or(f.accuracy(i), positionSigma), 1e-5)
		height := choose(f.accuracy(i) == nil, level/3, min(level, p.TapedSigma/3))
		switch {
		case !n.Placed:
			at, level, height = n.Position, 1, 1
		case !listed:
			at, level = n.Position, unlistedSigma
			at.Z, height = f.assumedHeight(i)
		case n.Moved:
			// Student's t, in effect: a mistyped digit may be any size.
			level = math.Sqrt(num.Sq(movedSigma) + r3.Norm2(r3.Sub(at, n.Position))/3)
			height = math.Sqrt(num.Sq(movedHeightSigma) + num.Sq(at.Z-n.Position.Z)/2)
		}
		offset := orPinned(a.Given.Offset, pinSigma, normal{a.inherited, offsetSigma})
		if n.Biased {
			offset.sigma = math.Sqrt(num.Sq(biasedSigma) + num.Sq(n.Offset)/2)
		} else if f.settings.measuredPlaces && a.Given.Offset == nil {
			// Student's t, in effect. From one spot, a Gaussian would sooner take a single long anchor for a blocked one.
			offset.sigma = math.Sqrt(num.Sq(offsetSigma) + num.Sq(n.Offset)/2)
		}
		prior = append(prior, normal{at.X, level}, normal{at.Y, level}, normal{at.Z, height}, offset)
	}
	prior = append(prior,
		orPinned(f.settings.Location, pinSigma, normal{f.settings.inherited, p.CommonFactor * offsetSigma}),
		orPinned(f.settings.Slope, 1e-4, normal{p.Slope, p.SlopeSigma}),
		normal{0, choose(g.scaled, wrongScale, usualScale)})
	usual := f.usualTag()
	for i, tag := range f.tagged {
		// The usual tag's offset is part of the common one. Student's t lets another be far off, as a broken one is.
		sigma := choose(i == usual, pinSigma, math.Sqrt(num.Sq(p.TagSigma)+num.Sq(f.tags[i].offset)/2))
		prior = append(prior, orPinned(tag.Offset, pinSigma, normal{0, sigma}), normal{f.tags[i].likelyHeight, usualHeightSigma})
	}
	return prior
}

// usualTag is the tag with the median offset or, of two, the one whose ranges are truer.
func (f *fit) usualTag() int {
	if len(f.tags) == 0 {
		return -1
	}
	order := make([]int, len(f.tags))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(f.tags[a].offset, f.tags[b].offset) })
	return slices.MinFunc(order[(len(order)-1)/2:len(order)/2+1], func(a, b int) int {
		return cmp.Compare(math.Abs(f.tags[a].offset+f.Offset), math.Abs(f.tags[b].offset+f.Offset))
	})
}

// assumedHeight is the prior of the z of a node that has no listed position: its given height, or else about the others'.
func (f *fit) assumedHeight(node int) (z, sigma float64) {
	if height := f.anchors[node].Given.Height; height != nil {
		return *height, pinSigma
	}
	if f.pairsOnly() {
		return f.nodes[node].Position.Z, unlistedSigma
	}
	var heights []float64
	for i, a := range f.anchors {
		if at, listed := f.listedAt(i); listed {
			heights = append(heights, at.Z)
		} else if a.Given.Height != nil {
			heights = append(heights, *a.Given.Height)
		}
	}
	if len(heights) == 0 {
		return LevelHeight, pinSigma
	}
	return num.Median(heights), 1
}

// LevelHeight is the z of anchors that are assumed to be level, in metres.
const LevelHeight = 2.5

// grades lists those that are tried, with the logarithms of their prior probabilities.
func (f *fit) grades() (grades []part) {
	rough, listed := f.params.RoughShare, 0
	for i := range f.free {
		if _, ok := f.listedAt(i); ok {
			listed++
		}
	}
	for _, g := range []grade{{}, {taped: true}, {uncalibrated: true}, {true, true, false}, {scaled: true}, {true, true, true}} {
		// A grade that has been ruled out stays so for the rest of the fit.
		ruledOut := f.posterior != nil && f.iterations > 2 && f.floor < f.Spread && !slices.ContainsFunc(f.posterior.parts, func(p part) bool { return p.grade == g })
		if !ruledOut && (listed > 1 || !g.taped && !g.scaled) {
			probability := choose(g.taped, rough, 1-rough) * choose(g.uncalibrated, rough, 1-rough) * choose(g.scaled, scaledShare, 1)
			grades = append(grades, part{grade: g, cost: -math.Log(probability)})
		}
	}
	return grades
}
