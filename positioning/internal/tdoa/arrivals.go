package tdoa

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/site"
)

// Anchors are the nodes of a graph, and differences its edges. The arrivals t minimise Σ ρ(y − tᵢ + tⱼ) over the
// edges, with ρ a Cauchy loss. For a round against one reference that is exact: t is y, and zero at the reference.
// Where pairs repeat or close a loop, it averages them and outvotes an error that belongs to one pair alone.

const (
	// maxArrivals is the most anchors in one graph.
	maxArrivals = 64
	// reweighings is how often the edges are weighed.
	reweighings = 4
	// pairSigma is the error that belongs to one pair of calm radios alone, in metres.
	pairSigma = 0.1
)

// arrival is the range to an anchor, in metres, but for an unknown that is common to its group.
type arrival struct {
	anchor *site.Anchor
	metres float64
	// group numbers the sets of anchors that differences join, from 0, and joined says that it has company in its own.
	group  int
	joined bool
}

// edge is a difference between two arrivals, made an age before the newest.
type edge struct {
	anchor, reference int
	metres            float64
	age               time.Duration
}

type graph struct {
	arrivals []arrival
	edges    []edge
	groups   int
}

func (g *graph) clear() { g.arrivals, g.edges = g.arrivals[:0], g.edges[:0] }

// add makes an edge of a reading, with metres in place of its own, unless the graph is full. The newest come first.
func (g *graph) add(r reading, metres float64, age time.Duration) {
	if len(g.arrivals) <= maxArrivals-2 {
		g.edges = append(g.edges, edge{g.node(r.anchor), g.node(r.reference), metres, age})
	}
}

// node returns the index of an anchor's arrival.
func (g *graph) node(a *site.Anchor) int {
	i := slices.IndexFunc(g.arrivals, func(n arrival) bool { return n.anchor == a })
	if i < 0 {
		i = len(g.arrivals)
		g.arrivals = append(g.arrivals, arrival{anchor: a, group: i})
	}
	return i
}

func (g *graph) residual(e edge) float64 {
	return e.metres - g.arrivals[e.anchor].metres + g.arrivals[e.reference].metres
}

// join sorts the arrivals into groups, and drops the edges that would do harm: an old one whose anchors newer ones
// have joined, and one between two groups that is over gate metres from the arrivals as they stand. That would pass
// its error on to the whole of one group, so such an edge joins only an anchor that has no other.
func (g *graph) join(gate float64) {
	for _, doubtful := range [2]bool{false, true} {
		g.edges = slices.DeleteFunc(g.edges, func(e edge) bool {
			a, b := &g.arrivals[e.anchor], &g.arrivals[e.reference]
			switch {
			case (math.Abs(g.residual(e)) > gate) != doubtful:
				return false
			case a.group == b.group:
				return e.age > batchSpan
			case doubtful && a.joined && b.joined:
				return true
			}
			a.joined, b.joined = true, true
			g.rename(max(a.group, b.group), min(a.group, b.group))
			return false
		})
	}
	// Each group now has the number of its first arrival.
	g.groups = 0
	for i := range g.arrivals {
		if g.arrivals[i].group == i {
			g.rename(i, g.groups)
			g.groups++
		}
	}
}

func (g *graph) rename(group, to int) {
	for i := range g.arrivals {
		if g.arrivals[i].group == group {
			g.arrivals[i].group = to
		}
	}
}

// differences is how many independent ones the joined graph holds.
func (g *graph) differences() int { return len(g.arrivals) - g.groups }

// meanAge is that of its edges, in seconds.
func (g *graph) meanAge() (age float64) {
	for _, e := range g.edges {
		age += e.age.Seconds() / float64(len(g.edges))
	}
	return age
}

// solve moves the arrivals of a joined graph from a first guess to where its edges put them.
func (g *graph) solve(w *filter.Workspace, jitter float64) {
	const ridge = 1e-6 // per m²; it keeps each group's mean where it is
	n := len(g.arrivals)
	memory := w.Vector(n*n + n)
	laplacian, step := memory[:n*n], memory[n*n:]
	for range reweighings {
		clear(memory)
		for i := range n {
			laplacian[i*n+i] = ridge
		}
		for _, e := range g.edges {
			i, j, r := e.anchor, e.reference, g.residual(e)
			weight := 1 / (num.Sq(pairSigma) + num.Sq(jitter) + r*r)
			laplacian[i*n+i] += weight
			laplacian[j*n+j] += weight
			laplacian[min(i, j)*n+max(i, j)] -= weight
			step[i], step[j] = step[i]+weight*r, step[j]-weight*r
		}
		factor, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: laplacian})
		if !ok {
			return
		}
		lapack64.Potrs(factor, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: step})
		for i := range n {
			g.arrivals[i].metres += step[i]
		}
	}
}
