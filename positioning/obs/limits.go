package obs

// Limits on what a device can make skewd hold, each well above real use. Input past one is refused and counted.
const (
	// MaxID is the longest tag or anchor ID, in bytes.
	MaxID = 128
	// MaxRangesPerRound is the most ranges in one round or message.
	MaxRangesPerRound = 256
	// MaxTags is the most tags tracked at once.
	MaxTags = 10_000
	// MaxAnchors is the most anchors on a site.
	MaxAnchors = 4096
)
