package site

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"skewd/internal/shared/spelling"
)

// checkRigid refuses a choice of pairs that leaves the plan open, whatever their ranges are.
func (p *problem) checkRigid() error {
	var apart []int
	for node, length := range p.pathLengths()[0] {
		if math.IsInf(length, 1) {
			apart = append(apart, node)
		}
	}
	if apart != nil {
		return fmt.Errorf("%s are disconnected from %s and the rest; measure ranges between the two groups", p.names(apart...), p.names(0))
	}
	for node := range p.free {
		if near, needed := p.neighbours(node), min(3, p.free-1); len(near) < needed {
			freedom := "flip to the other side of them"
			if len(near) == 1 {
				freedom = "swing freely"
			}
			return fmt.Errorf("%s has ranges only to %s, so it can %s; measure from it to %d anchors or more", p.names(node), p.names(near...), freedom, needed)
		}
	}
	switch flexes, flips := freedom(p.free, p.pairs); {
	case flexes > 0:
		return fmt.Errorf("it is flexible, and can bend without changing any range; measure at least %d more of the pairs%s", flexes, p.suggestPair(flexes, flips))
	case flips > 0:
		return fmt.Errorf("part of it can flip over without changing any range; measure more pairs%s", p.suggestPair(flexes, flips))
	}
	return nil
}

// freedom counts the ways that a framework of n nodes can bend in the plane, and measures how far it is from having just one shape.
// Both depend only on which pairs there are, so they are worked out on a random layout: a generic framework has one
// shape if and only if a random equilibrium stress has a matrix of the greatest rank (Connelly; Gortler, Healy and Thurston).
func freedom(n int, pairs []pair) (flexes, flips int) {
	const zero, rigidMotions = 1e-8, 3
	random := rand.New(rand.NewPCG(3, 4))
	at := make([]float64, 2*n)
	for i := range at {
		at[i] = random.NormFloat64()
	}
	// row visits a pair's row of the rigidity matrix R.
	row := func(p pair, visit func(column int, value float64)) {
		for axis := range 2 {
			a, b := 2*p.a+axis, 2*p.b+axis
			visit(a, at[a]-at[b])
			visit(b, at[b]-at[a])
		}
	}
	// Random tensions ω leave a load Rᵀω on the nodes. Without their part R (RᵀR)⁺ Rᵀω they are in equilibrium.
	stiffness, load, tensions := make([]float64, 4*n*n), mat.NewVecDense(2*n, nil), make([]float64, len(pairs))
	for k, p := range pairs {
		tensions[k] = random.NormFloat64()
		row(p, func(i int, u float64) {
			load.SetVec(i, load.AtVec(i)+u*tensions[k])
			row(p, func(j int, v float64) { stiffness[2*n*i+j] += u * v })
		})
	}
	values, vectors := eigen(mat.NewSymDense(2*n, stiffness))
	yield := mat.NewVecDense(2*n, nil)
	for k, value := range values {
		if value < zero {
			flexes++
		} else {
			yield.AddScaledVec(yield, mat.Dot(vectors.ColView(k), load)/value, vectors.ColView(k))
		}
	}
	stress := mat.NewSymDense(n, nil)
	for k, p := range pairs {
		row(p, func(i int, u float64) { tensions[k] -= u * yield.AtVec(i) })
		stress.SetSym(p.a, p.b, -tensions[k])
		stress.SetSym(p.a, p.a, stress.At(p.a, p.a)+tensions[k])
		stress.SetSym(p.b, p.b, stress.At(p.b, p.b)+tensions[k])
	}
	values, _ = eigen(stress)
	flips = len(slices.DeleteFunc(values, func(value float64) bool { return math.Abs(value) > 10*zero }))
	return flexes - rigidMotions, flips - rigidMotions
}

// suggestPair names a short pair that would take away some freedom, as a clause to end a sentence with.
func (p *problem) suggestPair(flexes, flips int) string {
	const effort = 1000 // trials times nodes
	missing := p.missingPairs()
	for _, extra := range missing[:min(len(missing), effort/p.free)] {
		if newFlexes, newFlips := freedom(p.free, append(slices.Clone(p.pairs), extra)); newFlexes < flexes || flexes == 0 && newFlips < flips {
			return fmt.Sprintf(", such as %s to %s", p.names(extra.a), p.names(extra.b))
		}
	}
	return ""
}

// missingPairs lists those that were not measured, the likely shortest first.
func (p *problem) missingPairs() (missing []pair) {
	for a, lengths := range p.pathLengths() {
		near := p.neighbours(a)
		for b := a + 1; b < p.free; b++ {
			if !slices.Contains(near, b) {
				missing = append(missing, pair{a, b, lengths[b]})
			}
		}
	}
	slices.SortStableFunc(missing, func(p, q pair) int { return cmp.Compare(p.metres, q.metres) })
	return missing
}

func (p *problem) neighbours(node int) (near []int) {
	for _, q := range p.pairs {
		if q.a == node || q.b == node {
			near = append(near, q.a+q.b-node)
		}
	}
	return near
}

// pathLengths returns the shortest way between each two nodes along pairs, which is infinite if there is none.
func (p *problem) pathLengths() [][]float64 {
	lengths := make([][]float64, p.free)
	for i := range lengths {
		lengths[i] = slices.Repeat([]float64{math.Inf(1)}, p.free)
		lengths[i][i] = 0
	}
	for _, q := range p.pairs {
		lengths[q.a][q.b], lengths[q.b][q.a] = q.metres, q.metres
	}
	for via := range lengths {
		for _, from := range lengths {
			for to := range from {
				from[to] = min(from[to], from[via]+lengths[via][to])
			}
		}
	}
	return lengths
}

func (p *problem) names(nodes ...int) string {
	var names []string
	for _, node := range nodes {
		names = append(names, p.anchors[node].ID)
	}
	return spelling.List(names)
}
