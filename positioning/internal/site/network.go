package site

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
)

// A network is anchors with distances between them, and no walk. layouts.go fits it; here it is judged.

// Lengths are metres.
const (
	// mostNetworked is the most anchors that a network may have.
	mostNetworked = 200
	// An anchor that is uncertain by over networkSigma counts as not determined.
	networkSigma = 0.5
	// When no height is known they must differ by leastRelief times their uncertainty. Noise alone buckles a level layout.
	leastRelief = 3
	// A rival is a layout with at least rivalOdds of the best one's probability that puts an anchor rivalShift away. With flipOdds
	// it is too much to report as mere uncertainty if its shift is flipShift, or is a third of that and owes nothing to a blockage.
	rivalOdds, rivalShift, flipOdds, flipShift = 0.05, 0.4, 0.2, 3.0
	// poorNoise is beyond that of any working radio.
	poorNoise = 0.25
)

// startFromPairs places the anchors that have pairs, if those decide it, for a walk to go on from.
func (s *Survey) startFromPairs() {
	walked, network := s.newFit(), NewSurvey(s.params, Settings{})
	twin := func(a *Anchor) *Anchor {
		if network.byID[a.ID] == nil {
			z, _ := walked.assumedHeight(max(slices.Index(walked.anchors, a), 0))
			network.add(Given{ID: a.ID, Unplaced: true, Height: &z})
		}
		return network.byID[a.ID]
	}
	for _, d := range s.distances {
		network.Measure(twin(d.a), twin(d.b), d.metres)
	}
	if network.Solve() == nil {
		for _, a := range network.anchors {
			s.byID[a.ID].belief = a.belief
		}
		s.common = network.common
	}
}

// solvePairs estimates a network, or says why it is not determined.
func (s *Survey) solvePairs() (err error) {
	f := s.newFit()
	if n := len(s.anchors); n < 3 || n > mostNetworked {
		return fmt.Errorf("there are ranges between %d anchors; a survey takes from 3 to %d", n, mostNetworked)
	}
	switch free := f.withoutHeight(); {
	case len(free) < f.free && len(free) > f.free-3:
		err = fmt.Errorf("it can tilt, as %s have no height; give at least three, with the IDs as in the ranges", f.names(free...))
	case len(free) == f.free:
		err = s.solveWithoutHeights(f)
	default:
		err = s.solveNetwork(f, false)
	}
	if err != nil {
		return fmt.Errorf("the layout is not determined: %w", err)
	}
	return nil
}

// solveWithoutHeights takes the anchors for level if the ranges prove them so, and else finds their shape in space.
func (s *Survey) solveWithoutHeights(f *fit) error {
	if err := f.checkRigid(); err != nil {
		return err
	}
	for _, a := range f.anchors {
		a.Given.Height = new(0.0)
	}
	if s.solveNetwork(f.clone(), false) == nil {
		if hidden := s.best.hiddenRelief(); hidden < networkSigma {
			for i, a := range s.anchors {
				a.Position.Z, s.scatter[i].Z = 0, hidden*hidden
			}
			s.doubts = append(s.doubts, "no heights were given, and the ranges fit anchors in one plane, which is taken to be level at z = 0")
			return nil
		}
	}
	// Three anchors far apart hold the tilt.
	f.unfold()
	at := f.placedPositions()
	first, _ := furthest(at)
	arms := slices.Clone(at)
	for i := range at {
		arms[i] = r3.Sub(at[i], at[first])
	}
	second, base := furthest(arms)
	for i := range at {
		arms[i] = r3.Cross(arms[i], base)
	}
	third, _ := furthest(arms)
	for i, a := range f.anchors {
		if i != first && i != second && i != third {
			a.Given.Height = nil
		}
	}
	if f.free <= 4 {
		return f.tooFewForHeights([]int{0, 1, 2, 3}[:f.free])
	}
	if err := s.solveNetwork(f, true); err != nil {
		return err
	}
	for i, p := range levelled(s.best.placedPositions()) {
		s.anchors[i].Position = p
	}
	s.doubts = append(s.doubts, "no heights were given and ranges cannot tell which way is up, so the plane that fits the anchors best is taken to be level at z = 0; "+
		"the shape is right, but it may be tilted or upside down until you give --heights")
	return nil
}

// hiddenRelief is how far above or below a level fit an anchor could be. A rise h lengthens a range d by h²/2d.
func (f *fit) hiddenRelief() float64 {
	var residuals []float64
	for _, p := range f.pairs {
		residuals = append(residuals, f.pairResidual(p))
	}
	squares := stat.PopVariance(residuals, nil) * float64(len(residuals))
	spare := float64(len(f.pairs) - f.unknowns())
	if spare < 1 {
		return math.Inf(1)
	}
	return math.Sqrt(2 * f.typicalPair() * math.Sqrt(squares/distuv.ChiSquared{K: spare}.Quantile(0.05)))
}

// levelled lays the plane that fits some points best at z = 0. Up is the side that most are on, as a site has few low anchors.
func levelled(points []r3.Vec) []r3.Vec {
	centre, c := geo.Scatter(points)
	_, vectors := eigen(mat.NewSymDense(3, []float64{c.XX, c.XY, c.XZ, c.XY, c.YY, c.YZ, c.XZ, c.YZ, c.ZZ}))
	var skew float64
	for i, p := range points {
		along := func(k int) float64 { return r3.Dot(r3.Sub(p, centre), geo.Vec([3]float64(mat.Col(nil, k, vectors)))) }
		points[i] = r3.Vec{X: along(2), Y: along(1), Z: along(0)}
		skew += math.Pow(along(0), 3)
	}
	for i := range points {
		points[i].Z *= -math.Copysign(1, skew)
	}
	return points
}

func (s *Survey) solveNetwork(start *fit, anyWayUp bool) error {
	if err := start.checkRigid(); err != nil {
		return err
	}
	if few := slices.DeleteFunc(start.withoutHeight(), func(node int) bool { return len(start.neighbours(node)) >= 4 }); len(few) > 0 {
		return start.tooFewForHeights(few)
	}
	fits := findLayouts(start, anyWayUp)
	best := fits[0]
	if best.posterior == nil {
		return errors.New("no layout fits the ranges; check their unit")
	}
	// More than a few pairs that no blockage explains mean that the layout is folded.
	wild := slices.DeleteFunc(slices.Clone(best.pairs), func(p pair) bool { e := best.pairResidual(p); return e > -1 && e < 2*longestExcess })
	if len(wild) > 2+len(best.pairs)/100 {
		return fmt.Errorf("in the best layout that was found, %d ranges are metres off, such as %s to %s; check the IDs, or measure more pairs", len(wild), best.names(wild[0].a), best.names(wild[0].b))
	}
	if err := best.checkPrecision(anyWayUp); err != nil {
		return err
	}
	if err := s.weighRivals(fits, anyWayUp); err != nil {
		return err
	}
	s.commit(best)
	s.best, s.anyWayUp = best, anyWayUp
	if offset := best.excess(best.typicalPair()); best.radioPairs && math.Abs(offset) > noticeableShift {
		s.doubts = append(s.doubts, fmt.Sprintf("every range reads %+.2f m off, as with antenna delays that were never calibrated; the positions allow for it", offset))
	}
	if best.Spread > poorNoise {
		s.doubts = append(s.doubts, fmt.Sprintf("the ranges disagree by %.2f m, more than radio noise explains; check the heights and the IDs", best.Spread))
	}
	if len(slices.DeleteFunc(slices.Clone(best.pairs), func(p pair) bool { return !best.isClear(p) })) < best.unknowns()+2 {
		s.doubts = append(s.doubts, "there are too few ranges to check one another, so a blocked pair can go unnoticed; add pairs or anchors, or check with a tape")
	}
	return nil
}

func (p *problem) typicalPair() (metres float64) {
	for _, q := range p.pairs {
		metres += q.metres / float64(len(p.pairs))
	}
	return metres
}

func (p *problem) tooFewForHeights(nodes []int) error {
	return fmt.Errorf("there are too few ranges to tell the height of %s; give heights with --heights", p.names(nodes...))
}

func (p *problem) heightsHidden(nodes ...int) error {
	return fmt.Errorf("the ranges cannot tell the height of %s; measure heights with a tape and give them with --heights", p.names(nodes...))
}

// offPlane is a node's height over the plane that fits all best, and its variance. Neither depends on which three nodes hold the frame level.
func (f *fit) offPlane(node int) (z, variance float64) {
	centre, c := geo.Scatter(f.placedPositions())
	weights, own := make([]float64, len(f.nodes)), r3.Sub(f.nodes[node].Position, centre)
	for i, n := range f.nodes {
		d := r3.Sub(n.Position, centre)
		leverage := 1 + (own.X*(c.YY*d.X-c.XY*d.Y)+own.Y*(c.XX*d.Y-c.XY*d.X))/max(c.XX*c.YY-c.XY*c.XY, 1e-9)
		weights[i] = num.Indicator(i == node) - leverage/float64(len(f.nodes))
		z += weights[i] * n.Position.Z
	}
	covariance := f.covariance()
	for i, a := range weights {
		for j, b := range weights {
			variance += a * b * covariance.At(4*i+2, 4*j+2)
		}
	}
	return z, variance
}

// checkPrecision refuses a fit in which the pairs hardly hold some anchor.
func (f *fit) checkPrecision(anyWayUp bool) error {
	var loose, tall []int
	var worst, relief float64
	for i, n := range f.nodes {
		v, z := f.variances(i), n.Position.Z
		if anyWayUp {
			z, v.Z = f.offPlane(i)
		}
		if relief += z*z - num.Sq(leastRelief)*v.Z; v.Z > num.Sq(networkSigma) {
			tall = append(tall, i)
		}
		if worst = max(worst, math.Sqrt(v.X+v.Y)); v.X+v.Y > num.Sq(networkSigma) {
			loose = append(loose, i)
		}
	}
	switch {
	case anyWayUp && relief < 0:
		return f.heightsHidden(f.withoutHeight()...)
	case tall != nil:
		return f.heightsHidden(tall...)
	case geo.Width(f.placedPositions()) < 3*min(worst, networkSigma):
		return errors.New("the anchors are in a line, so the ranges cannot place them across it; add an anchor well to one side")
	case loose != nil:
		return fmt.Errorf("the ranges place %s no better than %.1f m; measure from there to anchors in other directions", f.names(loose...), worst)
	}
	return nil
}

// weighRivals refuses the best fit if a folded one is about as good. Lesser rivals widen its uncertainty, and the likeliest is warned of.
func (s *Survey) weighRivals(fits []*fit, anyWayUp bool) error {
	best, total := fits[0], 0.0
	for _, f := range fits {
		total += math.Exp(best.cost - f.cost)
	}
	s.scatter, s.doubts = make([]r3.Vec, best.free), nil
	for _, rival := range fits[1:] {
		odds, shifts := math.Exp(best.cost-rival.cost), rival.shiftsFrom(best, anyWayUp)
		for i, d := range shifts {
			if odds > 0 {
				s.scatter[i] = r3.Add(s.scatter[i], r3.Scale(odds/total, r3.Vec{X: d.X * d.X, Y: d.Y * d.Y, Z: d.Z * d.Z}))
			}
		}
		node, shift := furthest(shifts)
		size := num.Norm(shift)
		if odds < rivalOdds || size < rivalShift {
			continue
		}
		if math.Abs(shift.Z) > size/2 {
			return best.heightsHidden(node)
		}
		doubt := fmt.Sprintf("a layout that puts %s %.1f m away fits the ranges too; %s", best.names(node), size, best.decider(rival, node))
		if slices.ContainsFunc(best.pairs, func(p pair) bool { return best.isClear(p) != rival.isClear(p) }) {
			doubt, size = "it is unclear which pairs are blocked: "+doubt, size/3
		}
		if odds > flipOdds && size > flipShift/3 {
			return fmt.Errorf("part of it can flip over: %s", doubt)
		}
		if s.doubts == nil {
			s.doubts = []string{doubt}
		}
	}
	return nil
}

// decider says which measurement would tell two fits apart.
func (f *fit) decider(rival *fit, node int) string {
	gap := func(p pair) float64 { return math.Abs(f.apart(p.a, p.b) - rival.apart(p.a, p.b)) }
	telling := slices.DeleteFunc(f.missingPairs(), func(p pair) bool { return gap(p) < rivalShift })
	if len(telling) == 0 {
		return fmt.Sprintf("check the ranges of %s with a tape or a laser", f.names(node))
	}
	p := slices.MaxFunc(telling, func(p, q pair) int { return cmp.Compare(gap(p)/(1+p.metres), gap(q)/(1+q.metres)) })
	return fmt.Sprintf("measure %s to %s", f.names(p.a), f.names(p.b))
}
