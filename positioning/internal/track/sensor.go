package track

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/obs"
)

// Model is one kind of measurement on one site. It holds what its sensors share.
type Model interface {
	// Takes reports whether a value is of this kind.
	Takes(obs.Value) bool
	NewSensor(*Track) Sensor
}

// Sensor is one kind of measurement of one tag: its states, h, H, noise and first fix.
// Tags are updated in parallel, so only Accept and Share may change what a Model holds.
type Sensor interface {
	// Accept queues an observation for the next tick.
	Accept(obs.Observation)
	// Due gives the time of the next update, if there is one by now. A tag's updates run in order of time.
	Due(now obs.Time) (at obs.Time, ok bool)
	// Measure makes that update, and takes it off the queue. If the track has no filter, it may Begin one.
	Measure(w *filter.Workspace, now obs.Time)
	// Reset says that the filter has gone, with the sensor's states.
	Reset()
}

// First is the time to be Due at for a first fix that is better than any other sensor's.
const First = obs.Time(math.MinInt64)

// A Sensor may be any of these too.
type (
	// Preparer is called at the start of each tick, whether anything is due or not.
	Preparer interface{ Prepare() }
	// Configurer is told when the estimator or the tag's own settings have changed.
	Configurer interface{ Configure() }
	// Sharer passes on what the tag has taught, about once a second, once its ID is proven.
	Sharer interface{ Share() }
	// Inflater knows of an error that the filter's covariance leaves out.
	Inflater interface{ Inflate(*Inflation) }
	// Linker appends how its latest measurements fitted.
	Linker interface{ Links([]Link) []Link }
	// Pacer knows the time between its observations, or zero if none are coming.
	Pacer interface {
		Interval(now obs.Time) time.Duration
	}
	// Anchored measures against anchors. It counts those in view, and gives one of them.
	Anchored interface{ InView() (int, Sighting) }
)

// Link is the latest range to one anchor or satellite. Its fields are as in positioning.Link.
type Link struct {
	ID                                          string
	Satellite                                   bool
	Measured, Expected, Excess, Weight, Blocked float64
}

// Sighting is an anchor and the range to it, in metres.
type Sighting struct {
	Anchor r3.Vec
	Metres float64
}

// Inflation is the uncertainty of a fix that a linear filter's covariance leaves out.
type Inflation struct {
	// Scale multiplies the whole covariance, and HeightScale the height's standard deviation.
	Scale, HeightScale float64
	// Added is in m².
	Added geo.Covariance
}

// Apply gives the covariance to publish.
func (i *Inflation) Apply(c geo.Covariance) geo.Covariance {
	c = c.Scaled(i.Scale)
	c.XZ, c.YZ, c.ZZ = i.HeightScale*c.XZ, i.HeightScale*c.YZ, num.Sq(i.HeightScale)*c.ZZ
	return c.Plus(i.Added)
}

// Farthest bounds the coordinates and ranges that a UWB device may report, in metres.
const Farthest = 1e7
