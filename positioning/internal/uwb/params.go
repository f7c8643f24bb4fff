package uwb

// Params tune the model of a range's error. Lengths are metres, times seconds, and sigmas standard deviations.
type Params struct {
	// The tag's bias has a constant part, and one that changes as it turns, over TurnLength of travel.
	TagSigma, TurnSigma, TurnLength float64
	// A path's bias has PathFactor times the site's spread as its sigma, and changes over PathLength of travel.
	PathFactor, PathLength float64
	// At rest, both change over BiasTime.
	BiasTime float64

	// The white noise has a spread of LeastSpread and half the calm jitter, in quadrature, and a shape of
	// LeastShape and ShapeFactor times that jitter. Its location is −Lead times the shape.
	LeastSpread, LeastShape, ShapeFactor, Lead, Dof float64
	// At rest, a link's jitter beyond the calm one adds RoughnessFactor times itself to its shape.
	RoughnessFactor float64

	// A link's jitter and its excess path are means over LinkTime. It counts for half when that excess is
	// MovingGate times the site's spread or, if the tag is at rest, RestingGate times.
	LinkTime, MovingGate, RestingGate float64
	// MisfitShare is how much of the median link's squared error is added to each range's variance for the fix's covariance.
	MisfitShare float64
}

// Defaults returns the parameters that skewd runs with.
func Defaults() Params {
	return Params{
		TagSigma: 0.035, TurnSigma: 0.04, TurnLength: 9, PathFactor: 0.5, PathLength: 3, BiasTime: 90,
		LeastSpread: 0.031, LeastShape: 0.08, ShapeFactor: 2, Lead: 0.43, Dof: 4, RoughnessFactor: 20,
		LinkTime: 0.6, MovingGate: 2.5, RestingGate: 0.4, MisfitShare: 1.2,
	}
}
