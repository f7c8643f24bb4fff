package site

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/lateration"
)

// tryMoved frees one node's position and, in place of that, its offset. Seen from one side the two are
// alike, and a wall lengthens ranges but moves no anchor.
func (r *round) tryMoved(base *fit, m misfits) {
	node, f := m.node, base.clone()
	// No obstacle makes an anchor read short, so one that is held to is judged afresh, on all its ranges.
	readsShort := f.nodes[node].Biased && f.nodes[node].Offset < -leastMove
	if readsShort {
		m.onset = 0
	}
	if m.onset > 0 {
		f.nodes[node].Since, f.excluded = f.frames[m.frames[m.onset]].time, mistakeCost
		for i, e := range m.residuals[:m.onset] {
			// They fitted where it was, and keep their cost.
			f.excluded -= f.frames[m.frames[i]].weight * math.Log(f.likelihood().judge(e, usualNLOS).density*f.RangeUnit)
		}
	} else {
		f.relax(node)
	}
	r.relocate(f, node)
	r.once(len(f.frames)*searchWork/4, func() {
		alone := f.misfitsByNode()[node]
		if len(alone.residuals) == 0 {
			return
		}
		biased, was := f.clone(), f.nodes[node]
		_, listed := f.listedAt(node)
		biased.cost, f.cost = math.Inf(1), math.Inf(1)
		if n, median := &biased.nodes[node], num.Median(alone.residuals); listed && !n.Moved && math.Abs(median) < longestExcess {
			n.Biased, n.Offset, n.NLOS = true, n.Offset+median, usualNLOS
			r.refine(biased, f.coarse/2, 8)
		}
		// Only ranges that are too short rule out an obstacle by themselves.
		likelyBlocked := !readsShort && !base.nodes[node].Moved && (was.Proven || base.walled(node) && !f.misfitsNearby(node, alone)) &&
			!(areShort(alone.residuals, 0.25) && areShort(m.residuals[m.onset:], 0.1))
		if places := f.resect(node); len(places) > 0 && !f.pinned(node) && !likelyBlocked {
			// Starting afresh may be all that a move would gain by.
			control := f.clone()
			control.nodes[node].Since, control.excluded = 0, 0
			r.refine(control, f.coarse/2, 12)
			r.compete(control, 0)
			n := &f.nodes[node]
			n.Position, n.Offset, n.NLOS, n.Moved, n.Biased = places[0].At, num.Or(f.anchors[node].Given.Offset, 0), usualNLOS, listed, false
			r.refine(f, f.coarse/2, 12)
		}
		r.once(0, func() {
			lead, persistence, margin := biased.cost-f.cost, leastPersistence/4, hysteresis
			if !areShort(alone.residuals, 0.1) {
				lead, persistence = lead-mistakeCost-f.params.MoveMargin*f.normal.ranges[node], leastPersistence
				// The shadow of a wall can look just like a move away from the tags.
				margin += 2 * mistakeCost * num.Indicator(!base.nodes[node].Moved)
			}
			// What began at some moment and is no move is an obstacle, which may go again.
			if lead > 0 && was.mayHaveGoneTo(f.nodes[node].Position) && f.decides(node, persistence) {
				r.compete(f, margin)
			} else if m.onset == 0 && f.anchors[node].Given.Offset == nil {
				r.compete(biased, hysteresis)
			}
		})
	})
}

// areShort reports whether at least a share of some ranges are too short.
func areShort(residuals []float64, share float64) bool {
	var short float64
	for _, e := range residuals {
		short += num.Indicator(e < -leastMove/2)
	}
	return short > share*float64(len(residuals))
}

// mayHaveGoneTo reports whether a place is far enough to be a move. Tags at one height
// cannot tell an anchor from its mirror image under the floor, and one that has fitted did not go there.
func (b belief) mayHaveGoneTo(at r3.Vec) bool {
	const longestFall = 3.0 // m
	return num.Norm(r3.Sub(at, b.Position)) > leastMove && !(b.Proven && math.Abs(at.Z-b.Position.Z) > longestFall)
}

// walled reports whether ranges to some other node are often blocked too.
func (f *fit) walled(node int) bool {
	for i, n := range f.nodes[:f.free] {
		if i != node && n.NLOS > suspectShare {
			return true
		}
	}
	return false
}

// misfitsNearby reports whether a node's ranges misfit also where it is the nearest, and so is unlikely to be behind a wall.
func (f *fit) misfitsNearby(node int, m misfits) bool {
	var near []float64
	for k, i := range m.frames {
		if slices.Contains(f.anchors[node].store.keyframes, f.frames[i].keyframe) {
			near = append(near, math.Abs(m.residuals[k]))
		}
	}
	slices.Sort(near)
	return len(near) >= leastEvidence && near[len(near)/4] > f.misfitLimit()
}

// decides reports whether a node's ranges have, for long enough, left little doubt where it is. From one spot they give only a circle.
func (f *fit) decides(node int, persistence time.Duration) bool {
	m := f.misfitsByNode()[node]
	var short, fitting float64
	for _, e := range m.residuals {
		short, fitting = short+num.Indicator(e < -misfitSpreads*f.Spread), fitting+num.Indicator(math.Abs(e) < misfitSpreads*f.Spread)
	}
	n := float64(len(m.frames))
	if n == 0 || short > 0.1*n || fitting < 0.4*n || f.frames[m.frames[len(m.frames)-1]].time.Sub(f.frames[m.frames[0]].time) < persistence {
		return false
	}
	sigma, _ := f.uncertainty(node)
	return sigma < placedSigma
}

// relax takes back what a fit may have done to the other nodes to make up for a bad one.
func (f *fit) relax(node int) {
	for i, n := range f.nodes[:f.free] {
		if _, listed := f.listedAt(i); listed && (!n.Moved && !n.Biased || i == node) {
			f.reset(i)
			if f.posterior.uncalibrated > sure && i != node {
				f.nodes[i].Offset = n.Offset
			}
		}
	}
}

// resect finds the places for a node that its ranges from located keyframes, and from other anchors, allow.
func (f *fit) resect(node int) []lateration.Place {
	const mostRanges = 60
	l, n := &f.locator, &f.nodes[node]
	sigma := num.Clamp(3*f.Spread, 0.2, 1)
	var ranges []lateration.Range
	for i := range f.frames {
		fr := &f.frames[i]
		for k := range fr.readings {
			if r := &fr.readings[k]; r.node == node && f.poses[i].located && (n.Since == 0 || fr.time >= n.Since) {
				ranges = append(ranges, lateration.Range{From: f.poses[i].at, Metres: f.corrected(fr, r) + n.Offset, Sigma: sigma})
			}
		}
	}
	l.Ranges = spread(ranges, mostRanges)
	for _, p := range f.pairs {
		if other := p.a + p.b - node; (p.a == node || p.b == node) && f.nodes[other].Placed {
			l.Ranges = append(l.Ranges, lateration.Range{From: f.nodes[other].Position, Metres: p.metres, Sigma: sigma})
		}
	}
	if len(l.Ranges) < 3 {
		return nil
	}
	z, sure := f.assumedHeight(node)
	if at, listed := f.listedAt(node); listed {
		z, sure = at.Z, 1
	}
	l.Layout, l.Height, l.Level, l.BiasSigma, l.Hasty = lateration.Layout{}, z, sure < 1, 0.05, false
	return slices.Clone(l.SearchAround())
}

// proves reports whether a long walk has borne out a node's listed position.
func (f *fit) proves(node int) bool {
	n := &f.nodes[node]
	return f.normal.places > 4*f.params.LongWalk && f.anchors[node].visited() && !n.Moved && !n.Biased && n.NLOS < 0.6 && f.strain(node) < leastMove
}
