package site

import (
	"cmp"
	"math"
	"slices"

	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
	"skewd/internal/shared/spelling"
)

// radioMargin is what pairs must gain by being biased as ranges are, as a cost, before that is believed.
const radioMargin = 4.0

// Measure takes one reading of the distance between two anchors.
func (s *Survey) Measure(a, b *Anchor, metres float64) {
	if spelling.CompareIDs(a.ID, b.ID) > 0 {
		a, b = b, a
	}
	s.readings[[2]*Anchor{a, b}] = append(s.readings[[2]*Anchor{a, b}], metres)
}

// combineReadings gives each pair one distance, however many its readings, because they share the error of one path.
func (s *Survey) combineReadings() {
	s.distances = nil
	for ends, readings := range s.readings {
		if !ends[0].Retired && !ends[1].Retired {
			s.distances = append(s.distances, distance{ends[0], ends[1], agreed(readings)})
		}
	}
	slices.SortFunc(s.distances, func(p, q distance) int {
		return cmp.Or(spelling.CompareIDs(p.a.ID, q.a.ID), spelling.CompareIDs(p.b.ID, q.b.ID))
	})
}

// agreed is the mean of the readings that are near the likeliest of them.
func agreed(readings []float64) float64 {
	const candidates, near = 32, 0.24 // m
	slices.Sort(readings)
	l, likeliest, least := likelihood{near / 2, 4 * near}, readings[0], math.Inf(1)
	for _, candidate := range spread(readings, candidates) {
		var cost float64
		for _, r := range readings {
			cost -= math.Log(l.judge(r-candidate, usualNLOS).density)
		}
		if cost < least {
			likeliest, least = candidate, cost
		}
	}
	var sum, count float64
	for _, r := range readings {
		if math.Abs(r-likeliest) <= near {
			sum, count = sum+r, count+1
		}
	}
	return sum / count
}

func (p *problem) pairsOnly() bool { return len(p.frames) == 0 && len(p.pairs) > 0 }

func (f *fit) usable(p pair) bool {
	return max(p.a, p.b) < f.free && f.nodes[p.a].Placed && f.nodes[p.b].Placed
}

func (f *fit) apart(a, b int) float64 {
	_, distance := num.Direction(f.nodes[a].Position, f.nodes[b].Position)
	return distance
}

// pairBias is how much longer than a distance a pair reads.
func (f *fit) pairBias(p pair, distance float64) float64 {
	if !f.radioPairs {
		return 0
	}
	return f.excess(distance) + f.nodes[p.a].Offset + f.nodes[p.b].Offset
}

func (f *fit) pairResidual(p pair) float64 {
	distance := f.apart(p.a, p.b)
	return p.metres - distance - f.pairBias(p, distance)
}

// isClear reports whether a pair's path more likely is than not.
func (f *fit) isClear(p pair) bool {
	e, l := f.pairResidual(p), f.likelihood()
	return l.judge(e, usualNLOS).clear >= 0.5 && e > -2*misfitSpreads*l.spread
}

// addPairs adds the distances between anchors to the normal equations.
func (f *fit) addPairs(l likelihood) {
	e := &f.normal
	var squares, inSight float64
	for _, p := range f.pairs {
		if !f.usable(p) {
			continue
		}
		u, distance := num.Direction(f.nodes[p.a].Position, f.nodes[p.b].Position)
		residual := p.metres - distance - f.pairBias(p, distance)
		j, a, b, c := l.judge(residual, usualNLOS), 4*p.a, 4*p.b, 4*f.free
		columns := []int{a, a + 1, a + 2, b, b + 1, b + 2, a + 3, b + 3, c + offsetColumn, c + slopeColumn, c + scaleColumn}
		jacobian := [...]float64{-u.X, -u.Y, -u.Z, u.X, u.Y, u.Z, 1, 1, 1, 0, distance}
		if f.radioPairs {
			jacobian[9] = noise.Doublings(distance)
		} else {
			columns = columns[:6]
		}
		for i, column := range columns {
			e.g[column] += j.pull * jacobian[i]
			for k := range i + 1 {
				e.add(column, columns[k], j.weight*jacobian[i]*jacobian[k])
			}
		}
		e.cost -= math.Log(j.density)
		squares, inSight = squares+j.weight*num.Sq(l.spread*residual), inSight+j.clear
	}
	if f.pairsOnly() {
		// They alone give the spread, and are so few that its prior counts in the cost.
		ratio := 2 * f.params.LeastSpread / l.spread
		e.squares, e.freedom = squares, max(inSight-float64(f.unknowns()), 0)
		e.cost += priorRanges * (ratio*ratio/2 - math.Log(ratio))
	}
}

// unknowns counts the coordinates that pairs alone must fix.
func (f *fit) unknowns() int { return 2*f.free - 3 + len(f.withoutHeight()) }

func (f *fit) withoutHeight() (nodes []int) {
	for i, a := range f.anchors {
		if a.Given.Height == nil {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

// settle refines a fit in one go, and returns the work that took. The least spread falls from floor only as the steps
// do, or the pairs that a bent layout has yet to reach would be set aside.
func (f *fit) settle(floor float64, most int) (work int) {
	for range most {
		spread := f.Spread
		f.floor, work = floor, work+f.work()
		if f.iterate(); f.posterior == nil || floor < f.Spread && f.moved < settled && math.Abs(f.Spread/spread-1) < 0.03 {
			break
		}
		floor *= choose(f.moved < floor, 0.6, 1)
	}
	f.floor = 0
	return work
}

// asRadioPairs returns the fit with its pairs biased as ranges are, or nil unless they insist on that.
func (f *fit) asRadioPairs() *fit {
	radio := f.clone()
	radio.radioPairs = true
	if radio.settle(f.coarse, mostSteps); radio.cost < f.cost-radioMargin {
		return radio
	}
	return nil
}

// Pair is how one fits. Its fields are as in positioning.SurveyedPair.
type Pair struct {
	A, B             string
	Readings         int
	Metres, Residual float64
	Clear            bool
}

// Pairs lists those between placed anchors.
func (s *Survey) Pairs() (pairs []Pair) {
	f := s.best
	for _, p := range f.pairs {
		if a, b := f.anchors[p.a], f.anchors[p.b]; f.usable(p) {
			pairs = append(pairs, Pair{a.ID, b.ID, len(s.readings[[2]*Anchor{a, b}]), p.metres, f.pairResidual(p), f.isClear(p)})
		}
	}
	return pairs
}
