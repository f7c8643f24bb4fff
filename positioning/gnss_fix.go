package positioning

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

const (
	// A receiver filters its fixes, so only freshShare of their sigma is new each time. The rest lingers for fixMemory seconds.
	freshShare, fixMemory = 0.25, 60.0
	// A fix whose sigma has changed by the factor sizeChange has a new error.
	sizeChange = 1.4
	// heightDoubt is how far a tag whose fixes have no height may be from the one that it had, in metres.
	heightDoubt = 30.0
	// fixSpeedSigma is the error of its velocity, in m/s, which its filter also delays.
	fixSpeedSigma = 0.2
	fixDof        = 4
	// The sigma of a fix is kept within these bounds, in metres.
	sharpestFix, vaguestFix = 0.005, 1000.0
	// correctedSigma is the most that a differential fix may claim and still be better than raw measurements, in metres.
	correctedSigma = 1.0
	// A fix is out of line at fixSurprise standard deviations, and after fixStrikes such in a row the track yields.
	fixSurprise, fixStrikes = 4.0, 3
	// strayMemory is how long a receiver that UWB has caught straying is distrusted, in seconds.
	strayMemory = 20.0
	// originSlack is how far apart RTK and UWB may put a tag before the origin is to blame, in metres.
	originSlack = 0.5
	// disputeLimit is for how long they may do so before that is reported.
	disputeLimit = 20 * time.Second
)

// ownFixes follows the fixes that a GNSS receiver computed itself.
type ownFixes struct {
	feed
	latest obs.GeoFix
	// errors are the slots of the lingering error east, north and up. Zero means none.
	errors [3]int
	// size is that of the fix for which they were made, in metres.
	size    float64
	strikes int
	// stray is how far off the fixes were found to be beyond what they claim, in metres.
	stray float64
	// disputed is for how long RTK and UWB have put the tag in different places.
	disputed time.Duration
}

func (r *ownFixes) forgetSlots() { r.errors, r.strikes = [3]int{}, 0 }

// yieldsTo reports whether a fix is news: the next from the same source, or a clearly better one from another.
func (r *ownFixes) yieldsTo(o obs.Observation, fix obs.GeoFix) bool {
	if o.Source == r.source {
		return o.Time >= r.at && (o.Time > r.at || fix.Lat != r.latest.Lat || fix.Lon != r.latest.Lon)
	}
	return 2*levelSigma(fix) < levelSigma(r.latest)
}

// pointOf gives a fix's place, at the given height if it has none.
func pointOf(fix obs.GeoFix, height float64) geo.Point {
	if finite(fix.Height) {
		height = fix.Height
	}
	return geo.Point{Lat: fix.Lat, Lon: fix.Lon, Height: height}
}

func usableFix(fix obs.GeoFix) bool { return onEarth(pointOf(fix, 0)) }

// sigmasOf gives a fix's standard deviations east, north and up.
func sigmasOf(fix obs.GeoFix) [3]float64 {
	sigmas := geo.Array(fix.Sigma)
	for i, usual := range [3]float64{3, 3, 6} {
		if !(sigmas[i] > 0) {
			sigmas[i] = usual
		}
		sigmas[i] = clamp(sigmas[i], sharpestFix, vaguestFix)
	}
	return sigmas
}

func levelSigma(fix obs.GeoFix) float64 {
	sigmas := sigmasOf(fix)
	return max(sigmas[0], sigmas[1])
}

// corrected reports whether a fix has had corrections that the raw measurements lack.
func corrected(fix obs.GeoFix) bool {
	return fix.Solution >= obs.RTKFloat || (fix.Solution == obs.Differential && levelSigma(fix) < correctedSigma)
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

func (t *tracker) takeFix(w *workspace, o obs.Observation, fix obs.GeoFix) {
	r, frame := &t.receiver.fixes, t.site.sky.frame
	changed := o.Source != r.source
	r.take(o)
	r.latest = fix
	if t.filter == nil {
		t.beginOutdoors(frame.FromPoint(pointOf(fix, frame.ToPoint(r3.Vec{}).Height)), roughSigma, o.Time)
	}
	t.predict(w, o.Time)
	t.receiver.frame = frame
	t.support(o.Time, r.grace())
	placed := t.placeFix(fix, t.time.Sub(o.Time).Seconds())
	// A clearly better solution was made from all that the earlier ones were, so it replaces them.
	supersedes := placed.size()*sizeChange < r.size && r.errors[0] != 0 && !t.lastIndoors(roofMemory)
	if changed || r.errors[0] == 0 || max(placed.size()/r.size, r.size/placed.size()) > sizeChange {
		r.renewErrors(t.filter, &placed)
	}
	if t.heldByUWB() && !t.agreesWithRTK(&placed) {
		r.compare(t.filter, &placed)
		return
	}
	r.disputed = 0
	r.stray = min(r.stray*fade(r.interval.Seconds()/strayMemory), max(placed.levelMiss(), r.stray/2))
	if t.leaps(&placed) || supersedes || t.site.estimator.memoryless {
		t.yieldToFix(&placed)
	}
	t.addFixRows(w, &placed)
	t.updateOnStates(w, false)
}

func (t *tracker) placeFix(fix obs.GeoFix, lag float64) placedFix {
	frame, track := t.site.sky.frame, t.positionBefore(lag)
	point := pointOf(fix, frame.ToPoint(track).Height)
	p := placedFix{GeoFix: fix, axes: horizonAt(frame, point), sigmas: sigmasOf(fix), lag: lag}
	p.miss = geo.Array(p.axes.resolve(r3.Sub(frame.FromPoint(point), track)))
	t.filter.orient(p.axes[2])
	return p
}

func (p *placedFix) size() float64 {
	if !finite(p.Height) {
		return 2 * levelSigma(p.GeoFix)
	}
	return floats.Norm(p.sigmas[:], 2)
}

func (p *placedFix) levelMiss() float64 { return math.Hypot(p.miss[0], p.miss[1]) }

// renewErrors takes the lingering error to be a new one, of the fix's size.
func (r *ownFixes) renewErrors(f *filter, p *placedFix) {
	for i, slot := range r.errors {
		if slot != 0 {
			f.remove(slot)
		}
		variance := (1 - square(freshShare)) * square(p.sigmas[i])
		r.errors[i] = f.add(0, variance, process{variance: variance, perSecond: 1 / fixMemory})
	}
	r.size = p.size()
}

// agreesWithRTK reports whether a fix is as good as UWB and bears it out.
func (t *tracker) agreesWithRTK(p *placedFix) bool {
	return p.Solution == obs.RTKFixed && p.levelMiss() < originSlack
}

// compare learns a fix's error from a track that UWB holds, and leaves the track as it is.
func (r *ownFixes) compare(f *filter, p *placedFix) {
	r.stray, r.strikes = 0, 0
	if p.Solution == obs.RTKFixed && p.levelMiss() > 2*originSlack {
		r.disputed += min(r.interval, time.Second)
	}
	if p.levelMiss() > 2*levelSigma(p.GeoFix) {
		r.stray = p.levelMiss()
	}
	for i, slot := range r.errors {
		if r.stray == 0 && math.Abs(p.miss[i]) < 3*p.sigmas[i] {
			f.reset(slot, p.miss[i], square(2*freshShare*p.sigmas[i]))
		} else {
			f.reset(slot, 0, square(p.sigmas[i]))
		}
	}
}

// reportDispute says, once for the site, that its origin does not fit.
func (t *tracker) reportDispute() {
	if r, s := &t.receiver.fixes, t.site; r.disputed > disputeLimit && r.stray > 0 && !s.sky.warned {
		s.sky.warned = true
		s.notices = append(s.notices, fmt.Sprintf("RTK and UWB put tag %q %.1f m apart, and UWB is believed; check origin and its rotation", t.id, r.stray))
	}
}

// leaps reports whether the fixes have moved to where the track cannot follow by degrees. An RTK fix is believed at once.
func (t *tracker) leaps(p *placedFix) bool {
	r, f := &t.receiver.fixes, t.filter
	surprise := 0.0
	for i := range p.axesInUse(t) {
		variance := f.merged.varianceOf([]term{{0, p.axes[i].X}, {1, p.axes[i].Y}, {2, p.axes[i].Z}, {r.errors[i], 1}})
		surprise = max(surprise, math.Abs(p.miss[i]-f.mean(r.errors[i]))/math.Sqrt(variance+square(freshShare*p.sigmas[i])+square(r.stray)))
	}
	if r.strikes++; surprise < fixSurprise || t.anchorsInView() > 0 {
		r.strikes = 0
	}
	return r.strikes >= fixStrikes || (r.strikes > 0 && p.Solution == obs.RTKFixed)
}

// axesInUse is 2 if height is to be left out: the fix has none, or the site has a better idea of it.
func (p *placedFix) axesInUse(t *tracker) int {
	otherDatum := t.lastIndoors(roofMemory) && math.Abs(p.miss[heightSlot]) > doorSlack+fixSurprise*p.sigmas[heightSlot]
	if !finite(p.Height) || t.filter.level || t.nearUWB() || otherDatum {
		return 2
	}
	return 3
}

// yieldToFix forgets where the tag was, so that the fix alone says where it is.
func (t *tracker) yieldToFix(p *placedFix) {
	r, f := &t.receiver.fixes, t.filter
	doubt := square(roughSigma) + square(p.levelMiss())
	for i := range 3 {
		if i != heightSlot || !f.level {
			f.reset(positionSlot+i, f.mean(positionSlot+i), doubt)
			f.reset(velocitySlot+i, f.mean(velocitySlot+i), f.variance(velocitySlot+i)+1)
		}
	}
	r.renewErrors(f, p)
	r.strikes = 0
}

func (t *tracker) addFixRows(w *workspace, p *placedFix) {
	r, f, estimator := &t.receiver.fixes, t.filter, t.site.config.Filter.Estimator
	share := 1.0
	if r.stray > levelSigma(p.GeoFix) {
		share = clamp(r.interval.Seconds()/strayMemory, 0.001, 1)
	}
	w.clearRows()
	for i := range p.axesInUse(t) {
		// A tag may have swerved by about lag²/2 metres since a late fix.
		spread := math.Sqrt(square(freshShare*p.sigmas[i]) + square(r.stray) + square(p.lag*p.lag/2))
		row := w.newRow(asAssumedBy(estimator, skewt.Dist{Spread: spread, Dof: fixDof}))
		row.addPosition(p.axes[i], p.lag)
		row.add(r.errors[i], 1)
		row.residual, row.trust = p.miss[i]-f.mean(r.errors[i]), share
	}
	if !finite(p.Height) && !f.level {
		// With no word of height, the tag is taken to keep to the one that it has.
		w.newRow(skewt.Dist{Spread: heightDoubt, Dof: math.Inf(1)}).addPosition(p.axes[2], 0)
	}
	for i, speed := range geo.Array(p.Velocity) {
		if math.Abs(speed) < 1000 && !t.nearUWB() {
			row := w.newRow(asAssumedBy(estimator, skewt.Dist{Spread: fixSpeedSigma + p.lag + r.stray/strayMemory, Dof: fixDof}))
			row.addVelocity(p.axes[i])
			row.residual = speed - r3.Dot(p.axes[i], f.velocity())
		}
	}
}
