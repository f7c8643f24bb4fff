package gnss

import (
	"cmp"
	"slices"
	"time"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

const (
	// maxQueued is the most epochs and fixes that one tag may have waiting for a tick. The oldest make way.
	maxQueued = 256
	// A track may coast for outdoorGrace, enough for an underpass, or through one missed epoch of a slow log.
	outdoorGrace, longestGrace = 15 * time.Second, 75 * time.Second
	// switchAfter is how long a source, or a kind of observation, must be missing before another takes its place.
	switchAfter = 2500 * time.Millisecond
	// sameInstant is less than any receiver's interval, and more than its clock's error.
	sameInstant = 25 * time.Millisecond
)

// receiver is one tag's GNSS sensor.
type receiver struct {
	m *Model
	p *Params
	t *track.Track

	queue []obs.Observation
	// frame is the one in which the present filter was moved.
	frame     *geo.Frame
	raw       raw
	solutions solutions
	integrity integrity
	// heightAt is when the present filter's height was last measured.
	heightAt track.Moment
}

// feed is the source that one kind of observation is being taken from.
type feed struct {
	source string
	at     obs.Time
	heard  bool
	// interval is the time between the last two observations.
	interval time.Duration
}

// live reports whether the feed can be expected to go on at the given time.
func (f *feed) live(at obs.Time) bool {
	return f.heard && at.Sub(f.at) < max(switchAfter, f.grace()-outdoorGrace)
}

func (f *feed) take(o obs.Observation) {
	if f.heard {
		f.interval = max(o.Time.Sub(f.at), 0)
	}
	f.source, f.at, f.heard = o.Source, o.Time, true
}

// grace is how long a track may coast after the latest observation.
func (f *feed) grace() time.Duration {
	if f.interval > longestGrace {
		return outdoorGrace
	}
	return min(max(outdoorGrace, f.interval*5/2), longestGrace)
}

func (r *receiver) Accept(o obs.Observation) {
	r.m.notice(r.t, o.Value)
	r.tell()
	if len(r.queue) >= maxQueued {
		r.queue = slices.Delete(r.queue, 0, 1)
		r.t.Env.Drop(health.DropInputOverflow, 1)
	}
	after, _ := slices.BinarySearchFunc(r.queue, o.Time+1, func(q obs.Observation, at obs.Time) int { return cmp.Compare(q.Time, at) })
	r.queue = slices.Insert(r.queue, after, o)
}

func (r *receiver) Reset() {
	r.raw.reset()
	r.solutions.bias, r.solutions.strikes = [3]int{}, 0
	r.integrity.doubt, r.integrity.refuted, r.heightAt = 0, false, track.Moment{}
}

// Prepare ends a track that was laid in a frame which is no longer the site's.
func (r *receiver) Prepare() {
	if r.t.Georeferenced && r.frame != r.m.Frame(r.t) {
		r.t.End()
	}
	r.noteHeight()
	if len(r.queue) == 0 {
		r.suitMotion()
	}
}

func (r *receiver) Due(now obs.Time) (obs.Time, bool) {
	if len(r.queue) == 0 {
		return 0, false
	}
	return r.queue[0].Time, r.queue[0].Time <= now
}

func (r *receiver) Measure(w *filter.Workspace, _ obs.Time) {
	o := r.queue[0]
	r.queue = slices.Delete(r.queue, 0, 1)
	if !r.m.tied(r.t) {
		r.t.Reason = needsOrigin
		return
	}
	switch value := o.Value.(type) {
	case obs.Epoch:
		r.offerEpoch(w, o, value)
	case obs.GeoFix:
		r.offerSolution(w, o, value)
	}
	r.suitMotion()
}

// offerEpoch uses raw measurements unless the receiver's own fix is the better account of them.
func (r *receiver) offerEpoch(w *filter.Workspace, o obs.Observation, epoch obs.Epoch) {
	raw, solutions := &r.raw, &r.solutions
	fixing := !r.m.settings.RawOnly && solutions.live(o.Time)
	switch {
	case r.m.settings.FixOnly:
		if !fixing {
			r.explain("the receiver gives raw measurements but no fix; set gnss to auto or raw")
		}
		return
	case raw.live(o.Time) && o.Source == raw.source && epoch.Time == raw.epoch:
		return
	}
	raw.satellites = r.m.satellitesIn(epoch, raw.satellites[:0])
	v := r.screen(o.Time)
	foreign := r.foreign(o, v)
	switch {
	case raw.live(o.Time) && o.Source != raw.source:
		return
	case foreign:
		raw.ample = false
		r.explain("the only measurements are another antenna's, such as a base station's")
		return
	case v.found:
		r.integrity.last = v
	}
	if fixing && r.corrected(solutions.latest) {
		return
	}
	// A receiver knows the orbits long before they have all been broadcast again.
	raw.ample = v.withheld == "" && len(raw.satellites) > neededSatellites && 2*len(raw.satellites) >= len(epoch.Signals)
	if fixing && (!raw.ample || o.Time.Sub(solutions.at) < sameInstant) {
		raw.ready = o.Time
		return
	}
	r.takeEpoch(w, o, epoch, v)
}

// offerSolution uses a receiver's own fix unless the measurements that it was made from are being used.
func (r *receiver) offerSolution(w *filter.Workspace, o obs.Observation, fix obs.GeoFix) {
	if usable(fix) {
		r.integrity.fix, r.integrity.fixAt = fix, track.At(o.Time)
	}
	switch settings := &r.m.settings; {
	case settings.RawOnly:
		if !r.raw.live(o.Time) {
			r.explain("the receiver gives a fix but no raw measurements; set gnss to auto or fix")
		}
	case !usable(fix) || r.m.frame == nil:
	case !settings.FixOnly && !r.corrected(fix) && r.t.Filter != nil && r.raw.preferred(o.Time):
	case r.solutions.live(o.Time) && !r.solutions.yieldsTo(o, fix):
	default:
		r.takeSolution(w, o, fix)
	}
}

// explain says why GNSS does not hold the track, unless anchors are in view: their reason is the likelier remedy.
func (r *receiver) explain(reason string) {
	if !r.t.HearsAnchors() {
		r.t.Reason = reason
	}
}

// georeference records that the filter is about to be moved in the site's present place on the Earth.
func (r *receiver) georeference() { r.frame, r.t.Georeferenced = r.m.frame, true }

func (r *receiver) Interval(now obs.Time) time.Duration {
	for _, f := range [...]*feed{&r.raw.feed, &r.solutions.feed} {
		if f.live(now) {
			return cmp.Or(f.interval, time.Second)
		}
	}
	return 0
}
