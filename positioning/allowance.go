package positioning

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// allowance is the doubt about a fix that a linear filter's covariance leaves out.
type allowance struct {
	// inflation multiplies the whole covariance, and heightStretch the height's deviation.
	inflation, heightStretch float64
	// rival leads to another place that the ranges allow, whose probability is doubt.
	rival r3.Vec
	doubt float64
}

func (t *tracker) allowance() allowance {
	return allowance{t.canyonInflation(), t.heightStretch(), t.watchdog.rival, t.watchdog.doubt}
}

func (a allowance) widen(c Covariance) Covariance {
	c = c.scaled(a.inflation)
	c.XZ, c.YZ, c.ZZ = a.heightStretch*c.XZ, a.heightStretch*c.YZ, square(a.heightStretch)*c.ZZ
	return c.plusOuter(a.doubt, a.rival)
}

// heightStretch allows for level anchors measuring the square of a tag's depth below them: what
// would be two deviations from the depth itself reaches farther than that towards their plane.
func (t *tracker) heightStretch() float64 {
	depth, sigma := t.layout.plane.distance(t.filter.position()), math.Sqrt(t.filter.variance(heightSlot))
	if !t.layout.flat || t.offsetSlot == 0 || !(depth > 0 && sigma > 0) {
		return 1
	}
	return max((depth-math.Sqrt(max(depth*(depth-4*sigma), 0)))/(2*sigma), 1)
}
