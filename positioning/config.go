package positioning

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/internal/shared/tune"
)

// Config describes a site. Anchors alone are enough, and GNSS needs nothing.
// Lengths are metres, and a nil number is unknown or learned.
type Config struct {
	// Rate is how many times a second Tick will be called. Zero means 10.
	Rate    float64
	Anchors []Anchor
	// AnchorAccuracy is the Accuracy of every anchor that has none of its own.
	AnchorAccuracy *float64
	// Tags holds what is known of particular tags, by ID. Others are tracked too.
	Tags map[string]Tag
	// TagHeight is the z of every tag that has no height of its own.
	TagHeight *float64
	// TagTimeout is the Timeout of every tag that has none of its own.
	TagTimeout time.Duration
	// Lag, if not zero, turns on fixed-lag smoothing: see Report.Smoothed.
	Lag time.Duration
	// Origin ties the anchors' frame to WGS 84. A site without anchors takes its first GNSS fix.
	Origin *Origin
	GNSS   GNSSMode
	Filter Filter
	Zones  []Zone
	Floors []Floor

	// OmitLinks leaves Report.Links empty, which saves a little time.
	OmitLinks bool
	// Parallel, if set, must call do(0) to do(n−1), at once if it can, and wait for them all.
	// The reports are the same with it and without.
	Parallel func(n int, do func(i int))
	// Dropped, if set, is told how many observations or ranges were discarded and why, such as "unknown_anchor".
	Dropped func(cause string, n int)
	// Tuning overrides the models' parameters in skewd's own tests and benchmarks. Leave it nil.
	Tuning *tune.Set
}

// Anchor is a fixed radio.
type Anchor struct {
	ID       string
	Position r3.Vec
	// Unplaced says that Position is not known, and is to be learned from the tags' ranges. Height is its z, if that is known.
	Unplaced bool
	Height   *float64
	// Accuracy is the standard deviation of each coordinate as it was measured. Zero pins the position.
	Accuracy *float64
	// Offset pins how much too long its ranges read.
	Offset *float64
}

// Tag is what is known of one tag.
type Tag struct {
	// Name is for people, and is copied to its fixes.
	Name string
	// Timeout is how long a silence may last before the tag is lost. Zero learns it from the tag's rhythm.
	Timeout time.Duration
	// Height is the z of a tag that stays level.
	Height *float64
	// Offset pins how much too long its ranges read.
	Offset *float64
}

// Origin is where x = y = z = 0 lies on the Earth.
type Origin struct {
	// Lat and Lon are degrees in WGS 84, and Height is above the ellipsoid.
	Lat, Lon, Height float64
	// Rotation is in degrees anticlockwise from east to the x axis.
	Rotation float64
}

// GNSSMode chooses between a receiver's raw measurements and its own fix.
type GNSSMode string

// GNSSAuto, which is what the zero value means, takes whichever is better.
const (
	GNSSAuto GNSSMode = "auto"
	GNSSRaw  GNSSMode = "raw"
	GNSSFix  GNSSMode = "fix"
)

// Filter chooses the estimator and pins what it would otherwise learn. The zero value suits nearly every site.
type Filter struct {
	// Estimator is one of Estimators. All but the default are textbook filters, for comparison.
	Estimator string
	// Side says where tags are when all the anchors in view are level. Without it they are taken
	// to be below, unless the anchors are within 1 m of z = 0.
	Side Side

	// Location is how much too long every clear range reads.
	Location *float64
	// Spread, Shape and Dof are the skew-t error that is new in each range.
	Spread, Shape, Dof *float64
	// Multipath is the standard deviation of a clear path's error that changes as the tag moves.
	Multipath *float64
	// Slope is how much longer ranges read for each doubling of the distance.
	Slope *float64
	// Acceleration replaces the motion models by constant velocity with this random walk, in m/s per √s.
	Acceleration *float64
}

// Estimators lists the values of Filter.Estimator, the default first.
func Estimators() []string {
	return []string{"adaptive", "stf", "stvbf", "student-t", "gated-ekf", "least-squares"}
}

// Side is a side of the anchors' plane.
type Side string

// The sides.
const (
	Below Side = "below"
	Above Side = "above"
)

// Zone is a prism whose entries and exits are reported.
type Zone struct {
	Name string
	// Polygon has x and y of three or more corners, in order.
	Polygon [][2]float64
	// MinZ and MaxZ bound the zone's height.
	MinZ, MaxZ *float64
	// Dwell is how long a tag must be across the edge before it counts, in seconds.
	Dwell *float64
}

// Floor is a storey, from its Z up to the next floor's.
type Floor struct {
	Name string
	// Level is the storey's number, with 0 for the ground.
	Level int
	Z     float64
}

func (c *Config) period() time.Duration {
	return time.Duration(float64(time.Second)/cmp.Or(c.Rate, 10) + 0.5)
}

// check refuses what the engine could not work with.
func (c *Config) check() error {
	switch {
	case !(c.Rate >= 0 && c.Rate <= 1e6):
		return fmt.Errorf("positioning: %g is not a rate", c.Rate)
	case c.Lag < 0 || c.TagTimeout < 0:
		return errors.New("positioning: a lag or timeout is negative")
	case c.Filter.Estimator != "" && !slices.Contains(Estimators(), c.Filter.Estimator):
		return fmt.Errorf("positioning: %q is not one of the estimators %q", c.Filter.Estimator, Estimators())
	case !slices.Contains([]Side{"", Below, Above}, c.Filter.Side):
		return fmt.Errorf("positioning: %q is not a side", c.Filter.Side)
	case !slices.Contains([]GNSSMode{"", GNSSAuto, GNSSRaw, GNSSFix}, c.GNSS):
		return fmt.Errorf("positioning: %q is not a GNSS mode", c.GNSS)
	}
	listed := map[string]bool{}
	for _, a := range c.Anchors {
		if listed[a.ID] {
			return fmt.Errorf("positioning: anchor %q is listed twice", a.ID)
		}
		if listed[a.ID] = true; !num.Finite(num.Norm(a.Position) + num.Or(a.Offset, 0)) {
			return fmt.Errorf("positioning: anchor %q has a number that is not finite", a.ID)
		}
	}
	for _, z := range c.Zones {
		if !(geo.Area(z.Polygon) > 0) {
			return fmt.Errorf("positioning: zone %q encloses no area", z.Name)
		}
	}
	return nil
}
