// Package track is the seam between the engine and its sensors: the Sensor interface, and what the
// sensors of one tag share. Sensors meet only here, and never call each other.
package track

import (
	"iter"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/obs"
)

// Environment is what all tracks share. It does not change while they are being updated.
type Environment struct {
	Estimator Estimator
	Filter    filter.Params
	// Indoor and Outdoor are the motion models in use. They are equally many.
	Indoor, Outdoor []motion.Model
	// Journaling makes every filter keep a journal for the smoother.
	Journaling bool

	// Notify and Drop report to the user. They may be called from Accept and Share.
	Notify func(notice string)
	Drop   func(cause health.Cause, n int)
}

// Track is one tag's filter and sensors. Updating it touches nothing that another tag's update does.
type Track struct {
	ID  string
	Env *Environment
	// Height and Offset are the tag's configured z and range bias in metres, or nil.
	Height, Offset *float64
	// Sensors has a place for each Model, which is nil until the tag has had such an observation.
	Sensors []Sensor

	// Filter is nil while the tag is lost. It stands at Time, which is the last tick unless the tag is asleep.
	Filter *filter.Filter
	Time   obs.Time
	// Inflation is what its covariance left out at the last call of Inflate.
	Inflation Inflation
	// Starts counts the filters that it has had.
	Starts int
	// Heard is the time of the latest observation of any kind.
	Heard obs.Time
	// Genuine says that the tag's ID is no stray one, however seldom it is heard.
	Genuine bool

	Handover
	Support
	Rhythm
}

// Each yields those of a track's sensors that are a T.
func Each[T any](t *Track) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, sensor := range t.Sensors {
			if s, ok := sensor.(T); ok && !yield(s) {
				return
			}
		}
	}
}

// Begin starts a new filter at t.Time, with room for so many sensor states. The sigmas are those of each axis.
func (t *Track) Begin(position, velocity r3.Vec, positionSigma, velocitySigma float64, room int) {
	t.End()
	f := filter.New(&t.Env.Filter, t.Env.Indoor, room)
	if t.Env.Journaling {
		f.Journal = new(filter.Journal)
	}
	p, v := geo.Array(position), geo.Array(velocity)
	for i := range 3 {
		f.Reset(motion.Position+i, p[i], num.Sq(positionSigma))
		f.Reset(motion.Velocity+i, v[i], num.Sq(velocitySigma))
	}
	if t.Height != nil {
		f.FixHeight(*t.Height)
	}
	t.Filter = f
	t.Starts++
}

// End drops the filter.
func (t *Track) End() {
	t.Filter, t.Georeferenced = nil, false
	for s := range Each[Sensor](t) {
		s.Reset()
	}
}

// Predict brings the filter forward to a time, unless it is there already.
func (t *Track) Predict(w *filter.Workspace, to obs.Time) {
	if to > t.Time {
		t.Filter.Predict(w, to.Sub(t.Time).Seconds())
		t.Time = to
	}
}

// Lag is how many seconds before the filter's time something happened.
func (t *Track) Lag(at obs.Time) float64 { return t.Time.Sub(at).Seconds() }

// Advance takes the track through its sensors' observations, in order of time, up to now.
// period is the time between ticks.
func (t *Track) Advance(w *filter.Workspace, now obs.Time, period time.Duration) {
	for s := range Each[Preparer](t) {
		s.Prepare()
	}
	if t.Filter != nil && t.Overdue(max(t.Time, now.Add(-period))) {
		t.End()
	}
	if t.Filter == nil {
		t.Time = now
	}
	for s := t.next(now); s != nil; s = t.next(now) {
		w.Clear()
		s.Measure(w, now)
	}
	if t.Filter != nil {
		if !t.Asleep() {
			t.Predict(w, now)
		}
		if !t.Filter.Sound() {
			t.End()
		}
	}
}

// next returns the sensor that is due first, or nil.
func (t *Track) next(now obs.Time) (first Sensor) {
	var earliest obs.Time
	for _, s := range t.Sensors {
		if s == nil {
			continue
		}
		if at, ok := s.Due(now); ok && (first == nil || at < earliest) {
			first, earliest = s, at
		}
	}
	return first
}

// Inflate asks the sensors what the filter's covariance leaves out.
func (t *Track) Inflate(now obs.Time) {
	wandered := t.wandered(now)
	t.Inflation = Inflation{Scale: 1, HeightScale: 1, Added: geo.Covariance{XX: wandered, YY: wandered}}
	for s := range Each[Inflater](t) {
		s.Inflate(&t.Inflation)
	}
}
