package obs

// Differences are a tag's time differences of arrival (TDoA) in one round, from anchors whose clocks are synchronised.
// There are at most MaxRangesPerRound. A round in which no pair was heard is empty.
type Differences []Difference

// Difference is the distance from the tag to Anchor less that to Reference, exactly as the device gave it:
// it may be absurd, but it is finite, and the two anchors are not the same.
type Difference struct {
	Anchor, Reference string
	Metres            float64
}

func (Differences) isValue() {}
