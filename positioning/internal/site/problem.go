package site

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/lateration"
)

const (
	// windowAnchors is the most anchors that are estimated together live. A larger site is taken a neighbourhood at a time.
	windowAnchors = 20
	// windowTags is how many tags get an offset and a usual height of their own.
	windowTags = 6
)

// problem is the data of one round of estimation. It does not change as new keyframes come in.
type problem struct {
	params   *Params
	settings *Settings
	scope    int
	// leastSpread allows for the noise that is new in each range.
	leastSpread float64
	// typicalRange is the median one, and coarse the spread at which a fit from scratch starts, in metres.
	typicalRange, coarse float64
	// spare is how many more ranges than unknowns a keyframe has, on average.
	spare float64
	// anchors are the nodes. The first free of them are estimated, and the rest stay as they are.
	anchors []*Anchor
	free    int
	frames  []frame
	tagged  []Tag
	pairs   []pair

	locator lateration.Locator
	normal  normalEquations
}

// frame is a keyframe within a problem.
type frame struct {
	*keyframe
	readings []reading
	// column is its tag's place among the tagged, or −1.
	column int
	// weight is the share of an independent keyframe that it counts for.
	weight float64
}

type reading struct {
	node         int
	metres, blur float64
}

// pair is a distance between two nodes, in metres.
type pair struct {
	a, b   int
	metres float64
}

// window chooses the anchors of the next round: those most often heard together with the one that has had most news.
func (s *Site) window() []*Anchor {
	limit := s.scope * s.scope * windowAnchors
	if len(s.anchors) <= limit {
		return slices.Clone(s.anchors)
	}
	chosen := []*Anchor{slices.MaxFunc(s.anchors, func(a, b *Anchor) int { return cmp.Compare(a.news, b.news) })}
	votes := map[*Anchor]int{}
	for len(chosen) < limit {
		for _, k := range chosen[len(chosen)-1].store.keyframes {
			for _, r := range k.ranges {
				votes[r.anchor]++
			}
		}
		var best *Anchor
		for a, n := range votes {
			if !a.Retired && !slices.Contains(chosen, a) && (best == nil || cmp.Or(cmp.Compare(n, votes[best]), cmp.Compare(best.ID, a.ID)) > 0) {
				best = a
			}
		}
		if best == nil {
			break
		}
		chosen = append(chosen, best)
	}
	return chosen
}

// newFit poses the next round's problem, and returns the present belief as a fit to it.
func (s *Site) newFit() *fit {
	p := &problem{params: &s.params, settings: &s.settings, scope: s.scope, leastSpread: max(s.params.LeastSpread, s.Jitter/2), anchors: s.window()}
	p.free = len(p.anchors)
	nodes := make(map[*Anchor]int, p.free)
	for i, a := range p.anchors {
		nodes[a], a.news = i, 0
	}
	node := func(a *Anchor) int {
		if _, known := nodes[a]; !known {
			nodes[a], p.anchors = len(p.anchors), append(p.anchors, a)
		}
		return nodes[a]
	}
	for _, a := range p.anchors[:p.free] {
		for _, k := range a.store.keyframes {
			fr := frame{keyframe: k, weight: 1}
			for _, r := range k.ranges {
				if !r.anchor.Retired {
					fr.readings = append(fr.readings, reading{node(r.anchor), r.metres, r.blur})
				}
			}
			p.frames = append(p.frames, fr)
		}
	}
	for _, d := range s.distances {
		p.pairs = append(p.pairs, pair{node(d.a), node(d.b), d.metres})
	}
	slices.SortStableFunc(p.frames, func(a, b frame) int { return cmp.Compare(a.time, b.time) })
	p.chooseTags()
	ranges := []float64{1}
	for _, fr := range p.frames {
		p.spare += (float64(len(fr.readings)-3) + choose(fr.known, 4, num.Indicator(fr.tag.Height != nil))) / float64(len(p.frames))
		for _, r := range fr.readings {
			ranges = append(ranges, math.Abs(s.Metres(r.metres)))
		}
	}
	p.typicalRange = num.Median(ranges)
	p.coarse = num.Clamp(0.04*p.typicalRange, 0.25, 2)

	f := &fit{problem: p, common: s.common, poses: make([]pose, len(p.frames)), tags: make([]tagFit, len(p.tagged))}
	for _, a := range p.anchors {
		f.nodes = append(f.nodes, a.belief)
	}
	for i, fr := range p.frames {
		f.poses[i] = pose{located: fr.located, at: fr.at}
	}
	for i, tag := range p.tagged {
		if f.tags[i] = s.tags[tag.ID]; tag.Offset != nil {
			f.tags[i].offset = *tag.Offset
		}
	}
	return f
}

// chooseTags gives columns to the tags with the most keyframes.
func (p *problem) chooseTags() {
	counts := map[string]int{}
	for _, fr := range p.frames {
		if counts[fr.tag.ID]++; counts[fr.tag.ID] == 1 {
			p.tagged = append(p.tagged, fr.tag)
		}
	}
	slices.SortStableFunc(p.tagged, func(a, b Tag) int { return cmp.Compare(counts[b.ID], counts[a.ID]) })
	p.tagged = p.tagged[:min(len(p.tagged), p.scope*windowTags)]
	for i := range p.frames {
		p.frames[i].column = slices.IndexFunc(p.tagged, func(t Tag) bool { return t.ID == p.frames[i].tag.ID })
	}
}

// work is the cost of one iteration, in about 0.3 µs: the time that one range takes.
func (p *problem) work() (n int) {
	for i := range p.frames {
		n += len(p.frames[i].readings)
	}
	columns := p.columns()
	return n + len(p.pairs) + columns*columns*columns/200
}

// listed returns the configured anchor whose position a node is taken to have.
func (f *fit) listed(node int) *Given {
	if twin := f.nodes[node].Twin; twin != "" {
		if i := slices.IndexFunc(f.settings.Anchors, func(g Given) bool { return g.ID == twin }); i >= 0 {
			return &f.settings.Anchors[i]
		}
	}
	return &f.anchors[node].Given
}

// listedAt is that position in metres, if there is one.
func (f *fit) listedAt(node int) (r3.Vec, bool) {
	g := f.listed(node)
	return r3.Scale(f.CoordinateUnit, g.Position), !g.Unplaced
}

// accuracy is the configured standard deviation of a node's listed position, or nil.
func (f *fit) accuracy(node int) *float64 {
	return cmp.Or(f.listed(node).Accuracy, f.settings.Accuracy)
}

func (f *fit) pinned(node int) bool {
	return num.Or(f.accuracy(node), 1) == 0 && !f.listed(node).Unplaced
}
