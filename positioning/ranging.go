package positioning

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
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
//	range = distance + tag's offset + swing + slope·doublings(distance) + anchor's offset + path's error + noise
//
// Each term but the noise is a state. The textbook estimators have only the distance and the noise.
type ranging struct {
	links        []*link
	pinnedOffset *float64
	lore         tagLore

	// These slots are zero until the filter's first range.
	offsetSlot, swingSlot, slopeSlot int

	// layout is that of the anchors last in view. side is where the tag has been found to be, if not
	// where their height suggests.
	layout layout
	side   Side
	// heightVariance is the filter's after the last ranges.
	heightVariance float64

	lastRanged obs.Time
	ranged     bool
	watchdog   watchdog
}

// rangeRow ties the row at the same index to its range.
type rangeRow struct {
	link        *link
	metres, lag float64
	// distance is from the anchor to where the row was linearised.
	distance float64
}

func (r *ranging) forgetRangeSlots() {
	r.offsetSlot, r.swingSlot, r.slopeSlot = 0, 0, 0
	r.heightVariance, r.watchdog = 0, watchdog{}
	for _, l := range r.links {
		l.offsetSlot, l.pathSlot, l.path, l.frozen, l.repeats = 0, 0, path{}, false, 0
	}
}

// measureRanges starts the workspace's rows afresh with those of the readings.
func (t *tracker) measureRanges(w *workspace, readings []reading) {
	w.clearRows()
	for _, r := range readings {
		if l := t.note(r); l != nil {
			w.ranges = append(w.ranges, rangeRow{link: l, metres: r.metres, lag: t.time.Sub(r.at).Seconds()})
		}
	}
	if t.site.estimator.memoryless && len(w.ranges) > 0 {
		t.forgetPosition()
		t.latestRanges(w)
	}
	t.addRangeRows(w, nil)
}

// latestRanges replaces the workspace's ranges by the latest of each link in view.
func (t *tracker) latestRanges(w *workspace) {
	w.clearRows()
	for _, l := range t.links {
		if l.inView(t.heard) {
			w.ranges = append(w.ranges, rangeRow{link: l, metres: l.metres, lag: t.time.Sub(l.at).Seconds()})
		}
	}
}

// forgetPosition leaves the last position as no more than the first guess of a least-squares solution.
func (t *tracker) forgetPosition() {
	for i := range 3 {
		if i != heightSlot || !t.filter.level {
			t.filter.reset(positionSlot+i, t.filter.mean(positionSlot+i), square(forgottenSigma))
			t.filter.reset(velocitySlot+i, 0, 0)
		}
	}
}

// addRangeRows makes a row of each of the workspace's ranges. start is where they put a new track, or nil.
func (t *tracker) addRangeRows(w *workspace, start *place) {
	adaptive := t.site.estimator.adaptive
	for i := range w.ranges {
		rr := &w.ranges[i]
		r := w.newRow(t.noiseOf(rr))
		switch {
		case rr.link.dropped:
			r.trust = 0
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
func (t *tracker) noiseOf(rr *rangeRow) skewt.Dist {
	noise := t.site.estimator.noise
	if t.site.estimator.adaptive {
		noise = t.site.rangeNoise(t.levels().jitter, t.roughness(rr.link))
	}
	if lag := math.Abs(rr.lag); !t.site.estimator.memoryless {
		noise.Spread = math.Sqrt(square(noise.Spread) + square(lagAcceleration*lag)*lag/3)
	}
	return noise
}

// linearise writes a range's row about a point that is a step away from the filter's mean.
func (t *tracker) linearise(r *row, rr *rangeRow, step r3.Vec) {
	f, l := t.filter, rr.link
	u, distance := direction(l.anchor.at, r3.Add(t.positionBefore(rr.lag), step))
	rr.distance, r.terms = distance, r.terms[:0]
	var offsets float64
	if t.site.estimator.adaptive {
		// A tag whose height is uncertain is, on average, farther away.
		blur := min(t.heightVariance*(1-u.Z*u.Z), square(distance+nearField))
		if blurred := math.Sqrt(square(distance) + blur); blurred > 0 {
			u, distance = r3.Scale(distance/blurred, u), blurred
		}
		r.terms = append(r.terms, term{t.offsetSlot, 1}, term{t.swingSlot, 1}, term{t.slopeSlot, doublings(distance)},
			term{l.offsetSlot, 1}, term{l.pathSlot, 1})
		offsets = dot(r.terms, f.merged.x)
	} else {
		offsets = pinned(l.anchor.pinned, 0) + pinned(t.pinnedOffset, 0) + pinned(t.site.config.Filter.Slope, 0)*doublings(distance)
	}
	r.residual = rr.metres - (distance - r3.Dot(u, step) + offsets)
	if f.level {
		u.Z = 0
	}
	r.addPosition(u, rr.lag)
}

// relinearise moves the ranges' rows to where the update would put the tag, if they would bend on the way.
func (t *tracker) relinearise(w *workspace) bool {
	if e := t.site.estimator; len(w.ranges) == 0 || (!e.adaptive && !e.memoryless) {
		return false
	}
	step, nearest := w.correction(), math.Inf(1)
	for i := range w.ranges {
		if w.rows[i].trust > 0 {
			nearest = min(nearest, w.ranges[i].distance)
		}
	}
	if r3.Norm2(r3.Sub(step, w.linearisedAt)) < 2*linearEnough*max(nearest, nearField) {
		return false
	}
	w.linearisedAt = step
	for i := range w.ranges {
		if w.rows[i].trust > 0 {
			t.linearise(&w.rows[i], &w.ranges[i], step)
		}
	}
	return true
}

// digestRanges learns from the ranges that the filter has just absorbed, and merges it.
func (t *tracker) digestRanges(w *workspace) {
	f, adaptive := t.filter, t.site.estimator.adaptive
	f.mergeMoments()
	for i := range w.ranges {
		r, rr := &w.rows[i], &w.ranges[i]
		if rr.link.dropped {
			continue
		}
		t.recordFit(r, rr)
		if adaptive && r.fit.Precision > 0 {
			t.learnJitter(rr.link, r)
		}
	}
	if adaptive && t.offsetSlot != 0 {
		w.factors, w.stateTerms = w.factors[:0], w.stateTerms[:0]
		t.reconsiderPaths(w)
		t.reconsiderOffsets(w)
		t.boundSlope(w)
		f.apply(w, w.factors)
	}
	if t.layout.flat && !f.level {
		f.keepBeyond(w, t.layout.plane)
	}
	f.merge(w)
	t.heightVariance = f.variance(heightSlot)
}
