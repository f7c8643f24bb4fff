package lateration

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
)

// Rival is another place that the measurements allow. Step leads there from the track.
type Rival struct {
	Step        r3.Vec
	Probability float64
}

// Consider makes a place the rival if it matters more than the present one. lead is how much less it costs than the track.
func (r *Rival) Consider(step r3.Vec, lead float64) {
	const noticeable = 0.05
	probability := 1 / (1 + math.Exp(-lead))
	if num.Norm(step) > Distinct && probability > noticeable && probability*r3.Norm2(step) > r.Probability*r3.Norm2(r.Step) {
		*r = Rival{step, probability}
	}
}
