package uwb

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/internal/motion"
)

const (
	// No path makes a range over shortestError metres too short.
	shortestError = 1.0
	// rivalSpeed is how fast a rival may move and still be the same one, in m/s.
	rivalSpeed = 2.0
	// Once the trouble ends, a rival's probability fades over fadeSeconds.
	fadeSeconds = 0.2
	// undergroundDepth is how far under z = 0 a tag cannot be, in metres, if its anchors stand on that floor.
	undergroundDepth = 1.0
)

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

	if troubled == 0 || (troubled == 1 && len(s.locator.Ranges) > neededAnchors+1) {
		s.watchdog.Fade(num.Decay(s.Interval.Seconds() / fadeSeconds))
	} else if seconds, due := s.watchdog.BeginSearch(s.Time, s.Interval); due {
		s.challenge(w, seconds, troubled == 1)
	}
}

func (s *sensor) misfits(l *link) bool {
	return math.Abs(l.error) > max(lateration.TroubleError, 3*s.errors.noise())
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
	places := loc.Search()
	if len(places) == 0 {
		return
	}
	best, here := places[0], lateration.Place{At: s.Filter.Position()}
	here.Cost = loc.Cost(here)
	if near := loc.Refine(here); num.Norm(r3.Sub(near.At, here.At)) < lateration.Distinct {
		here.Cost = near.Cost
	}
	step, lead := r3.Sub(best.At, here.At), here.Cost-best.Cost-lateration.RivalMargin
	if num.Norm(step) < lateration.Distinct || loc.Agreeing(best) < neededAnchors {
		lead = -lateration.RivalMargin
	}
	if num.Norm(r3.Sub(best.At, s.rival)) > lateration.Distinct+num.Norm(step)/4+rivalSpeed*seconds {
		dog.Fade(0)
	}
	s.rival = best.At
	dog.Consider(step, lead)
	if alone {
		dog.Probability *= dog.Progress()
	}
	if dog.Prove(lead, seconds) {
		s.startAt(w, places)
	}
}
