package gnss

import "time"

// Params tune the GNSS models. Lengths are metres, speeds m/s, plain times seconds and strengths dB-Hz.
type Params struct {
	Code      CodeParams
	Rate      RateParams
	Carrier   CarrierParams
	Clock     ClockParams
	Strength  StrengthParams
	Clutter   ClutterParams
	Solution  SolutionParams
	Handover  HandoverParams
	Integrity IntegrityParams
}

// CodeParams describe a pseudorange's error.
type CodeParams struct {
	// Its spread has a Floor, Thermal noise, a part that grows towards the horizon, and GLONASS's delay by Channel.
	Floor, Thermal, Slant, Channel float64
	// Thermal noise grows twice as fast once it is SquaringKnee times that at Strength.Reference: the tracking loop is losing hold.
	SquaringKnee float64
	// Its shape, the NLOS excess path, is ClearExcess at full strength, and grows tenfold with each ExcessDecade dB
	// that the signal lacks, up to LongestExcess. Multipath may also shorten it by Lead times that.
	ClearExcess, ExcessDecade, LongestExcess, Lead float64
	Dof                                            float64
	// The error is new after MovingMemory well above WalkingSpeed, and RestingMemory at rest. Each epoch
	// counts for its share of that time, and a satellite's first for FirstShare.
	MovingMemory, RestingMemory, WalkingSpeed, FirstShare float64
	// Orbits, clocks and the ionosphere shift the position by CommonSigma east and north, and twice that up, for CommonMemory.
	CommonSigma, CommonMemory float64
	// A pseudorange looks reflected if it is NLOSExcess too long. The share of those is taken over NLOSMemory, and
	// if all satellites look so, the variance grows by NLOSInflation times itself.
	NLOSExcess, NLOSMemory, NLOSInflation float64
	// A track is started afresh when its strong signals have been DivergedBy off for DivergedFor.
	DivergedBy  float64
	DivergedFor time.Duration
}

// RateParams describe a range rate's error, which is new after Memory.
type RateParams struct {
	Floor, Thermal, Dof, Memory float64
	// A reflection comes from another direction, so its error is a share of the tag's speed:
	// ClearShare at full strength, growing as the excess path does up to LargestShare.
	ClearShare, LargestShare float64
}

// CarrierParams describe the error of a time-differenced carrier phase.
type CarrierParams struct {
	// NLOSFactor multiplies a range rate's share: a carrier that keeps lock on a reflection is wrong for long.
	Floor, NLOSFactor, Dof float64
	// LongestInterval is the most time between two epochs whose carriers are compared.
	LongestInterval time.Duration
}

// ClockParams describe a receiver's clock.
type ClockParams struct {
	// A bare crystal in a draught wanders this much in a second. Assuming a better one gains next to nothing.
	BiasWalk, DriftWalk float64
	// SystemSigma is how far its delays for two constellations may differ, and SystemWalk how fast that changes.
	SystemSigma, SystemWalk float64
	// LeastJump is the smallest step common to all pseudoranges that is put down to the clock.
	LeastJump float64
}

// StrengthParams describe C/N0.
type StrengthParams struct {
	// A receiver's clear-sky strength rises to the strongest signals within Rise, and sinks to them within Fall,
	// but no lower than WeakestClear. Reference is the strength for which thermal noise is given.
	Rise, Fall, WeakestClear, Reference float64
	// Usual stands in for a missing C/N0 at the zenith, and Droop is what that loses at the horizon.
	Usual, Droop float64
	// A signal that lacks over NLOSLack dB is taken for a reflection.
	NLOSLack float64
}

// ClutterParams describe the factor on the excess paths, which is 1 among tall buildings.
type ClutterParams struct {
	// It starts at First, grows within Rise, and shrinks within Fall down to Least.
	First, Least, Rise, Fall float64
	// Prior is how many measurements' worth of evidence stands against any change.
	Prior float64
}

// SolutionParams describe the fixes that a receiver computes itself.
type SolutionParams struct {
	// It filters them, so only WhiteShare of their sigma is new each time. The rest persists for Memory.
	WhiteShare, Memory, Dof float64
	// A fix whose sigma has changed by the factor SizeChange has a new error.
	SizeChange float64
	// SpeedSigma is the error of its velocity, which its filter also delays.
	SpeedSigma float64
	// HeightSigma is how far a tag whose fixes have no height may be from the one that it had.
	HeightSigma float64
	// Its published height is less sure by ClimbSigma for each second since it was last measured.
	ClimbSigma float64
	// CorrectedSigma is the most that a differential fix may claim and still be better than raw measurements.
	CorrectedSigma float64
	// A fix is out of line at Gate standard deviations, and after Strikes such in a row the track yields.
	Gate    float64
	Strikes int
	// StrayMemory is how long a receiver that has been caught straying indoors is distrusted.
	StrayMemory float64
}

// HandoverParams describe the change between the site's own frame and the Earth's.
type HandoverParams struct {
	// LevelReach is how far from the origin a tag's configured height is taken to hold outdoors.
	LevelReach float64
	// For RoofMemory after a tag was indoors, signals that are all under RoofStrength are taken to come
	// through a roof, until they are RoofMargin dB over that.
	RoofMemory               time.Duration
	RoofStrength, RoofMargin float64
	// A surveyed origin may be OriginSigma off. DatumWalk, per √s, allows for a yard that is not quite level.
	OriginSigma, DatumWalk float64
	// RTK and the site may put a tag OriginSlack apart. Twice that for DisputeLimit is reported.
	OriginSlack  float64
	DisputeLimit time.Duration
}

// IntegrityParams describe the check of each epoch by its own least-squares position.
type IntegrityParams struct {
	// Pseudoranges that scatter about it by WorstScatter agree on nothing, and by WideScatter widen the track.
	WorstScatter, WideScatter float64
	// If the strongest are under WeakStrength, they must scatter by less than WideScatter.
	WeakStrength float64
	// It may be off by Gate times its sigma, which is reckoned from a scatter of at least LeastScatter.
	Gate, LeastScatter float64
	// The user is told when Strikes epochs in a row have failed.
	Strikes int
}

// Defaults returns the parameters that skewd runs with.
func Defaults() Params {
	return Params{
		Code: CodeParams{
			Floor: 0.5, Thermal: 1, Slant: 0.25, Channel: 2.7, SquaringKnee: 6,
			ClearExcess: 1, ExcessDecade: 10, LongestExcess: 60, Lead: 0.25, Dof: 5,
			MovingMemory: 1.5, RestingMemory: 40, WalkingSpeed: 1, FirstShare: 0.3,
			CommonSigma: 1.2, CommonMemory: 900, NLOSExcess: 5, NLOSMemory: 10, NLOSInflation: 5,
			DivergedBy: 20, DivergedFor: 8 * time.Second,
		},
		Rate:     RateParams{Floor: 0.015, Thermal: 0.045, Dof: 1.2, Memory: 1, ClearShare: 0.007, LargestShare: 0.5},
		Carrier:  CarrierParams{Floor: 0.025, NLOSFactor: 3, Dof: 1.5, LongestInterval: 5 * time.Second},
		Clock:    ClockParams{BiasWalk: 1, DriftWalk: 0.4, SystemSigma: 20, SystemWalk: 0.01, LeastJump: 10},
		Strength: StrengthParams{Rise: 3, Fall: 150, WeakestClear: 33, Reference: 35, Usual: 45, Droop: 12, NLOSLack: 8},
		Clutter:  ClutterParams{First: 0.12, Least: 0.05, Rise: 2, Fall: 10, Prior: 0.5},
		Solution: SolutionParams{
			WhiteShare: 0.25, Memory: 60, Dof: 4, SizeChange: 1.4, SpeedSigma: 0.2, HeightSigma: 30, ClimbSigma: 0.5,
			CorrectedSigma: 1, Gate: 4, Strikes: 3, StrayMemory: 20,
		},
		Handover: HandoverParams{
			LevelReach: 200, RoofMemory: time.Minute, RoofStrength: 35, RoofMargin: 2,
			OriginSigma: 3, DatumWalk: 0.2, OriginSlack: 0.5, DisputeLimit: 20 * time.Second,
		},
		Integrity: IntegrityParams{WorstScatter: 100, WideScatter: 30, WeakStrength: 28, Gate: 4, LeastScatter: 3, Strikes: 3},
	}
}
