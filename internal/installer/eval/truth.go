package eval

import (
	"math"
	"slices"
	"sort"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

// Truth is where one tag really was.
type Truth struct {
	points     []table.Point
	longestGap time.Duration
}

// NewTruth takes at least one point, in time order. A single point holds for all time.
func NewTruth(points []table.Point) Truth {
	const shortGap, spacings = 2 * time.Second, 5
	return Truth{points: points, longestGap: max(shortGap, spacings*spacing(points))}
}

// At interpolates linearly. The truth is unknown before its first point, after its last, and in a
// long gap across which the tag moved.
func (t Truth) At(when obs.Time) (position r3.Vec, known bool) {
	if len(t.points) == 1 {
		return t.points[0].At, true
	}
	i := sort.Search(len(t.points), func(i int) bool { return t.points[i].Time >= when })
	if i < len(t.points) && t.points[i].Time == when {
		return t.points[i].At, true
	}
	if i == 0 || i == len(t.points) || !t.bridges(i) {
		return r3.Vec{}, false
	}
	a, b := t.points[i-1], t.points[i]
	return r3.Add(a.At, r3.Scale(float64(when-a.Time)/float64(b.Time-a.Time), r3.Sub(b.At, a.At))), true
}

// bridges reports whether the truth is known between point i and the one before.
func (t Truth) bridges(i int) bool {
	a, b := t.points[i-1], t.points[i]
	return b.Time.Sub(a.Time) <= t.longestGap || a.At.X == b.At.X && a.At.Y == b.At.Y
}

// duration is for how long the truth is known. A single point lasts as long as the fixes do.
func (t Truth) duration(fixes []table.Point) (total time.Duration) {
	if len(t.points) == 1 && len(fixes) > 0 {
		return fixes[len(fixes)-1].Time.Sub(fixes[0].Time) + spacing(fixes)
	}
	for i := 1; i < len(t.points); i++ {
		if t.bridges(i) {
			total += t.points[i].Time.Sub(t.points[i-1].Time)
		}
	}
	return total
}

// spacing is the median time from one point to the next, or 0 if they are all at one time.
func spacing(points []table.Point) time.Duration {
	var steps []time.Duration
	for i := 1; i < len(points); i++ {
		if step := points[i].Time.Sub(points[i-1].Time); step > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}

func hasXY(p table.Point) bool { return !math.IsNaN(p.At.X + p.At.Y) }

func hasLatLon(p table.Point) bool { return !math.IsNaN(p.Lat + p.Lon) }
