// Package lateration finds a point from one range to each of several others, with no earlier position and despite outliers.
//
// Every three of the nearest give guesses in closed form. The best few are refined by iteratively reweighted
// least squares, under a likelihood in which a range is clear, NLOS or absurd, with one bias common to all.
package lateration

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
)

// Lengths are metres, and costs are negative log-likelihoods.
const (
	// Beside an exact range, a blocked one is nlosShare as likely, falling by nlosSlope a metre,
	// and one that is anything at all absurdShare.
	nlosShare, nlosSlope, absurdShare = 0.135, 0.5, 0.001
	// LongestExcess is the most excess with which a range still vouches for a place.
	LongestExcess = 4.0
	// Radios whose antenna delay was never set share an offset of about UncalibratedSigma. Supposing so costs uncalibratedCost.
	UncalibratedSigma, uncalibratedCost = 0.6, 3.0
	// heightSigma is how far a tag may be from the likely height.
	heightSigma = 0.8
)

const (
	// seedAnchors is how many of the nearest anchors are taken three at a time for first guesses.
	seedAnchors = 7
	// refinedSeeds is how many of those guesses are followed up, each by so many steps.
	refinedSeeds, refinements = 4, 12
	// Distinct is how far apart two places must be to count as two, in metres.
	Distinct = 0.5
)

// Range is one from a known point, less its known biases.
type Range struct {
	From          r3.Vec
	Metres, Sigma float64
}

// Place is a position, with a bias common to all ranges, and how badly the two explain them.
type Place struct {
	At         r3.Vec
	Bias, Cost float64
}

// Locator holds one problem, and the memory to solve it.
type Locator struct {
	Ranges []Range
	Layout Layout
	// Height is the point's z if Level is set, and otherwise its likeliest.
	Height float64
	Level  bool
	// BiasSigma is the standard deviation of the common bias, unless the radios are uncalibrated.
	BiasSigma float64
	// Hasty tries fewer guesses, for one of many points that need not all be right.
	Hasty bool

	seeds, places []Place
	// layout is that of the surveyed points, from this side. They seldom change from one tick to the next.
	layout   Layout
	surveyed []r3.Vec
	side     Side
}

// Survey sets the layout from the ranges, and the height from the known one or else from the layout.
func (l *Locator) Survey(height *float64, side Side) {
	if side != l.side || len(l.Ranges) == 0 || !slices.EqualFunc(l.Ranges, l.surveyed, func(r Range, from r3.Vec) bool { return r.From == from }) {
		l.side, l.surveyed = side, l.surveyed[:0]
		for _, r := range l.Ranges {
			l.surveyed = append(l.surveyed, r.From)
		}
		l.layout = newLayout(l.surveyed, side)
	}
	l.Layout = l.layout
	l.Height, l.Level = num.Or(height, l.Layout.LikelyHeight()), height != nil
}

// likelihood is that of one residual, and fitting the part of it for a clear path. Both are continuous,
// because a guess that fits a range exactly must fare the same however a processor rounds.
func likelihood(residual, sigma float64) (whole, fitting float64) {
	fitting = num.Sq(num.Sq(num.Decay(num.Sq(residual/sigma) / 8)))
	if residual > 0 {
		return fitting + absurdShare + nlosShare*num.Sq(num.Decay(nlosSlope*residual/2)), fitting
	}
	return fitting + absurdShare + nlosShare*fitting, fitting
}

// Cost is the negative log-likelihood of a place.
func (l *Locator) Cost(p Place) float64 {
	cost, _ := l.biasMisfit(p.Bias)
	product := 1 / (1 + num.Sq((p.At.Z-l.Height)/heightSigma))
	for i := range l.Ranges {
		whole, _ := likelihood(l.Ranges[i].residual(p), l.Ranges[i].Sigma)
		product *= whole
	}
	return cost - math.Log(product)
}

func (s *Range) residual(p Place) float64 {
	return s.Metres - p.Bias - num.Norm(r3.Sub(p.At, s.From))
}

// biasMisfit is the cost of a common offset, and its weight in a least-squares step.
func (l *Locator) biasMisfit(offset float64) (cost, weight float64) {
	if l.Uncalibrated(offset) {
		return uncalibratedCost + num.Sq(offset/UncalibratedSigma)/2, 1 / num.Sq(UncalibratedSigma)
	}
	return num.Sq(offset/l.BiasSigma) / 2, 1 / num.Sq(l.BiasSigma)
}

// Uncalibrated reports whether a common bias is too large for calibrated radios.
func (l *Locator) Uncalibrated(offset float64) bool {
	return num.Sq(offset/l.BiasSigma)-num.Sq(offset/UncalibratedSigma) > 2*uncalibratedCost
}

// Agreeing counts the ranges that a place explains, as clear or as blocked.
func (l *Locator) Agreeing(p Place) (n int) {
	for i := range l.Ranges {
		s := &l.Ranges[i]
		if residual, slack := s.residual(p), 3*s.Sigma; residual > -slack-0.5 && residual < LongestExcess+slack {
			n++
		}
	}
	return n
}

// byCost rounds, so that places which a symmetry makes equally good keep their order on every processor.
func byCost(a, b Place) int { return cmp.Compare(math.Round(a.Cost*1e4), math.Round(b.Cost*1e4)) }

// Search returns the places that explain the ranges, best first. It reorders the ranges.
func (l *Locator) Search() []Place {
	slices.SortStableFunc(l.Ranges, func(a, b Range) int { return cmp.Compare(math.Abs(a.Metres), math.Abs(b.Metres)) })
	l.seeds, l.places = l.seeds[:0], l.places[:0]
	for k := 2; k < len(l.Ranges) && (k < seedAnchors-int(num.Indicator(l.Hasty)) || len(l.seeds) == 0); k++ {
		for j := range k {
			for i := range j {
				l.seed(l.Ranges[i], l.Ranges[j], l.Ranges[k])
			}
		}
	}
	return l.follow()
}

// SearchAround is Search for many ranges from points that may be close together, as when an anchor is sought
// from a tag's path. Its guesses are on a circle about the nearest.
func (l *Locator) SearchAround() []Place {
	const bearings = 24
	nearest := slices.MinFunc(l.Ranges, func(a, b Range) int { return cmp.Compare(a.Metres, b.Metres) })
	l.seeds, l.places = l.seeds[:0], l.places[:0]
	for _, r := range [...]Range{nearest, l.Ranges[len(l.Ranges)/2]} {
		radius := math.Sqrt(max(num.Sq(r.Metres)-num.Sq(l.Height-r.From.Z), 0))
		for i := range bearings {
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / bearings)
			l.addSeed(r3.Vec{X: r.From.X + radius*cos, Y: r.From.Y + radius*sin, Z: l.Height})
		}
	}
	return l.follow()
}

// follow refines the best guesses.
func (l *Locator) follow() []Place {
	slices.SortStableFunc(l.seeds, byCost)
	for _, seed := range l.seeds {
		near := func(p Place) bool { return num.Norm(r3.Sub(p.At, seed.At)) < Distinct }
		if len(l.places) < refinedSeeds-2*int(num.Indicator(l.Hasty)) && !slices.ContainsFunc(l.places, near) {
			l.places = append(l.places, seed)
		}
	}
	for i, p := range l.places {
		l.places[i] = l.Refine(p)
	}
	if len(l.places) > 0 {
		l.places = append(l.places, l.Refine(l.leastSquares(l.places[0])))
	}
	slices.SortStableFunc(l.places, byCost)
	return l.places
}

// seed adds the guesses that three ranges give. The differences of their squares put the tag on a
// line, which is cut at the likely height and, if the height is free, by the first sphere.
func (l *Locator) seed(a, b, c Range) {
	u, v := r3.Sub(b.From, a.From), r3.Sub(c.From, a.From)
	normal := r3.Cross(u, v)
	area := r3.Norm2(normal)
	if area < 1e-4 {
		return
	}
	alongU := (num.Sq(a.Metres) - num.Sq(b.Metres) + r3.Norm2(u)) / 2
	alongV := (num.Sq(a.Metres) - num.Sq(c.Metres) + r3.Norm2(v)) / 2
	foot := r3.Scale(1/area, r3.Add(r3.Scale(alongU, r3.Cross(v, normal)), r3.Scale(alongV, r3.Cross(normal, u))))
	reach := math.Sqrt(max(num.Sq(a.Metres)-r3.Norm2(foot), 0) / area)
	foot = r3.Add(a.From, foot)
	upright := num.Sq(normal.Z) < 0.5*area
	if num.Sq(normal.Z) > 1e-4*area {
		l.addSeed(r3.Add(foot, r3.Scale((l.Height-foot.Z)/normal.Z, normal)))
	}
	if !l.Level || upright {
		l.addSeed(r3.Add(foot, r3.Scale(reach, normal)))
		l.addSeed(r3.Sub(foot, r3.Scale(reach, normal)))
	}
}

func (l *Locator) addSeed(at r3.Vec) {
	p := Place{At: l.allowed(at)}
	p.Cost = l.Cost(p)
	l.seeds = append(l.seeds, p)
}

// allowed moves a position to the known height, or to the tag's side of level anchors.
func (l *Locator) allowed(at r3.Vec) r3.Vec {
	if l.Level {
		at.Z = l.Height
	} else if d := l.Layout.Plane.Distance(at); l.Layout.Flat && d < 0 {
		at = r3.Sub(at, r3.Scale(2*d, l.Layout.Plane.Normal))
	}
	return at
}

// Refine descends from p by reweighted Gauss-Newton steps. The weights start out lenient, so that
// a bias common to all ranges is not taken for a blockage of each.
func (l *Locator) Refine(p Place) Place {
	best := p
	for i := range refinements {
		leniency, before := max(1, 3-float64(i)*0.7), p.At
		_, biasWeight := l.biasMisfit(p.Bias)
		p = l.descend(p, biasWeight, func(r *Range, residual float64) float64 {
			whole, fitting := likelihood(residual, leniency*r.Sigma)
			return fitting / whole / num.Sq(r.Sigma)
		})
		if p.Cost = l.Cost(p); p.Cost < best.Cost {
			best = p
		}
		if leniency == 1 && r3.Norm2(r3.Sub(p.At, before)) < num.Sq(0.01) {
			break
		}
	}
	return best
}

// leastSquares descends from p believing every range, with the common offset free.
func (l *Locator) leastSquares(p Place) Place {
	for range 5 {
		p = l.descend(p, 1/num.Sq(UncalibratedSigma), func(s *Range, _ float64) float64 { return 1 / num.Sq(s.Sigma) })
	}
	if p.Cost = l.Cost(p); !num.Finite(p.Cost) {
		return l.places[0]
	}
	return p
}

// descend takes one damped Gauss-Newton step in position and bias.
func (l *Locator) descend(p Place, biasPrecision float64, weigh func(r *Range, residual float64) float64) Place {
	const damping = 0.01 // per m²
	heightPrecision := 1 / num.Sq(heightSigma)
	if l.Level {
		heightPrecision = 1e12
	}
	var n num.Normal4
	n.Prior(0, 0, damping)
	n.Prior(1, 0, damping)
	n.Prior(2, l.Height-p.At.Z, heightPrecision)
	n.Prior(3, -p.Bias, biasPrecision)
	for i := range l.Ranges {
		r := &l.Ranges[i]
		u, distance := num.Direction(r.From, p.At)
		residual := r.Metres - p.Bias - distance
		weight := weigh(r, residual)
		n.Add(&[4]float64{u.X, u.Y, u.Z, 1}, weight, weight*residual)
	}
	n.Factor()
	step := n.Solve(n.B)
	return Place{At: l.allowed(r3.Add(p.At, r3.Vec{X: step[0], Y: step[1], Z: step[2]})), Bias: p.Bias + step[3]}
}
