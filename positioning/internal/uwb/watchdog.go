package uwb

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/obs"
)

const (
	// A link whose error is over troubleError metres calls for a search, at most every searchInterval.
	troubleError, searchInterval = 0.4, 200 * time.Millisecond
	// A rival place must cost rivalMargin less than the track. It takes over when that lead, up to
	// longestLead and summed over the seconds, reaches rivalProof.
	rivalMargin, longestLead, rivalProof = 3.0, 6.0, 3.0
	// rivalSpeed is how fast a rival may move and still be the same one, in m/s.
	rivalSpeed = 2.0
	// A rival less likely than noticeableDoubt is ignored. Once the trouble ends, doubt fades over doubtSeconds.
	noticeableDoubt, doubtSeconds = 0.05, 0.2
	// undergroundDepth is how far under z = 0 a tag cannot be, in metres, if its anchors stand on that floor.
	undergroundDepth = 1.0
)

// watchdog checks a track against fixes made from scratch, because a robust filter that has gone
// wrong takes the ranges that say so for outliers.
type watchdog struct {
	// searched is when the last search was made, and found is the best place that it found.
	searched obs.Time
	found    r3.Vec
	// rival leads from the track to another place that the ranges allow, and doubt is its probability.
	rival        r3.Vec
	doubt, proof float64
}

// consider makes a place the rival if it matters more than the present one. lead is how much less it costs than the track.
func (w *watchdog) consider(rival r3.Vec, lead float64) {
	doubt := 1 / (1 + math.Exp(-lead))
	if num.Norm(rival) > distinctPlaces && doubt > noticeableDoubt && doubt*r3.Norm2(rival) > w.doubt*r3.Norm2(w.rival) {
		w.rival, w.doubt = rival, doubt
	}
}

// review follows a tick's ranges: do they suffice, and do they point somewhere else?
func (t *sensor) review(w *filter.Workspace) {
	if !t.sufficient() || t.comesIndoors(w) {
		return
	}
	if t.underground() {
		t.side = Above
		t.startFromRanges(w)
		return
	}
	troubled, believed := t.countLinks()
	if believed >= neededAnchors-1 {
		t.supportByRanges()
	} else {
		t.Reason = disagreement
	}

	dog := &t.watchdog
	if troubled == 0 || (troubled == 1 && len(t.locator.sightings) > neededAnchors+1) {
		keep := num.Decay(t.Interval.Seconds() / doubtSeconds)
		dog.doubt, dog.proof = keep*dog.doubt, keep*dog.proof
	} else if elapsed := t.Time.Sub(dog.searched); elapsed >= searchInterval {
		t.challenge(w, min(elapsed, max(t.Interval, searchInterval)).Seconds(), troubled == 1)
	}
}

// countLinks counts the links in view that fit the track badly, and those that a blockage could still explain.
func (t *sensor) countLinks() (troubled, believed int) {
	for _, l := range t.links {
		if !l.inView(t.Heard) {
			continue
		}
		if math.Abs(l.error) > troubleError {
			troubled++
		}
		if l.error > shortestError && l.error < longestBlockage {
			believed++
		}
	}
	return troubled, believed
}

// underground reports whether a tag taken to be below anchors on tripods has come out well under
// the floor that they stand on. It is then flying above them.
func (t *sensor) underground() bool {
	z, f := t.layout.plane.point.Z, t.Filter
	guessed := !f.Level() && t.layout.flat && t.side == "" && t.site.config.Side == ""
	return guessed && z >= carryingHeight && z <= overheadHeight && f.Mean(motion.Height)+2*math.Sqrt(f.Variance(motion.Height)) < -undergroundDepth
}

// challenge searches for a place that explains the latest ranges, which stand for the given seconds,
// better than the track does. alone says that only one link disputes the track: likelier an outlier.
func (t *sensor) challenge(w *filter.Workspace, seconds float64, alone bool) {
	dog, loc := &t.watchdog, &t.locator
	dog.searched, dog.doubt = t.Time, 0
	places := loc.search()
	if len(places) == 0 {
		return
	}
	best, here := places[0], place{at: t.Filter.Position()}
	here.cost = loc.cost(here)
	if near := loc.refine(here); num.Norm(r3.Sub(near.at, here.at)) < distinctPlaces {
		here.cost = near.cost
	}
	rival, lead := r3.Sub(best.at, here.at), here.cost-best.cost-rivalMargin
	if num.Norm(rival) < distinctPlaces || loc.agreeing(best) < neededAnchors {
		lead = -rivalMargin
	}
	if num.Norm(r3.Sub(best.at, dog.found)) > distinctPlaces+num.Norm(rival)/4+rivalSpeed*seconds {
		dog.proof = 0
	}
	dog.found = best.at
	dog.consider(rival, lead)
	if alone {
		dog.doubt *= dog.proof / rivalProof
	}
	if dog.proof = max(dog.proof+min(lead, longestLead)*seconds, 0); dog.proof >= rivalProof {
		t.startAt(w, places)
	}
}
