package site

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/internal/shared/spelling"
	"skewd/positioning/internal/lateration"
)

// An anchor with no position is placed by resection from the keyframes that other anchors have located.
// That locates more keyframes, and so the site grows room by room. If nothing is located, it grows from a seed (seed.go).

// Lengths are metres.
const (
	// leastSightings is how many located keyframes it takes to place an anchor, and leastWidth how far from a line they must be, as an RMS.
	leastSightings, leastWidth = 8, 0.2
	// placeLead is how much less the best place must cost than any other that is over mirrorGap from it in plan.
	placeLead, mirrorGap = 4.0, 1.0
	// An anchor is placed live once its position is known to placedSigma. A survey takes what it can get, up to surveySigma.
	placedSigma, surveySigma = 0.6, 2.0
)

// tryPlacing places what anchors it can.
func (r *round) tryPlacing(thorough bool) {
	base := r.best
	switch located := base.located(); {
	case base.listedCount() < 3 && located < leastSightings:
		r.trySeed(base, func(f *fit) { r.best = f })
	case base.floating() && thorough && base.free <= windowAnchors:
		// A seed from the first steps of a walk may have folded.
		r.trySeed(base, func(f *fit) {
			if f.placedCount() > base.placedCount() || f.placedCount() == base.placedCount() && f.cost < base.cost-hysteresis {
				r.best = f
			}
		})
	}
	r.once(0, func() { r.grow(r.best, func(f *fit) { r.best = f }) })
}

func (f *fit) located() (n int) {
	for _, p := range f.poses {
		n += int(num.Indicator(p.located))
	}
	return n
}

func (f *fit) placedCount() int { return len(f.placedPositions()) }

// listedCount counts the nodes that hold the frame: those with a listed position, and those that are not free.
func (f *fit) listedCount() (n int) {
	for i, node := range f.nodes {
		if _, listed := f.listedAt(i); node.Placed && (listed || i >= f.free) {
			n++
		}
	}
	return n
}

// floating reports whether too few are listed to hold the frame, which is then the estimate's own.
func (f *fit) floating() bool { return f.listedCount() < 2 }

// grow places the nodes that the located keyframes decide, and then those that this lets it, and passes on the result.
func (r *round) grow(base *fit, done func(*fit)) {
	var waiting, added []int
	for i, n := range base.nodes[:base.free] {
		if !n.Placed {
			waiting = append(waiting, i)
		}
	}
	if len(waiting) == 0 {
		done(base)
		return
	}
	// One that is placed from a few doubtful keyframes can fold all that grows from it. So the best seen go first.
	f, seen := base.clone(), base.firmSightings()
	slices.SortStableFunc(waiting, func(a, b int) int { return cmp.Compare(seen[b], seen[a]) })
	r.each(len(waiting), 5*searchWork, func(i int) {
		if node := waiting[i]; (len(added) == 0 || seen[node] >= seen[added[0]]/2) && f.place(node) {
			added = append(added, node)
		}
	})
	r.once(0, func() {
		if len(added) == 0 {
			done(base)
			return
		}
		r.relocateNew(f, added)
		r.refine(f, f.coarse/2, 8)
		r.once(f.work(), func() {
			if f.unplaceVague(added) == len(added) {
				done(base)
				return
			}
			r.refine(f, 0, 2)
			r.once(0, func() { r.grow(f, done) })
		})
	})
}

// firmSightings counts each node's ranges from keyframes that have a placed anchor to spare.
func (f *fit) firmSightings() []int {
	seen := make([]int, len(f.nodes))
	for i, fr := range f.frames {
		placed := 0
		for k := range fr.readings {
			placed += int(num.Indicator(f.counts(&fr, &fr.readings[k])))
		}
		for _, r := range fr.readings {
			seen[r.node] += int(num.Indicator(f.poses[i].located && placed > 3))
		}
	}
	return seen
}

// relocateNew locates the keyframes afresh that see nodes which have just been placed.
func (r *round) relocateNew(f *fit, added []int) {
	r.each(len(f.frames), searchWork/2, func(i int) {
		if slices.ContainsFunc(f.frames[i].readings, func(r reading) bool { return slices.Contains(added, r.node) }) {
			f.locate(i, -1)
		}
	})
	r.once(0, f.weigh)
}

// place resects a node, and reports whether its ranges leave only one place for it.
func (f *fit) place(node int) bool {
	places := f.resect(node)
	if len(places) == 0 || len(f.locator.Ranges)+2*len(f.neighbours(node)) < leastSightings { // a pair counts for three
		return false
	}
	var from []r3.Vec
	var fitting float64
	best := places[0]
	for _, r := range f.locator.Ranges {
		from = append(from, r.From)
		fitting += num.Indicator(math.Abs(r.Metres-best.Bias-num.Norm(r3.Sub(best.At, r.From))) < 2*r.Sigma)
	}
	rival := func(p lateration.Place) bool {
		return math.Hypot(p.At.X-best.At.X, p.At.Y-best.At.Y) > mirrorGap && p.Cost < best.Cost+placeLead
	}
	if geo.Width(from) < leastWidth || 2*fitting < float64(len(from)) || slices.ContainsFunc(places, rival) {
		return false
	}
	f.nodes[node].Placed, f.nodes[node].Position = true, best.At
	return true
}

// unplaceVague takes back those of the nodes whose positions are too uncertain, and counts them.
func (f *fit) unplaceVague(nodes []int) (vague int) {
	if f.posterior == nil {
		return len(nodes)
	}
	f.covariance()
	for _, node := range nodes {
		_, listed := f.listedAt(node)
		if sigma, _ := f.uncertainty(node); !listed && !(sigma < choose(f.scope > 1, surveySigma, placedSigma)) {
			f.nodes[node].Placed = false
			vague++
		}
	}
	return vague
}

// Hint says where a tag should be walked next, or nothing if every anchor that needs placing is well placed.
func (s *Site) Hint() string {
	const good = 0.15 // m
	var vaguest *Anchor
	var waiting []string
	for _, a := range s.anchors {
		switch {
		case !a.Given.Unplaced:
		case !a.Placed && (a.wasHeard || !a.unlisted):
			waiting = append(waiting, strconv.Quote(a.ID))
		case a.Placed && a.accuracy > good && (vaguest == nil || a.accuracy > vaguest.accuracy):
			vaguest = a
		}
	}
	switch {
	case len(waiting) > 0 && len(waiting) == len(s.anchors):
		return "walk a wide loop among the anchors, with turns both ways; a straight line cannot place them"
	case len(waiting) > 0:
		return fmt.Sprintf("walk up to and around %s, keeping three placed anchors in view", spelling.List(waiting[:min(len(waiting), 3)]))
	case vaguest != nil:
		return fmt.Sprintf("walk up to and around %q, near x = %.1f, y = %.1f, which is still uncertain by %.2f m", vaguest.ID, vaguest.Position.X, vaguest.Position.Y, vaguest.accuracy)
	}
	return ""
}
