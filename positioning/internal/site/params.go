package site

// Params tune the site's model. Lengths are metres, and sigmas standard deviations.
type Params struct {
	// A site's anchors were surveyed or taped, with these errors in x and y, and a third of that in z.
	SurveyedSigma, TapedSigma float64
	// Their offsets differ by CalibratedSigma or UncalibratedSigma, and share one of CommonFactor times that.
	CalibratedSigma, UncalibratedSigma, CommonFactor float64
	// RoughShare is the prior probability of each of the rougher two.
	RoughShare float64
	// Slope is what a doubling of the distance usually adds to a range.
	Slope, SlopeSigma float64
	// TagSigma is a tag's bias, both the part that is constant and the part that changes from place to place.
	TagSigma float64
	// HeightSigma is how far a tag of unknown height strays from its usual one.
	HeightSigma float64
	// LeastSpread bounds the spread of a clear range's error, and Excess is the shape of an NLOS one's.
	LeastSpread, Excess float64
	// The keyframes in a cell this wide share their errors, and together count as Evidence independent ones.
	Cell, Evidence float64
	// The model is never quite right, and a freer one always fits better. So a rough grade of site is believed only if it
	// gains GradeMargin in log-likelihood for each redundant range, and a moved or biased anchor if it gains that margin for each of its own.
	GradeMargin, MoveMargin, BiasMargin float64
	// MoveCost is the log of the prior odds against a moved or biased anchor.
	MoveCost float64
	// Tags outside the anchors seem to tell the common offset from their distance, but only through the model's errors.
	// So its variance is taken OffsetDoubt times.
	OffsetDoubt float64
	// A grade needs a further margin until the tags have been in LongWalk cells.
	LongWalk float64
}

// Defaults returns the parameters that skewd runs with.
func Defaults() Params {
	return Params{
		SurveyedSigma: 0.025, TapedSigma: 0.15, CalibratedSigma: 0.04, UncalibratedSigma: 0.2, CommonFactor: 3, RoughShare: 0.25,
		Slope: 0.03, SlopeSigma: 0.025, TagSigma: 0.035, HeightSigma: 0.4, LeastSpread: 0.035, Excess: 0.35, Cell: 0.5, Evidence: 1,
		GradeMargin: 0.12, MoveMargin: 0.15, BiasMargin: 0.6, MoveCost: 5, OffsetDoubt: 4, LongWalk: 16,
	}
}
