package survey

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/spelling"
	"skewd/internal/shared/table"
)

// network is what was measured. Anchors are known by their place in ids.
type network struct {
	ids   []string
	links []link
	// heights is NaN where unknown.
	heights []float64
}

// link is a pair of anchors, a < b, and the one range that stands for its readings.
type link struct {
	a, b     int
	metres   float64
	readings int
}

// layout is a position for each anchor.
type layout []r3.Vec

func newNetwork(distances []table.Distance, heights map[string]float64) network {
	places := map[string]int{}
	for _, d := range distances {
		places[d.A], places[d.B] = 0, 0
	}
	n := network{ids: slices.SortedFunc(maps.Keys(places), spelling.CompareIDs)}
	for i, id := range n.ids {
		z, known := heights[id]
		if !known {
			z = math.NaN()
		}
		places[id], n.heights = i, append(n.heights, z)
	}
	readings := map[[2]int][]float64{}
	for _, d := range distances {
		a, b := places[d.A], places[d.B]
		pair := [2]int{min(a, b), max(a, b)}
		readings[pair] = append(readings[pair], d.Metres)
	}
	for pair, metres := range readings {
		n.links = append(n.links, link{pair[0], pair[1], combine(metres), len(metres)})
	}
	slices.SortFunc(n.links, func(p, q link) int { return cmp.Or(p.a-q.a, p.b-q.b) })
	return n
}

// combine averages the readings of one pair that agree with the likeliest of them. They count as one range
// however many they are, because they share the error of one path.
func combine(readings []float64) float64 {
	const (
		candidates = 32
		agreement  = 4 * usualSigma
	)
	slices.Sort(readings)
	likeliest, best := 0.0, math.Inf(-1)
	for i := 0; i < len(readings); i += 1 + len(readings)/candidates {
		sum := 0.0
		for _, reading := range readings {
			logDensity, _ := judge(reading-readings[i], 2*usualSigma)
			sum += logDensity
		}
		if sum > best {
			likeliest, best = readings[i], sum
		}
	}
	sum, count := 0.0, 0.0
	for _, reading := range readings {
		if math.Abs(reading-likeliest) <= agreement {
			sum, count = sum+reading, count+1
		}
	}
	return sum / count
}

func (n network) heightKnown(anchor int) bool { return !math.IsNaN(n.heights[anchor]) }

// withoutHeight lists the anchors whose z is to be found.
func (n network) withoutHeight() []int {
	var anchors []int
	for i := range n.ids {
		if !n.heightKnown(i) {
			anchors = append(anchors, i)
		}
	}
	return anchors
}

// floating reports whether no height is known, so that the layout may turn about any axis.
func (n network) floating() bool { return len(n.withoutHeight()) == len(n.ids) }

// level returns the network with every anchor at z = 0.
func (n network) level() network {
	n.heights = make([]float64, len(n.ids))
	return n
}

// rigidMotions counts the ways to move a layout that change no range and no known height.
func (n network) rigidMotions() int {
	if n.floating() {
		return 6
	}
	return 3
}

// unknowns counts the coordinates that the ranges must fix.
func (n network) unknowns() int { return 2*len(n.ids) + len(n.withoutHeight()) - n.rigidMotions() }

func (n network) neighbours(anchor int) []int {
	var found []int
	for _, l := range n.links {
		if l.a == anchor || l.b == anchor {
			found = append(found, l.a+l.b-anchor)
		}
	}
	return found
}

func (n network) measured(a, b int) bool {
	return slices.ContainsFunc(n.links, func(l link) bool { return l.a == min(a, b) && l.b == max(a, b) })
}

// pathLengths returns the shortest way between each two anchors along links, which is infinite if there is none.
func (n network) pathLengths() [][]float64 {
	lengths := make([][]float64, len(n.ids))
	for i := range lengths {
		lengths[i] = slices.Repeat([]float64{math.Inf(1)}, len(n.ids))
		lengths[i][i] = 0
	}
	for _, l := range n.links {
		lengths[l.a][l.b], lengths[l.b][l.a] = l.metres, l.metres
	}
	for via := range lengths {
		for _, from := range lengths {
			for to := range from {
				from[to] = min(from[to], from[via]+lengths[via][to])
			}
		}
	}
	return lengths
}

func (n network) names(anchors ...int) string {
	var names []string
	for _, anchor := range anchors {
		names = append(names, n.ids[anchor])
	}
	return spelling.List(names)
}

func (at layout) distance(a, b int) float64 { return length(r3.Sub(at[a], at[b])) }

// length is r3.Norm without the guard against overflow, which costs more than all the rest of a fit.
func length(v r3.Vec) float64 { return math.Sqrt(r3.Norm2(v)) }

func (at layout) centre() r3.Vec {
	var sum r3.Vec
	for _, p := range at {
		sum = r3.Add(sum, p)
	}
	return r3.Scale(1/float64(len(at)), sum)
}
