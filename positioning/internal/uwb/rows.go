package uwb

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/skewt"
)

const (
	// An update is repeated, up to maxRelinearisations times, while its step bends a range by over linearEnough metres.
	maxRelinearisations, linearEnough = 4, 0.01
	// nearField is the least distance over which a range is taken to bend, in metres.
	nearField = 0.5
	// lagAcceleration is the random walk allowed for between a range and the filter's time, in m/s per √s.
	lagAcceleration = 0.5
)

// errorModel is what an estimator takes a range's error to be.
type errorModel interface {
	// addRows makes a row of each of the sensor's ranges. start is where they put a new track, or nil.
	addRows(w *filter.Workspace, start *lateration.Place)
	// predict gives h for a tag at a position, and its gradient, and puts the bias states into H.
	predict(r *filter.Row, l *link, at r3.Vec) (h float64, gradient r3.Vec)
	// iterated reports whether an update is relinearised.
	iterated() bool
	// digest learns from the rows that the filter has just absorbed.
	digest(w *filter.Workspace)
	// bias is that of a link's clear range, and noise the standard deviation of that range's error.
	bias(l *link) float64
	noise() float64
	// share gives the site a second of the tag's ranges. followSite takes up a new estimate of it, or reports that it cannot.
	share()
	followSite(w *filter.Workspace) bool
	reset()
}

// rangeRow ties the row at the same index to its range.
type rangeRow struct {
	link        *link
	metres, lag float64
}

func (s *sensor) clearRows(w *filter.Workspace) {
	w.Clear()
	s.ranges, s.linearisedAt = s.ranges[:0], r3.Vec{}
}

// latestRanges starts the rows afresh with the latest range of each link in view.
func (s *sensor) latestRanges(w *filter.Workspace) {
	s.clearRows(w)
	for _, l := range s.links {
		if l.inView(s.Heard) {
			s.ranges = append(s.ranges, rangeRow{link: l, metres: l.metres, lag: s.Lag(l.at)})
		}
	}
}

// lagged widens a noise by what the tag may have done since the range was made.
func lagged(noise skewt.Dist, lag float64) skewt.Dist {
	noise.Spread = math.Sqrt(num.Sq(noise.Spread) + num.Sq(lagAcceleration*lag)*math.Abs(lag)/3)
	return noise
}

// linearise writes a range's row about a point that is linearisedAt from the filter's mean.
func (s *sensor) linearise(r *filter.Row, rr *rangeRow) {
	r.H = r.H[:0]
	h, gradient := s.errors.predict(r, rr.link, r3.Add(s.Filter.PositionBefore(rr.lag), s.linearisedAt))
	r.Innovation = rr.metres - h + r3.Dot(gradient, s.linearisedAt)
	if s.Filter.Level() {
		gradient.Z = 0
	}
	r.AddPosition(gradient, rr.lag)
}

// relinearise moves the rows to where the update would put the tag, if they would bend on the way.
func (s *sensor) relinearise(w *filter.Workspace) bool {
	step, nearest := w.Correction(), math.Inf(1)
	for i, rr := range s.ranges {
		if w.Rows[i].Trust > 0 {
			nearest = min(nearest, rr.metres)
		}
	}
	if r3.Norm2(r3.Sub(step, s.linearisedAt)) < 2*linearEnough*max(nearest, nearField) {
		return false
	}
	s.linearisedAt = step
	for i := range s.ranges {
		if w.Rows[i].Trust > 0 {
			s.linearise(&w.Rows[i], &s.ranges[i])
		}
	}
	return true
}

// update takes the workspace's rows into the filter.
func (s *sensor) update(w *filter.Workspace) {
	if len(w.Rows) == 0 {
		return
	}
	f := s.Filter
	f.Weigh(w, 1)
	for i := 0; i < maxRelinearisations && s.errors.iterated() && s.relinearise(w); i++ {
		f.Weigh(w, 1)
	}
	f.Commit(w)
	if layout := &s.locator.Layout; layout.Flat {
		f.KeepOffPlane(w, layout.Plane.Point, layout.Plane.Normal)
	}
	for i, rr := range s.ranges {
		rr.link.record(&w.Rows[i])
	}
	s.errors.digest(w)
	for _, rr := range s.ranges {
		rr.link.conclude(rr.metres, s.errors.noise())
	}
}
