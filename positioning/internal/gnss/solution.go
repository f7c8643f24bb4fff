package gnss

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

// The model of a receiver's own solution. With E the rows east, north and up at the tag:
//
//	state     b, the error that persists: Gauss-Markov, with most of the sigma that the receiver claims
//	position  h = E p + b,   Student's t noise with the rest of that sigma
//	velocity  h = E v,       Student's t noise

// The sigma of a fix is kept within these bounds, in metres.
const sharpestFix, vaguestFix = 0.005, 1000.0

// solutions is what a tag knows of its receiver's own fixes.
type solutions struct {
	feed
	latest obs.GeoFix
	// bias has the indices of b, or zeros, and size is that of the fix for which they were made, in metres.
	bias    [3]int
	size    float64
	strikes int
	// stray is how far off the fixes were found to be beyond what they claim, in metres.
	stray float64
	// disputed is for how long RTK and the site's own sensors have put the tag in different places.
	disputed time.Duration
}

// yieldsTo reports whether a fix is news: the next from the same source, or a clearly better one from another.
func (s *solutions) yieldsTo(o obs.Observation, fix obs.GeoFix) bool {
	if o.Source == s.source {
		return o.Time >= s.at && (o.Time > s.at || fix.Lat != s.latest.Lat || fix.Lon != s.latest.Lon)
	}
	return 2*levelSigma(fix) < levelSigma(s.latest)
}

// pointOf gives a fix's place, at the given height if it has none.
func pointOf(fix obs.GeoFix, height float64) geo.Point {
	if num.Finite(fix.Height) {
		height = fix.Height
	}
	return geo.Point{Lat: fix.Lat, Lon: fix.Lon, Height: height}
}

func usable(fix obs.GeoFix) bool { return onEarth(pointOf(fix, 0)) }

// sigmasOf gives a fix's standard deviations east, north and up.
func sigmasOf(fix obs.GeoFix) [3]float64 {
	sigmas := geo.Array(fix.Sigma)
	for i, usual := range [3]float64{3, 3, 6} {
		if !(sigmas[i] > 0) {
			sigmas[i] = usual
		}
		sigmas[i] = num.Clamp(sigmas[i], sharpestFix, vaguestFix)
	}
	return sigmas
}

func levelSigma(fix obs.GeoFix) float64 {
	sigmas := sigmasOf(fix)
	return max(sigmas[0], sigmas[1])
}

// corrected reports whether a fix has had corrections that the raw measurements lack.
func (r *receiver) corrected(fix obs.GeoFix) bool {
	return fix.Solution >= obs.RTKFloat || (fix.Solution == obs.Differential && levelSigma(fix) < r.p.Solution.CorrectedSigma)
}

// placedFix is a fix as seen from the track.
type placedFix struct {
	obs.GeoFix
	axes horizon
	// miss leads from the track to the fix, east, north and up. It and sigmas are in metres.
	miss, sigmas [3]float64
	// lag is how many seconds before the filter's time it was made.
	lag float64
}

func (r *receiver) place(fix obs.GeoFix, lag float64) *placedFix {
	frame, track := r.m.frame, r.t.Filter.PositionBefore(lag)
	point := pointOf(fix, frame.ToPoint(track).Height)
	p := &placedFix{GeoFix: fix, axes: horizonAt(frame, point), sigmas: sigmasOf(fix), lag: lag}
	p.miss = geo.Array(p.axes.resolve(r3.Sub(frame.FromPoint(point), track)))
	return p
}

func (p *placedFix) size() float64 {
	if !num.Finite(p.Height) {
		return 2 * levelSigma(p.GeoFix)
	}
	return floats.Norm(p.sigmas[:], 2)
}

func (p *placedFix) levelMiss() float64 { return math.Hypot(p.miss[0], p.miss[1]) }

func (r *receiver) takeSolution(w *filter.Workspace, o obs.Observation, fix obs.GeoFix) {
	t, s, frame, sizeChange := r.t, &r.solutions, r.m.frame, r.p.Solution.SizeChange
	changed := o.Source != s.source
	s.take(o)
	s.latest = fix
	if t.Filter == nil {
		r.begin(frame.FromPoint(pointOf(fix, frame.ToPoint(r3.Vec{}).Height)), roughSigma, o.Time)
	}
	t.Predict(w, o.Time)
	r.georeference()
	t.Hold(o.Time, s.grace())
	p := r.place(fix, t.Lag(o.Time))
	t.Filter.Orient(p.axes[2])
	// A clearly better solution was made from all that the earlier ones were, so it replaces them.
	supersedes := p.size()*sizeChange < s.size && s.bias[0] != 0 && !r.latelyIndoors()
	if changed || s.bias[0] == 0 || max(p.size()/s.size, s.size/p.size()) > sizeChange {
		r.renewBias(p)
	}
	if agrees := p.Solution == obs.RTKFixed && p.levelMiss() < r.p.Handover.OriginSlack; t.HeldIndoors() && !agrees {
		r.compare(p)
		return
	}
	s.disputed = 0
	s.stray = min(s.stray*num.Decay(s.interval.Seconds()/r.p.Solution.StrayMemory), max(p.levelMiss(), s.stray/2))
	r.takeHeight(p)
	if r.leaps(p) || supersedes || t.Env.Estimator.Memoryless {
		r.yieldTo(p)
	}
	r.solutionRows(w, p)
	t.Filter.Update(w)
}

// renewBias takes the persistent error to be a new one, of the fix's size.
func (r *receiver) renewBias(p *placedFix) {
	s, f := &r.solutions, r.t.Filter
	for i, old := range s.bias {
		f.Remove(old)
		variance := (1 - num.Sq(r.p.Solution.WhiteShare)) * num.Sq(p.sigmas[i])
		s.bias[i] = f.Add(0, variance, motion.Process{Variance: variance, PerSecond: 1 / r.p.Solution.Memory})
	}
	s.size = p.size()
}

// compare learns a fix's error from a track that is held indoors, and leaves the track as it is.
func (r *receiver) compare(p *placedFix) {
	s, f := &r.solutions, r.t.Filter
	s.stray, s.strikes = 0, 0
	if p.Solution == obs.RTKFixed && p.levelMiss() > 2*r.p.Handover.OriginSlack {
		s.disputed += min(s.interval, time.Second)
	}
	if p.levelMiss() > 2*levelSigma(p.GeoFix) {
		s.stray = p.levelMiss()
	}
	for i, index := range s.bias {
		if s.stray == 0 && math.Abs(p.miss[i]) < 3*p.sigmas[i] {
			f.Reset(index, p.miss[i], num.Sq(2*r.p.Solution.WhiteShare*p.sigmas[i]))
		} else {
			f.Reset(index, 0, num.Sq(p.sigmas[i]))
		}
	}
}

// Share reports what the integrity check has found, and an origin that does not fit.
func (r *receiver) Share() {
	r.tell()
	if s := &r.solutions; s.disputed > r.p.Handover.DisputeLimit && s.stray > 0 {
		r.m.warn(r.t, fmt.Sprintf("RTK and UWB put tag %q %.1f m apart, and UWB is believed; check origin and its rotation", r.t.ID, s.stray))
	}
}

// leaps reports whether the fixes have moved to where the track cannot follow by degrees. An RTK fix is believed at once.
func (r *receiver) leaps(p *placedFix) bool {
	s, f, params := &r.solutions, r.t.Filter, &r.p.Solution
	worst := 0.0
	for i := range r.axesInUse(p) {
		var row filter.Row
		row.AddPosition(p.axes[i], 0)
		row.Add(s.bias[i], 1)
		S := f.VarianceOf(row.H) + num.Sq(params.WhiteShare*p.sigmas[i]) + num.Sq(s.stray)
		worst = max(worst, math.Abs(p.miss[i]-f.Mean(s.bias[i]))/math.Sqrt(S))
	}
	if s.strikes++; worst < params.Gate || r.t.HearsAnchors() {
		s.strikes = 0
	}
	return s.strikes >= params.Strikes || (s.strikes > 0 && p.Solution == obs.RTKFixed)
}

// axesInUse is 2 if height is to be left out: the fix has none, or the site has a better idea of it.
func (r *receiver) axesInUse(p *placedFix) int {
	const indoorHeightSlack = 1.0 // m
	otherDatum := r.latelyIndoors() && math.Abs(p.miss[2]) > indoorHeightSlack+r.p.Solution.Gate*p.sigmas[2]
	if !num.Finite(p.Height) || r.t.Filter.Level() || r.t.Indoors() || otherDatum {
		return 2
	}
	return 3
}

// yieldTo forgets where the tag was, so that the fix alone says where it is.
func (r *receiver) yieldTo(p *placedFix) {
	f := r.t.Filter
	for i := range 3 {
		f.Forget(num.Sq(roughSigma)+num.Sq(floats.Norm(p.miss[:], 2)), motion.Position+i)
		f.Forget(f.Variance(motion.Velocity+i)+1, motion.Velocity+i)
	}
	r.renewBias(p)
	r.solutions.strikes = 0
}

func (r *receiver) solutionRows(w *filter.Workspace, p *placedFix) {
	s, f, params := &r.solutions, r.t.Filter, &r.p.Solution
	trust := 1.0
	if s.stray > levelSigma(p.GeoFix) {
		trust = num.Clamp(s.interval.Seconds()/params.StrayMemory, 0.001, 1)
	}
	for i := range r.axesInUse(p) {
		// A tag may have swerved by about lag²/2 metres since a late fix.
		spread := math.Sqrt(num.Sq(params.WhiteShare*p.sigmas[i]) + num.Sq(s.stray) + num.Sq(p.lag*p.lag/2))
		row := r.newRow(w, skewt.Dist{Spread: spread, Dof: params.Dof})
		row.AddPosition(p.axes[i], p.lag)
		row.Add(s.bias[i], 1)
		row.Innovation, row.Trust = p.miss[i]-f.Mean(s.bias[i]), trust
	}
	if !num.Finite(p.Height) && !f.Level() {
		// With no word of height, the tag is taken to keep to the one that it has. height.go publishes the doubt.
		w.NewRow(skewt.Dist{Spread: params.HeightSigma, Dof: math.Inf(1)}).AddPosition(p.axes[2], 0)
	}
	for i, speed := range geo.Array(p.Velocity) {
		if math.Abs(speed) < 1000 && !r.t.Indoors() {
			row := r.newRow(w, skewt.Dist{Spread: params.SpeedSigma + p.lag + s.stray/params.StrayMemory, Dof: params.Dof})
			row.AddVelocity(p.axes[i])
			row.Innovation = speed - r3.Dot(p.axes[i], f.Velocity())
		}
	}
}
