package uwb

import (
	"math"

	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/track"
)

func (t *sensor) Inflate(i *track.Inflation) {
	i.HeightScale *= t.heightStretch()
	i.Added = i.Added.PlusOuter(t.watchdog.doubt, t.watchdog.rival)
}

// heightStretch allows for level anchors measuring the square of a tag's depth below them: what
// would be two deviations from the depth itself reaches farther than that towards their plane.
func (t *sensor) heightStretch() float64 {
	depth, sigma := t.layout.plane.distance(t.Filter.Position()), math.Sqrt(t.Filter.Variance(motion.Height))
	if !t.layout.flat || t.offsetSlot == 0 || !(depth > 0 && sigma > 0) {
		return 1
	}
	return max((depth-math.Sqrt(max(depth*(depth-4*sigma), 0)))/(2*sigma), 1)
}
