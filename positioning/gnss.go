package positioning

import (
	"cmp"
	"slices"
	"time"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

const (
	// maxQueued is the most epochs and fixes that one tag may have waiting for a tick. The oldest make way.
	maxQueued = 256
	// A track may coast for outdoorGrace, enough for an underpass, or through one missed epoch of a slow log.
	outdoorGrace, longestGrace = 15 * time.Second, 75 * time.Second
	// handover is how long a source, or a kind of observation, must be missing before another takes its place.
	handover = 2500 * time.Millisecond
)

// receiver is one tag's share of GNSS.
type receiver struct {
	queue []obs.Observation
	// frame is the one in which GNSS has moved the present filter, or nil if it has not.
	frame *geo.Frame
	raw   rawSignals
	fixes ownFixes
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
	return f.heard && at.Sub(f.at) < max(handover, f.grace()-outdoorGrace)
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

// interval is the time between the observations that are coming in, or zero if none are.
func (r *receiver) interval(now obs.Time) time.Duration {
	for _, f := range [...]*feed{&r.raw.feed, &r.fixes.feed} {
		if f.live(now) {
			return cmp.Or(f.interval, time.Second)
		}
	}
	return 0
}

// enqueue keeps an Epoch or GeoFix for the next tick, and returns how many made way for it.
func (r *receiver) enqueue(o obs.Observation) (dropped int) {
	if len(r.queue) >= maxQueued {
		r.queue, dropped = slices.Delete(r.queue, 0, 1), 1
	}
	after, _ := slices.BinarySearchFunc(r.queue, o.Time+1, func(q obs.Observation, at obs.Time) int { return cmp.Compare(q.Time, at) })
	r.queue = slices.Insert(r.queue, after, o)
	return dropped
}

// forgetSlots is called when the tag's filter is dropped or replaced.
func (r *receiver) forgetSlots() {
	r.frame = nil
	r.raw.forgetSlots()
	r.fixes.forgetSlots()
}

// checkFrame ends a track that GNSS laid in a frame which is no longer the site's.
func (t *tracker) checkFrame() {
	if r := &t.receiver; r.frame != nil && (r.frame != t.site.sky.frame || !t.tied()) {
		t.end()
	}
}

// followGNSS takes in the epochs and fixes made by the given time, each at its own. It starts a track if there is none.
func (t *tracker) followGNSS(w *workspace, until obs.Time) {
	r := &t.receiver
	taken := 0
	for _, o := range r.queue {
		if o.Time > until {
			break
		}
		taken++
		if !t.tied() {
			t.excuse(needsOrigin)
			continue
		}
		switch value := o.Value.(type) {
		case obs.Epoch:
			t.offerEpoch(w, o, value)
		case obs.GeoFix:
			t.offerFix(w, o, value)
		}
	}
	r.queue = slices.Delete(r.queue, 0, taken)
	if r.frame != nil {
		t.suitMotion()
	}
}

// offerEpoch uses raw measurements unless the receiver's own fix is the better account of them.
func (t *tracker) offerEpoch(w *workspace, o obs.Observation, epoch obs.Epoch) {
	raw, fixes, mode := &t.receiver.raw, &t.receiver.fixes, t.site.config.GNSS
	fixing := mode != GNSSRaw && fixes.live(o.Time)
	switch {
	case mode == GNSSFix:
		if !fixing {
			t.excuse("the receiver gives raw measurements but no fix; set gnss to auto or raw")
		}
		return
	case fixing && corrected(fixes.latest), raw.live(o.Time) && (o.Source != raw.source || epoch.Time == raw.epoch):
		return
	}
	w.satellites = t.site.sky.satellitesIn(epoch, w.satellites[:0])
	// A receiver knows the orbits long before they have all been broadcast again.
	raw.ample = len(w.satellites) > neededSatellites && 2*len(w.satellites) >= len(epoch.Signals)
	if fixing && (!raw.ample || o.Time.Sub(fixes.at) < sameInstant) {
		raw.ready = o.Time
		return
	}
	t.takeEpoch(w, o, epoch)
}

// sameInstant is less than any receiver's interval, and more than its clock's error.
const sameInstant = 25 * time.Millisecond

// offerFix uses a receiver's own fix unless the measurements that it was made from are being used.
func (t *tracker) offerFix(w *workspace, o obs.Observation, fix obs.GeoFix) {
	raw, fixes, mode := &t.receiver.raw, &t.receiver.fixes, t.site.config.GNSS
	switch {
	case mode == GNSSRaw:
		if !raw.live(o.Time) {
			t.excuse("the receiver gives a fix but no raw measurements; set gnss to auto or fix")
		}
	case !usableFix(fix) || t.site.sky.frame == nil:
	case mode != GNSSFix && !corrected(fix) && t.filter != nil && raw.preferred(o.Time):
	case fixes.live(o.Time) && !fixes.yieldsTo(o, fix):
	default:
		t.takeFix(w, o, fix)
	}
}

// excuse says why GNSS does not hold the track, unless UWB has a reason of its own: that is the likelier remedy indoors.
func (t *tracker) excuse(reason string) {
	if t.anchorsInView() == 0 || !t.tied() {
		t.reason = reason
	}
}
