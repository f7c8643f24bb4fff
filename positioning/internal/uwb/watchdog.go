package uwb

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/internal/motion"
	"skewd/positioning/obs"
)

const (
	// A link whose error is over troubleError metres calls for a search, at most every searchInterval.
	troubleError, searchInterval = 0.4, 200 * time.Millisecond
	// A rival place must cost rivalMargin less than the track. It takes over when that lead, up to
	// longestLead and summed over the seconds, reaches rivalProof.
	rivalMargin, longestLead, rivalProof = 3.0, 6.0, 3.0
	// No path makes a range over shortestError metres too short.
	shortestError = 1.0
	// rivalSpeed is how fast a rival may move and still be the same one, in m/s.
	rivalSpeed = 2.0
	// Once the trouble ends, a rival's probability fades over fadeSeconds.
	fadeSeconds = 0.2
	// undergroundDepth is how far under z = 0 a tag cannot be, in metres, if its anchors stand on that floor.
	undergroundDepth = 1.0
)

// watchdog checks a track against fixes made from scratch, because a robust filter that has gone
// wrong takes the ranges that say so for outliers.
type watchdog struct {
	// searched is when the last search was made, and found is the best place that it found.
	searched obs.Time
	found    r3.Vec
	lateration.Rival
	// proof is the rival's lead, summed over the seconds.
	proof float64
}

// review follows a tick's ranges: do they suffice, and do they point somewhere else?
func (s *sensor) review(w *filter.Workspace) {
	if !s.sufficient() || s.comesIndoors(w) {
		return
	}
	if s.underground() {
		s.side = lateration.Above
		if s.sufficient() {
			if places := s.search(); places != nil {
				s.startAt(w, places)
			}
		}
		return
	}
	troubled, believed := s.countLinks()
	if believed >= neededAnchors-1 {
		s.hold()
	} else {
		s.Reason = disagreement
	}

	dog := &s.watchdog
	if troubled == 0 || (troubled == 1 && len(s.locator.Ranges) > neededAnchors+1) {
		keep := num.Decay(s.Interval.Seconds() / fadeSeconds)
		dog.Probability, dog.proof = keep*dog.Probability, keep*dog.proof
	} else if elapsed := s.Time.Sub(dog.searched); elapsed >= searchInterval {
		s.challenge(w, min(elapsed, max(s.Interval, searchInterval)).Seconds(), troubled == 1)
	}
}

func (s *sensor) misfits(l *link) bool {
	return math.Abs(l.error) > max(troubleError, 3*s.errors.noise())
}

// countLinks counts the links in view that fit the track badly, and those that a blockage could still explain.
func (s *sensor) countLinks() (troubled, believed int) {
	for _, l := range s.links {
		if !l.inView(s.Heard) {
			continue
		}
		if s.misfits(l) {
			troubled++
		}
		if slack := 3 * s.errors.noise(); l.error > -shortestError-slack && l.error < lateration.LongestExcess+slack {
			believed++
		}
	}
	return troubled, believed
}

// underground reports whether a tag taken to be below anchors on tripods has come out well under
// the floor that they stand on. It is then flying above them.
func (s *sensor) underground() bool {
	f := s.Filter
	guessed := !f.Level() && s.locator.Layout.OnTripods() && s.side == "" && s.m.Side == ""
	return guessed && f.Mean(motion.Height)+2*math.Sqrt(f.Variance(motion.Height)) < -undergroundDepth
}

// challenge searches for a place that explains the latest ranges, which stand for the given seconds,
// better than the track does. alone says that only one link disputes the track: likelier an outlier.
func (s *sensor) challenge(w *filter.Workspace, seconds float64, alone bool) {
	dog, loc := &s.watchdog, &s.locator
	dog.searched, dog.Probability = s.Time, 0
	places := loc.Search()
	if len(places) == 0 {
		return
	}
	best, here := places[0], lateration.Place{At: s.Filter.Position()}
	here.Cost = loc.Cost(here)
	if near := loc.Refine(here); num.Norm(r3.Sub(near.At, here.At)) < lateration.Distinct {
		here.Cost = near.Cost
	}
	rival, lead := r3.Sub(best.At, here.At), here.Cost-best.Cost-rivalMargin
	if num.Norm(rival) < lateration.Distinct || loc.Agreeing(best) < neededAnchors {
		lead = -rivalMargin
	}
	if num.Norm(r3.Sub(best.At, dog.found)) > lateration.Distinct+num.Norm(rival)/4+rivalSpeed*seconds {
		dog.proof = 0
	}
	dog.found = best.At
	dog.Consider(rival, lead)
	if alone {
		dog.Probability *= dog.proof / rivalProof
	}
	if dog.proof = max(dog.proof+min(lead, longestLead)*seconds, 0); dog.proof >= rivalProof {
		s.startAt(w, places)
	}
}
