package positioning

import "gonum.org/v1/gonum/spatial/r3"

// Diagnostics is an engine's account of itself. Lengths are metres.
type Diagnostics struct {
	// Tracking, Coasting and Lost count the tags in each state.
	Tracking, Coasting, Lost int
	// Updates counts the filters' updates since the start, and Iterations the passes that they took.
	Updates, Iterations uint64
	Anchors             []AnchorEstimate
	Noise               Noise
}

// AnchorEstimate is what has been learned of one anchor.
type AnchorEstimate struct {
	ID       string
	Position r3.Vec
	// Age is the seconds from its last range to the last tick, or −1 if it has never been heard.
	Age float64
	// Offset is how much too long its ranges read.
	Offset float64
	// Blocked is the share of recent ranges that looked obstructed, from 0 to 1.
	Blocked float64
	// Suspect, if not empty, says why the anchor seems moved or mistyped.
	Suspect string
}

// Noise is the site's range error as it stands. The fields are as in Filter.
type Noise struct{ Location, Spread, Shape, Dof, Slope, Multipath float64 }

// Diagnostics describes the engine as of the last tick.
func (e *Engine) Diagnostics() Diagnostics {
	d := Diagnostics{Updates: e.updates.Load(), Iterations: e.iterations.Load(), Noise: Noise(e.ranges.Noise())}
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
	for _, a := range e.ranges.Anchors(e.lastTick.At) {
		d.Anchors = append(d.Anchors, AnchorEstimate(a))
	}
	return d
}
