// Package uwb tracks a tag from two-way ranges to anchors.
package uwb

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/health"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

const (
	// maxPending is the most ranges that one tag may have waiting for a tick.
	maxPending = 4096
	// An update takes at most batchRanges ranges, made within batchSpan of each other.
	batchRanges = 16
	batchSpan   = 125 * time.Millisecond
	// handoverSlack is how far from the ranges' own fix the filter may be left when a tag comes indoors, in metres.
	handoverSlack = 1.0
)

// reading is one range as the device gave it.
type reading struct {
	anchor *anchor
	at     obs.Time
	metres float64
}

// sensor is one tag's ranges.
type sensor struct {
	*track.Track
	site *Model
	ranging

	// pending are the ranges of this tick, of which so many are taken.
	pending []reading
	taken   int

	ranges []rangeRow
	// linearisedAt is the step from the filter's mean to where the ranges are linearised.
	linearisedAt r3.Vec
	factors      []filter.Factor
	locator      locator
}

// Takes implements track.Model.
func (*Model) Takes(v obs.Value) bool { _, ok := v.(obs.Ranges); return ok }

// NewSensor implements track.Model.
func (m *Model) NewSensor(t *track.Track) track.Sensor { return &sensor{Track: t, site: m} }

func (t *sensor) Accept(o obs.Observation) {
	ranges, _ := o.Value.(obs.Ranges)
	if t.Unheeded = ""; len(ranges) == 0 {
		t.Unheeded = "no anchor answers"
	}
	for _, r := range ranges {
		a := t.site.anchors[r.Anchor]
		switch {
		case a == nil:
			t.site.reportUnknown(r.Anchor)
			t.Env.Drop(health.DropUnknownAnchor, 1)
			t.Unheeded = "no anchor in view has a position; list them under anchors"
		case len(t.pending) >= maxPending:
			t.Env.Drop(health.DropInputOverflow, 1)
		default:
			if !a.wasHeard || o.Time > a.heard {
				a.heard, a.wasHeard = o.Time, true
			}
			t.pending = append(t.pending, reading{a, o.Time, num.Clamp(r.Metres, -track.Farthest, track.Farthest)})
		}
	}
}

func (t *sensor) Configure() { t.lore = tagLore{} }

func (t *sensor) Prepare() {
	slices.SortStableFunc(t.pending, func(a, b reading) int { return cmp.Compare(a.at, b.at) })
	t.tendLinks()
}

// batch returns the ranges of the next update, and its time.
func (t *sensor) batch(now obs.Time) ([]reading, obs.Time) {
	rest := t.pending[t.taken:]
	if len(rest) == 0 || (len(rest) <= batchRanges && now.Sub(rest[0].at) <= batchSpan) {
		return rest, now
	}
	n := 1
	for n < min(len(rest), batchRanges) && rest[n].at.Sub(rest[0].at) <= batchSpan {
		n++
	}
	return rest[:n], rest[n-1].at
}

func (t *sensor) Due(now obs.Time) (obs.Time, bool) {
	if t.Filter == nil {
		return track.First, len(t.pending) > 0
	}
	_, at := t.batch(now)
	return at, len(t.pending) > 0
}

func (t *sensor) Measure(w *filter.Workspace, now obs.Time) {
	if t.Filter == nil {
		for _, r := range t.pending {
			t.note(r)
		}
		t.startFromRanges(w)
	} else {
		readings, at := t.batch(now)
		t.Predict(w, at)
		t.measureRanges(w, readings)
		t.update(w)
		if t.taken += len(readings); at < now || t.taken < len(t.pending) {
			return
		}
		t.review(w)
	}
	t.pending, t.taken = t.pending[:0], 0
}

// update takes the workspace's rows into the filter.
func (t *sensor) update(w *filter.Workspace) {
	if len(w.Rows) == 0 {
		return
	}
	f := t.Filter
	f.Weigh(w, 1)
	for i := 0; i < maxRelinearisations && t.relinearise(w); i++ {
		f.Weigh(w, 1)
	}
	f.Absorb(w, f.Evidence(w))
	t.digestRanges(w)
}

func (t *sensor) InView() (n int, first track.Sighting) {
	for _, l := range slices.Backward(t.links) {
		if l.inView(t.Heard) {
			n, first = n+1, track.Sighting{Anchor: l.anchor.at, Metres: l.metres}
		}
	}
	return n, first
}

// comesIndoors starts the track afresh if the first ranges to suffice put the tag where satellites had it too far
// off for the filter to follow: a range is far from linear over metres. It reports whether it did.
func (t *sensor) comesIndoors(w *filter.Workspace) bool {
	if !t.Georeferenced || t.Indoors() {
		return false
	}
	// Ranges taken from far off may have spoilt the filter's idea of their offset.
	offsetSlot := t.offsetSlot
	t.offsetSlot = 0
	t.sufficient()
	if places := t.locator.search(); len(places) > 0 && t.locator.agreeing(places[0]) >= neededAnchors && t.isFarFrom(places[0].at) {
		t.startAt(w, places)
		return true
	}
	t.offsetSlot = offsetSlot
	return false
}

func (t *sensor) isFarFrom(place r3.Vec) bool {
	miss := r3.Sub(place, t.Filter.Position())
	if t.Filter.Variance(motion.Height) < num.Sq(track.HoldSigma) && math.Abs(miss.Z) < 3*handoverSlack {
		miss.Z = 0 // The ranges tell height worse than the track does.
	}
	return num.Norm(miss) > handoverSlack
}
