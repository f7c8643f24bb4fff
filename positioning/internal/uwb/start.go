package uwb

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/track"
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
func (t *sensor) survey() {
	loc, common := &t.locator, t.offsetPrior()
	if t.offsetSlot != 0 {
		common.mean = t.Filter.Mean(t.offsetSlot)
	}
	variance := num.Sq(sightingSigma) + num.Sq(1.5*t.levels().jitter)
	loc.sightings = loc.sightings[:0]
	for _, l := range t.links {
		if l.inView(t.Heard) {
			offset := l.anchor.offsetPrior().mean
			if l.offsetSlot != 0 {
				offset = t.Filter.Mean(l.offsetSlot)
			}
			loc.sightings = append(loc.sightings, sighting{
				anchor: l.anchor.at, metres: l.metres - common.mean - offset,
				sigma: math.Sqrt(variance + num.Sq(ageing*t.Heard.Sub(l.at).Seconds())),
			})
		}
	}
	t.layout = layout{inLine: true}
	if len(loc.sightings) >= neededAnchors {
		t.layout = newLayout(loc.sightings, cmp.Or(t.site.config.Side, t.side))
	}
	loc.layout, loc.level, loc.height = t.layout, t.Height != nil, num.Or(t.Height, 0)
	loc.offsetSigma = math.Sqrt(common.variance) + slopeMean
	if t.Height == nil {
		loc.height = t.layout.likelyHeight()
	}
}

// sufficient surveys the anchors in view and reports whether they can fix the tag. If not, it says why.
func (t *sensor) sufficient() bool {
	t.survey()
	sightings := t.locator.sightings
	switch n := len(sightings); {
	case !t.layout.inLine:
		return true
	case n == 0:
	case n == 1:
		t.Reason = "only 1 anchor in view; 3 are needed"
	case !slices.ContainsFunc(sightings, func(s sighting) bool { return s.anchor != sightings[0].anchor }):
		at := sightings[0].anchor
		t.Reason = fmt.Sprintf("every anchor in view is at %g, %g, %g; survey them and list them under anchors", at.X, at.Y, at.Z)
	case n == 2:
		t.Reason = "only 2 anchors in view; 3 are needed"
	default:
		t.Reason = "the anchors in view are all in a line; one is needed off to a side"
	}
	return false
}

func (t *sensor) supportByRanges() {
	t.Measured = track.At(t.pending[len(t.pending)-1].at)
	t.HoldIndoors(t.Measured.At)
}

func (t *sensor) startFromRanges(w *filter.Workspace) {
	if !t.sufficient() {
		return
	}
	places := t.locator.search()
	if len(places) == 0 || t.locator.agreeing(places[0]) < neededAnchors {
		t.Reason = disagreement
		return
	}
	t.startAt(w, places)
}

// startAt begins a track at the best of the places, from the ranges that led there.
func (t *sensor) startAt(w *filter.Workspace, places []place) {
	best, common := places[0], t.offsetPrior()
	if t.offsetSlot != 0 {
		best.offset += t.Filter.Mean(t.offsetSlot) - common.mean
	}
	t.Begin(best.at, r3.Vec{}, startSigma*max(1, num.Norm(r3.Sub(best.at, t.layout.plane.point))/startReach), startSpeed, t.slotsWanted())
	if t.Height == nil {
		t.Filter.Reset(motion.Velocity+motion.Height, 0, num.Sq(startSpeed/3))
	}
	if t.site.env.Estimator.Adaptive && t.Offset == nil && t.locator.uncalibrated(best.offset) {
		t.openCommonSlots(prior{common.mean + best.offset, num.Sq(uncalibratedSigma / 2)})
		best.offset = 0
	}
	t.watchdog.searched = t.Time
	for _, p := range places[1:] {
		t.watchdog.consider(r3.Sub(p.at, best.at), best.cost-p.cost)
	}

	t.latestRanges(w)
	t.addRangeRows(w, &best)
	if t.Height == nil {
		r := w.NewRow(skewt.Dist{Spread: startHeightSpread, Dof: 3})
		r.Add(motion.Height, 1)
		r.Innovation = t.layout.likelyHeight() - best.at.Z
	}
	t.update(w)
	t.supportByRanges()
}
