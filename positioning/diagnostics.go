package positioning

import (
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/internal/site"
	"skewd/positioning/obs"
)

// Diagnostics is an engine's account of itself. Lengths are metres.
type Diagnostics struct {
	// Tracking, Coasting and Lost count the tags in each state.
	Tracking, Coasting, Lost int
	// Updates counts the filters' updates since the start, and Iterations the passes that they took.
	Updates, Iterations uint64
	Anchors             []AnchorEstimate
	Noise               Noise
	Ranges              RangeBias
	// Findings say what is wrong with the site as it is described, each with its remedy.
	Findings []string
	// Hint says where to walk a tag next, while anchors with no listed position are being placed.
	Hint string
}

// AnchorEstimate is what has been learned of one anchor.
type AnchorEstimate struct {
	ID       string
	Position r3.Vec
	// Age is the seconds from its last range to the last tick, or −1 if it has never been heard.
	Age float64
	// Offset is how much longer its ranges read than RangeBias has it.
	Offset float64
	// Blocked is the share of recent ranges that looked obstructed, from 0 to 1.
	Blocked float64
	// Accuracy is the standard deviation of Position along its least certain level axis.
	Accuracy float64
	// Finding is "moved", "swapped", "unlisted" or empty, and Suspect the sentence that explains it.
	Finding string
	Suspect string
}

// RangeBias is what all ranges have in common. A clear one, times Unit, reads
//
//	distance·(1 + Scale) + Slope·log₂((distance + 0.5)/4.5) + Offset + its anchor's offset
type RangeBias struct {
	// Unit is 1, unless the ranges have been found to be in feet or the like.
	Unit, Offset, Slope, Scale float64
}

// Noise is the site's range error as it stands. The fields are as in Filter.
type Noise struct{ Location, Spread, Shape, Dof, Slope, Multipath float64 }

// Diagnostics describes the engine as of the last tick.
func (e *Engine) Diagnostics() Diagnostics {
	d := Diagnostics{
		Updates: e.updates.Load(), Iterations: e.iterations.Load(), Anchors: anchorEstimates(e.site, e.lastTick.At),
		Noise: Noise(e.ranges.Noise(&e.env.Estimator)), Ranges: RangeBias(e.site.Common()), Findings: e.site.Findings(), Hint: e.site.Hint(),
	}
	for _, t := range e.roster.list {
		switch t.announced.State {
		case Tracking:
			d.Tracking++
		case Coasting:
			d.Coasting++
		case Lost:
			d.Lost++
		}
	}
	return d
}

func anchorEstimates(s *site.Site, now obs.Time) (estimates []AnchorEstimate) {
	for _, a := range s.Estimates(now) {
		estimates = append(estimates, AnchorEstimate(a))
	}
	return estimates
}
