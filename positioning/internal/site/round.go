package site

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

const (
	// workPerSecond is how much estimation is done live, in the unit of problem.work: a few percent of a core
	// while a round lasts. No tick does much over workPerTick.
	workPerSecond, workPerTick = 100_000, 20_000
	// searchWork is the cost of locating one keyframe from scratch.
	searchWork = 100
	// A fit has settled when no anchor steps by over settled metres.
	settled = 0.005

	// A round is due when the places have grown by the share newPlaces, or else after an interval that
	// doubles, between these bounds, for as long as nothing changes.
	newPlaces                         = 0.3
	shortestInterval, longestInterval = 5 * time.Second, 15 * time.Minute
)

// schedule decides when to estimate the site again.
type schedule struct {
	// places counts the keyframes of new places that have come in, and lastPlaces those by the last round.
	places, lastPlaces int
	// news says that any has come in since.
	news, thorough bool
	last           obs.Time
	interval       time.Duration
}

func (s *schedule) take(novel bool) {
	if s.news = true; novel {
		s.places++
	}
}

func (s *schedule) due(now obs.Time) bool {
	return s.news && (float64(s.places) > (1+newPlaces)*float64(s.lastPlaces) || now.Sub(s.last) >= s.interval)
}

// start records that a round begins, on so many keyframes, and reports whether it should look for mistakes.
// That costs most, so rounds that only new places call for do it every other time.
func (s *schedule) start(now obs.Time, keyframes int) (thorough bool) {
	s.thorough = !s.thorough || now.Sub(s.last) >= s.interval
	s.places = min(s.places, keyframes)
	s.lastPlaces, s.last, s.news = s.places, now, false
	return s.thorough
}

// task is a step of a round, short enough for one tick. It returns its cost, and whether it is to be run again.
type task func() (work int, again bool)

// round estimates the site once. It refines the present belief, tries the rivals that the residuals suggest,
// and keeps the best. It is a list of tasks, so that it can be spread over ticks with no goroutine.
type round struct {
	tasks []task
	// next is where then inserts: what a task asks for comes before what was waiting.
	next      int
	best      *fit
	ambiguity ambiguity
}

// then adds a task.
func (r *round) then(t task) {
	r.tasks = slices.Insert(r.tasks, r.next, t)
	r.next++
}

// once adds a task that is run once.
func (r *round) once(work int, do func()) { r.then(func() (int, bool) { do(); return work, false }) }

// each adds a task that is run for 0 to n−1.
func (r *round) each(n, work int, do func(i int)) {
	i := 0
	r.then(func() (int, bool) {
		if i < n {
			do(i)
		}
		i++
		return work, i < n
	})
}

// step runs the first task.
func (r *round) step() int {
	r.next = 1
	work, again := r.tasks[0]()
	if !again {
		r.tasks = r.tasks[1:]
	}
	return work + 1
}

// relocate gives every keyframe a pose from scratch, leaving one node out, or none for −1.
func (r *round) relocate(f *fit, without int) {
	r.each(len(f.frames), searchWork, func(i int) { f.locate(i, without) })
}

// refine iterates until the fit has settled, from a spread of at least floor.
func (r *round) refine(f *fit, floor float64, most int) {
	done := 0
	r.then(func() (int, bool) {
		if done++; done == 1 {
			f.floor = floor
			f.centreHeights()
		}
		spread, annealing := f.Spread, f.floor > f.Spread
		f.iterate()
		restless := annealing || f.moved > settled || math.Abs(f.Spread/spread-1) > 0.03
		return f.work(), done < most && restless && f.posterior != nil
	})
}

// refit fits a hypothesis from scratch.
func (r *round) refit(f *fit) {
	r.relocate(f, -1)
	r.refine(f, f.coarse, 14)
}

// compete makes a fit the best if it is clearly better.
func (r *round) compete(f *fit, margin float64) {
	r.once(0, func() {
		if f.cost < r.best.cost-margin {
			r.best = f
		}
	})
}

// Advance does a tick's share of the estimation. period is the time between ticks.
func (s *Site) Advance(now obs.Time, period time.Duration) {
	s.offers = 0
	if s.round == nil && s.schedule.due(now) {
		s.begin(now)
	}
	for budget := min(int(workPerSecond*period.Seconds()), workPerTick); s.round != nil && budget > 0; {
		budget -= s.work()
	}
	s.warn(now)
}

func (s *Site) begin(now obs.Time) {
	f := s.newFit()
	thorough := s.schedule.start(now, s.keyframes()) || s.scope > 1
	r := &round{best: f}
	s.round = r
	r.each(len(f.frames), searchWork/10, func(i int) {
		if !f.poses[i].located {
			f.locate(i, -1)
		}
	})
	r.once(0, f.weigh)
	r.refine(f, 0, 6*s.scope)
	r.once(0, func() { r.tryPlacing(thorough) })
	if thorough {
		r.once(0, func() {
			if f := r.best; f.placedCount() >= 3 && f.Spread > wideSpread*f.leastSpread {
				r.tryTight(f)
			}
		})
		r.once(0, r.tryRivals)
	}
	r.once(f.work(), func() {
		if thorough {
			s.reviewAmbiguity(r.ambiguity)
		}
		s.commit(r.best)
	})
}

func (s *Site) work() int {
	r := s.round
	work := r.step()
	if len(r.tasks) == 0 {
		s.round = nil
	}
	return work
}

func (s *Site) keyframes() (n int) {
	for _, a := range s.anchors {
		n += len(a.store.keyframes)
	}
	return n
}

// commit makes a fit the site's belief.
func (s *Site) commit(f *fit) {
	if f.posterior == nil {
		return
	}
	f.covariance()
	f.posterior.common = f.common
	changed, upheaval := math.Abs(f.Offset-s.common.Offset), f.RangeUnit != s.common.RangeUnit
	if s.common = f.common; upheaval {
		s.forgetBlur()
	}
	for i, a := range f.anchors[:f.free] {
		n := &f.nodes[i]
		changed = max(changed, num.Norm(r3.Sub(n.Position, a.Position))+math.Abs(n.Offset-a.Offset)-a.accuracy*num.Indicator(a.Proven))
		upheaval = upheaval || n.Placed != a.Placed || n.Twin != a.Twin || n.Moved != a.Moved
		a.belief, a.posterior, a.column = *n, f.posterior, 4*i
		a.accuracy, _ = f.uncertainty(i)
		a.Proven = a.Proven || f.proves(i)
		a.settledMisfit = a.misfit
		if a.Since != 0 {
			s.forgetRanges(a)
		}
	}
	clear(s.tags)
	for i, tag := range f.tagged {
		s.tags[tag.ID] = f.tags[i]
	}
	for i, fr := range f.frames {
		fr.at, fr.located = f.poses[i].at, f.poses[i].located
	}
	s.Version++

	const unchanged = 0.08 // m
	if s.schedule.interval = min(2*s.schedule.interval, longestInterval); changed > unchanged {
		s.schedule.interval = 0
	}
	// A larger site has other neighbourhoods to visit.
	if s.schedule.interval = max(s.schedule.interval, shortestInterval); upheaval || f.free < len(s.anchors) && s.unvisited() {
		s.schedule.news, s.schedule.last = true, s.schedule.last.Add(-s.schedule.interval)
	}
	s.review(f)
}

// forgetBlur is for keyframes that were made in the wrong unit, whose scatter seemed far greater than it was.
func (s *Site) forgetBlur() {
	for _, a := range s.anchors {
		for _, k := range a.store.keyframes {
			for i := range k.ranges {
				k.ranges[i].blur = 0
			}
		}
	}
}

// forgetRanges drops an anchor's ranges from before it was moved.
func (s *Site) forgetRanges(moved *Anchor) {
	for _, a := range s.anchors {
		for _, k := range a.store.keyframes {
			k.ranges = slices.DeleteFunc(k.ranges, func(r keyRange) bool { return r.anchor == moved && k.time < moved.Since })
		}
	}
	moved.Since = 0
}

// unvisited reports whether an anchor has keyframes but has never been estimated.
func (s *Site) unvisited() bool {
	return slices.ContainsFunc(s.anchors, func(a *Anchor) bool { return a.posterior == nil && a.news >= leastKept/2 })
}

// centreHeights starts each tag's usual height from the median of its keyframes'.
func (f *fit) centreHeights() {
	for column := range f.tags {
		var heights []float64
		for i, p := range f.poses {
			if p.located && f.frames[i].column == column {
				heights = append(heights, p.at.Z)
			}
		}
		if len(heights) > 0 {
			f.tags[column].height = num.Median(heights)
		}
	}
}
