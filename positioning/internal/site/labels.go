package site

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
)

// Wrong units and swapped IDs have few variants, so each is tried on a sample of the keyframes, and the best is fitted.

// unit is a length that ranges or coordinates may be in by mistake.
type unit struct {
	name, symbol string
	metres       float64
}

var units = [...]unit{{"metres", "m", 1}, {"feet", "ft", 0.3048}, {"inches", "in", 0.0254}, {"centimetres", "cm", 0.01}, {"millimetres", "mm", 0.001}}

// tryUnits tries each unit for the ranges, and for the listed positions.
func (r *round) tryUnits(base *fit) {
	if base.floating() {
		return
	}
	r.tryBestOf(base, 2*len(units)-1, func(i int) *fit {
		f := base.clone()
		if f.RangeUnit, f.CoordinateUnit = units[(i+1)/2].metres, 1; i%2 == 1 {
			f.RangeUnit, f.CoordinateUnit = 1, f.RangeUnit
		}
		return f.asListed()
	})
}

// trySwaps tries one swap among the nodes that fit worst or seem moved, none at all, and one more than the fit has.
func (r *round) trySwaps(base *fit, worst []misfits) {
	var among []int
	for rank, m := range worst {
		if n := &base.nodes[m.node]; (rank < swapSuspects || n.Moved || n.Twin != "") && !base.listed(m.node).Unplaced && !base.pinned(m.node) {
			among = append(among, m.node)
		}
	}
	var pairs [][2]int
	for i, a := range among {
		for _, b := range among[:i] {
			pairs = append(pairs, [2]int{a, b})
		}
	}
	unswapped := base.clone()
	for i := range unswapped.free {
		unswapped.nodes[i].Twin = ""
	}
	starts := []*fit{unswapped.asListed()}
	if base.swaps() != "" {
		starts = append(starts, base.asListed())
		// In a symmetric layout, swaps can add up to a mere turn of the frame.
		plain := starts[0].clone()
		r.refit(plain)
		r.compete(plain, 0)
	}
	r.tryBestOf(base, len(starts)*len(pairs), func(i int) *fit {
		f, pair := starts[i/len(pairs)].clone(), pairs[i%len(pairs)]
		f.swap(pair[0], pair[1])
		return f
	})
}

func (f *fit) swap(a, b int) {
	first, second := f.listed(a).ID, f.listed(b).ID
	for node, id := range map[int]string{a: second, b: first} {
		if f.nodes[node].Twin = id; id == f.anchors[node].ID {
			f.nodes[node].Twin = ""
		}
		f.reset(node)
	}
}

// swaps names the anchors that a fit takes to be swapped.
func (f *fit) swaps() string {
	var pairs []string
	for i, n := range f.nodes {
		if id := f.anchors[i].ID; id < n.Twin {
			pairs = append(pairs, fmt.Sprintf("%q and %q", id, n.Twin))
		}
	}
	return strings.Join(pairs, ", and ")
}

// swapSpan is the greatest distance between two anchors that a fit takes to be swapped, in metres.
func (f *fit) swapSpan() (span float64) {
	for i := range f.free {
		at, _ := f.listedAt(i)
		span = max(span, num.Norm(r3.Sub(at, r3.Scale(f.CoordinateUnit, f.anchors[i].Given.Position))))
	}
	return span
}

// ambiguity names swaps that would each explain the ranges. A fix may then be its own mirror image, up to span metres away.
type ambiguity struct {
	swaps string
	span  float64
}

// sampleCost is how well a few keyframes can be located under a hypothesis.
func (f *fit) sampleCost() (cost float64) {
	for _, fr := range spread(f.frames, swapSample) {
		if place, found := f.search(&fr, -1, searchBias); found {
			cost += place.Cost
		} else {
			cost += 2 * unlocatedCost * float64(len(fr.readings))
		}
	}
	return cost
}

// tryBestOf fits the one of n variants that locates a sample of the keyframes best, unless the base is that variant.
func (r *round) tryBestOf(base *fit, n int, variant func(i int) *fit) {
	var best, second *fit
	least, next := math.Inf(1), math.Inf(1)
	r.each(n, swapSample*searchWork, func(i int) {
		f := variant(i)
		if cost := f.sampleCost() + mistakeCost/2*f.mistakes(); cost < least {
			best, second, least, next = f, best, cost, least
		} else if cost < next {
			second, next = f, cost
		}
	})
	r.once(0, func() {
		sameTwins := func(a, b belief) bool { return a.Twin == b.Twin }
		if best != nil && (best.RangeUnit != base.RangeUnit || best.CoordinateUnit != base.CoordinateUnit || !slices.EqualFunc(best.nodes, base.nodes, sameTwins)) {
			r.refit(best)
			if second == nil || next > least+mistakeCost/2 || best.swaps() == "" || second.swaps() == "" {
				r.compete(best, hysteresis)
				return
			}
			// In a symmetric layout one swap is the mirror image of another, and the ranges cannot say which was made.
			r.once(0, func() {
				if best.cost < r.best.cost-mistakeCost {
					r.ambiguity = ambiguity{best.swaps() + ", or else " + second.swaps(), max(best.swapSpan(), second.swapSpan())}
				}
			})
		}
	})
}
