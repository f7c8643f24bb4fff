package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
)

const (
	// maxSigma is the uncertainty of an anchor, in metres, past which it counts as not determined.
	maxSigma = 0.5
	// minRelief is how many times their uncertainty the heights must differ by when none is known. Noise alone buckles a level layout.
	minRelief = 3
	// A rival is a fit with at least rivalOdds of the best one's probability that puts an anchor rivalShift metres away.
	rivalOdds  = 0.05
	rivalShift = 0.4
	// A rival with flipOdds is too much to report as mere uncertainty if its shift is flipShift, or is a third
	// of that and owes nothing to a blockage.
	flipOdds  = 0.2
	flipShift = 3
)

// align turns, mirrors and shifts a layout to lie as close as it can to another. It keeps known heights.
func (n network) align(at, onto layout) layout {
	from, to := at.centre(), onto.centre()
	dimensions := 3
	if !n.floating() {
		dimensions, from.Z, to.Z = 2, 0, 0
	}
	cross := r3.NewMat(nil)
	for i := range at {
		var outer r3.Mat
		outer.Outer(1, r3.Sub(onto[i], to), r3.Sub(at[i], from))
		cross.Add(cross, &outer)
	}
	var svd mat.SVD
	var u, v mat.Dense
	svd.Factorize(mat.DenseCopyOf(cross).Slice(0, dimensions, 0, dimensions), mat.SVDFull)
	svd.UTo(&u)
	svd.VTo(&v)
	turn := r3.Eye()
	for i := range dimensions {
		for j := range dimensions {
			turn.Set(i, j, mat.Dot(u.RowView(i), v.RowView(j)))
		}
	}
	aligned := make(layout, len(at))
	for i, p := range at {
		aligned[i] = r3.Add(turn.MulVec(r3.Sub(p, from)), to)
	}
	return aligned
}

// variances returns each anchor's variance along each axis, relative to the layout as a whole.
func (t *fitter) variances(f *fit) layout {
	t.linearise(f)
	values, vectors := eigen(mat.NewSymDense(t.size, t.normal))
	variance := func(parameter int) (sum float64) {
		for k := t.rigidMotions(); k < t.size && parameter >= 0; k++ {
			sum += math.Pow(vectors.At(parameter, k), 2) / max(values[k], 1e-6)
		}
		return sum
	}
	variances := make(layout, len(f.at))
	for i := range variances {
		variances[i] = r3.Vec{X: variance(2 * i), Y: variance(2*i + 1), Z: variance(t.zIndex[i])}
	}
	return variances
}

// scatter returns each anchor's mean square shift over all the fits, by their probabilities.
func (n network) scatter(fits []*fit) layout {
	total := 0.0
	for _, f := range fits {
		total += math.Exp(f.evidence - fits[0].evidence)
	}
	squares := make(layout, len(n.ids))
	for _, f := range fits[1:] {
		chance := math.Exp(f.evidence-fits[0].evidence) / total
		for i, p := range n.align(f.at, fits[0].at) {
			d := r3.Sub(p, fits[0].at[i])
			squares[i] = r3.Add(squares[i], r3.Scale(chance, r3.Vec{X: d.X * d.X, Y: d.Y * d.Y, Z: d.Z * d.Z}))
		}
	}
	return squares
}

// checkPrecision refuses a fit in which the ranges hardly hold some anchor.
func (n network) checkPrecision(at, variances layout) error {
	var loose, tall []int
	worst, relief := 0.0, 0.0
	for i, v := range variances {
		relief += at[i].Z*at[i].Z - minRelief*minRelief*v.Z
		if v.Z > maxSigma*maxSigma {
			tall = append(tall, i)
		}
		if worst = max(worst, math.Sqrt(v.X+v.Y)); v.X+v.Y > maxSigma*maxSigma {
			loose = append(loose, i)
		}
	}
	switch {
	case n.floating() && relief < 0:
		return n.heightsHidden(n.withoutHeight())
	case tall != nil:
		return n.heightsHidden(tall)
	case geo.Width(at) < 3*min(worst, maxSigma):
		return errInLine
	case loose != nil:
		return fmt.Errorf("the ranges place %s no better than %.1f m; measure from there to anchors in other directions", n.names(loose...), worst)
	}
	return nil
}

func (n network) heightsHidden(anchors []int) error {
	return fmt.Errorf("the ranges cannot tell the height of %s; measure heights with a tape and give them with --heights", n.names(anchors...))
}

// checkRivals refuses the best fit if a folded one is about as good, and warns of lesser rivals.
func (n network) checkRivals(fits []*fit) (warning string, err error) {
	best := fits[0]
	for _, rival := range fits[1:] {
		odds := math.Exp(rival.evidence - best.evidence)
		if odds < rivalOdds {
			break
		}
		anchor, shift := furthest(n.align(rival.at, best.at), best.at)
		size := length(shift)
		if size < rivalShift {
			continue
		}
		if !n.heightKnown(anchor) && math.Abs(shift.Z) > size/2 {
			return "", n.heightsHidden([]int{anchor})
		}
		doubt := fmt.Sprintf("a layout that puts %s %.1f m away fits the ranges too; %s", n.ids[anchor], size, n.decider(best, rival, anchor))
		sameBlame := slices.EqualFunc(best.clear, rival.clear, func(a, b float64) bool { return (a < 0.5) == (b < 0.5) })
		switch {
		case odds > flipOdds && (size > flipShift || sameBlame && size > flipShift/3):
			return "", fmt.Errorf("part of it can flip over: %s", doubt)
		case sameBlame:
			warning = cmp.Or(warning, doubt)
		default:
			warning = cmp.Or(warning, "it is unclear which pairs are blocked: "+doubt)
		}
	}
	return warning, nil
}

func furthest(at, from layout) (anchor int, shift r3.Vec) {
	for i := range at {
		if d := r3.Sub(at[i], from[i]); length(d) > length(shift) {
			anchor, shift = i, d
		}
	}
	return anchor, shift
}

// decider says which measurement would tell two fits apart.
func (n network) decider(f, g *fit, anchor int) string {
	advice, best := fmt.Sprintf("check the ranges of %s with a tape or a laser", n.ids[anchor]), 0.0
	for b := range f.at {
		for a := range b {
			near := f.at.distance(a, b)
			gap := math.Abs(near - g.at.distance(a, b))
			if worth := gap / (1 + near); gap > rivalShift && worth > best && !n.measured(a, b) {
				advice, best = fmt.Sprintf("measure %s to %s", n.ids[a], n.ids[b]), worth
			}
		}
	}
	return advice
}
