package survey

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
)

const (
	randomStarts = 16
	// beam is how many of the best fits have their neighbours tried.
	beam = 5
	// maxPeeled is how many further links a guess at a blockage may set aside.
	maxPeeled = 2
	// effort bounds the search, in fits times the cube of their parameters. Small sites never reach it.
	effort  = 4e9
	maxFits = 4000
	// distinct is how far apart, in metres, two layouts must put an anchor to count as two.
	distinct = 0.1
	// hopeless is how much log evidence a fit may trail the best by before it is forgotten.
	hopeless = 25
)

// search looks for every layout that explains the ranges. The likelihood has a peak for each way to fold
// the layout and each choice of blocked links, so it hops from the best peaks found to those nearby.
type search struct {
	*fitter
	// fits are distinct, and the best is first.
	fits   []*fit
	budget int
}

// explain returns the fits that it finds, the best first. It always finds the same ones.
func (t *fitter) explain() []*fit {
	s := search{fitter: t, budget: int(min(maxFits, effort/math.Pow(float64(t.size), 3)))}
	lengths := t.pathLengths()
	start := t.unfolded(lengths)
	s.tryAndPeel(t.fresh(start))
	s.tryAndPeel(t.wary(start, lengths))
	random := rand.New(rand.NewPCG(1, 2))
	for i := range min(randomStarts, s.budget/8) {
		s.tryAndPeel(t.wary(t.shaken(start, float64(i+1)/randomStarts, random), lengths))
	}
	tried := map[*fit]bool{}
	for s.budget > 0 {
		next := slices.IndexFunc(s.fits, func(f *fit) bool { return !tried[f] })
		if next < 0 || next >= beam {
			break
		}
		from := s.fits[next]
		tried[from] = true
		s.tryFolds(from)
		s.tryBlockages(from)
	}
	return s.fits
}

func (t *fitter) fresh(at layout) *fit {
	return &fit{at: slices.Clone(at), sigma: usualSigma, clear: slices.Repeat([]float64{1}, len(t.links))}
}

// wary is fresh without the links that are far longer than a way round by others, which would wreck a first fit.
func (t *fitter) wary(at layout, pathLengths [][]float64) *fit {
	f := t.fresh(at)
	for k, l := range t.links {
		if l.metres > pathLengths[l.a][l.b]+foldSlack {
			f.clear[k] = 0
		}
	}
	return f
}

// try settles a guess, and keeps it if it is new.
func (s *search) try(f *fit) {
	if s.budget--; s.budget < 0 {
		return
	}
	s.leastSquares(f)
	s.settle(f)
	if len(s.fits) > 0 && !(f.evidence > s.fits[0].evidence-hopeless) {
		return
	}
	same := slices.IndexFunc(s.fits, func(old *fit) bool { return s.alike(old, f) })
	switch {
	case same < 0:
		s.fits = append(s.fits, f)
	case f.evidence > s.fits[same].evidence:
		*s.fits[same] = *f
	}
	slices.SortStableFunc(s.fits, func(a, b *fit) int { return cmp.Compare(b.evidence, a.evidence) })
}

// alike reports whether two fits have one shape.
func (s *search) alike(f, g *fit) bool {
	for a := range f.at {
		if !s.floating() && math.Abs(f.at[a].Z-g.at[a].Z) > distinct {
			return false
		}
		for b := range a {
			if math.Abs(f.at.distance(a, b)-g.at.distance(a, b)) > distinct {
				return false
			}
		}
	}
	return true
}

// tryBlockages supposes each link blocked, as well as or instead of those that from holds to be.
func (s *search) tryBlockages(from *fit) {
	// A blockage that a fit has absorbed leaves its link a little long, so those go first.
	order := make([]int, len(s.links))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(p, q int) int { return cmp.Compare(from.residual(s.links[q]), from.residual(s.links[p])) })
	doubted := slices.DeleteFunc(slices.Clone(order), func(k int) bool { return from.clear[k] >= 0.5 })
	allowance := s.budget / 2
	for _, k := range order {
		if s.budget < allowance {
			return
		}
		f := from.clone()
		f.clear[k] = math.Round(1 - f.clear[k])
		s.tryAndPeel(f)
		for _, other := range doubted {
			if from.clear[k] >= 0.5 && s.links[k].touches(s.links[other]) {
				f := from.clone()
				f.clear[k], f.clear[other] = 0, 1
				s.tryAndPeel(f)
			}
		}
	}
}

// tryAndPeel tries a guess and, while it fits worse than radios do, again without the link that reads longest.
// Blockages that mask one another would otherwise pass together for plain noise.
func (s *search) tryAndPeel(f *fit) {
	for range maxPeeled + 1 {
		s.leastSquares(f)
		s.try(f.clone())
		if s.noise(f) < 1.25*usualSigma || s.budget <= 0 {
			return
		}
		longest, excess := 0, math.Inf(-1)
		for k, l := range s.links {
			if residual := f.residual(l); f.clear[k] >= 0.5 && residual > excess {
				longest, excess = k, residual
			}
		}
		f.clear[longest] = 0
	}
}

func (l link) touches(m link) bool { return l.a == m.a || l.a == m.b || l.b == m.a || l.b == m.b }

// unfolded guesses a layout by classical scaling of the path lengths, which seldom folds it.
func (t *fitter) unfolded(lengths [][]float64) layout {
	count := len(t.ids)
	means, overall := make([]float64, count), 0.0
	for i, row := range lengths {
		for _, length := range row {
			means[i] += length * length / float64(count)
		}
		overall += means[i] / float64(count)
	}
	gram := mat.NewSymDense(count, nil)
	for i := range count {
		for j := range i + 1 {
			gram.SetSym(i, j, (means[i]+means[j]-overall-lengths[i][j]*lengths[i][j])/2)
		}
	}
	values, vectors := eigen(gram)
	coordinate := func(anchor, axis int) float64 {
		k := count - 1 - axis
		return vectors.At(anchor, k) * math.Sqrt(max(values[k], 0.01)) // a fit cannot leave an exact line or plane
	}
	known := slices.DeleteFunc(slices.Clone(t.heights), math.IsNaN)
	at := make(layout, count)
	for i := range at {
		at[i] = r3.Vec{X: coordinate(i, 0), Y: coordinate(i, 1), Z: t.heights[i]}
		if !t.heightKnown(i) {
			at[i].Z = coordinate(i, 2)
			if len(known) > 0 {
				at[i].Z += known[0]
			}
		}
	}
	return at
}

// eigen returns the eigenvalues in ascending order, and the eigenvectors as columns.
func eigen(m *mat.SymDense) ([]float64, *mat.Dense) {
	var decomposition mat.EigenSym
	var vectors mat.Dense
	decomposition.Factorize(m, true) // converges for any finite matrix
	decomposition.VectorsTo(&vectors)
	return decomposition.Values(nil), &vectors
}

// shaken moves each anchor at random, by a share of the length of a link.
func (t *fitter) shaken(from layout, share float64, random *rand.Rand) layout {
	at := slices.Clone(from)
	for i := range at {
		size := share * t.links[random.IntN(len(t.links))].metres
		at[i].X += size * random.NormFloat64()
		at[i].Y += size * random.NormFloat64()
		if !t.heightKnown(i) {
			at[i].Z += size * random.NormFloat64()
		}
	}
	return at
}
