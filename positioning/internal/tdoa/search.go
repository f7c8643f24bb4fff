package tdoa

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/lateration"
)

// A search descends from points among and around the anchors by reweighted Gauss-Newton steps. An arrival that
// is r too long costs ln(1 + r²/scale²), and one that is too short twice that. Each group's c is eliminated.

// Lengths are metres, and costs negative log-likelihoods.
const (
	// The scale falls from firstScale by a factor of cooling in each of the steps, until it is a clear arrival's error.
	firstScale, cooling, steps = 2.0, 0.7, 14
	// A tag is within heightSigma or so of the likely height, and within outlying times the anchors' own radius of their centre.
	heightSigma, outlying = 1.0, 2.0
	// maxSeeds is how many anchors give starting points.
	maxSeeds = 8
)

// place is a position, how badly it explains the arrivals, and how many independent differences it does explain.
type place struct {
	at       r3.Vec
	cost     float64
	agreeing int
}

// search is one problem: where is the tag that a solved graph is of?
type search struct {
	*graph
	layout *lateration.Layout
	// height is the tag's if level is set, and otherwise its likeliest.
	height float64
	level  bool
	// scale is a clear arrival's error, and radius how far the farthest anchor is from their centre.
	scale, radius float64
}

// places returns the distinct minima of the cost, best first.
func (s *search) places() (places []place) {
	centre := s.layout.Plane.Point
	try := func(seed r3.Vec) {
		if s.level || s.layout.Flat {
			seed.Z = s.height
		}
		if p := s.judge(s.descend(seed, firstScale)); num.Finite(p.cost) {
			places = append(places, p)
		}
	}
	try(centre)
	earliest := slices.Clone(s.arrivals)
	slices.SortStableFunc(earliest, func(a, b arrival) int { return cmp.Compare(a.metres, b.metres) })
	for _, a := range earliest[:min(len(earliest), maxSeeds)] {
		for _, share := range [2]float64{0.7, 1.5} {
			try(r3.Add(centre, r3.Scale(share, r3.Sub(a.anchor.Position, centre))))
		}
	}
	slices.SortStableFunc(places, func(a, b place) int { return cmp.Compare(a.cost, b.cost) })
	distinct := places[:0]
	for _, p := range places {
		if !slices.ContainsFunc(distinct, func(q place) bool { return num.Norm(r3.Sub(p.at, q.at)) < lateration.Distinct }) {
			distinct = append(distinct, p)
		}
	}
	return distinct
}

// fit is what a position leaves of the arrivals.
type fit struct {
	// toward points from each anchor to the position, and excess is its arrival less their distance.
	toward [maxArrivals]r3.Vec
	excess [maxArrivals]float64
}

func (s *search) fitAt(p r3.Vec, f *fit) {
	for i, a := range s.arrivals {
		u, distance := num.Direction(a.anchor.Position, p)
		f.toward[i], f.excess[i] = u, a.metres-distance
	}
}

// clock finds the c that explains a group best, among those that take one of its arrivals for exact.
func (s *search) clock(f *fit, group int, scale float64) (c, cost float64) {
	least := math.Inf(1)
	for i, exact := range s.arrivals {
		if exact.group != group {
			continue
		}
		odds := 1.0
		for j, a := range s.arrivals {
			if r := f.excess[j] - f.excess[i]; a.group == group {
				factor := 1 + num.Sq(r/scale)
				if odds *= factor; r < 0 {
					odds *= factor
				}
			}
		}
		if odds < least {
			c, least = f.excess[i], odds
		}
	}
	return c, math.Log(least)
}

// descend follows the cost down from a point, starting at a scale.
func (s *search) descend(p r3.Vec, scale float64) r3.Vec {
	var f fit
	var clocks [maxArrivals]float64
	for step := range steps {
		s.fitAt(p, &f)
		var n num.Normal4
		var meanToward [maxArrivals]r3.Vec
		for group := range s.groups {
			if step == 0 {
				clocks[group], _ = s.clock(&f, group, scale)
			}
			var weights [maxArrivals]float64
			var total, mean float64
			for i, a := range s.arrivals {
				if r := f.excess[i] - clocks[group]; a.group == group {
					weights[i] = 2 * (1 + num.Indicator(r < 0)) / (scale*scale + r*r)
					total, mean, meanToward[group] = total+weights[i], mean+weights[i]*f.excess[i], r3.Add(meanToward[group], r3.Scale(weights[i], f.toward[i]))
				}
			}
			clocks[group], meanToward[group] = mean/total, r3.Scale(1/total, meanToward[group])
			for i, weight := range weights[:len(s.arrivals)] {
				u := r3.Sub(f.toward[i], meanToward[group])
				n.Add(&[4]float64{u.X, u.Y, u.Z * num.Indicator(!s.level)}, weight, weight*(f.excess[i]-clocks[group]))
			}
		}
		centre := s.layout.Plane.Point
		n.Prior(0, centre.X-p.X, 1/num.Sq(outlying*s.radius))
		n.Prior(1, centre.Y-p.Y, 1/num.Sq(outlying*s.radius))
		n.Prior(2, s.height-p.Z, 2/(num.Sq(heightSigma)+num.Sq(s.height-p.Z)))
		n.Prior(3, 0, 1)
		n.Factor()
		x := n.Solve(n.B)
		move := r3.Vec{X: x[0], Y: x[1], Z: x[2]}
		move = r3.Scale(min(1, s.radius/2/num.Norm(move)), move)
		for group := range s.groups {
			clocks[group] -= r3.Dot(meanToward[group], move)
		}
		p, scale = r3.Add(p, move), max(cooling*scale, s.scale)
		if depth := s.layout.Plane.Distance(p); s.layout.Flat && !s.level && depth < 0 {
			p = r3.Sub(p, r3.Scale(2*depth, s.layout.Plane.Normal))
		}
	}
	return p
}

// judge gives a position its cost.
func (s *search) judge(p r3.Vec) place {
	var f fit
	s.fitAt(p, &f)
	out := r3.Sub(p, s.layout.Plane.Point)
	judged := place{p, (out.X*out.X+out.Y*out.Y)/num.Sq(outlying*s.radius)/2 + math.Log1p(num.Sq((p.Z-s.height)/heightSigma)), -s.groups}
	for group := range s.groups {
		c, cost := s.clock(&f, group, s.scale)
		judged.cost += cost
		for i, a := range s.arrivals {
			judged.agreeing += int(num.Indicator(a.group == group && math.Abs(f.excess[i]-c) < 3*s.scale))
		}
	}
	return judged
}
