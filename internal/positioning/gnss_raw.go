package positioning

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/gnss"
	"skewd/internal/obs"
)

const (
	// fastestTag bounds how far a Doppler may be from its prediction and still be weighed, in m/s.
	fastestTag = 150.0
	// reflectedLack is how many dB a signal may lack and still be used while UWB holds the tag.
	reflectedLack = 8.0
	// A track is started afresh when its strong signals have been astrayBy metres off for astrayFor.
	astrayBy, astrayFor = 20.0, 8 * time.Second
)

var (
	// Orbits, clocks and the ionosphere shift the position by skySigma metres east and north, and
	// twice that up, in a way that lasts for skyMemory seconds.
	skySigma, skyMemory = 1.2, 900.0
	// A surveyed origin may be originSigma metres off, and originHeightSigma in height.
	originSigma, originHeightSigma = 3.0, 30.0
	// A pseudorange's error is new after movingMemory seconds on the move and restingMemory at rest,
	// and a Doppler's after rateMemory. Each epoch counts for its share of that time.
	movingMemory, restingMemory, rateMemory = 2.0, 50.0, 1.0
	// firstShare is what the first pseudorange to a satellite counts for.
	firstShare = 0.3
	slowSpeed  = 1.0
)

// rawSignals is a tracker's model of a receiver's raw measurements:
//
//	pseudorange = distance + atmosphere + clock + constellation's offset + the sky's shift + noise
//	range rate  = distance's rate + clock's drift + noise
type rawSignals struct {
	feed
	// epoch is the receiver's time of the last epoch taken, and takenAt the filter's.
	epoch   gnss.Time
	takenAt obs.Time
	// ample says that most satellites had an ephemeris, in an epoch taken or in one passed over at ready.
	ample bool
	ready obs.Time
	// roofed says that the last epoch was left out for having come through a roof.
	roofed bool

	clear   clearStrength
	clutter clutter
	clock   receiverClock
	// shift has the slots of the error common to all satellites, east, north and up.
	shift  [3]int
	stride stride
	// reflected is the share of satellites that have looked so lately.
	reflected float64
	links     []satelliteLink
	// astray is for how long the strong signals have disagreed with the track.
	astray time.Duration
}

func (r *rawSignals) forgetSlots() {
	r.stride = stride{}
	r.clock, r.shift, r.links, r.astray = receiverClock{}, [3]int{}, r.links[:0], 0
}

// preferred reports whether raw measurements are at hand to stand in for a fix made at the given time.
func (r *rawSignals) preferred(at obs.Time) bool {
	return r.ample && (r.live(at) || at.Sub(r.ready) < handover)
}

func (r *rawSignals) doubtHeight(f *filter) {
	if slot := r.shift[heightSlot]; slot != 0 {
		f.reset(slot, 0, square(originHeightSigma))
	}
}

func (s *satellite) measuredRate() float64 { return -s.Doppler * s.wavelength }

// takeEpoch updates the track with the workspace's satellites.
func (t *tracker) takeEpoch(w *workspace, o obs.Observation, epoch obs.Epoch) {
	r := &t.receiver.raw
	elapsed, continues := epoch.Time.Sub(r.epoch), o.Source == r.source && !r.roofed
	stamped := o.Time.Sub(r.at)
	if o.Source != r.source {
		r.clear = 0
	}
	r.take(o)
	r.epoch = epoch.Time
	if r.roofed = t.underRoof(w.satellites); r.roofed {
		t.excuse("no ranges, and the satellites' signals are too weak to trust indoors")
		return
	}
	if t.filter == nil || (r.astray > astrayFor && !t.nearUWB()) {
		t.startFromEpoch(w.satellites, epoch, o.Time)
	}
	if t.filter == nil {
		return
	}
	t.predict(w, o.Time)
	if r.clock.bias != 0 && continues && elapsed > 0 && elapsed < longestGrace && r.astray <= astrayFor {
		t.keepReceiverTime(w, elapsed, stamped)
	} else {
		r.close(t.filter)
		elapsed = time.Second
	}
	r.takenAt, t.receiver.frame = t.time, t.site.sky.frame

	lag := t.time.Sub(o.Time).Seconds()
	w.satellites, t.filter.up = t.site.sky.sight(w.satellites, t.positionBefore(lag), epoch.Time)
	if len(w.satellites) > 0 {
		t.measureSatellites(w, elapsed, lag)
	}
	if t.suffices(w.satellites) {
		t.support(o.Time, r.grace())
	} else {
		t.excuse(shortOfSatellites(len(w.satellites), len(epoch.Signals)))
	}
}

// keepReceiverTime allows for the filter having moved on by another time than the receiver has since its last epoch.
func (t *tracker) keepReceiverTime(w *workspace, elapsed, stamped time.Duration) {
	r, f := &t.receiver.raw, t.filter
	missing := (elapsed - t.time.Sub(r.takenAt)).Seconds()
	// Epochs that come in a burst are stamped too close together, but the tag has moved all the same.
	if stamped < elapsed/2 && missing > 0 && !t.nearUWB() {
		f.predict(w, missing)
	} else if missing != 0 {
		f.shift(r.clock.bias, missing*f.mean(r.clock.drift))
	}
}

// close takes the receiver out of the filter.
func (r *rawSignals) close(f *filter) {
	r.clock.close(f)
	for _, slot := range slices.Concat(r.shift[:], r.stride.from[:], []int{r.stride.clock}) {
		if slot != 0 {
			f.remove(slot)
		}
	}
	r.forgetSlots()
}

// openReceiver puts the receiver into the filter. Where the site says where the tag is, the shift also takes up the origin's error.
func (t *tracker) openReceiver(w *workspace) {
	r, f := &t.receiver.raw, t.filter
	r.clock.open(f, w)
	r.clutter = clutter(firstClutter)
	for i := range r.shift {
		sigma, doubt, pinned := skySigma, originSigma, t.lastIndoors(roofMemory)
		if i == heightSlot {
			sigma, doubt, pinned = 2*skySigma, originHeightSigma, pinned || f.level
		}
		if !pinned {
			doubt = sigma
		}
		r.shift[i] = f.add(0, square(doubt), process{variance: square(sigma), perSecond: 1 / skyMemory})
	}
}

func (t *tracker) measureSatellites(w *workspace, elapsed time.Duration, lag float64) {
	r, f, held := &t.receiver.raw, t.filter, t.heldByUWB()
	r.clear.learn(w.satellites, elapsed.Seconds(), !held)
	for i := range w.satellites {
		r.clear.grade(&w.satellites[i])
	}
	linearisedAt, cold := t.positionBefore(lag), r.clock.bias == 0
	if cold {
		t.openReceiver(w)
	}
	if t.site.estimator.memoryless && !held {
		t.forgetEpochs()
	}
	t.addCodeRows(w, linearisedAt, lag)
	r.followJump(f, w)

	if !held {
		t.addRateRows(w, min(elapsed.Seconds()/rateMemory, 1), lag)
		t.updateOnStates(w, cold)
		t.addCarrierRows(w, linearisedAt, elapsed, lag)
		t.updateOnStates(w, false)
	}
	if cold {
		for range coldRounds {
			t.addCodeRows(w, linearisedAt, lag)
			t.weighOnStates(w, 2)
			r.clutter.learn(w.rows, clutterFall)
		}
	}
	t.addCodeRows(w, linearisedAt, lag)
	t.setCodeShares(w, held)
	t.updateOnStates(w, cold)
	r.clutter.learn(w.rows, elapsed.Seconds())
	r.review(w, elapsed)
	t.markStride(w, linearisedAt, lag)
}

// forgetEpochs leaves the last solution as no more than the first guess of the next.
func (t *tracker) forgetEpochs() {
	f, clock := t.filter, &t.receiver.raw.clock
	for _, slot := range []int{0, 1, heightSlot, velocitySlot, velocitySlot + 1, clock.bias, clock.drift} {
		if slot != heightSlot || !f.level {
			f.reset(slot, f.mean(slot), square(roughSigma))
		}
	}
}

// addCodeRows starts the workspace's rows afresh with one for each satellite's pseudorange.
func (t *tracker) addCodeRows(w *workspace, linearisedAt r3.Vec, lag float64) {
	r, f := &t.receiver.raw, t.filter
	moved := r3.Sub(t.positionBefore(lag), linearisedAt)
	w.clearRows()
	for i := range w.satellites {
		s := &w.satellites[i]
		row := w.newRow(asAssumedBy(t.site.config.Filter.Estimator, s.codeNoise(r.clutter)))
		row.add(r.clock.bias, 1)
		if offset := r.clock.offsetOf(f, s.Satellite); offset != 0 {
			row.add(offset, 1)
		}
		for axis, c := range components(s.bearing) {
			row.add(r.shift[axis], -c)
		}
		row.residual = s.Pseudorange - s.distance + r3.Dot(s.toward, moved) - dot(row.terms, f.merged.x)
		row.addPosition(r3.Scale(-1, s.toward), lag)
	}
}

// setCodeShares counts each pseudorange for as much as is new in it. Multipath lingers for as long as the antenna stays put.
func (t *tracker) setCodeShares(w *workspace, held bool) {
	r := &t.receiver.raw
	memory := movingMemory + restingMemory/(1+r3.Norm2(t.filter.velocity())/square(slowSpeed))
	for i := range w.satellites {
		s, row := &w.satellites[i], &w.rows[i]
		switch l := r.linkTo(s.Satellite); {
		case held && s.lack > reflectedLack:
			row.trust = 0
		case t.site.estimator.memoryless:
		case l == nil:
			row.trust = firstShare
		default:
			row.trust = min(r.epoch.Sub(l.seen).Seconds()/memory, 1)
		}
	}
}

// addRateRows starts the workspace's rows afresh with the Dopplers.
func (t *tracker) addRateRows(w *workspace, share, lag float64) {
	f, drift := t.filter, t.receiver.raw.clock.drift
	velocity := f.velocity()
	speed := math.Sqrt(r3.Norm2(velocity) + min(f.variance(velocitySlot), 25))
	w.clearRows()
	for i := range w.satellites {
		s := &w.satellites[i]
		if residual := s.measuredRate() - s.rate + r3.Dot(s.toward, velocity) - f.mean(drift); math.Abs(residual) < fastestTag+speed {
			row := w.newRow(asAssumedBy(t.site.config.Filter.Estimator, s.rateNoise(speed, square(lag))))
			row.addVelocity(r3.Scale(-1, s.toward))
			row.add(drift, 1)
			row.residual, row.trust = residual, share
		}
	}
	if 2*len(w.rows) <= len(w.satellites) {
		w.clearRows()
	}
}

// suffices reports whether the satellites, with the anchors in view, are as many as the unknowns.
func (t *tracker) suffices(satellites []satellite) bool {
	return len(satellites)+min(t.anchorsInView(), neededAnchors-1) >= neededSatellites
}
