package positioning

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

const (
	// A track is started afresh when its strong signals have been astrayBy metres off for astrayFor.
	astrayBy, astrayFor = 20.0, 8 * time.Second
	// Orbits, clocks and the ionosphere shift the position by skySigma metres east and north, and
	// twice that up, in a way that lasts for skyMemory seconds.
	skySigma, skyMemory = 1.2, 900.0
	// A surveyed origin may be originSigma metres off, and originHeightSigma in height, which is often left out.
	originSigma, originHeightSigma = 3.0, 1000.0
	// datumSlack is how far below or above the antenna the satellites may be sighted from, in metres.
	datumSlack = 5.0
	// datumWalk allows for a yard that is not quite level, in m/√s.
	datumWalk = 0.2
)

// rawSignals is a tracker's model of a receiver's raw measurements:
//
//	pseudorange = distance + atmosphere + clock + constellation's offset + the sky's shift + noise
//	range rate  = distance's rate + clock's drift + noise
//	carrier's change since the last epoch = distance's change + a change common to all + noise
type rawSignals struct {
	feed
	// epoch is the receiver's time of the last epoch taken, and takenAt the filter's.
	epoch   obs.GPSTime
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
	shift [3]int
	// datum is the slot of the error in the origin's height, if the site and not GNSS says how high the tag is.
	datum int
	// raised is as much of that error as has been moved out of the slot, in metres.
	raised float64
	stride stride
	// reflected is the share of satellites that have looked so lately.
	reflected float64
	links     []satelliteLink
	// astray is for how long the strong signals have disagreed with the track.
	astray time.Duration
}

func (r *rawSignals) forgetSlots() {
	r.clock, r.shift, r.datum, r.stride = receiverClock{}, [3]int{}, 0, stride{}
	r.links, r.reflected, r.astray, r.raised = r.links[:0], 0, 0, 0
}

// preferred reports whether raw measurements are at hand to stand in for a fix made at the given time.
func (r *rawSignals) preferred(at obs.Time) bool {
	return r.ample && (r.live(at) || at.Sub(r.ready) < handover)
}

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
	var up r3.Vec
	w.satellites, up = t.site.sky.sight(w.satellites, r3.Add(t.positionBefore(lag), r3.Vec{Z: r.raised}), epoch.Time)
	t.filter.orient(up)
	if len(w.satellites) > 0 {
		t.measureSatellites(w, elapsed, lag)
		r.raise(t.filter)
	}
	if t.suffices(w.satellites) {
		t.support(o.Time, r.grace())
		// Pseudoranges that agree on a place are no stray ID, however seldom they come.
		t.firstHeard = min(t.firstHeard, t.heard.Add(-provenAfter))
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
	for _, slot := range slices.Concat(r.shift[:], r.stride.from[:], []int{r.stride.clock, r.datum}) {
		if slot != 0 {
			f.remove(slot)
		}
	}
	r.forgetSlots()
}

// openReceiver puts the receiver into the filter. Where the site says where the tag is, the origin's error goes in too.
func (t *tracker) openReceiver(w *workspace) {
	r, f := &t.receiver.raw, t.filter
	r.clock.open(f, w)
	r.clutter = cmp.Or(r.clutter, firstClutter)
	for i, sigma := range [3]float64{skySigma, skySigma, 2 * skySigma} {
		doubt := sigma
		if t.lastIndoors(roofMemory) {
			doubt = originSigma
		}
		r.shift[i] = f.add(0, square(doubt), process{variance: square(sigma), perSecond: 1 / skyMemory})
	}
	if f.level || t.lastIndoors(roofMemory) {
		r.datum = f.add(0, square(originHeightSigma), process{walk: square(datumWalk)})
	}
}

// raise moves the point from which satellites are sighted to the antenna's true height. From 500 m
// lower their Dopplers would be 0.1 m/s off.
func (r *rawSignals) raise(f *filter) {
	if r.datum == 0 || math.Abs(f.mean(r.datum)) < datumSlack {
		return
	}
	r.raised += f.mean(r.datum)
	f.shift(r.datum, -f.mean(r.datum))
	for i := range r.links {
		r.links[i].carrier.value = math.NaN()
	}
}

// suffices reports whether the satellites, with the anchors in view, are as many as the unknowns.
func (t *tracker) suffices(satellites []satellite) bool {
	return len(satellites)+min(t.anchorsInView(), neededAnchors-1) >= neededSatellites
}
