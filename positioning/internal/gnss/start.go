package gnss

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/obs"
)

const (
	// neededSatellites fix a tag and its clock.
	neededSatellites = 4
	// roughSigma is the standard deviation of a rough position, and roughMisfit the most that it may leave of a pseudorange, in metres.
	roughSigma, roughMisfit = 300.0, 500.0
	// unknownSpeed is the standard deviation of a tag's speed when it is first seen outdoors, in m/s.
	unknownSpeed = 20.0
)

// startFromEpoch begins a track near enough to the tag for the epoch to be linearised there.
func (r *receiver) startFromEpoch(epoch obs.Epoch, at obs.Time) {
	frame, satellites := r.m.frame, r.raw.satellites
	anchors, sighting := r.t.AnchorsInView()
	if rough, found := roughPosition(satellites); found && frame != nil {
		r.begin(frame.FromECEF(rough), roughSigma, at)
	} else if len(satellites) == neededSatellites-1 && frame != nil && anchors == 2 {
		// Anchors in view tell the height well enough to stand in for a fourth satellite.
		const belowAnchors = 1.0 // m
		r.begin(sighting.Anchor, 1+math.Abs(sighting.Metres), at)
		if f := r.t.Filter; !f.Level() {
			f.Reset(motion.Height, sighting.Anchor.Z-belowAnchors, num.Sq(belowAnchors))
		}
	} else {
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
	return "the pseudoranges agree on no position"
}

// roughPosition finds an Earth-fixed position from nothing, leaving out pseudoranges that are kilometres wrong.
func roughPosition(satellites []satellite) (at r3.Vec, found bool) {
	satellites = slices.Clone(satellites)
	for least := max(neededSatellites, len(satellites)*2/3); len(satellites) >= least; {
		at, worst, misfit := fitPseudoranges(satellites)
		if misfit < roughMisfit {
			return at, onEarth(geo.FromECEF(at))
		}
		// With one satellite to spare a fault shows, but not whose it is.
		if len(satellites) <= neededSatellites+1 {
			break
		}
		satellites = slices.Delete(satellites, worst, worst+1)
	}
	return r3.Vec{}, false
}

// fitPseudoranges is least squares from the Earth's centre. It names the satellite whose absence would
// help most, and gives the largest residual in metres, which is infinite if there is no solution.
func fitPseudoranges(satellites []satellite) (at r3.Vec, worst int, misfit float64) {
	n := len(satellites)
	design, residuals := mat.NewDense(n, 4, nil), mat.NewVecDense(n, nil)
	var clock float64
	var normal, inverse, solver mat.Dense
	var step mat.VecDense
	for range 12 {
		for i := range satellites {
			path := satellites[i].motion.PathTo(at)
			design.SetRow(i, []float64{-path.Toward.X, -path.Toward.Y, -path.Toward.Z, 1})
			residuals.SetVec(i, satellites[i].Pseudorange-path.Range-clock)
		}
		normal.Mul(design.T(), design)
		if !num.Finite(mat.Sum(&normal)) || inverse.Inverse(&normal) != nil {
			break
		}
		solver.Mul(&inverse, design.T())
		step.MulVec(&solver, residuals)
		at, clock = r3.Add(at, r3.Vec{X: step.AtVec(0), Y: step.AtVec(1), Z: step.AtVec(2)}), clock+step.AtVec(3)
		if step.Norm(2) > 1 {
			continue
		}
		gain := 0.0
		for i := range n {
			leverage := mat.Dot(design.RowView(i), solver.ColView(i))
			if g := num.Sq(residuals.AtVec(i)) / max(1-leverage, 1e-6); g > gain {
				worst, gain = i, g
			}
		}
		return at, worst, residuals.Norm(math.Inf(1))
	}
	return at, n - 1, math.Inf(1)
}
