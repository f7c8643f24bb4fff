package positioning

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/skewt"
)

// Lengths are metres, and speeds m/s.
const (
	// neededAnchors fix a tag, given its height or its side of them.
	neededAnchors = 3
	// sightingSigma is the error of one clear range to a fix from scratch, and ageing how fast that grows.
	sightingSigma, ageing = 0.12, 0.5
	// A new track's doubt, before its first ranges are taken, is startSigma for each startReach from the anchors.
	startSigma, startReach = 1.0, 10.0
	startSpeed             = 0.7
	// startHeightSpread is the scale of a new track's distance from the likely height.
	startHeightSpread = 0.6

	disagreement = "the ranges agree on no position; check the anchors' positions and the ranges' unit"
)

// survey gives the locator the latest range of each link in view, and finds the layout of their anchors.
func (t *tracker) survey(w *workspace) {
	loc, common := &w.locator, t.offsetPrior()
	if t.offsetSlot != 0 {
		common.mean = t.filter.mean(t.offsetSlot)
	}
	variance := square(sightingSigma) + square(1.5*t.levels().jitter)
	loc.sightings = loc.sightings[:0]
	for _, l := range t.links {
		if l.inView(t.heard) {
			offset := l.anchor.offsetPrior().mean
			if l.offsetSlot != 0 {
				offset = t.filter.mean(l.offsetSlot)
			}
			loc.sightings = append(loc.sightings, sighting{
				anchor: l.anchor.at, metres: l.metres - common.mean - offset,
				sigma: math.Sqrt(variance + square(ageing*t.heard.Sub(l.at).Seconds())),
			})
		}
	}
	t.layout = layout{inLine: true}
	if len(loc.sightings) >= neededAnchors {
		t.layout = newLayout(loc.sightings, cmp.Or(t.site.config.Filter.Side, t.side))
	}
	loc.layout, loc.level, loc.height = t.layout, t.level, t.height
	loc.offsetSigma = math.Sqrt(common.variance) + slopeMean
	if !t.level {
		loc.height = t.layout.likelyHeight()
	}
}

// sufficient surveys the anchors in view and reports whether they can fix the tag. If not, it says why.
func (t *tracker) sufficient(w *workspace) bool {
	t.survey(w)
	sightings := w.locator.sightings
	switch n := len(sightings); {
	case !t.layout.inLine:
		return true
	case n == 0:
	case n == 1:
		t.reason = "only 1 anchor in view; 3 are needed"
	case !slices.ContainsFunc(sightings, func(s sighting) bool { return s.anchor != sightings[0].anchor }):
		at := sightings[0].anchor
		t.reason = fmt.Sprintf("every anchor in view is at %g, %g, %g; survey them and list them under anchors", at.X, at.Y, at.Z)
	case n == 2:
		t.reason = "only 2 anchors in view; 3 are needed"
	default:
		t.reason = "the anchors in view are all in a line; one is needed off to a side"
	}
	return false
}

func (t *tracker) supportByRanges() {
	t.lastRanged, t.ranged = t.pending[len(t.pending)-1].at, true
	t.supportIndoors(t.lastRanged)
}

func (t *tracker) startFromRanges(w *workspace) {
	if !t.sufficient(w) {
		return
	}
	places := w.locator.search()
	if len(places) == 0 || w.locator.agreeing(places[0]) < neededAnchors {
		t.reason = disagreement
		return
	}
	t.startAt(w, places)
}

// startAt begins a track at the best of the places, from the ranges that led there.
func (t *tracker) startAt(w *workspace, places []place) {
	best, common := places[0], t.offsetPrior()
	if t.offsetSlot != 0 {
		best.offset += t.filter.mean(t.offsetSlot) - common.mean
	}
	t.begin(best.at, r3.Vec{}, startSigma*max(1, norm(r3.Sub(best.at, t.layout.plane.point))/startReach), startSpeed)
	if !t.level {
		t.filter.reset(velocitySlot+heightSlot, 0, square(startSpeed/3))
	}
	if t.site.estimator.adaptive && t.pinnedOffset == nil && w.locator.uncalibrated(best.offset) {
		t.openCommonSlots(prior{common.mean + best.offset, square(uncalibratedSigma / 2)})
		best.offset = 0
	}
	t.watchdog.searched = t.time
	for _, p := range places[1:] {
		t.watchdog.consider(r3.Sub(p.at, best.at), best.cost-p.cost)
	}

	t.latestRanges(w)
	t.addRangeRows(w, &best)
	if !t.level {
		r := w.newRow(skewt.Dist{Spread: startHeightSpread, Dof: 3})
		r.add(heightSlot, 1)
		r.residual = t.layout.likelyHeight() - best.at.Z
	}
	t.update(w)
	t.supportByRanges()
}
