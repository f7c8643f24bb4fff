package positioning

import (
	"cmp"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

const (
	// maxPending is the most ranges that one tag may have waiting for a tick.
	maxPending = 4096
	// An update takes at most batchRanges ranges, made within batchSpan of each other.
	batchRanges = 16
	batchSpan   = 125 * time.Millisecond
)

// reading is one range as the device gave it.
type reading struct {
	anchor *anchor
	at     obs.Time
	metres float64
}

// tracker follows one tag. Its tick touches nothing that another tag's does.
type tracker struct {
	id   string
	site *site
	presence

	// height is the known z, if level is set.
	height float64
	level  bool

	pending []reading
	ranging
	reports  reports
	receiver receiver

	// filter is nil while the tag is lost. It stands at time.
	filter *filter
	time   obs.Time

	updates, iterations uint64
}

func newTracker(id string, s *site, at obs.Time) *tracker {
	t := &tracker{id: id, site: s, presence: presence{firstHeard: at, heard: at}}
	t.configure(false)
	return t
}

// configure takes up the site's settings. If remodel is set the filter is built anew where it stands.
func (t *tracker) configure(remodel bool) {
	settings := &t.site.config
	_, t.listed = settings.Tags[t.id]
	known := cmp.Or(settings.Tags[t.id].Height, settings.TagHeight)
	height, level := pinned(known, 0), known != nil
	offset := settings.Tags[t.id].Offset
	remodel = remodel || height != t.height || level != t.level || !samePin(offset, t.pinnedOffset)
	t.height, t.level, t.pinnedOffset = height, level, offset
	if !remodel {
		return
	}
	t.lore = tagLore{}
	if f := t.filter; f != nil {
		major, _, _ := f.merged.positionCovariance().Ellipse()
		t.begin(f.position(), f.velocity(), max(major, 0.3), 1)
	}
}

// begin starts a new filter at t.time. The sigmas are those of each axis of the position and the velocity.
func (t *tracker) begin(position, velocity r3.Vec, positionSigma, velocitySigma float64) {
	t.end()
	t.filter = newFilter(t.site.estimator.motions, motionSlots+t.slotsWanted())
	if t.site.journaling {
		t.filter.journal = &journal{slots: motionSlots}
	}
	p, v := geo.Array(position), geo.Array(velocity)
	for i := range 3 {
		t.filter.reset(positionSlot+i, p[i], square(positionSigma))
		t.filter.reset(velocitySlot+i, v[i], square(velocitySigma))
	}
	if t.level {
		t.filter.fixHeight(t.height)
	}
}

// end drops the filter.
func (t *tracker) end() {
	t.filter = nil
	t.forgetRangeSlots()
	t.reports.forgetSlots()
	t.receiver.forgetSlots()
}

func (t *tracker) tick(w *workspace, now obs.Time) {
	if t.admitted {
		slices.SortStableFunc(t.pending, func(a, b reading) int { return cmp.Compare(a.at, b.at) })
		t.tendLinks()
		t.checkFrame()
		if t.filter != nil && t.overdue(max(t.time, now.Add(-t.site.config.period()))) {
			t.end()
		}
		if t.filter == nil {
			t.start(w, now)
		} else {
			t.follow(w, now)
		}
		if t.filter != nil && !t.filter.sound() {
			t.end()
		}
	}
	t.time, t.pending = now, t.pending[:0]
	t.judge(now)
}

// start tries each kind of observation in turn for a first fix.
func (t *tracker) start(w *workspace, now obs.Time) {
	t.time = now
	if len(t.pending) > 0 {
		for _, r := range t.pending {
			t.note(r)
		}
		t.startFromRanges(w)
	}
	if t.filter == nil {
		t.reports.start(t, w)
	}
	t.followGNSS(w, now)
	if t.filter != nil {
		t.predict(w, now)
	}
}

// follow takes a running filter through the pending observations to now.
func (t *tracker) follow(w *workspace, now obs.Time) {
	rest := t.pending
	for len(rest) > batchRanges || (len(rest) > 0 && now.Sub(rest[0].at) > batchSpan) {
		n := 1
		for n < min(len(rest), batchRanges) && rest[n].at.Sub(rest[0].at) <= batchSpan {
			n++
		}
		t.followGNSS(w, rest[n-1].at)
		t.predict(w, rest[n-1].at)
		t.measureRanges(w, rest[:n])
		t.update(w)
		rest = rest[n:]
	}
	t.followGNSS(w, now)
	t.predict(w, now)
	t.measureRanges(w, rest)
	t.reports.measure(t, w)
	t.update(w)
	if len(t.pending) > 0 {
		t.review(w)
	}
}

func (t *tracker) predict(w *workspace, to obs.Time) {
	if to > t.time {
		t.filter.predict(w, to.Sub(t.time).Seconds())
		t.time = to
	}
}

// update takes the workspace's rows into the filter.
func (t *tracker) update(w *workspace) {
	if len(w.rows) == 0 {
		return
	}
	f := t.filter
	t.updates++
	t.iterations += uint64(w.weigh(&f.merged, t.site.estimator))
	for range maxRelinearisations {
		if !t.relinearise(w) {
			break
		}
		t.iterations += uint64(w.weigh(&f.merged, t.site.estimator))
	}
	f.absorb(w, w.evidence(f.merged.x))
	if len(w.ranges) > 0 {
		t.digestRanges(w)
	} else {
		f.merge(w)
	}
}

// sound reports whether the position and its variance are numbers.
func (f *filter) sound() bool {
	c := f.merged.positionCovariance()
	return finite(norm(f.position())+norm(f.velocity())+c.XX+c.YY+c.ZZ) && min(c.XX, c.YY, c.ZZ) >= 0
}
