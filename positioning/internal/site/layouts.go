package site

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
)

// With pairs alone, the likelihood has a peak for each way to fold the layout and each choice of blocked pairs.
// The search starts from classical scaling, and hops from the best peaks that it has found to those nearby.

// Lengths are metres.
const (
	// searchBudget is in the unit of problem.work, and grows with the site. Small ones never reach it.
	searchBudget = 20_000_000
	// beam is how many of the best fits have their neighbours tried.
	regrowths, randomStarts, beam, mostSteps = 2, 8, 3, 60
	// Two layouts are distinct if they put an anchor that far apart.
	distinct = 0.1
	// foldSlack is the error that a fit can be expected to work off after a fold.
	foldSlack = 0.4
	// An anchor is mirrored about mostHinges of its neighbours, and the site about mostCreases of its pairs.
	mostHinges, mostCreases = 6, 200
)

type layoutSearch struct {
	// fits are distinct, and the best is first.
	fits   []*fit
	budget int
	// anyWayUp says that no height was measured, so that a layout upside down is the same one.
	anyWayUp bool
}

// findLayouts returns those that explain the pairs, the best first. It always finds the same ones.
func findLayouts(start *fit, anyWayUp bool) []*fit {
	budget := searchBudget * (1 + start.free/40)
	s := layoutSearch{budget: budget, anyWayUp: anyWayUp}
	start.unfold()
	s.try(start.clone(), 1)
	for i := range regrowths {
		s.try(s.fits[0].regrown(i*start.free/regrowths), foldSlack)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i := 0; i < randomStarts && s.budget > budget*3/4; i++ {
		f := start.clone()
		for node := range f.nodes {
			at, size := &f.nodes[node].Position, float64(i+1)/randomStarts*f.pairs[random.IntN(len(f.pairs))].metres/2
			at.X, at.Y = at.X+size*random.NormFloat64(), at.Y+size*random.NormFloat64()
			at.Z += size * random.NormFloat64() * num.Indicator(f.anchors[node].Given.Height == nil)
		}
		s.try(f, 4)
	}
	s.hop()
	if radio := s.fits[0].asRadioPairs(); radio != nil {
		s.fits, s.budget = []*fit{radio}, budget/2
		s.hop()
	}
	return s.fits
}

func (s *layoutSearch) hop() {
	tried := map[*fit]bool{}
	for s.budget > 0 {
		next := slices.IndexFunc(s.fits, func(f *fit) bool { return !tried[f] })
		if next < 0 || next >= beam {
			return
		}
		from := s.fits[next]
		tried[from] = true
		s.tryFolds(from)
		s.tryBlockages(from)
	}
}

// try settles a guess from a spread of at least floor, and keeps it if it is new.
func (s *layoutSearch) try(f *fit, floor float64) {
	s.budget -= f.settle(floor, mostSteps)
	same := slices.IndexFunc(s.fits, func(old *fit) bool {
		_, shift := furthest(f.shiftsFrom(old, s.anyWayUp))
		return num.Norm(shift) < distinct
	})
	if same < 0 {
		s.fits = append(s.fits, f)
	} else if f.cost < s.fits[same].cost {
		*s.fits[same] = *f
	}
	slices.SortStableFunc(s.fits, func(a, b *fit) int { return cmp.Compare(a.cost, b.cost) })
}

// tryWithout first fits a guess to all the pairs but some, believing each.
func (s *layoutSearch) tryWithout(f *fit, aside func(pair) bool) {
	all, fewer := f.problem, *f.problem
	fewer.pairs = slices.DeleteFunc(slices.Clone(all.pairs), aside)
	if f.problem = &fewer; len(fewer.pairs) > 0 {
		s.budget -= f.settle(foldSlack, mostSteps/8)
	}
	f.problem, f.iterations = all, 0
	s.try(f, 0)
}

// tryBlockages supposes each pair blocked, as well as or instead of those that from holds to be.
func (s *layoutSearch) tryBlockages(from *fit) {
	// A blockage that a fit has absorbed leaves its pair a little long, so those go first.
	order := slices.SortedStableFunc(slices.Values(from.pairs), func(p, q pair) int { return cmp.Compare(from.pairResidual(q), from.pairResidual(p)) })
	blocked := slices.DeleteFunc(slices.Clone(order), from.isClear)
	allowance := s.budget / 2
	for _, p := range order {
		if s.budget <= max(allowance, 0) {
			return
		}
		s.tryWithout(from.clone(), func(q pair) bool { return (q == p) == from.isClear(q) })
		for _, other := range blocked {
			if touches := p.a == other.a || p.a == other.b || p.b == other.a || p.b == other.b; touches && from.isClear(p) && s.budget > 0 {
				s.tryWithout(from.clone(), func(q pair) bool { return q == p || q != other && !from.isClear(q) })
			}
		}
	}
}

// mirror is a plane, given by a point and a unit normal, which is NaN for three points in a line.
type mirror struct{ point, normal r3.Vec }

func planeThrough(a, b, c r3.Vec) mirror {
	return mirror{a, r3.Unit(r3.Cross(r3.Sub(b, a), r3.Sub(c, a)))}
}

func uprightThrough(a, b r3.Vec) mirror { return planeThrough(a, b, r3.Add(a, r3.Vec{Z: 1})) }

func (m mirror) side(p r3.Vec) float64 { return r3.Dot(r3.Sub(p, m.point), m.normal) }

// tryFolds mirrors single anchors about their neighbours, and whole parts of the site about a pair.
// It fits those folds that strain the pairs least.
func (s *layoutSearch) tryFolds(from *fit) {
	type fold struct {
		*fit
		strain float64
	}
	var folds []fold
	at, most := from.placedPositions(), 2*from.free
	add := func(m mirror, moves func(node int) bool) {
		if f, strain := from.folded(m, moves); f != nil {
			i, _ := slices.BinarySearchFunc(folds, strain, func(f fold, strain float64) int { return cmp.Compare(f.strain, strain) })
			folds = slices.Insert(folds, i, fold{f, strain})[:min(len(folds)+1, most)]
		}
	}
	for node, a := range from.anchors {
		near, alone := spread(from.neighbours(node), mostHinges), func(i int) bool { return i == node }
		for i, first := range near {
			for j, second := range near[:i] {
				add(uprightThrough(at[first], at[second]), alone)
				for k := 0; k < j && a.Given.Height == nil; k++ {
					add(planeThrough(at[first], at[second], at[near[k]]), alone)
				}
			}
		}
	}
	for _, p := range spread(from.pairs, mostCreases) {
		m, across := uprightThrough(at[p.a], at[p.b]), mirror{at[p.b], r3.Sub(at[p.b], at[p.a])}
		add(m, func(i int) bool { return m.side(at[i]) > 0 })
		add(m, func(i int) bool { return across.side(at[i]) > 0 }) // the far end of a corridor
	}
	if free := from.withoutHeight(); len(free) > 0 && !s.anyWayUp {
		given := slices.DeleteFunc(slices.Clone(at), func(p r3.Vec) bool { return slices.Contains(free, slices.Index(at, p)) })
		centre, _ := geo.Scatter(given)
		if f, _ := from.folded(mirror{centre, r3.Vec{Z: 1}}, func(i int) bool { return slices.Contains(free, i) }); f != nil {
			s.try(f, 1)
		}
	}
	for allowance := s.budget / 2; len(folds) > 0 && s.budget > max(allowance, 0); folds = folds[1:] {
		s.try(folds[0].fit, foldSlack)
	}
}

// folded mirrors some nodes, and gives how much more that strains the pairs. It returns nil if the shape stays as it was.
func (f *fit) folded(m mirror, moves func(node int) bool) (folded *fit, strain float64) {
	folded = f.clone()
	moved, changed, stayed := make([]bool, f.free), false, false
	for i, n := range f.nodes {
		side := m.side(n.Position)
		if moved[i] = moves(i); moved[i] {
			folded.nodes[i].Position = r3.Sub(n.Position, r3.Scale(2*side, m.normal))
		}
		off := math.Abs(side) > distinct
		changed, stayed = changed || off && moved[i], stayed || off && !moved[i]
	}
	if !changed || !stayed && m.normal.Z == 0 {
		return nil, 0
	}
	cost := func(e float64) float64 { return math.Log1p(num.Sq(choose(e < 0, 2, 1) * e / foldSlack)) } // no blockage makes a range too short
	for _, p := range f.pairs {
		if moved[p.a] != moved[p.b] {
			strain += cost(folded.pairResidual(p)) - cost(f.pairResidual(p))
		}
	}
	return folded, strain
}

// regrown keeps one node and its neighbours, and resects the others from them, the best tied first. Scaling may fold a long, bent site.
func (f *fit) regrown(seed int) *fit {
	grown, near, ties := f.clone(), f.neighbours(seed), make([]int, f.free)
	for node := range grown.nodes {
		grown.nodes[node].Placed = false
	}
	for i := range f.free {
		node := slices.Index(ties, slices.Max(ties))
		if i <= len(near) {
			node = append(near, seed)[i]
		} else if places := grown.resect(node); len(places) > 0 {
			grown.nodes[node].Position = places[0].At
		}
		grown.nodes[node].Placed, ties[node] = true, math.MinInt
		for _, other := range f.neighbours(node) {
			ties[other]++
		}
	}
	return grown
}

// unfold places the nodes by classical scaling of the path lengths, which seldom folds a layout.
func (f *fit) unfold() {
	lengths, n := f.pathLengths(), f.free
	means, overall := make([]float64, n), 0.0
	for i, row := range lengths {
		for _, length := range row {
			means[i] += length * length / float64(n)
		}
		overall += means[i] / float64(n)
	}
	gram := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			gram.SetSym(i, j, (means[i]+means[j]-overall-num.Sq(lengths[i][j]))/2)
		}
	}
	values, vectors := eigen(gram)
	given := f.anchors[slices.IndexFunc(f.anchors, func(a *Anchor) bool { return a.Given.Height != nil })].Given.Height
	for i, a := range f.anchors {
		along := func(k int) float64 { return vectors.At(i, k) * math.Sqrt(max(values[k], 0.01)) } // a fit cannot leave an exact line or plane
		f.nodes[i].Placed, f.nodes[i].Position = true, r3.Vec{X: along(n - 1), Y: along(n - 2), Z: num.Or(a.Given.Height, *given+along(n-3))}
	}
}

// eigen returns the eigenvalues in ascending order, and the eigenvectors as columns.
func eigen(m *mat.SymDense) ([]float64, *mat.Dense) {
	var decomposition mat.EigenSym
	var vectors mat.Dense
	decomposition.Factorize(m, true) // converges for any finite matrix
	decomposition.VectorsTo(&vectors)
	return decomposition.Values(nil), &vectors
}

// shiftsFrom gives how far each node is from its place in another fit, after the best turn, mirror and shift.
func (f *fit) shiftsFrom(other *fit, anyWayUp bool) []r3.Vec {
	at, onto := f.placedPositions(), other.placedPositions()
	move, agreement := geo.Align(at, onto, true), 0.0
	for i := range at {
		agreement += at[i].Z * onto[i].Z
	}
	for i, p := range at {
		p.Z *= choose(anyWayUp && agreement < 0, -1, 1)
		at[i] = r3.Sub(move(p), onto[i])
	}
	return at
}

func furthest(shifts []r3.Vec) (node int, shift r3.Vec) {
	shift = slices.MaxFunc(shifts, func(a, b r3.Vec) int { return cmp.Compare(r3.Norm2(a), r3.Norm2(b)) })
	return max(slices.Index(shifts, shift), 0), shift
}
