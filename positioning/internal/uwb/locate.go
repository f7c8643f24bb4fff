package uwb

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
)

// Lengths are metres, and costs are negative log-likelihoods.
const (
	// Beside an exact range, a blocked one is blockedShare as likely, falling by blockedSlope a metre,
	// and one that is anything at all absurdShare.
	blockedShare, blockedSlope, absurdShare = 0.135, 0.5, 0.001
	// longestBlockage is the most excess with which a range still vouches for a place.
	longestBlockage = 4.0
	// Radios whose antenna delay was never set share an offset of about uncalibratedSigma. Supposing so costs uncalibratedCost.
	uncalibratedSigma, uncalibratedCost = 0.6, 3.0
	// heightSigma is how far a tag may be from the likely height.
	heightSigma = 0.8
)

const (
	// seedAnchors is how many of the nearest anchors are taken three at a time for first guesses.
	seedAnchors = 7
	// refinedSeeds is how many of those guesses, each apart from the others by distinctPlaces, are followed up.
	refinedSeeds, distinctPlaces = 4, 0.5
	refinements                  = 12
)

// sighting is an anchor's latest range, less its known offsets.
type sighting struct {
	anchor        r3.Vec
	metres, sigma float64
}

// place is a position, with an offset common to all ranges, and how badly the two explain the sightings.
type place struct {
	at           r3.Vec
	offset, cost float64
}

// locator finds a tag from one range to each anchor, with no earlier position and despite outliers.
type locator struct {
	sightings []sighting
	layout    layout
	// height is the tag's z if level is set, and otherwise its likeliest.
	height float64
	level  bool
	// offsetSigma is the doubt about the common offset.
	offsetSigma float64

	seeds, places []place
}

// misfit is the cost of one residual, and its weight in a least-squares step. Both are continuous,
// because a guess that fits a range exactly must fare the same however a processor rounds.
func misfit(residual, sigma float64) (cost, weight float64) {
	fitting, other := math.Exp(-min(num.Sq(residual/sigma)/2, 50)), absurdShare
	if residual > 0 {
		other += blockedShare * math.Exp(-min(blockedSlope*residual, 50))
	} else {
		other += blockedShare * fitting
	}
	return -math.Log(fitting + other), fitting / (fitting + other) / (sigma * sigma)
}

func (s *sighting) residual(p place) float64 {
	return s.metres - p.offset - num.Norm(r3.Sub(p.at, s.anchor))
}

// offsetMisfit is the cost of a common offset, and its weight in a least-squares step.
func (l *locator) offsetMisfit(offset float64) (cost, weight float64) {
	if l.uncalibrated(offset) {
		return uncalibratedCost + num.Sq(offset/uncalibratedSigma)/2, 1 / num.Sq(uncalibratedSigma)
	}
	return num.Sq(offset/l.offsetSigma) / 2, 1 / num.Sq(l.offsetSigma)
}

func (l *locator) uncalibrated(offset float64) bool {
	return num.Sq(offset/l.offsetSigma)-num.Sq(offset/uncalibratedSigma) > 2*uncalibratedCost
}

// agreeing counts the sightings that a place explains, as clear or as blocked.
func (l *locator) agreeing(p place) (n int) {
	for i := range l.sightings {
		s := &l.sightings[i]
		if residual, slack := s.residual(p), 3*s.sigma; residual > shortestError/2-slack && residual < longestBlockage+slack {
			n++
		}
	}
	return n
}

func (l *locator) cost(p place) float64 {
	cost, _ := l.offsetMisfit(p.offset)
	cost += math.Log1p(num.Sq((p.at.Z - l.height) / heightSigma))
	for i := range l.sightings {
		c, _ := misfit(l.sightings[i].residual(p), l.sightings[i].sigma)
		cost += c
	}
	return cost
}

// byCost rounds, so that places which a symmetry makes equally good keep their order on every processor.
func byCost(a, b place) int { return cmp.Compare(math.Round(a.cost*1e4), math.Round(b.cost*1e4)) }

// search returns the places that explain the sightings, best first. It reorders the sightings.
func (l *locator) search() []place {
	slices.SortStableFunc(l.sightings, func(a, b sighting) int { return cmp.Compare(math.Abs(a.metres), math.Abs(b.metres)) })
	l.seeds, l.places = l.seeds[:0], l.places[:0]
	for k := 2; k < len(l.sightings) && (k < seedAnchors || len(l.seeds) == 0); k++ {
		for j := range k {
			for i := range j {
				l.seed(l.sightings[i], l.sightings[j], l.sightings[k])
			}
		}
	}
	slices.SortStableFunc(l.seeds, byCost)
	for _, seed := range l.seeds {
		near := func(p place) bool { return num.Norm(r3.Sub(p.at, seed.at)) < distinctPlaces }
		if len(l.places) < refinedSeeds && !slices.ContainsFunc(l.places, near) {
			l.places = append(l.places, seed)
		}
	}
	for i, p := range l.places {
		l.places[i] = l.refine(p)
	}
	if len(l.places) > 0 {
		l.places = append(l.places, l.refine(l.leastSquares(l.places[0])))
	}
	slices.SortStableFunc(l.places, byCost)
	return l.places
}

// seed adds the guesses that three ranges give. The differences of their squares put the tag on a
// line, which is cut at the likely height and, if the height is free, by the first sphere.
func (l *locator) seed(a, b, c sighting) {
	u, v := r3.Sub(b.anchor, a.anchor), r3.Sub(c.anchor, a.anchor)
	normal := r3.Cross(u, v)
	area := r3.Norm2(normal)
	if area < 1e-4 {
		return
	}
	alongU := (num.Sq(a.metres) - num.Sq(b.metres) + r3.Norm2(u)) / 2
	alongV := (num.Sq(a.metres) - num.Sq(c.metres) + r3.Norm2(v)) / 2
	foot := r3.Scale(1/area, r3.Add(r3.Scale(alongU, r3.Cross(v, normal)), r3.Scale(alongV, r3.Cross(normal, u))))
	reach := math.Sqrt(max(num.Sq(a.metres)-r3.Norm2(foot), 0) / area)
	foot = r3.Add(a.anchor, foot)
	upright := num.Sq(normal.Z) < 0.5*area
	if num.Sq(normal.Z) > 1e-4*area {
		l.addSeed(r3.Add(foot, r3.Scale((l.height-foot.Z)/normal.Z, normal)))
	}
	if !l.level || upright {
		l.addSeed(r3.Add(foot, r3.Scale(reach, normal)))
		l.addSeed(r3.Sub(foot, r3.Scale(reach, normal)))
	}
}

func (l *locator) addSeed(at r3.Vec) {
	p := place{at: l.allowed(at)}
	p.cost = l.cost(p)
	l.seeds = append(l.seeds, p)
}

// allowed moves a position to the known height, or to the tag's side of level anchors.
func (l *locator) allowed(at r3.Vec) r3.Vec {
	if l.level {
		at.Z = l.height
	} else if d := l.layout.plane.distance(at); l.layout.flat && d < 0 {
		at = r3.Sub(at, r3.Scale(2*d, l.layout.plane.normal))
	}
	return at
}

// refine descends from p by reweighted Gauss-Newton steps. The weights start out lenient, so that
// an offset common to all ranges is not taken for a blockage of each.
func (l *locator) refine(p place) place {
	best := p
	for i := range refinements {
		leniency := max(1, 3-float64(i)/2)
		_, offsetWeight := l.offsetMisfit(p.offset)
		p = l.descend(p, offsetWeight, func(s *sighting, residual float64) float64 {
			_, weight := misfit(residual, leniency*s.sigma)
			return weight * leniency * leniency
		})
		if p.cost = l.cost(p); p.cost < best.cost {
			best = p
		}
	}
	return best
}

// leastSquares descends from p believing every range, with the common offset free.
func (l *locator) leastSquares(p place) place {
	for range 5 {
		p = l.descend(p, 1/num.Sq(uncalibratedSigma), func(s *sighting, _ float64) float64 { return 1 / num.Sq(s.sigma) })
	}
	if p.cost = l.cost(p); !num.Finite(p.cost) {
		return l.places[0]
	}
	return p
}

// descend takes one damped Gauss-Newton step in position and offset.
func (l *locator) descend(p place, offsetPrecision float64, weigh func(s *sighting, residual float64) float64) place {
	const damping = 0.01 // per m²
	heightPrecision := 1 / num.Sq(heightSigma)
	if l.level {
		heightPrecision = 1e12
	}
	system := [4][5]float64{
		{0: damping}, {1: damping},
		{2: heightPrecision, 4: heightPrecision * (l.height - p.at.Z)},
		{3: offsetPrecision, 4: -offsetPrecision * p.offset},
	}
	for i := range l.sightings {
		s := &l.sightings[i]
		u, _ := num.Direction(s.anchor, p.at)
		residual := s.residual(p)
		addEquation(&system, [5]float64{u.X, u.Y, u.Z, 1, residual}, weigh(s, residual))
	}
	step := solve(&system)
	return place{at: l.allowed(r3.Add(p.at, r3.Vec{X: step[0], Y: step[1], Z: step[2]})), offset: p.offset + step[3]}
}

// addEquation adds four coefficients and their right-hand side to a system of normal equations.
func addEquation(system *[4][5]float64, equation [5]float64, weight float64) {
	for j := range system {
		for k, value := range equation {
			system[j][k] += weight * equation[j] * value
		}
	}
}

// solve eliminates a positive definite system whose last column is its right-hand side.
func solve(system *[4][5]float64) (x [4]float64) {
	for i := range system {
		for j := range system {
			if j == i {
				continue
			}
			ratio := system[j][i] / system[i][i]
			for k := i; k < len(system[j]); k++ {
				system[j][k] -= ratio * system[i][k]
			}
		}
	}
	for i := range x {
		x[i] = system[i][4] / system[i][i]
	}
	return x
}
