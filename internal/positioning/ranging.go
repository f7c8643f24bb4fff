package positioning

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/config"
	"skewd/internal/obs"
	"skewd/positioning/skewt"
)

const (
	// An update is repeated, up to maxRelinearisations times, while its step bends a range by over linearEnough metres.
	maxRelinearisations, linearEnough = 4, 0.01
	// referenceDistance is where the slope adds nothing, and nearField where it stops growing, in metres.
	referenceDistance, nearField = 4.0, 0.5
)

var (
	jumpSurprise                                 = 3.5
	commonSigma, commonPerSecond, commonPerMetre = 0.045, 0.01, 0.15
)

// ranging is a tracker's model of UWB ranges:
//
//	range = distance + tag's offset + slope·log₂(distance) + anchor's offset + path's error + noise
type ranging struct {
	links        []*link
	pinnedOffset *float64
	lore         tagLore

	// These slots are zero until the filter's first range. The swing is the part of the tag's offset
	// that changes as it moves and turns.
	offsetSlot, swingSlot, slopeSlot int

	layout      layout
	layoutStale bool
	// side is where the tag has been found to be, if not where the anchors' height suggests.
	side config.Side
	// blur is the position's covariance after the last ranges.
	blur Covariance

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

func (r *ranging) forgetSlots() {
	r.offsetSlot, r.swingSlot, r.slopeSlot = 0, 0, 0
	r.blur, r.watchdog = Covariance{}, watchdog{}
	for _, l := range r.links {
		l.offsetSlot, l.pathSlot, l.path, l.frozen, l.repeats = 0, 0, path{}, false, 0
	}
}

func (t *tracker) slotsWanted() int {
	if len(t.links) == 0 || !t.site.estimator.adaptive {
		return 0
	}
	return 3 + 2*len(t.links)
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
	t.addRangeRows(w)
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
			t.filter.reset(positionSlot+i, t.filter.mean(positionSlot+i), 9)
			t.filter.reset(velocitySlot+i, 0, 0)
		}
	}
}

func (t *tracker) addRangeRows(w *workspace) {
	for i := range w.ranges {
		rr := &w.ranges[i]
		l := rr.link
		r := w.newRow(t.noiseOf(l, rr.lag))
		if l.dropped {
			r.trust = 0
			continue
		}
		if t.site.estimator.adaptive {
			t.openSlots(l)
			r.redescends = true
		}
		t.linearise(r, rr, r3.Vec{})
		if t.site.estimator.adaptive {
			l.watchForFreezing(rr.distance)
			t.screen(r, rr)
		}
	}
}

// noiseOf is the error that is new in a range, widened by what the tag may have done in the lag seconds since.
func (t *tracker) noiseOf(l *link, lag float64) skewt.Dist {
	noise := t.site.estimator.noise
	if t.site.estimator.adaptive {
		noise = t.site.rangeNoise(t.levels().jitter, t.roughness(l))
	}
	if !t.site.estimator.memoryless {
		noise.Spread = math.Sqrt(square(noise.Spread) + 0.25*math.Abs(lag*lag*lag)/3)
	}
	return noise
}

// openSlots adds the states that a range on l needs, if the filter lacks them.
func (t *tracker) openSlots(l *link) {
	if t.offsetSlot == 0 {
		t.openCommonSlots(t.offsetPrior())
	}
	if l.offsetSlot == 0 {
		l.offsetSlot = t.addOffset(l.anchor.offsetPrior())
		l.pathSlot = t.filter.add(0, 0, process{})
	}
}

func (t *tracker) openCommonSlots(offset prior) {
	t.offsetSlot, t.slopeSlot = t.addOffset(offset), t.addOffset(t.site.slopePrior())
	swing := process{variance: square(commonSigma), perSecond: commonPerSecond, perMetre: commonPerMetre}
	t.swingSlot = t.filter.add(0, swing.variance, swing)
}

var offsetPerSecond, offsetPerMetre = 1.0 / 3600, 0.0005

func (t *tracker) addOffset(p prior) (slot int) {
	return t.filter.add(p.mean, p.variance, process{mean: p.mean, variance: p.variance, perSecond: offsetPerSecond, perMetre: offsetPerMetre})
}

// linearise writes a range's row about a point that is a step away from the filter's mean.
func (t *tracker) linearise(r *row, rr *rangeRow, step r3.Vec) {
	f, l := t.filter, rr.link
	u, distance := direction(l.anchor.at, r3.Add(t.positionBefore(rr.lag), step))
	rr.distance, r.terms = distance, r.terms[:0]
	offsets := pinned(l.anchor.pinned, 0) + pinned(t.pinnedOffset, 0)
	if t.site.estimator.adaptive {
		// A position that is uncertain across the line of sight is, on average, farther away.
		if blurred := math.Sqrt(square(distance) + min(t.blur.ZZ*(1-u.Z*u.Z), square(distance)+0.1)); blurred > 0 {
			u, distance = r3.Scale(distance/blurred, u), blurred
		}
		r.add(t.offsetSlot, 1)
		r.add(t.swingSlot, 1)
		r.add(t.slopeSlot, Doublings(distance))
		r.add(l.offsetSlot, 1)
		r.add(l.pathSlot, 1)
		offsets = dot(r.terms, f.merged.x)
	} else if slope := t.site.config.Filter.Slope; slope != nil {
		offsets += *slope * Doublings(distance)
	}
	r.residual = rr.metres - (distance - r3.Dot(u, step) + offsets)
	if f.level {
		u.Z = 0
	}
	r.addPosition(u, rr.lag)
}

// Doublings is how often a distance in metres has doubled since 4 m, and is what filter.slope multiplies.
// A receiver times a strong signal early, and the signal loses 6 dB with each doubling.
func Doublings(distance float64) float64 {
	return math.Log((distance+nearField)/(referenceDistance+nearField)) * math.Log2E
}

// relinearise moves the ranges' rows to where the update would put the tag, if they would bend on the way.
func (t *tracker) relinearise(w *workspace) bool {
	if e := t.site.estimator; len(w.ranges) == 0 || !(e.adaptive || e.memoryless) {
		return false
	}
	step, nearest := w.correction(positionSlot), math.Inf(1)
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

var outlierWeight, cavityShare = 0.1, 0.5

// digestRanges learns from the ranges that the filter has just taken.
func (t *tracker) digestRanges(w *workspace) {
	f, adaptive := t.filter, t.site.estimator.adaptive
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
	if adaptive {
		w.factors, w.lawTerms = w.factors[:0], w.lawTerms[:0]
		t.reconsiderPaths(w)
		t.reconsiderOffsets(w)
		if len(w.factors) > 0 {
			f.apply(w, w.factors)
		}
	}
	if t.layoutStale {
		t.layoutStale = false
		t.survey(w, func(*link) bool { return true })
	}
	if t.layout.flat && !f.level {
		f.keepBeyond(w, t.layout.plane)
	}
	f.merge(w)
	t.blur = f.merged.positionCovariance()
}

var usualScatter, scatterGain = 0.07, 3.0

// reconsiderOffsets widens the law of the anchors' offsets once they prove to differ more than is usual,
// as those of home-made radios do. A wide law from the start would take multipath for offsets.
func (t *tracker) reconsiderOffsets(w *workspace) {
	f := t.filter
	var scatter, n float64
	for _, l := range t.links {
		if l.offsetSlot != 0 && l.anchor.pinned == nil {
			scatter, n = scatter+square(f.mean(l.offsetSlot)-f.processes[l.offsetSlot].mean), n+1
		}
	}
	if scatter <= n*square(usualScatter) {
		return
	}
	variance := square(anchorSigma) + square(linkSigma) + scatterGain*(scatter/n-square(usualScatter))
	variance = min(variance, square(widestScatter))
	for _, l := range t.links {
		if p := f.processes[l.offsetSlot]; l.offsetSlot != 0 && l.anchor.pinned == nil && variance > (1+resiteChange)*p.variance {
			f.swapLaw(w, l.offsetSlot, prior{p.mean, variance})
		}
	}
}

var widestScatter = 0.1
