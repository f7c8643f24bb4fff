package tdoa

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/skewt"
)

// Lengths are metres.
const (
	// maxRows is the most arrivals in one update. It takes the nearest anchors'.
	maxRows = 16
	// A difference is doubtful if it is over doubtfulError from its prediction, beyond the uncertainty of both.
	doubtfulError = 1.0
	// clockSigma is the prior of c about its group's median, beyond the track's own uncertainty: wide enough to say nothing.
	clockSigma = 1.0
	// An update is repeated, up to maxRelinearisations times, while it moves the tag by over linearStep.
	maxRelinearisations, linearStep = 4, 0.25
)

// spread is that of the error that is new in each arrival.
func (s *sensor) spread() float64 { return math.Hypot(s.m.LeastSpread, s.jitter) }

func (s *sensor) noise() skewt.Dist {
	if e := &s.Env.Estimator; !e.Adaptive {
		return e.RangeNoise
	}
	// The location puts the mode near zero, so that c is a clear path's.
	spread := s.spread()
	return skewt.Dist{Location: -s.m.Skew * spread / 2, Spread: spread, Shape: s.m.Skew * spread, Dof: s.m.Dof}
}

// update takes differences into the filter.
func (s *sensor) update(w *filter.Workspace, readings []reading) {
	f := s.Filter
	if s.Env.Estimator.Memoryless {
		f.ForgetMotion()
	}
	c := f.PositionCovariance()
	sigma := math.Sqrt(c.XX + c.YY + c.ZZ)
	lag := s.solveArrivals(w, readings, sigma)
	links := s.nearestLinks(s.latest(), f.PositionBefore(lag))
	s.resetClocks(links, clockSigma+sigma)

	var step r3.Vec
	for range 1 + maxRelinearisations {
		w.Clear()
		for _, l := range links {
			s.addRow(w, l, lag, step)
		}
		f.Weigh(w, 1)
		before := step
		if step = w.Correction(); num.Norm(r3.Sub(step, before)) < linearStep {
			break
		}
	}
	f.Commit(w)
	if layout := &s.locator.Layout; layout.Flat {
		f.KeepOffPlane(w, layout.Plane.Point, layout.Plane.Normal)
	}
	s.learn(links, f.PositionBefore(lag))
}

// solveArrivals fills the graph with how much longer than predicted each arrival is, and returns their mean lag in seconds.
// Each difference is predicted at its own time, so that the tag's motion between them is no error. sigma is the prediction's.
func (s *sensor) solveArrivals(w *filter.Workspace, readings []reading, sigma float64) (lag float64) {
	g := &s.graph
	g.clear()
	for _, r := range slices.Backward(readings) {
		p := s.Filter.PositionBefore(s.Lag(r.at))
		g.add(r, r.metres-num.Norm(r3.Sub(p, r.anchor.Position))+num.Norm(r3.Sub(p, r.reference.Position)), s.latest().Sub(r.at))
	}
	g.join(doubtfulError + 3*(sigma+s.jitter))
	g.solve(w, s.jitter)
	return s.Lag(s.latest()) + g.meanAge()
}

// resetClocks gives each group of arrivals a new c.
func (s *sensor) resetClocks(links []*link, sigma float64) {
	errors := make([]float64, 0, maxRows)
	for group := range s.graph.groups {
		errors = errors[:0]
		for _, l := range links {
			if l.group == group {
				errors = append(errors, l.metres-l.distance)
			}
		}
		if group == len(s.clocks) {
			s.clocks = append(s.clocks, s.Filter.Add(0, 0, motion.Process{}))
		}
		if len(errors) > 0 {
			s.Filter.Reset(s.clocks[group], num.Median(errors), num.Sq(sigma))
		}
	}
}

// addRow linearises a link's arrival about a point that is a step from the filter's mean.
func (s *sensor) addRow(w *filter.Workspace, l *link, lag float64, step r3.Vec) {
	f, m, r := s.Filter, s.m, w.NewRow(s.noise())
	r.Add(s.clocks[l.group], 1)
	if s.Env.Estimator.Adaptive {
		if l.delay == 0 {
			l.delay = f.Add(0, num.Sq(m.DelaySigma), motion.Process{Variance: num.Sq(m.DelaySigma), PerSecond: 1 / m.DelayTime})
			l.bias = f.Add(0, num.Sq(m.PathSigma), motion.Process{Variance: num.Sq(m.PathSigma), PerSecond: 1 / m.PathTime, PerMetre: 1 / m.PathLength})
		}
		r.Add(l.delay, 1)
		r.Add(l.bias, 1)
		// The skew t takes each excess for a new one, but an obstacle lengthens a whole run of arrivals.
		r.Trust = 1 / (1 + num.Sq(num.Sq(max(l.excess, 0)/(m.Gate*s.spread()))))
	}
	u, distance := num.Direction(l.anchor.Position, r3.Add(f.PositionBefore(lag), step))
	r.Innovation = l.metres - distance - f.MeanOf(r.H) + r3.Dot(u, step)
	if f.Level() {
		u.Z = 0
	}
	r.AddPosition(u, lag)
}
