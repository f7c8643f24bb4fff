package survey

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
)

// maxSuggestions bounds the pairs that are tried when looking for one worth measuring.
const maxSuggestions = 40

// checkLinks refuses a network whose choice of pairs leaves the layout open, whatever their ranges are.
func (n network) checkLinks() error {
	var apart []int
	for anchor, length := range n.pathLengths()[0] {
		if math.IsInf(length, 1) {
			apart = append(apart, anchor)
		}
	}
	if apart != nil {
		return fmt.Errorf("%s are disconnected from %s and the rest; measure ranges between the two groups", n.names(apart...), n.ids[0])
	}
	for anchor := range n.ids {
		if err := n.checkNeighbours(anchor); err != nil {
			return err
		}
	}
	switch flexes, flips := n.freedom(); {
	case flexes > 0:
		return fmt.Errorf("it is flexible, and can bend without changing any range; measure at least %d more of the pairs%s", flexes, n.suggestPair())
	case flips > 0:
		return fmt.Errorf("part of it can flip over without changing any range; measure more pairs%s", n.suggestPair())
	}
	return nil
}

func (n network) checkNeighbours(anchor int) error {
	near, needed := n.neighbours(anchor), 3
	if !n.heightKnown(anchor) {
		needed++
	}
	if needed = min(needed, len(n.ids)-1); len(near) >= needed {
		return nil
	}
	freedom := "flip to the other side of them"
	if len(near) < needed-1 || len(near) == 1 {
		freedom = "swing freely"
	}
	return fmt.Errorf("%s has ranges only to %s, so it can %s; measure from it to %d anchors or more", n.ids[anchor], n.names(near...), freedom, needed)
}

// freedom counts the ways that the network can bend, and measures how far it is from having just one shape.
// Both depend only on which pairs are linked, so they are worked out on a random layout: a generic framework has
// one shape if and only if a random equilibrium stress has a matrix of the greatest rank (Connelly; Gortler, Healy and Thurston).
func (n network) freedom() (flexes, flips int) {
	random := rand.New(rand.NewPCG(3, 4))
	at := make(layout, len(n.ids))
	for i := range at {
		at[i] = r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
	}
	rank, stress := n.equilibrium(at, random)
	flexes = n.unknowns() - rank
	dimensions := 3
	if !n.floating() { // a flip in plan is a flip; those in height are left to the search
		dimensions = 2
		_, stress = n.level().equilibrium(at, random)
	}
	matrix := mat.NewSymDense(len(at), nil)
	for k, l := range n.links {
		density := stress[k] / at.distance(l.a, l.b)
		matrix.SetSym(l.a, l.b, -density)
		matrix.SetSym(l.a, l.a, matrix.At(l.a, l.a)+density)
		matrix.SetSym(l.b, l.b, matrix.At(l.b, l.b)+density)
	}
	values, _ := eigen(matrix)
	flips = -dimensions - 1
	for _, value := range values {
		if math.Abs(value) < 1e-7 {
			flips++
		}
	}
	return flexes, max(flips, 0)
}

// equilibrium returns the rank of the rigidity matrix, and random forces along the links that cancel at every anchor.
func (n network) equilibrium(at layout, random *rand.Rand) (rank int, stress []float64) {
	t := newFitter(n, false)
	rigidity := mat.NewDense(len(n.links), t.size, nil)
	stress = make([]float64, len(n.links))
	for k, l := range n.links {
		stress[k] = random.NormFloat64()
		index, slope := t.slopes(at, l)
		for i, column := range index {
			if column >= 0 {
				rigidity.Set(k, column, slope[i])
			}
		}
	}
	var svd mat.SVD
	var left mat.Dense
	svd.Factorize(rigidity, mat.SVDThinU) // converges for any finite matrix
	svd.UTo(&left)
	rank = svd.Rank(1e-9)
	forces := mat.NewVecDense(len(stress), stress)
	for k := range rank {
		forces.AddScaledVec(forces, -mat.Dot(forces, left.ColView(k)), left.ColView(k))
	}
	return rank, stress
}

// suggestPair names a short pair that would take away some freedom, as a clause to end a sentence with.
func (n network) suggestPair() string {
	var missing []link
	for a, lengths := range n.pathLengths() {
		for b := a + 1; b < len(lengths); b++ {
			if !n.measured(a, b) {
				missing = append(missing, link{a: a, b: b, metres: lengths[b]})
			}
		}
	}
	slices.SortStableFunc(missing, func(p, q link) int { return cmp.Compare(p.metres, q.metres) })
	flexes, flips := n.freedom()
	for _, l := range missing[:min(len(missing), maxSuggestions)] {
		more := n
		more.links = append(slices.Clone(n.links), l)
		if newFlexes, newFlips := more.freedom(); newFlexes < flexes || flexes == 0 && newFlips < flips {
			return fmt.Sprintf(", such as %s to %s", n.ids[l.a], n.ids[l.b])
		}
	}
	return ""
}
