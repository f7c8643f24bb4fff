package gnss

import (
	"cmp"
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

// The model of raw measurements. With u the unit vector towards a satellite, and e the same as east, north and up:
//
//	state        clock bias b and drift d, an integrated random walk; o, a random walk for each further constellation;
//	             c, the Gauss-Markov error common to all satellites; z₀, the error in the origin's height;
//	             p′ and Δb, the position at the last epoch and the clock's change since
//	pseudorange  h = distance + atmosphere + b + o − e·c − eᵤz₀,   ∂h/∂p = −u,   skew-t noise
//	range rate   h = distance's rate + d,                           ∂h/∂v = −u,   Student's t noise
//	carrier      h = −u·p + u′·p′ + Δb, differenced in time,                      Student's t noise
//
// rows.go and carrier.go build these, and noise.go gives the noise from each signal's strength.

// datumSlack is how far below or above the antenna the satellites may be sighted from, in metres.
const datumSlack = 5.0

// raw is what a tag knows of its receiver's raw measurements.
type raw struct {
	feed
	// satellites are those of the last epoch offered.
	satellites []satellite
	// epoch is the receiver's time of the last epoch taken, and takenAt the filter's.
	epoch   obs.GPSTime
	takenAt obs.Time
	// ample says that most satellites had an ephemeris, in an epoch taken or in one passed over at ready.
	ample bool
	ready obs.Time
	// roofed says that the last epoch was left out for having come through a roof.
	roofed bool

	// clear is the C/N0 of a satellite in plain view, and clutter the factor on the excess paths.
	clear, clutter float64

	// These are indices of states, or zero. datum is z₀, if the site and not GNSS says how high the tag is.
	clock       clock
	common      [3]int
	datum       int
	previous    [3]int
	clockChange int
	// ties is room for the factors that tie previous to the position.
	ties [3]filter.Factor
	// raised is as much of z₀ as has been moved out of its state, in metres.
	raised float64

	links []link
	// nlos is the share of satellites that have looked reflected lately.
	nlos float64
	// diverged is for how long the strong signals have disagreed with the track.
	diverged time.Duration
}

func (r *raw) reset() {
	r.clock, r.common, r.datum, r.previous, r.clockChange = clock{}, [3]int{}, 0, [3]int{}, 0
	r.links, r.nlos, r.diverged, r.raised = r.links[:0], 0, 0, 0
}

// close takes the receiver's states out of the filter.
func (r *raw) close(f *filter.Filter) {
	f.Remove(r.clock.offsets[:]...)
	f.Remove(r.clock.bias, r.clock.drift)
	f.Remove(r.common[:]...)
	f.Remove(r.previous[:]...)
	f.Remove(r.clockChange, r.datum)
	r.reset()
}

// preferred reports whether raw measurements are at hand to stand in for a fix made at the given time.
func (r *raw) preferred(at obs.Time) bool {
	return r.ample && (r.live(at) || at.Sub(r.ready) < switchAfter)
}

func (r *receiver) takeEpoch(w *filter.Workspace, o obs.Observation, epoch obs.Epoch, v verdict) {
	t, raw := r.t, &r.raw
	if v.withheld != "" && !r.underRoof() {
		r.explain(v.withheld)
		r.fail(v.withheld)
		return
	}
	elapsed, continues := epoch.Time.Sub(raw.epoch), o.Source == raw.source && !raw.roofed
	stamped := o.Time.Sub(raw.at)
	if o.Source != raw.source {
		raw.clear = 0
	}
	raw.take(o)
	raw.epoch = epoch.Time
	if raw.roofed = r.underRoof(); raw.roofed {
		r.explain("no ranges, and the satellites' signals are too weak to trust indoors")
		return
	}
	if t.Filter == nil || ((raw.diverged > r.p.Code.DivergedFor || r.integrity.refuted && v.proven) && !t.Indoors()) {
		r.startFromEpoch(epoch, v, o.Time)
	}
	f := t.Filter
	if f == nil {
		return
	}
	t.Predict(w, o.Time)
	if raw.clock.bias != 0 && continues && elapsed > 0 && elapsed < longestGrace && raw.diverged <= r.p.Code.DivergedFor {
		r.keepReceiverTime(w, elapsed, stamped)
	} else {
		raw.close(f)
		elapsed = time.Second
	}
	raw.takenAt = t.Time
	r.georeference()

	lag := t.Lag(o.Time)
	f.Orient(r.sight(r3.Add(f.PositionBefore(lag), r3.Vec{Z: raw.raised})))
	if len(raw.satellites) > 0 {
		r.measureSatellites(w, elapsed, lag)
		raw.raise(f)
		r.audit(v, lag)
		r.heightAt = track.At(o.Time)
	}
	// Two anchors can stand in for satellites.
	if anchors, _ := t.AnchorsInView(); len(raw.satellites)+min(anchors, 2) >= neededSatellites {
		t.Hold(o.Time, raw.grace())
		t.Genuine = true
	} else {
		r.explain(shortOfSatellites(len(raw.satellites), len(epoch.Signals)))
	}
}

// keepReceiverTime allows for the filter having moved on by another time than the receiver has since its last epoch.
func (r *receiver) keepReceiverTime(w *filter.Workspace, elapsed, stamped time.Duration) {
	f, clock := r.t.Filter, &r.raw.clock
	missing := (elapsed - r.t.Time.Sub(r.raw.takenAt)).Seconds()
	// Epochs that come in a burst are stamped too close together, but the tag has moved all the same.
	if stamped < elapsed/2 && missing > 0 && !r.t.Indoors() {
		f.Predict(w, missing)
	} else if missing != 0 {
		f.Shift(clock.bias, missing*f.Mean(clock.drift))
	}
}

// open puts the receiver's states into the filter. Where the site says where the tag is, the origin's error goes in too.
func (r *receiver) open(w *filter.Workspace) {
	raw, f, code := &r.raw, r.t.Filter, &r.p.Code
	r.openClock(w)
	raw.clutter = cmp.Or(raw.clutter, r.p.Clutter.First)
	for i, sigma := range [3]float64{code.CommonSigma, code.CommonSigma, 2 * code.CommonSigma} {
		first := sigma
		if r.latelyIndoors() {
			first = r.p.Handover.OriginSigma
		}
		raw.common[i] = f.Add(0, num.Sq(first), motion.Process{Variance: num.Sq(sigma), PerSecond: 1 / code.CommonMemory})
	}
	if f.Level() || r.latelyIndoors() {
		raw.datum = f.Add(0, num.Sq(originHeightSigma), motion.Process{Walk: num.Sq(r.p.Handover.DatumWalk)})
	}
}

// raise moves the point from which satellites are sighted to the antenna's true height. From 500 m
// lower their Dopplers would be 0.1 m/s off.
func (r *raw) raise(f *filter.Filter) {
	if r.datum == 0 || math.Abs(f.Mean(r.datum)) < datumSlack {
		return
	}
	r.raised += f.Mean(r.datum)
	f.Shift(r.datum, -f.Mean(r.datum))
	for i := range r.links {
		r.links[i].carrier.value = math.NaN()
	}
}
