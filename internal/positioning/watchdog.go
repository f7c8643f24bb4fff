package positioning

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/config"
	"skewd/internal/obs"
	"skewd/positioning/skewt"
)

const (
	// neededAnchors fix a tag, given its height or its side of them.
	neededAnchors = 3
	// A rival place less likely than noticeableDoubt is ignored.
	noticeableDoubt = 0.05
	// searchInterval is the least time between two searches for a better place.
	searchInterval = 200 * time.Millisecond
)

var (
	// drift is how fast a range ages, in m/s, when the tag's velocity is unknown.
	drift = 0.5
	// A rival place must cost rivalMargin less than the track. It takes over when that lead,
	// summed over time, reaches rivalProof seconds.
	rivalMargin, rivalProof = 3.0, 3.0
	startSigma              = 1.0
	startSpeed              = 0.7
	startHeight             = 0.6
	sightJitter, rivalSpeed = 1.5, 2.0
	troubleError            = 0.4
)

// watchdog checks a track against fixes made from scratch, because a robust filter that has gone
// wrong takes the ranges that say so for outliers.
type watchdog struct {
	searched obs.Time
	// rival leads from the track to another place that the ranges allow, and doubt is its probability.
	rival     r3.Vec
	doubt     float64
	proof     float64
	lastRival r3.Vec

	// starting is set while the first ranges are taken, and startOffset is then their common error.
	starting    bool
	startOffset float64
}

// survey gives the locator the latest range of each wanted link, and finds the layout of their anchors.
func (t *tracker) survey(w *workspace, wanted func(*link) bool) {
	loc := &w.locator
	loc.sightings = loc.sightings[:0]
	common := t.offsetPrior()
	if t.offsetSlot != 0 {
		common.mean = t.filter.mean(t.offsetSlot)
	}
	for _, l := range t.links {
		if wanted(l) {
			loc.sightings = append(loc.sightings, sighting{
				anchor: l.anchor.at, metres: l.metres - common.mean - l.anchor.offsetPrior().mean,
				sigma: math.Sqrt(square(sightingSigma) + square(sightJitter*t.levels().jitter) + square(drift*t.heard.Sub(l.at).Seconds())),
			})
		}
	}
	t.layout = layout{inLine: true}
	if len(loc.sightings) >= neededAnchors {
		t.layout = newLayout(loc.sightings, cmp.Or(t.site.config.Filter.Side, t.side))
	}
	loc.layout, loc.level, loc.height, loc.offsetSigma = t.layout, t.level, t.height, math.Sqrt(common.variance)+0.03
	if !t.level {
		loc.height = t.layout.likelyHeight()
	}
}

// sufficient surveys the anchors in view and reports whether they can fix the tag. If not, it says why.
func (t *tracker) sufficient(w *workspace) bool {
	t.survey(w, func(l *link) bool { return l.inView(t.heard) })
	sightings := w.locator.sightings
	together := true
	for _, s := range sightings {
		together = together && s.anchor == sightings[0].anchor
	}
	switch n := len(sightings); {
	case n == 0:
		return false
	case n > 1 && together:
		at := sightings[0].anchor
		t.reason = fmt.Sprintf("every anchor in view is at %g, %g, %g; survey them and list them under anchors", at.X, at.Y, at.Z)
	case n == 1:
		t.reason = "only 1 anchor in view; 3 are needed"
	case n < neededAnchors:
		t.reason = "only 2 anchors in view; 3 are needed"
	case t.layout.inLine:
		t.reason = "the anchors in view are all in a line; one is needed off to a side"
	default:
		return true
	}
	return false
}

func (t *tracker) supportByRanges() {
	t.lastRanged, t.ranged = t.pending[len(t.pending)-1].at, true
	t.supportIndoors(t.lastRanged)
}

const disagreement = "the ranges agree on no position; check the anchors' positions and the ranges' unit"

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

// agreeing counts the sightings that a place explains, as clear or as blocked.
func (l *locator) agreeing(p place) (n int) {
	for i := range l.sightings {
		s := &l.sightings[i]
		if residual := s.residual(p); residual > -0.5-3*s.sigma && residual < 4+3*s.sigma {
			n++
		}
	}
	return n
}

// startAt begins a track at the best of the places, from the ranges that led there.
func (t *tracker) startAt(w *workspace, places []place) {
	best := places[0]
	offset := best.offset
	if t.offsetSlot != 0 {
		offset += t.filter.mean(t.offsetSlot) - t.offsetPrior().mean
	}
	sigma := startSigma * max(1, norm(r3.Sub(best.at, t.layout.plane.point))/10)
	t.begin(best.at, r3.Vec{}, sigma, startSpeed)
	if !t.level {
		t.filter.reset(velocitySlot+heightSlot, 0, square(startSpeed/3))
	}
	if common := t.offsetPrior(); t.site.estimator.adaptive && t.pinnedOffset == nil && math.Abs(offset) > 2.5*w.locator.offsetSigma {
		t.openCommonSlots(prior{common.mean + offset, square(uncalibratedSigma / 2)})
		offset = 0
	}
	t.watchdog = watchdog{searched: t.time, starting: true, startOffset: offset}
	for _, p := range places[1:] {
		t.watchdog.consider(r3.Sub(p.at, best.at), best.cost-p.cost)
	}
	t.latestRanges(w)
	t.addRangeRows(w)
	if !t.level {
		r := w.newRow(skewt.Dist{Spread: startHeight, Dof: 3})
		r.add(heightSlot, 1)
		r.residual = t.layout.likelyHeight() - best.at.Z
	}
	t.update(w)
	t.watchdog.starting = false
	t.supportByRanges()
}

// consider makes a place the rival if it matters more than the present one. lead is how much less it costs than the track.
func (w *watchdog) consider(rival r3.Vec, lead float64) {
	doubt := 1 / (1 + math.Exp(-lead))
	if norm(rival) > distinctPlaces && doubt > noticeableDoubt && doubt*r3.Norm2(rival) > w.doubt*r3.Norm2(w.rival) {
		w.rival, w.doubt = rival, doubt
	}
}

// review follows a tick's ranges: do they suffice, and do they point somewhere else?
func (t *tracker) review(w *workspace) {
	if !t.sufficient(w) || t.comesIndoors(w) {
		return
	}
	if t.underground() {
		t.side = config.SideAbove
		t.startFromRanges(w)
		return
	}
	dog := &t.watchdog
	troubled, believed := 0, 0
	for _, l := range t.links {
		if !l.inView(t.heard) {
			continue
		}
		if math.Abs(l.error) > troubleError {
			troubled++
		}
		if l.error > -1 && l.error < 4 {
			believed++
		}
	}
	if believed >= neededAnchors-1 {
		t.supportByRanges()
	} else {
		t.reason = disagreement
	}
	elapsed := t.time.Sub(dog.searched)
	if troubled == 0 || (troubled == 1 && len(w.locator.sightings) > neededAnchors+1) {
		keep := fade(min(t.interval, time.Second).Seconds() * 5)
		dog.doubt, dog.proof = keep*dog.doubt, keep*dog.proof
		return
	}
	if elapsed >= searchInterval {
		t.challenge(w, min(elapsed, max(t.interval, searchInterval)).Seconds(), troubled == 1)
	}
}

// underground reports whether a tag taken to be below anchors on tripods has come out well under
// the floor that they stand on. It is then flying above them.
func (t *tracker) underground() bool {
	const depth = 1.0 // m
	z, f := t.layout.plane.point.Z, t.filter
	return !f.level && t.side == "" && t.site.config.Filter.Side == "" && t.layout.flat &&
		z >= carryingHeight && z <= overheadHeight && f.mean(heightSlot)+2*math.Sqrt(f.variance(heightSlot)) < -depth
}

// challenge searches for a place that explains the latest ranges better than the track has for the last seconds.
func (t *tracker) challenge(w *workspace, seconds float64, alone bool) {
	dog, loc := &t.watchdog, &w.locator
	dog.searched, dog.doubt = t.time, 0
	places := loc.search()
	if len(places) == 0 {
		return
	}
	here := place{at: t.filter.position()}
	here.cost = loc.cost(here)
	if near := loc.refine(here); norm(r3.Sub(near.at, here.at)) < distinctPlaces {
		here.cost = near.cost
	}
	rival, lead := r3.Sub(places[0].at, here.at), here.cost-places[0].cost-rivalMargin
	if norm(rival) < distinctPlaces || loc.agreeing(places[0]) < neededAnchors {
		lead = -rivalMargin
	}
	if norm(r3.Sub(places[0].at, dog.lastRival)) > distinctPlaces+norm(rival)/4+rivalSpeed*seconds {
		dog.proof = 0
	}
	dog.lastRival = places[0].at
	dog.consider(rival, lead)
	if alone {
		dog.doubt *= min(dog.proof/rivalProof, 1)
	}
	if dog.proof = max(dog.proof+min(lead, 6)*seconds, 0); dog.proof >= rivalProof {
		t.startAt(w, places)
	}
}
