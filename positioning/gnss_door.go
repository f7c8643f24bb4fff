package positioning

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"
)

// This file hands a tag over between GNSS and UWB.

const (
	// UWB holds a tag if it was heard within holdTime and leaves it no more than holdSigma metres in doubt.
	holdTime, holdSigma = 2 * time.Second, 0.5
	// levelReach is how far from the origin a tag's configured height is taken to hold without UWB, in metres.
	levelReach = 200.0
	// doorSlack is how far from the ranges' own fix the filter may be left when a tag comes in, in metres.
	doorSlack = 1.0
	// For roofMemory after UWB had a tag, signals that are all under roofStrength dB-Hz are taken to come
	// through a roof, until they are roofMargin dB over that.
	roofMemory, roofStrength, roofMargin = time.Minute, 35.0, 2.0
)

// outdoorMotions are standing still, travelling over the ground, and swerving or flying.
// Velocity decays alike on all axes, because z is not up far from the origin.
var outdoorMotions = []motion{
	{level: 0.02, vertical: 0.02, levelDecay: 10, verticalDecay: 10, dwell: 15},
	{level: 0.8, vertical: 0.04, dwell: 120},
	{level: 2.5, vertical: 0.7, dwell: 3},
}

// vehicleMotion is for the estimators that have only one.
var vehicleMotion = []motion{{level: 1.2, vertical: 0.2}}

func (t *tracker) anchorsInView() (n int) {
	for _, l := range t.links {
		if l.inView(t.heard) {
			n++
		}
	}
	return n
}

// nearUWB reports whether UWB has just fixed the tag.
func (t *tracker) nearUWB() bool { return t.lastIndoors(holdTime) }

// lastIndoors reports whether UWB has fixed the tag within the given time.
func (t *tracker) lastIndoors(within time.Duration) bool {
	return (t.ranged && t.time.Sub(t.lastRanged) < within) || (t.reports.at != 0 && t.time.Sub(t.reports.at) < within)
}

// heldByUWB reports whether UWB has the tag so well that GNSS can add little but its faults.
func (t *tracker) heldByUWB() bool {
	return t.nearUWB() && t.filter.variance(positionSlot)+t.filter.variance(positionSlot+1) < 2*square(holdSigma)
}

// suitMotion lets a tag drive and climb outdoors, and gives it back its indoor ways under UWB.
func (t *tracker) suitMotion() {
	f, e, indoors := t.filter, t.site.estimator, t.nearUWB() || t.receiver.raw.roofed
	switch {
	case indoors || t.site.config.Filter.Acceleration != nil:
		f.motions = e.motions
	case len(e.motions) == len(outdoorMotions):
		f.motions = outdoorMotions
	default:
		f.motions = vehicleMotion
	}
	t.suitHeight(indoors || t.anchorsInView() > 0 || t.nearOrigin(f.position()))
}

func (t *tracker) nearOrigin(position r3.Vec) bool {
	return t.site.sky.surveyed && math.Hypot(position.X, position.Y) < levelReach && math.Abs(position.Z) < sameOrigin
}

// suitHeight holds a tag at its configured height on the site, and leaves its height to GNSS elsewhere.
func (t *tracker) suitHeight(onSite bool) {
	f, raw := t.filter, &t.receiver.raw
	switch {
	case onSite && t.level && !f.level:
		f.orient(r3.Vec{Z: 1})
		f.fixHeight(t.height)
		raw.close(f)
	case !onSite && (f.level || raw.datum != 0) && !t.lastIndoors(roofMemory):
		f.freeHeight()
		f.reset(heightSlot, f.mean(heightSlot), square(originHeightSigma))
		f.reset(velocitySlot+heightSlot, 0, 1)
		raw.close(f)
	}
}

// orient says which way is up where the tag is. One of known height keeps to the site's level.
func (f *filter) orient(up r3.Vec) {
	if !f.level {
		f.up = up
	}
}

// comesIndoors starts the track afresh if the first ranges to suffice put the tag where GNSS was too far
// off for the filter to follow: a range is far from linear over metres. It reports whether it did.
func (t *tracker) comesIndoors(w *workspace) bool {
	if t.receiver.frame == nil || t.nearUWB() {
		return false
	}
	// Ranges taken from far off may have spoilt the filter's idea of their offset.
	offsetSlot := t.offsetSlot
	t.offsetSlot = 0
	t.sufficient(w)
	if places := w.locator.search(); len(places) > 0 && w.locator.agreeing(places[0]) >= neededAnchors && t.isFarFrom(places[0].at) {
		t.startAt(w, places)
		return true
	}
	t.offsetSlot = offsetSlot
	return false
}

func (t *tracker) isFarFrom(place r3.Vec) bool {
	miss := r3.Sub(place, t.filter.position())
	if t.filter.variance(heightSlot) < square(holdSigma) && math.Abs(miss.Z) < 3*doorSlack {
		miss.Z = 0 // The ranges tell height worse than the track does.
	}
	return norm(miss) > doorSlack
}

// underRoof reports whether a tag that UWB has had lately hears only what comes through a roof. Such
// signals are all reflections, and with no clear one among them the filter cannot tell.
func (t *tracker) underRoof(satellites []satellite) bool {
	r := &t.receiver.raw
	least := max(float64(r.clear)-reflectedLack, roofStrength)
	if r.roofed {
		least += roofMargin
	}
	return t.lastIndoors(roofMemory) && strongest(satellites) < least
}
