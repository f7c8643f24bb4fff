package site

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/internal/shared/spelling"
)

// A seed is a few anchors that are heard together, placed from nothing. Seen from above, with the path p and
// the anchors a each about its own centre, the squared ranges double-centred are −2 p·a. That has rank two,
// so its singular vectors are the path and the anchors but for a stretch, which is searched for.

const (
	// A seed has up to seedAnchors anchors, heard together in from leastSeedFrames to seedFrames keyframes.
	seedAnchors, leastSeedFrames, seedFrames = 8, 12, 60
	// Of so many stretches, the best of each batch is adjusted.
	stretches, seedBatches = 150, 3
)

// trySeed places a seed and grows it, and passes on the result if the walk decides it.
func (r *round) trySeed(base *fit, done func(*fit)) {
	nodes, frames := base.chooseSeed()
	if len(nodes) < 3 {
		return
	}
	var best *fit
	for batch := range seedBatches {
		seed := base.part(nodes, frames)
		r.once(stretches*len(frames)/4, func() { seed.guess(uint64(batch)) })
		r.refine(seed, 2*seed.coarse, 30)
		r.relocate(seed, -1)
		r.refine(seed, seed.coarse/2, 15)
		r.once(0, func() {
			if best == nil || seed.cost < best.cost {
				best = seed
			}
		})
	}
	r.once(0, func() {
		f := base.clone()
		if !f.adopt(best, nodes) {
			return
		}
		r.relocate(f, -1)
		r.once(0, f.weigh)
		r.refine(f, f.coarse/2, 15)
		r.once(f.work(), func() {
			if f.unplaceVague(nodes) == 0 {
				r.grow(f, done)
			}
		})
	})
}

// chooseSeed returns nodes, among them any that are listed, and keyframes that see them all.
func (f *fit) chooseSeed() (nodes, frames []int) {
	for i := range f.frames {
		frames = append(frames, i)
	}
	first := 0
	for len(nodes) < seedAnchors {
		counts := make([]int, len(f.nodes))
		for _, i := range frames {
			for _, r := range f.frames[i].readings {
				counts[r.node]++
			}
		}
		best := -1
		for node := range f.free {
			_, listed := f.listedAt(node)
			if !slices.Contains(nodes, node) && (listed || best < 0 || counts[node] > counts[best]) {
				if best = node; listed {
					break
				}
			}
		}
		if best < 0 || counts[best] < leastSeedFrames || (len(nodes) >= 5 && 3*counts[best] < first) {
			break
		}
		nodes, first = append(nodes, best), cmp.Or(first, counts[best])
		frames = slices.DeleteFunc(frames, func(i int) bool {
			return !slices.ContainsFunc(f.frames[i].readings, func(r reading) bool { return r.node == best })
		})
	}
	slices.SortFunc(nodes, func(a, b int) int { return spelling.CompareIDs(f.anchors[a].ID, f.anchors[b].ID) })
	return nodes, spread(frames, seedFrames)
}

// spread picks at most n of some things, evenly.
func spread[T any](all []T, n int) (picked []T) {
	n = min(n, len(all))
	for i := range n {
		picked = append(picked, all[i*len(all)/n])
	}
	return picked
}

// part is a problem of its own, in a frame of its own, with only some of the nodes and the keyframes.
func (f *fit) part(nodes, frames []int) *fit {
	p := &problem{params: f.params, settings: f.settings, scope: f.scope, leastSpread: f.leastSpread, typicalRange: f.typicalRange, coarse: f.coarse, free: len(nodes), tagged: f.tagged}
	part := &fit{problem: p, common: f.asListed().common, tags: slices.Clone(f.tags), poses: make([]pose, len(frames))}
	for _, node := range nodes {
		z, sigma := f.assumedHeight(node)
		if at, listed := f.listedAt(node); listed {
			z, sigma = at.Z, 0
		}
		given := Given{ID: f.anchors[node].ID, Unplaced: true, Offset: f.anchors[node].Given.Offset}
		if sigma < 1 {
			given.Height = &z
		}
		p.anchors = append(p.anchors, &Anchor{ID: given.ID, Given: given})
		part.nodes = append(part.nodes, belief{Placed: true, Position: r3.Vec{Z: z}, Offset: num.Or(given.Offset, 0), NLOS: usualNLOS})
	}
	for _, i := range frames {
		fr := f.frames[i]
		fr.readings, fr.weight = make([]reading, len(nodes)), f.params.Evidence
		for _, r := range f.frames[i].readings {
			if k := slices.Index(nodes, r.node); k >= 0 {
				fr.readings[k] = reading{k, r.metres, r.blur}
			}
		}
		p.frames = append(p.frames, fr)
	}
	return part
}

// guess sets the anchors and the poses of a part to the best of some random stretches.
func (f *fit) guess(seed uint64) {
	K, N := len(f.frames), len(f.nodes)
	centre, _ := geo.Scatter(f.placedPositions())
	const belowAnchors, carryingHeight = 0.4, 1.0 // m
	height := min(centre.Z-belowAnchors, carryingHeight)
	level, centred := mat.NewDense(K, N, nil), mat.NewDense(K, N, nil)
	byFrame, byNode, mean := make([]float64, K), make([]float64, N), 0.0
	for k := range f.frames {
		fr := &f.frames[k]
		if f.poses[k] = (pose{located: true, at: r3.Vec{Z: num.Or(fr.tag.Height, height)}}); fr.column >= 0 {
			f.tags[fr.column].likelyHeight = height
		}
		for n := range fr.readings {
			squared := max(num.Sq(f.corrected(fr, &fr.readings[n]))-num.Sq(f.nodes[n].Position.Z-f.poses[k].at.Z), 0)
			level.Set(k, n, math.Sqrt(squared))
			byFrame[k], byNode[n], mean = byFrame[k]+squared/float64(N), byNode[n]+squared/float64(K), mean+squared/float64(K*N)
		}
	}
	centred.Apply(func(k, n int, r float64) float64 { return (byFrame[k] + byNode[n] - mean - r*r) / 2 }, level)
	var svd mat.SVD
	var U, V mat.Dense
	if !svd.Factorize(centred, mat.SVDThin) {
		return
	}
	svd.UTo(&U)
	svd.VTo(&V)
	values, random := svd.Values(nil), rand.New(rand.NewPCG(seed, 1))

	path, anchors, least := make([]complex128, K), make([]complex128, N), math.Inf(1)
	for range stretches {
		// Columns of V have unit length, so this size spreads the anchors about as widely as the ranges are long.
		turn, size := cmplx.Rect(1, math.Pi*random.Float64()), math.Sqrt(mean*float64(N)/2)
		x, y := size*math.Exp(0.4*random.NormFloat64()-0.2), size*math.Exp(0.4*random.NormFloat64()-0.2)
		var n num.Normal4
		pull := func(p complex128, sign, meanSquare float64) {
			n.Add(&[4]float64{2 * sign * real(p), 2 * sign * imag(p)}, 1, meanSquare-real(p*cmplx.Conj(p)))
		}
		for k := range path {
			p := turn * complex(values[0]*U.At(k, 0), values[1]*U.At(k, 1))
			path[k] = complex(real(p)/x, imag(p)/y)
			pull(path[k], 1, byFrame[k])
		}
		for i := range anchors {
			a := turn * complex(V.At(i, 0), V.At(i, 1))
			anchors[i] = complex(real(a)*x, imag(a)*y)
			pull(anchors[i], -1, byNode[i])
		}
		for axis := range 4 {
			n.Prior(axis, 0, 1e-9)
		}
		n.Factor()
		shift, misfit := n.Solve(n.B), 0.0
		for k := range path {
			path[k] += complex(shift[0], shift[1])
			for i, a := range anchors {
				misfit += math.Abs(level.At(k, i) - math.Sqrt(real((path[k]-a)*cmplx.Conj(path[k]-a))))
			}
		}
		if misfit < least {
			least = misfit
			for k, p := range path {
				f.poses[k].at.X, f.poses[k].at.Y = real(p), imag(p)
			}
			for i, a := range anchors {
				f.nodes[i].Position.X, f.nodes[i].Position.Y = real(a), imag(a)
			}
		}
	}
}

// adopt replaces what has been learned of positions by a seed's, in the frame of the listed anchors, or else of the
// old estimate. With neither, the seed's first anchor is the origin, its second on the x axis, and its third at positive y.
// It reports false if the walk was too straight to tell the anchors' sides.
func (f *fit) adopt(seed *fit, nodes []int) bool {
	var path []r3.Vec
	for _, p := range seed.poses {
		if p.located {
			path = append(path, p.at)
		}
	}
	if seed.posterior == nil || len(path) < leastSeedFrames || geo.Width(path) < max(leastWidth, 2*seed.Spread) {
		return false
	}
	points := seed.placedPositions()
	geo.Orient(points, 0, 1, 2)
	var from, onto []r3.Vec
	for k, node := range nodes {
		if at, listed := f.listedAt(node); listed {
			from, onto = append(from, points[k]), append(onto, at)
		} else if f.nodes[node].Placed {
			from, onto = append(from, points[k]), append(onto, f.nodes[node].Position)
		}
	}
	move := geo.Align(from, onto, true)
	for node := range f.free {
		if _, listed := f.listedAt(node); !listed {
			f.nodes[node].Placed = false
		}
	}
	for k, node := range nodes {
		if _, listed := f.listedAt(node); !listed {
			f.nodes[node] = seed.nodes[k]
			f.nodes[node].Position = move(points[k])
		}
	}
	f.common, f.tags = seed.common, seed.tags
	return true
}
