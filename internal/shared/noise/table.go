package noise

import (
	"math"

	"skewd/positioning/skewt"
)

// Table gives a distribution's log density quickly, by interpolation where most errors fall.
type Table struct {
	dist           skewt.Dist
	first, perUnit float64
	logProbs       []float64
}

// NewTable tabulates d.
func NewTable(d skewt.Dist) *Table {
	const halfWidth, stepsPerSpread, mostSteps = 15, 16, 8192
	reach := halfWidth * math.Hypot(d.Spread, d.Shape)
	steps := math.Ceil(min(2*reach/d.Spread*stepsPerSpread, mostSteps))
	t := &Table{dist: d, first: d.Location - reach, perUnit: steps / (2 * reach), logProbs: make([]float64, int(steps)+1)}
	for i := range t.logProbs {
		t.logProbs[i] = d.LogProb(t.first + float64(i)/t.perUnit)
	}
	return t
}

// LogProb returns the logarithm of the density at e.
func (t *Table) LogProb(e float64) float64 {
	at := (e - t.first) * t.perUnit
	if !(at >= 0 && at < float64(len(t.logProbs)-1)) {
		return t.dist.LogProb(e)
	}
	i := int(at)
	return t.logProbs[i] + (at-float64(i))*(t.logProbs[i+1]-t.logProbs[i])
}
