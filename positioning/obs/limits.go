package obs

// Limits on what a device can make skewd hold, each well above real use. Input past one is refused and counted.
const (
	// MaxLine is the longest line or message, in bytes.
	MaxLine = 16 << 10
	// MaxID is the longest tag or anchor ID, in bytes.
	MaxID = 128
	// MaxRangesPerRound is the most ranges in one round or message.
	MaxRangesPerRound = 256
	// MaxTags is the most tags tracked at once.
	MaxTags = 10_000
	// MaxAnchors is the most anchors on a site.
	MaxAnchors = 4096
	// MaxStreams is the most senders that one source serves at once.
	MaxStreams = 256
)
