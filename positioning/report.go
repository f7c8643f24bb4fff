package positioning

import (
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// Report is what one tick produced. Its lists are sorted by tag. The engine never writes to it again,
// so goroutines may share it.
type Report struct {
	// Time stamps everything in the report.
	Time obs.Time
	// Fixes has an entry for each tag that is tracking or coasting.
	Fixes []Fix
	// Changes has an entry for each tag whose state or reason changed.
	Changes []Status
	// Links has an entry for each live tag about once a second.
	Links []TagLinks
	// Events are the zone entries and exits, in order.
	Events []ZoneEvent
	// Smoothed, if Config.Lag is set, is the report of the tick that long ago with its fixes improved by hindsight, or nil.
	Smoothed *Report
	// Notices are for the log. Each is given when it comes to hold, not on every tick.
	Notices []string
}

// State is how well a tag is known.
type State string

// A tag is tracking while measurements arrive, coasting through a silence, and lost when there is no fix to give.
const (
	Tracking State = "tracking"
	Coasting State = "coasting"
	Lost     State = "lost"
)

// Fix is the estimate of one tag in the site's frame.
type Fix struct {
	Tag string
	// Name is the tag's configured name for people, or empty.
	Name               string
	State              State
	Position, Velocity r3.Vec
	// Covariance is the position's, in m².
	Covariance Covariance
	// Age is the seconds since the latest measurements that held the track.
	Age float64
	// Restarts counts the times that the track has begun afresh, and so may have jumped.
	Restarts int
	// Sources names the sources heard lately. Fixes may share the slice.
	Sources []string
	// Geo is nil unless the site is tied to WGS 84.
	Geo *GeoFix
	// Floor is empty on a site without floors.
	Floor string
	Level int
	Zones []string
}

// GeoFix places a fix on the Earth.
type GeoFix struct {
	// Lat and Lon are degrees in WGS 84, and Height is metres above the ellipsoid.
	Lat, Lon, Height float64
	// Velocity is east, north and up at the point, in m/s.
	Velocity r3.Vec
}

// Status is a tag's new state.
type Status struct {
	Tag   string
	State State
	// Reason says why a tag is not tracking, such as "only 2 anchors in view; 3 are needed".
	Reason string
	// Forgotten marks the last word on a lost tag: whoever keeps something for each tag can drop it.
	Forgotten bool
}

// TagLinks is how each of a tag's measurements fitted lately.
type TagLinks struct {
	Tag   string
	Links []Link
}

// Link is the latest range to one anchor or satellite, in metres.
type Link struct {
	ID        string
	Satellite bool
	// Expected is what a clear path would have read; the residual is Measured − Expected.
	Measured, Expected float64
	// Excess is the estimated extra path from blockage.
	Excess float64
	// Weight is near 1 for a range that fits the model and near 0 for an outlier.
	Weight float64
	// Blocked is the share of recent ranges that looked obstructed, from 0 to 1.
	Blocked float64
}

// ZoneEvent is a tag entering or leaving a zone.
type ZoneEvent struct {
	Tag, Zone string
	Entered   bool
	Position  r3.Vec
}
