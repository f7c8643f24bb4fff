package positioning

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

const (
	// neededSatellites fix a tag and its clock.
	neededSatellites = 4
	// roughSigma is the doubt about a rough position, and roughMisfit the most that it may leave of a pseudorange, in metres.
	roughSigma, roughMisfit = 300.0, 500.0
	// unknownSpeed is the doubt about a tag's speed when it is first seen outdoors, in m/s.
	unknownSpeed = 20.0
)

// startFromEpoch begins a track near enough to the tag for the epoch to be linearised there.
func (t *tracker) startFromEpoch(satellites []satellite, epoch obs.Epoch, at obs.Time) {
	frame := t.site.sky.frame
	if rough, found := roughPosition(satellites); found && frame != nil {
		t.beginOutdoors(frame.FromECEF(rough), roughSigma, at)
	} else if len(satellites) == neededSatellites-1 && frame != nil && t.anchorsInView() == neededAnchors-1 {
		t.beginAmongAnchors(at)
	} else {
		t.excuse(shortOfSatellites(len(satellites), len(epoch.Signals)))
	}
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

// beginOutdoors starts a filter at the time of the observation that is about to be taken.
func (t *tracker) beginOutdoors(position r3.Vec, sigma float64, at obs.Time) {
	t.time = at
	t.begin(position, r3.Vec{}, sigma, unknownSpeed)
	f := t.filter
	if t.level && !t.nearOrigin(position) {
		f.freeHeight()
		f.reset(heightSlot, position.Z, square(sigma))
	}
	if !f.level && norm(position) < sameOrigin {
		f.reset(velocitySlot+heightSlot, 0, 1)
	}
	// A tag that may be driving must not be slowed by the chance that it stands still.
	if len(f.shares) == len(outdoorMotions) {
		f.shares[0], f.shares[1] = leastShare, f.shares[0]+f.shares[1]
	}
	t.receiver.frame = t.site.sky.frame
	t.suitMotion()
}

// beginAmongAnchors starts a tag whose height the anchors in view tell well enough to stand in for a fourth satellite.
func (t *tracker) beginAmongAnchors(at obs.Time) {
	i := slices.IndexFunc(t.links, func(l *link) bool { return l.inView(t.heard) })
	anchor := t.links[i].anchor.at
	t.beginOutdoors(anchor, 1+math.Abs(t.links[i].metres), at)
	if !t.filter.level {
		t.filter.reset(heightSlot, anchor.Z-carryingHeight, square(carryingHeight))
	}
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
		if !finite(mat.Sum(&normal)) || inverse.Inverse(&normal) != nil {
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
			if g := square(residuals.AtVec(i)) / max(1-leverage, 1e-6); g > gain {
				worst, gain = i, g
			}
		}
		return at, worst, residuals.Norm(math.Inf(1))
	}
	return at, n - 1, math.Inf(1)
}
