package tdoa

// Params tune the model of an arrival's error. Lengths are metres, times seconds, and sigmas standard deviations.
type Params struct {
	// An anchor's delay, which its synchronisation leaves, changes over DelayTime.
	DelaySigma, DelayTime float64
	// A path's bias changes over PathLength of travel or, at rest, over PathTime.
	PathSigma, PathLength, PathTime float64
	// The white noise has a spread of LeastSpread and the jitter, in quadrature, and a shape of Skew times that.
	LeastSpread, Skew, Dof float64
	// A path's excess is a mean over ExcessTime. It counts for half when that is Gate times the spread.
	ExcessTime, Gate float64
	// Misfit is how many times its square that excess adds to a path's variance for the fix's covariance: the fix has absorbed a part.
	Misfit float64
}

// Defaults returns the parameters that skewd runs with.
func Defaults() Params {
	return Params{
		DelaySigma: 0.05, DelayTime: 600, PathSigma: 0.05, PathLength: 3, PathTime: 120,
		LeastSpread: 0.03, Skew: 2, Dof: 4, ExcessTime: 0.25, Gate: 3, Misfit: 2,
	}
}
