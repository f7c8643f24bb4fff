package outputs

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning"
	"skewd/positioning/obs"
)

const (
	// A tag has moved once it is leastMove away, in m, and further than moveRadii times its 95 % radius.
	leastMove = 0.2
	moveRadii = 1.5
	// restAfter is when a tag that has stopped moving is placed once more, now that the filter knows it to be at rest.
	restAfter = 2 * time.Second
)

// steady holds a resting tag's fix still, for a consumer that records every change.
type steady struct {
	fix     positioning.Fix
	since   obs.Time
	resting bool
}

// update reports whether the held fix gave way to this one.
func (s *steady) update(at obs.Time, fix *positioning.Fix) bool {
	way, accuracy, held := r3.Sub(fix.Position, s.fix.Position), fix.Covariance.Accuracy(), s.fix.Covariance.Accuracy()
	// The two fixes differ by the errors of both, so the wider sets the scale.
	moved := math.Hypot(way.X, way.Y) > max(leastMove, moveRadii*max(accuracy, held)) ||
		math.Abs(way.Z) > max(leastMove, moveRadii*2*math.Sqrt(max(fix.Covariance.ZZ, s.fix.Covariance.ZZ)))
	otherAccuracy := accuracy > max(3*held, 1) || held > max(3*accuracy, leastMove)
	switch {
	case s.fix.Tag == "" || moved || otherAccuracy || fix.Restarts != s.fix.Restarts:
		s.resting = false
	case !s.resting && at.Sub(s.since).Abs() >= restAfter:
		s.resting = true
	default:
		return false
	}
	s.fix, s.since = *fix, at
	return true
}
