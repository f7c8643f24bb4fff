package site

import (
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

const (
	// surveyScope is how many times more keyframes a survey keeps than is done live.
	surveyScope = 4
	// A tag whose measured position stays within stayRadius metres gives one keyframe. A survey keeps mostStays of them.
	stayRadius, mostStays = 0.03, 2000
)

// Survey is a site that is estimated from a recording, by Solve.
type Survey struct {
	*Site
	// Truth, if set, says where a tag was. Ranges from any other time do not count.
	Truth func(tag string, at obs.Time) (r3.Vec, bool)

	readings map[[2]*Anchor][]float64
	stays    []*stay
	staying  map[string]*stay

	best *fit
	// scatter is each node's mean square shift over the other layouts that fit the pairs, and doubts are what to say of those.
	scatter []r3.Vec
	doubts  []string
	// anyWayUp says that no height is known, so the plane that fits best is taken for level.
	anyWayUp bool
}

// stay is a tag's ranges from one measured position.
type stay struct {
	keyframe
	metres map[*Anchor][]float64
}

// NewSurvey returns a survey of a site.
func NewSurvey(params Params, settings Settings) *Survey {
	s := &Survey{Site: New(params, func(string) {}), readings: map[[2]*Anchor][]float64{}, staying: map[string]*stay{}}
	s.scope = surveyScope
	s.Configure(settings)
	return s
}

// Calibrate suits the priors to a result that will be pinned in the configuration. Whoever asks suspects the offsets,
// so they need no margin, and has said how far off the anchors may be, in height too. A scale keeps its margin: it has
// no key, so the tracker must be able to find it again.
func (s *Survey) Calibrate() {
	s.settings.calibrating, s.settings.measuredPlaces = true, s.Truth != nil
	s.params.TapedSigma = max(s.params.TapedSigma, 3*num.Or(s.settings.Accuracy, 0))
	if s.Truth == nil && s.settings.Slope == nil {
		s.settings.Slope = new(s.params.Slope) // a walk can hardly show it, so it will not be pinned
	}
}

// Offer is as for a Site.
func (s *Survey) Offer(tag Tag, h *History, heard obs.Time) {
	if s.Truth == nil {
		s.Site.Offer(tag, h, heard)
		return
	}
	found := false
	for back := 1750 * time.Millisecond; back >= time.Second; back -= 250 * time.Millisecond {
		found = s.keepKnown(tag, h, heard.Add(-back)) || found
	}
	if !found {
		s.keepKnown(tag, h, heard)
	}
}

// keepKnown adds a tag's ranges at an instant to those from where it then was, and reports whether it had any.
func (s *Survey) keepKnown(tag Tag, h *History, instant obs.Time) bool {
	ranges := slices.DeleteFunc(h.rangesAt(instant, s.common.RangeUnit), func(r keyRange) bool { return !(math.Abs(r.metres) < 1e6) })
	at, known := s.Truth(tag.ID, instant)
	if !known || len(ranges) == 0 {
		return false
	}
	last := s.staying[tag.ID]
	if last == nil || num.Norm(r3.Sub(at, last.at)) > stayRadius {
		last = &stay{keyframe{tag: tag, time: instant, at: at, located: true, known: true}, map[*Anchor][]float64{}}
		s.stays, s.staying[tag.ID] = append(s.stays, last), last
	}
	for _, r := range ranges {
		last.metres[r.anchor] = append(last.metres[r.anchor], r.metres)
	}
	return true
}

// fileStays makes keyframes of the stays, and starts the offsets from them: a robust fit would take a large one for NLOS.
func (s *Survey) fileStays() {
	// A measured position cannot bend to suit a wrong model, however short the walk.
	s.params.LongWalk = 1e-9
	excess := map[*Anchor][]float64{}
	for _, stay := range spread(s.stays, mostStays) {
		for _, a := range s.anchors {
			if all := stay.metres[a]; all != nil {
				metres := num.Median(all)
				stay.ranges = append(stay.ranges, keyRange{anchor: a, metres: metres})
				if a.Placed {
					excess[a] = append(excess[a], metres-num.Norm(r3.Sub(stay.at, a.Position)))
				}
			}
		}
		if len(stay.ranges) > 0 {
			slices.SortFunc(stay.ranges, func(a, b keyRange) int { return a.anchor.serial - b.anchor.serial })
			store := &stay.ranges[0].anchor.store
			store.keyframes = append(store.keyframes, &stay.keyframe)
		}
	}
	var offsets []float64
	for _, all := range excess {
		offsets = append(offsets, num.Median(all))
	}
	if len(offsets) > 0 && s.settings.Location == nil {
		s.common.Offset = num.Median(offsets)
	}
	for a, all := range excess {
		if offset := num.Median(all) - s.common.Offset; math.Abs(offset) < longestDelay {
			a.Offset = num.Or(a.Given.Offset, offset)
		}
	}
}

// Solve estimates the site. It fails if there are no keyframes and the distances between anchors do not place them,
// or if a calibration meets a swap that it cannot settle.
func (s *Survey) Solve() error {
	if s.combineReadings(); s.Truth != nil {
		s.fileStays()
	}
	if len(s.distances) > 0 && !slices.ContainsFunc(s.anchors, func(a *Anchor) bool { return a.Placed }) {
		if s.keyframes() == 0 {
			return s.solvePairs()
		}
		s.startFromPairs()
	}
	if s.rounds(); len(s.distances) > 0 && s.best.posterior != nil {
		if radio := s.best.asRadioPairs(); radio != nil {
			s.commit(radio)
			s.rounds()
		}
	}
	if s.settings.calibrating && s.findings.ambiguous != "" {
		return errors.New(s.findings.ambiguous) // whatever else were found might be the swap's doing
	}
	return nil
}

// rounds runs them until they change nothing.
func (s *Survey) rounds() {
	const mostRounds = 6
	for range mostRounds {
		s.schedule.interval = shortestInterval
		s.begin(0)
		r := s.round
		for s.round != nil {
			s.work()
		}
		if s.best = r.best; s.schedule.interval > shortestInterval {
			return
		}
	}
}

// Findings is as for a Site.
func (s *Survey) Findings() []string { return append(s.Site.Findings(), s.doubts...) }

// Offset is a length with its standard error. Its fields are as in positioning.SurveyedOffset.
type Offset struct{ Metres, Sigma float64 }

// Offsets gives the anchors' and the tags', each about their mean, what is then left in common, and the slope.
// Ranges show only sums, so these are far better known than the parameters themselves.
func (s *Survey) Offsets() (anchors, tags map[string]Offset, common, slope Offset) {
	f := s.best
	if f.posterior == nil {
		return nil, nil, common, slope
	}
	values, covariance := f.values(), f.covariance()
	sum := func(columns []int, weights []float64) (o Offset) {
		for i, column := range columns {
			o.Metres += weights[i] * *values[column]
			for j, other := range columns {
				o.Sigma += weights[i] * weights[j] * covariance.At(column, other)
			}
		}
		return Offset{o.Metres, math.Sqrt(max(o.Sigma, 0))}
	}
	allColumns, allWeights := []int{4*f.free + offsetColumn}, []float64{1}
	centred := func(ids []string, columns []int) map[string]Offset {
		offsets, share := map[string]Offset{}, 1/float64(len(ids))
		for i, id := range ids {
			weights := slices.Repeat([]float64{-share}, len(ids))
			weights[i]++
			offsets[id] = sum(columns, weights)
			allColumns, allWeights = append(allColumns, columns[i]), append(allWeights, share)
		}
		return offsets
	}
	var ids []string
	var columns []int
	for i, m := range f.misfitsByNode() {
		if len(m.frames) > 0 {
			ids, columns = append(ids, f.anchors[i].ID), append(columns, 4*i+3)
		}
	}
	anchors, ids, columns = centred(ids, columns), nil, nil
	for i, tag := range f.tagged {
		ids, columns = append(ids, tag.ID), append(columns, 4*f.free+commonColumns+2*i)
	}
	tags = centred(ids, columns)
	return anchors, tags, sum(allColumns, allWeights), sum([]int{4*f.free + slopeColumn}, []float64{1})
}

// Sigmas gives the standard error of each placed anchor's coordinates.
func (s *Survey) Sigmas() map[string]r3.Vec {
	sigmas := map[string]r3.Vec{}
	for i, a := range s.best.anchors[:s.best.free] {
		if a.Placed && s.best.posterior != nil {
			v := s.best.variances(i)
			if s.anyWayUp {
				_, v.Z = s.best.offPlane(i)
			}
			if s.scatter != nil {
				v = r3.Add(v, s.scatter[i])
			}
			sigmas[a.ID] = r3.Vec{X: math.Sqrt(v.X), Y: math.Sqrt(v.Y), Z: math.Sqrt(v.Z)}
		}
	}
	return sigmas
}

func (f *fit) variances(node int) r3.Vec {
	c, i := f.covariance(), 4*node
	return r3.Vec{X: max(c.At(i, i), 0), Y: max(c.At(i+1, i+1), 0), Z: max(c.At(i+2, i+2), 0)}
}
