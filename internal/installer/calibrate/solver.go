package calibrate

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"skewd/internal/shared/noise"
	"skewd/positioning/skewt"
)

const (
	// Each cycle refits the distributions and then takes stepsPerCycle steps.
	mostCycles, leastCycles, stepsPerCycle = 20, 4, 3
	// settled is the change of every parameter, in metres, under which a cycle is the last.
	settled = 3e-4
	// resolution is the least scale of the errors, in metres: most devices print centimetres.
	resolution = 0.005
	// No range is trusted as if the spread were under leastSpread metres. A walk needs more, or a
	// path that passed through every range would leave no error, and so confirm itself.
	leastSpread, leastSpreadOfAWalk = 0.02, 0.03
	// absurdScatter is in metres. Errors that wide are a mistake in the input, not noise.
	absurdScatter = 2
	// Reflections add about reflections metres to all ranges to one anchor from a place of placeSize metres.
	reflections, placeSize = 0.04, 1.0
)

// skewT is the family of range errors. Below 2 degrees of freedom there would be no variance.
var skewT = noise.Family{Skewed: true, MinDof: 2.1, MaxDof: 50}

// solver maximises the likelihood by reweighted least squares, and between steps refits all the
// distributions: of the errors, of the paths' bends, and of the offsets.
type solver struct {
	*problem

	// noise is fitted to the sample, and weighing, whose peak is at 0, gives the weights.
	noise, weighing skewt.Dist
	sample          *noise.Sample

	agility       agility
	offsetScatter [2]float64
	// redundancy is how many ranges tell as much as one independent range would.
	redundancy float64

	information mat.Cholesky
	covariance  mat.SymDense
}

func (p *problem) solve(ctx context.Context) (*Result, error) {
	const startingWalk, startingScatter = 1.0, 1.0
	s := &solver{
		problem: p, agility: agility{agilityOf(startingWalk), agilityOf(startingWalk / 2)},
		offsetScatter: [2]float64{startingScatter, startingScatter}, redundancy: 1,
	}
	s.centreOffsets()
	for cycle, change := 0, 0.0; cycle < leastCycles || cycle < mostCycles && change > settled; cycle++ {
		s.fitNoise()
		change = 0
		for range stepsPerCycle {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			s.reweigh()
			moved, err := s.step()
			if err != nil {
				return nil, err
			}
			change = max(change, moved)
		}
		if s.information.InverseTo(&s.covariance) != nil {
			return nil, errUnsolvable
		}
		s.fitMotion()
		s.fitOffsetScatter()
		s.measureRedundancy()
	}
	if s.fitNoise(); s.sample.Scale > absurdScatter {
		return nil, errors.New(s.scatterAdvice())
	}
	return s.result(), nil
}

func (s *solver) updateResiduals() {
	var scratch [8]term
	s.each(func(stretch *stretch, r *reading) { s.linearise(stretch, r, scratch[:]) })
}

// centreOffsets starts each offset at its median residual. From 0, an anchor that is metres off
// would have all its ranges taken for outliers.
func (s *solver) centreOffsets() {
	for kind, indices := range s.offsets() {
		s.updateResiduals()
		residuals := make([][]float64, len(s.parameters))
		s.each(func(stretch *stretch, r *reading) {
			i := [2]int{s.anchors[r.anchor].offset, s.tags[stretch.tag].offset}[kind]
			residuals[i] = append(residuals[i], r.residual)
		})
		var average float64
		for _, i := range indices {
			if median := noise.NewSample(residuals[i], resolution).Median; math.Abs(median) < greatestOffset {
				s.parameters[i] = median
			}
			average += s.parameters[i] / float64(len(indices))
		}
		s.parameters[peakParameter] += average
		for _, i := range indices {
			s.parameters[i] -= average
		}
	}
}

// greatestOffset is in metres. An anchor that reads further off than this is broken, not miscalibrated.
const greatestOffset = 10

// rangeErrors returns the residuals, each enlarged by as much as the path's fit has shrunk it.
func (s *solver) rangeErrors() []float64 {
	const mostLeverage = 0.9
	s.updateResiduals()
	all := make([]float64, 0, s.ranges)
	s.each(func(_ *stretch, r *reading) {
		all = append(all, r.residual/math.Sqrt(1-min(r.leverage, mostLeverage)))
	})
	return all
}

func (s *solver) fitNoise() {
	s.sample = noise.NewSample(s.rangeErrors(), resolution)
	s.noise = s.sample.Fit(skewT)
	s.weighing = s.noise
	s.weighing.Spread = max(s.noise.Spread, leastSpread)
	if s.walked {
		s.weighing.Spread = max(s.noise.Spread, leastSpreadOfAWalk)
	}
	s.weighing.Location -= noise.Mode(s.weighing)
}

// reweigh gives each range the weight with which least squares pulls as the likelihood does.
func (s *solver) reweigh() {
	s.updateResiduals()
	density, h := noise.NewTable(s.weighing), s.weighing.Spread/8
	s.each(func(_ *stretch, r *reading) {
		// The weight is smooth through the peak, where the ratio that gives it is 0/0.
		e := math.Copysign(max(math.Abs(r.residual), 2*h), r.residual)
		below, above := density.LogProb(e-h), density.LogProb(e+h)
		genuine := 1 / (1 + s.sample.WildDensity()*math.Exp(-(below+above)/2))
		if r.weight = genuine * (below - above) / (2 * h * e); !(r.weight > 0) {
			r.weight = 0
		}
	})
}

// fitMotion sets the agility from the bends and the freedom left to them, and each range's leverage.
func (s *solver) fitMotion() {
	const calmest, wildest = 0.02, 3 // m/s per √s
	var scratch [8]term
	var squares, freedom agility
	for _, stretch := range s.stretches {
		if stretch.path == nil {
			continue
		}
		covariance := stretch.path.covariance()
		stretch.path.eachBend(func(gradient [3]term, bend float64, kind int) {
			squares[kind] += bend * bend
			freedom[kind] += 1 - s.agility[kind]*covariance.quadratic(gradient[:])
		})
		for i := range stretch.readings {
			r := &stretch.readings[i]
			_, byPosition := s.linearise(stretch, r, scratch[:])
			byKnots := stretch.path.gradient(r.seconds, byPosition)
			r.leverage = r.weight * covariance.quadratic(byKnots[:])
		}
	}
	for kind := range s.agility {
		if squares[kind] > 0 {
			s.agility[kind] = min(max(freedom[kind]/squares[kind], agilityOf(wildest)), agilityOf(calmest))
		}
	}
}

// fitOffsetScatter learns how much the anchors differ, and the tags, counting one more that is usual.
func (s *solver) fitOffsetScatter() {
	for kind, indices := range s.offsets() {
		squares, freedom := usualOffset*usualOffset, 1.0
		for _, i := range indices {
			squares += s.parameters[i] * s.parameters[i]
			freedom += 1 - 1/float64(len(indices)) - s.covariance.At(i, i)/(s.offsetScatter[kind]*s.offsetScatter[kind])
		}
		s.offsetScatter[kind] = max(math.Sqrt(squares/max(freedom, 1)), usualOffset)
	}
}

// measureRedundancy allows for reflections, which make many ranges from one place tell little more
// than one. It compares the pull of each place's ranges together with that of single ranges, and
// takes the usual reflections as the least, since the fit itself hides those of a tag that stays put.
func (s *solver) measureRedundancy() {
	type place struct{ anchor, x, y int }
	type total struct{ pull, weight float64 }
	var totals []total
	var single, weights float64
	index := map[place]int{}
	s.updateResiduals()
	s.each(func(_ *stretch, r *reading) {
		if r.weight == 0 {
			return
		}
		key := place{r.anchor, int(math.Floor(r.at.X / placeSize)), int(math.Floor(r.at.Y / placeSize))}
		if _, seen := index[key]; !seen {
			index[key], totals = len(totals), append(totals, total{})
		}
		t, pull := &totals[index[key]], r.weight*r.residual
		t.pull, t.weight = t.pull+pull, t.weight+r.weight
		single, weights = single+pull*pull, weights+r.weight
	})
	var together, information float64
	for _, t := range totals {
		together, information = together+t.pull*t.pull, information+1/(1/t.weight+reflections*reflections)
	}
	if single > 0 {
		s.redundancy = max(together/single, weights/information)
	}
}
