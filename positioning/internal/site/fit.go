package site

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/obs"
)

// belief is what is held of one anchor.
type belief struct {
	// Placed says that it has a Position. Offset is how much longer its ranges read than the site's in general.
	Placed   bool
	Position r3.Vec
	Offset   float64
	// NLOS is the share of its ranges of typical length that are, and Excess the shape of their error beyond the usual one.
	NLOS, Excess float64

	// Twin is the ID under which its position is listed, if two have been swapped.
	Twin string
	// Moved says that it is not at its listed position, and Biased that its offset is unlike the others'.
	Moved, Biased bool
	// Proven says that its ranges have once fitted as it is listed. What only lengthens them after that is an obstacle.
	Proven bool
	// Since is when a fit takes it to have been moved, if that was seen. Earlier ranges do not count.
	Since obs.Time
}

// common is what is held of all ranges.
type common struct {
	// RangeUnit and CoordinateUnit are the metres in one unit of the ranges and of the listed positions.
	RangeUnit, CoordinateUnit float64
	Offset, Slope, Scale      float64
	// Spread is that of a clear range's error.
	Spread float64
	// radioPairs says that the distances between anchors are biased as ranges are, and were not taken with a tape or a laser.
	radioPairs bool
}

// excess is how much longer than a distance all ranges read.
func (c *common) excess(distance float64) float64 {
	return c.Offset + c.Slope*noise.Doublings(distance) + c.Scale*distance
}

// fit is one hypothesis about a problem, and its estimate.
type fit struct {
	*problem
	common
	nodes []belief
	tags  []tagFit
	poses []pose

	// floor is the least spread for the next iteration. Starting high and falling, it lets the fit leave a local optimum.
	floor float64
	// cost is −ln of the hypothesis's probability and evidence, less a constant. excluded is its part for ranges left out.
	cost, excluded float64
	posterior      *posterior
	// moved is the longest step of the last iteration, in metres.
	moved      float64
	iterations int
}

type tagFit struct{ offset, height, likelyHeight float64 }

// pose is the estimate of one keyframe: where the tag was, and its bias there.
type pose struct {
	located bool
	at      r3.Vec
	bias    float64
}

func (f *fit) clone() *fit {
	c := *f
	c.iterations = 0
	c.nodes, c.tags, c.poses = slices.Clone(f.nodes), slices.Clone(f.tags), slices.Clone(f.poses)
	return &c
}

func (f *fit) likelihood() likelihood {
	spread := max(f.Spread, f.floor)
	return likelihood{spread, max(f.params.Excess, 4*spread)}
}

// counts reports whether a keyframe's range takes part.
func (f *fit) counts(fr *frame, r *reading) bool {
	n := &f.nodes[r.node]
	return n.Placed && (n.Since == 0 || fr.time >= n.Since)
}

// tagOffset is that of a keyframe's tag.
func (f *fit) tagOffset(fr *frame) float64 {
	if fr.column >= 0 {
		return f.tags[fr.column].offset
	}
	return num.Or(fr.tag.Offset, 0)
}

// residual gives a range's, with the direction and the distance from its anchor to the tag.
func (f *fit) residual(fr *frame, p *pose, r *reading) (e float64, u r3.Vec, distance float64) {
	n := &f.nodes[r.node]
	u, distance = num.Direction(n.Position, p.at)
	return r.metres*f.RangeUnit - distance - f.excess(distance) - n.Offset - f.tagOffset(fr) - p.bias, u, distance
}

// corrected is a range less its biases.
func (f *fit) corrected(fr *frame, r *reading) float64 {
	metres := r.metres * f.RangeUnit
	return metres - f.excess(max(metres, 0)/(1+f.Scale)) - f.nodes[r.node].Offset - f.tagOffset(fr)
}

// searchBias is the standard deviation of the bias that a keyframe's ranges usually share, in metres.
const searchBias = 0.1

// search finds the best place for a keyframe from scratch, leaving one node out, or none for −1.
func (f *fit) search(fr *frame, without int, biasSigma float64) (best lateration.Place, found bool) {
	l := &f.locator
	l.Ranges, l.BiasSigma, l.Hasty = l.Ranges[:0], biasSigma, true
	for i := range fr.readings {
		if r := &fr.readings[i]; f.counts(fr, r) && r.node != without {
			l.Ranges = append(l.Ranges, lateration.Range{From: f.nodes[r.node].Position, Metres: f.corrected(fr, r), Sigma: num.Clamp(2*f.Spread, 0.6*f.coarse, 2)})
		}
	}
	if fr.known {
		l.Height = fr.at.Z
		return lateration.Place{At: fr.at, Cost: l.Cost(lateration.Place{At: fr.at})}, true
	}
	if l.Survey(fr.tag.Height, f.settings.Side); l.Layout.InLine {
		return best, false
	}
	places := l.Search()
	if len(places) == 0 {
		return best, false
	}
	return places[0], true
}

// locate gives a keyframe a pose from scratch.
func (f *fit) locate(i, without int) {
	fr := &f.frames[i]
	if fr.known {
		f.poses[i] = pose{located: true, at: fr.at}
		return
	}
	place, found := f.search(fr, without, searchBias)
	if f.poses[i] = (pose{located: found, at: place.At}); found && fr.column >= 0 {
		f.tags[fr.column].likelyHeight = f.locator.Height
	}
}

// weigh shares the evidence of each cell among its keyframes.
func (f *fit) weigh() {
	cell := func(p *pose) [3]int {
		at := r3.Scale(1/max(f.params.Cell, 4*f.leastSpread), p.at)
		return [3]int{int(math.Floor(at.X)), int(math.Floor(at.Y)), int(math.Round(at.Z / 3))}
	}
	counts := map[[3]int]float64{}
	for i := range f.poses {
		counts[cell(&f.poses[i])] += num.Indicator(f.poses[i].located)
	}
	for i := range f.frames {
		f.frames[i].weight = min(f.params.Evidence/max(counts[cell(&f.poses[i])], 1), 1)
	}
}
