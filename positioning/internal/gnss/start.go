package gnss

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/obs"
)

const (
	// roughSigma is the standard deviation of a rough position, in metres.
	roughSigma = 300.0
	// unknownSpeed is the standard deviation of a tag's speed when it is first seen outdoors, in m/s.
	unknownSpeed = 20.0
)

// startFromEpoch begins a track near enough to the tag for the epoch to be linearised there.
func (r *receiver) startFromEpoch(epoch obs.Epoch, v verdict, at obs.Time) {
	frame, satellites := r.m.frame, r.raw.satellites
	anchors, sighting := r.t.AnchorsInView()
	switch {
	case v.found && frame != nil:
		r.begin(frame.FromECEF(v.at), roughSigma, at)
	case len(satellites) == neededSatellites-1 && frame != nil && anchors == 2:
		// Anchors in view tell the height well enough to stand in for a fourth satellite.
		const belowAnchors = 1.0 // m
		r.begin(sighting.Anchor, 1+math.Abs(sighting.Metres), at)
		if f := r.t.Filter; !f.Level() {
			f.Reset(motion.Height, sighting.Anchor.Z-belowAnchors, num.Sq(belowAnchors))
		}
	default:
		r.explain(shortOfSatellites(len(satellites), len(epoch.Signals)))
	}
}

// begin starts a filter at the time of the observation that is about to be taken.
func (r *receiver) begin(position r3.Vec, sigma float64, at obs.Time) {
	t := r.t
	t.Time = at
	t.Begin(position, r3.Vec{}, sigma, unknownSpeed, 0)
	f := t.Filter
	if f.Level() && !r.nearOrigin(position) {
		f.FreeHeight(0)
		f.Reset(motion.Height, position.Z, num.Sq(sigma))
	}
	if !f.Level() && num.Norm(position) < sameOrigin {
		f.Reset(motion.Climb, 0, 1)
	}
	f.AssumeMoving()
	r.georeference()
	r.suitMotion()
}

func shortOfSatellites(usable, tracked int) string {
	switch {
	case tracked < neededSatellites:
		return "fewer than 4 satellites in view"
	case usable < neededSatellites:
		return fmt.Sprintf("only %d of the satellites in view have a usable ephemeris; a receiver needs about 30 s of clear sky, and RINEX a navigation file of the same day", usable)
	}
	return disagreeing
}
