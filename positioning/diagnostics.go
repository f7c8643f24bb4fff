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
	// Findings say what is wrong with the site as it is described, each with its remedy.
	Findings []string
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
	// Accuracy is the standard deviation of Position along its least certain level axis.
	Accuracy float64
	// Finding is "moved", "swapped", "unlisted" or empty, and Suspect the sentence that explains it.
	Finding string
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
		d.Anchors = append(d.Anchors, AnchorEstimate{ID: a.ID, Position: a.Position, Age: a.Age, Offset: a.Offset, Blocked: a.Blocked, Suspect: a.Suspect})
	}
	return d
}
