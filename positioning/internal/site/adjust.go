package site

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
)

// One iteration of bundle adjustment. Each keyframe's pose is refined, and then eliminated by its Schur
// complement: with J its rows' Jacobian and W their weights, they act on the site's parameters with
//
//	W′ = W − W J (JᵀW J + prior)⁻¹ JᵀW
//
// That leaves dense normal equations over the site alone, which posterior.go solves.

// Each free node has four columns: x, y, z and offset. After them come these, and then each tag's offset and usual height.
const (
	offsetColumn = iota
	slopeColumn
	scaleColumn
	commonColumns
)

const (
	// poseSigma bounds a pose's step in a direction that its ranges do not see, in metres.
	poseSigma = 2.0
	// longestExcess is the most that an obstacle adds, in metres.
	longestExcess = 4.0
	// exact is the precision of what is known, per m².
	exact = 1e7
	// usualNLOS is an anchor's share of NLOS ranges until it is learned. That and the usual spread count for priorRanges.
	usualNLOS, leastNLOS, priorRanges = 0.1, 0.005, 3.0
)

func (p *problem) columns() int { return 4*p.free + commonColumns + 2*len(p.tagged) }

// normalEquations are H δ = g, of which H has only its lower triangle.
type normalEquations struct {
	n    int
	H, g []float64
	// cost is the ranges' negative log-likelihood.
	cost float64
	rows []row
	// discarded has the memory of factors that no posterior kept.
	discarded [][]float64

	// These sums give the spread, the number of distinct places, and each node's share of NLOS ranges and their excess.
	squares, freedom, places       float64
	ranges, nlos, exposure, excess []float64
}

// row is one range of a keyframe, or the tag's height.
type row struct {
	judgement
	residual, spread, exposure float64
	// node is its anchor's, or −1. byPose, byNode and byRest are the Jacobian; the rest are the common columns and the tag's two.
	node           int
	byPose, byNode [4]float64
	byRest         [commonColumns + 2]float64
}

func (e *normalEquations) reset(columns, nodes int) {
	e.n, e.H, e.g = columns, num.Resized(e.H, columns*columns), num.Resized(e.g, columns)
	e.ranges, e.nlos, e.excess = num.Resized(e.ranges, nodes), num.Resized(e.nlos, nodes), num.Resized(e.excess, nodes)
	e.exposure = num.Resized(e.exposure, nodes)
	for _, sums := range [][]float64{e.H, e.g, e.ranges, e.nlos, e.exposure, e.excess} {
		clear(sums)
	}
	e.cost, e.squares, e.freedom, e.places = 0, 0, 0, 0
}

// matrix returns room for n×n numbers, with arbitrary contents.
func (e *normalEquations) matrix() (room []float64) {
	if last := len(e.discarded) - 1; last >= 0 {
		room, e.discarded = e.discarded[last], e.discarded[:last]
	}
	return num.Resized(room, e.n*e.n)
}

// add puts a value into H on either side of the diagonal.
func (e *normalEquations) add(i, j int, value float64) { e.H[max(i, j)*e.n+min(i, j)] += value }

// iterate takes one step, and brings the cost up to date.
func (f *fit) iterate() {
	e, l := &f.normal, f.likelihood()
	e.reset(f.columns(), len(f.nodes))
	for i := range f.frames {
		fr, p := &f.frames[i], &f.poses[i]
		if p.located {
			n := f.linearise(fr, p, l)
			step := n.Solve(n.B)
			p.at, p.bias = r3.Add(p.at, r3.Vec{X: step[0], Y: step[1], Z: step[2]}), p.bias+step[3]
			f.eliminate(fr, p, l)
		} else {
			e.cost += fr.weight * unlocatedCost * float64(len(fr.readings))
		}
	}
	f.addPairs(l)
	f.solve()

	usual := num.Sq(2 * f.params.LeastSpread)
	f.Spread = max(math.Sqrt((e.squares+priorRanges*usual)/(e.freedom+priorRanges)), f.leastSpread)
	for i := range f.nodes[:f.free] {
		f.nodes[i].NLOS = (e.nlos[i] + priorRanges*usualNLOS) / (e.nlos[i] + e.exposure[i] + priorRanges)
		f.nodes[i].Excess = max(e.excess[i]/(e.nlos[i]+1)-l.shape, 0)
	}
	f.floor, f.iterations = 0.6*f.floor, f.iterations+1
}

// unlocatedCost is that of each range of a keyframe that has no place.
const unlocatedCost = 2.0

// linearise sets the rows of a keyframe, and returns the factored normal equations of its pose.
func (f *fit) linearise(fr *frame, p *pose, l likelihood) (n num.Normal4) {
	rows := f.normal.rows[:0]
	for i := range fr.readings {
		r := &fr.readings[i]
		if !f.counts(fr, r) {
			continue
		}
		residual, u, distance := f.residual(fr, p, r)
		blurred := likelihood{math.Sqrt(num.Sq(l.spread) + num.Sq(r.blur)), l.shape + f.nodes[r.node].Excess}
		u = r3.Scale(1+f.Scale, u)
		// A longer path meets more obstacles.
		exposure := num.Sq(distance / f.typicalRange)
		odds := f.nodes[r.node].NLOS / (1 - f.nodes[r.node].NLOS) * exposure
		rows = append(rows, row{
			judgement: blurred.judge(residual, leastNLOS+odds/(1+odds)*(1-2*leastNLOS)), residual: residual, spread: blurred.spread, exposure: exposure, node: r.node,
			byPose: [4]float64{u.X, u.Y, u.Z, 1}, byNode: [4]float64{-u.X, -u.Y, -u.Z, 1},
			byRest: [...]float64{1, noise.Doublings(distance), distance, 1, 0},
		})
	}
	switch {
	case fr.known:
		for axis := range 3 {
			n.Prior(axis, 0, exact)
		}
	case fr.tag.Height != nil:
		n.Prior(2, *fr.tag.Height-p.at.Z, exact)
	case fr.column >= 0:
		// Student's t, since a drone or a lift may leave its usual height far behind.
		residual, sigma := f.tags[fr.column].height-p.at.Z, f.params.HeightSigma
		weight := 4 / (3*sigma*sigma + residual*residual)
		rows = append(rows, row{
			judgement: judgement{density: num.Sq(weight * sigma * sigma), pull: weight * residual, weight: weight},
			node:      -1, byPose: [4]float64{2: 1}, byRest: [...]float64{commonColumns + 1: -1},
		})
	}
	for axis := range 3 {
		n.Prior(axis, 0, 1/num.Sq(poseSigma))
	}
	n.Prior(3, -p.bias, 1/num.Sq(f.params.TagSigma))
	for i := range rows {
		n.Add(&rows[i].byPose, rows[i].weight, rows[i].pull)
	}
	n.Factor()
	f.normal.rows = rows
	return n
}

// eliminate adds a keyframe to the site's normal equations.
func (f *fit) eliminate(fr *frame, p *pose, l likelihood) {
	e, n := &f.normal, f.linearise(fr, p, l)
	rows, step, share := e.rows, n.Solve(n.B), fr.weight
	rest := [...]int{4 * f.free, 4*f.free + 1, 4*f.free + 2, 4*f.free + commonColumns + 2*fr.column, 4*f.free + commonColumns + 2*fr.column + 1}
	used := commonColumns + 2*min(fr.column+1, 1)
	density := 1.0
	e.places += share
	for i := range rows {
		r := &rows[i]
		gain, pull := n.Solve(r.byPose), share*(r.pull-r.weight*num.Dot4(&r.byPose, &step))
		free := r.node >= 0 && r.node < f.free
		// through is the row's part of W′ times the Jacobian by the rest.
		var through [commonColumns + 2]float64
		for j := range rows {
			other := &rows[j]
			w := -share * r.weight * other.weight * num.Dot4(&gain, &other.byPose)
			if j == i {
				w += share * r.weight
			}
			for k, c := range other.byRest {
				through[k] += w * c
			}
			if free && other.node >= 0 && other.node <= r.node {
				for a, c := range r.byNode {
					H := e.H[(4*r.node+a)*e.n+4*other.node:][:4]
					H[0], H[1], H[2], H[3] = H[0]+w*c*other.byNode[0], H[1]+w*c*other.byNode[1], H[2]+w*c*other.byNode[2], H[3]+w*c
				}
			}
		}
		for k, column := range rest[:used] {
			e.g[column] += pull * r.byRest[k]
			for m := range k + 1 {
				e.H[column*e.n+rest[m]] += r.byRest[k] * through[m]
			}
		}
		for a := 0; a < 4 && free; a++ {
			e.g[4*r.node+a] += pull * r.byNode[a]
			for k, column := range rest[:used] {
				e.H[column*e.n+4*r.node+a] += r.byNode[a] * through[k]
			}
		}
		if density *= r.density; density < 1e-200 {
			e.cost, density = e.cost-share*math.Log(density), 1
		}
		if r.node >= 0 {
			leverage := r.weight * num.Dot4(&gain, &r.byPose)
			telling := num.Sq(l.spread / r.spread)
			e.squares += share * r.clear * num.Sq(telling*r.residual) * 4 / (3 + num.Sq(r.residual/r.spread))
			e.freedom += share * telling * max(r.clear-leverage, 0)
			e.ranges[r.node], e.nlos[r.node] = e.ranges[r.node]+share, e.nlos[r.node]+share*(1-r.clear)
			e.exposure[r.node] += share * r.clear * r.exposure
			e.excess[r.node] += share * (1 - r.clear) * num.Clamp(r.residual, 0, longestExcess)
			density *= f.RangeUnit // a density in the device's unit, so that units can be compared
		}
	}
	// The pose is integrated out, and the volume left to it goes with the spread.
	unknowns := (3 - num.Indicator(fr.tag.Height != nil)) * num.Indicator(!fr.known)
	e.cost += share * (num.Sq(p.bias/f.params.TagSigma)/2 - math.Log(density) - unknowns*math.Log(l.spread/f.RangeUnit))
}
