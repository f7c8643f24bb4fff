package uwb

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/skewt"
)

const (
	// An update is repeated, up to maxRelinearisations times, while its step bends a range by over linearEnough metres.
	maxRelinearisations, linearEnough = 4, 0.01
	// lagAcceleration is the random walk allowed for between a range and the filter's time, in m/s per √s.
	lagAcceleration = 0.5
	// forgottenSigma is the doubt with which least squares starts each tick, in metres.
	forgottenSigma = 3.0
)

// ranging is a tracker's model of UWB ranges:
//
//	range = distance + tag's offset + swing + slope·noise.Doublings(distance) + anchor's offset + path's error + noise
//
// Each term but the noise is a state. The textbook estimators have only the distance and the noise.
type ranging struct {
	links []*link
	lore  tagLore

	// These slots are zero until the filter's first range.
	offsetSlot, swingSlot, slopeSlot int

	// layout is that of the anchors last in view. side is where the tag has been found to be, if not
	// where their height suggests.
	layout layout
	side   Side
	// heightVariance is the filter's after the last ranges.
	heightVariance float64

	watchdog watchdog
}

// rangeRow ties the row at the same index to its range.
type rangeRow struct {
	link        *link
	metres, lag float64
	// distance is from the anchor to where the row was linearised.
	distance float64
}

func (r *ranging) Reset() {
	r.offsetSlot, r.swingSlot, r.slopeSlot = 0, 0, 0
	r.heightVariance, r.watchdog = 0, watchdog{}
	for _, l := range r.links {
		l.offsetSlot, l.pathSlot, l.path, l.frozen, l.repeats = 0, 0, path{}, false, 0
	}
}

func (t *sensor) clearRows(w *filter.Workspace) {
	w.Clear()
	t.ranges, t.linearisedAt = t.ranges[:0], r3.Vec{}
}

// measureRanges starts the workspace's rows afresh with those of the readings.
func (t *sensor) measureRanges(w *filter.Workspace, readings []reading) {
	t.clearRows(w)
	for _, r := range readings {
		if l := t.note(r); l != nil {
			t.ranges = append(t.ranges, rangeRow{link: l, metres: r.metres, lag: t.Time.Sub(r.at).Seconds()})
		}
	}
	if t.site.env.Estimator.Memoryless && len(t.ranges) > 0 {
		t.forgetPosition()
		t.latestRanges(w)
	}
	t.addRangeRows(w, nil)
}

// latestRanges replaces the workspace's ranges by the latest of each link in view.
func (t *sensor) latestRanges(w *filter.Workspace) {
	t.clearRows(w)
	for _, l := range t.links {
		if l.inView(t.Heard) {
			t.ranges = append(t.ranges, rangeRow{link: l, metres: l.metres, lag: t.Time.Sub(l.at).Seconds()})
		}
	}
}

// forgetPosition leaves the last position as no more than the first guess of a least-squares solution.
func (t *sensor) forgetPosition() {
	for i := range 3 {
		if i != motion.Height || !t.Filter.Level() {
			t.Filter.Reset(motion.Position+i, t.Filter.Mean(motion.Position+i), num.Sq(forgottenSigma))
			t.Filter.Reset(motion.Velocity+i, 0, 0)
		}
	}
}

// addRangeRows makes a row of each of the workspace's ranges. start is where they put a new track, or nil.
func (t *sensor) addRangeRows(w *filter.Workspace, start *place) {
	adaptive := t.site.env.Estimator.Adaptive
	for i := range t.ranges {
		rr := &t.ranges[i]
		r := w.NewRow(t.noiseOf(rr))
		switch {
		case rr.link.dropped:
			r.Trust = 0
		case adaptive:
			t.openSlots(rr.link)
			t.linearise(r, rr, r3.Vec{})
			t.screen(w, i, start)
		default:
			t.linearise(r, rr, r3.Vec{})
		}
	}
}

// noiseOf is the error that is new in a range, widened by what the tag may have done since.
func (t *sensor) noiseOf(rr *rangeRow) skewt.Dist {
	noise := t.site.noise
	if t.site.env.Estimator.Adaptive {
		noise = t.site.rangeNoise(t.levels().jitter, t.roughness(rr.link))
	}
	if lag := math.Abs(rr.lag); !t.site.env.Estimator.Memoryless {
		noise.Spread = math.Sqrt(num.Sq(noise.Spread) + num.Sq(lagAcceleration*lag)*lag/3)
	}
	return noise
}

// linearise writes a range's row about a point that is a step away from the filter's mean.
func (t *sensor) linearise(r *filter.Row, rr *rangeRow, step r3.Vec) {
	f, l := t.Filter, rr.link
	u, distance := num.Direction(l.anchor.at, r3.Add(t.Filter.PositionBefore(rr.lag), step))
	rr.distance, r.H = distance, r.H[:0]
	var offsets float64
	if t.site.env.Estimator.Adaptive {
		// A tag whose height is uncertain is, on average, farther away.
		blur := min(t.heightVariance*(1-u.Z*u.Z), num.Sq(distance+nearField))
		if blurred := math.Sqrt(num.Sq(distance) + blur); blurred > 0 {
			u, distance = r3.Scale(distance/blurred, u), blurred
		}
		r.H = append(r.H, filter.Term{Index: t.offsetSlot, Coefficient: 1}, filter.Term{Index: t.swingSlot, Coefficient: 1}, filter.Term{Index: t.slopeSlot, Coefficient: noise.Doublings(distance)},
			filter.Term{Index: l.offsetSlot, Coefficient: 1}, filter.Term{Index: l.pathSlot, Coefficient: 1})
		offsets = f.MeanOf(r.H)
	} else {
		offsets = num.Or(l.anchor.pinned, 0) + num.Or(t.Offset, 0) + num.Or(t.site.config.Slope, 0)*noise.Doublings(distance)
	}
	r.Innovation = rr.metres - (distance - r3.Dot(u, step) + offsets)
	if f.Level() {
		u.Z = 0
	}
	r.AddPosition(u, rr.lag)
}

// relinearise moves the ranges' rows to where the update would put the tag, if they would bend on the way.
func (t *sensor) relinearise(w *filter.Workspace) bool {
	if e := t.Env.Estimator; len(t.ranges) == 0 || (!e.Adaptive && !e.Memoryless) {
		return false
	}
	step, nearest := t.Filter.Correction(w), math.Inf(1)
	for i := range t.ranges {
		if w.Rows[i].Trust > 0 {
			nearest = min(nearest, t.ranges[i].distance)
		}
	}
	if r3.Norm2(r3.Sub(step, t.linearisedAt)) < 2*linearEnough*max(nearest, nearField) {
		return false
	}
	t.linearisedAt = step
	for i := range t.ranges {
		if w.Rows[i].Trust > 0 {
			t.linearise(&w.Rows[i], &t.ranges[i], step)
		}
	}
	return true
}

// digestRanges learns from the ranges that the filter has just absorbed, and merges it.
func (t *sensor) digestRanges(w *filter.Workspace) {
	f, adaptive := t.Filter, t.site.env.Estimator.Adaptive
	f.MergeMoments()
	for i := range t.ranges {
		r, rr := &w.Rows[i], &t.ranges[i]
		if rr.link.dropped {
			continue
		}
		t.recordFit(r, rr)
		if adaptive && r.Fit.Precision > 0 {
			t.learnJitter(rr.link, r)
		}
	}
	if adaptive && t.offsetSlot != 0 {
		t.factors = t.factors[:0]
		t.reconsiderPaths(w)
		t.reconsiderOffsets(w)
		t.boundSlope(w)
		f.Constrain(w, t.factors)
	}
	if t.layout.flat && !f.Level() {
		var side filter.Row
		side.AddPosition(t.layout.plane.normal, 0)
		f.KeepAbove(w, side.H, r3.Dot(t.layout.plane.normal, t.layout.plane.point))
	}
	f.Merge(w)
	t.heightVariance = f.Variance(motion.Height)
}
