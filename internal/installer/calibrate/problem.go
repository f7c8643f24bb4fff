package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/installer/eval"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/noise"
	"skewd/positioning/obs"
)

const (
	// leastRanges is the fewest that can show the shape of a distribution.
	leastRanges = 100
	// leastWalk is the least extent of a walk, in metres.
	leastWalk = 1
	// A stretch ends after longestStretch, which bounds the memory, or at a silence of longestSilence. Both are seconds.
	longestStretch, longestSilence = 60, 3
)

// The parameters that all ranges share come first. Each anchor's and tag's follow, once it is heard.
const (
	// peakParameter is the most probable error.
	peakParameter = iota
	slopeParameter
	sharedParameters
)

// problem is the ranges, and the current estimate of all that is fitted to them.
type problem struct {
	site        config.Site
	walked      bool
	anchorDoubt float64

	stretches []*stretch
	ranges    int

	parameters []float64
	// anchors has an element for each of the site's.
	anchors, tags []radio
	tagNames      []string
}

// radio is an anchor or a tag.
type radio struct {
	// offset is the index of its offset, or 0 if it was never heard. A free anchor's shift in x, y and z follows.
	offset int
	ranges int
}

// reading is one range.
type reading struct {
	anchor int
	// seconds count from the start of its stretch.
	seconds, metres float64
	// at is where the tag was, or is now thought to have been.
	at r3.Vec

	residual, weight float64
	// leverage is the share of its own error that a fitted path takes up.
	leverage float64
}

// newProblem takes the ranges for which the paths give a position.
func newProblem(log *Log, site config.Site, paths map[string]eval.Truth, options Options) *problem {
	p := &problem{
		site: site, walked: options.Truth == nil, anchorDoubt: options.AnchorDoubt,
		parameters: make([]float64, sharedParameters), anchors: make([]radio, len(site.Anchors)), tagNames: log.tags(),
	}
	p.tags = make([]radio, len(p.tagNames))
	listed, open := indexOf(site.Anchors), make([]*stretch, len(p.tags))
	for _, round := range log.rounds {
		at, known := paths[round.tag].At(round.time)
		tag, _ := slices.BinarySearch(p.tagNames, round.tag)
		for _, r := range round.ranges {
			anchor, placed := listed[r.Anchor]
			if !known || !placed {
				continue
			}
			if open[tag] == nil || !open[tag].reaches(round.time) {
				open[tag] = &stretch{tag: tag, start: round.time}
				p.stretches = append(p.stretches, open[tag])
			}
			s := open[tag]
			s.readings = append(s.readings, reading{anchor: anchor, seconds: round.time.Sub(s.start).Seconds(), metres: r.Metres, at: at})
			p.hear(&p.anchors[anchor], p.anchorParameters())
			p.hear(&p.tags[tag], 1)
			p.ranges++
		}
	}
	if p.walked {
		for _, s := range p.stretches {
			_, level := site.HeightOf(p.tagNames[s.tag])
			s.path = newPath(s.readings, level)
		}
	}
	return p
}

func (p *problem) anchorParameters() int {
	if p.anchorDoubt > 0 {
		return 4
	}
	return 1
}

func (p *problem) hear(r *radio, parameters int) {
	if r.ranges++; r.offset == 0 {
		r.offset, p.parameters = len(p.parameters), append(p.parameters, make([]float64, parameters)...)
	}
}

// stretch is one tag's ranges over a short time.
type stretch struct {
	tag      int
	start    obs.Time
	readings []reading
	// path is nil when the truth is known.
	path *path
}

func (s *stretch) reaches(t obs.Time) bool {
	seconds := t.Sub(s.start).Seconds()
	return seconds < longestStretch && seconds-s.readings[len(s.readings)-1].seconds < longestSilence
}

// each visits every reading.
func (p *problem) each(visit func(*stretch, *reading)) {
	for _, s := range p.stretches {
		for i := range s.readings {
			visit(s, &s.readings[i])
		}
	}
}

// extent is the size of the largest area that one tag covers, without the odd stray position.
func (p *problem) extent() (largest float64) {
	xs, ys := make([][]float64, len(p.tags)), make([][]float64, len(p.tags))
	p.each(func(s *stretch, r *reading) {
		xs[s.tag], ys[s.tag] = append(xs[s.tag], r.at.X), append(ys[s.tag], r.at.Y)
	})
	width := func(values []float64) float64 {
		slices.Sort(values)
		return values[len(values)*49/50] - values[len(values)/50]
	}
	for tag := range p.tags {
		if len(xs[tag]) > 0 {
			largest = max(largest, math.Hypot(width(xs[tag]), width(ys[tag])))
		}
	}
	return largest
}

func (p *problem) anchorAt(anchor int) r3.Vec {
	at := p.site.Anchors[anchor].At()
	if first := p.anchors[anchor].offset; first != 0 && p.anchorDoubt > 0 {
		return r3.Add(at, geo.Vec([3]float64(p.parameters[first+1:])))
	}
	return at
}

// term is one element of a sparse gradient.
type term struct {
	index int
	value float64
}

// linearise sets a reading's residual. It returns the gradient of the expected range with respect to
// the parameters, in scratch, and with respect to the tag's position.
func (p *problem) linearise(s *stretch, r *reading, scratch []term) (byParameters []term, byPosition r3.Vec) {
	away := r3.Sub(r.at, p.anchorAt(r.anchor))
	distance, offset := math.Sqrt(r3.Norm2(away)), p.anchors[r.anchor].offset
	byParameters = scratch[:0]
	byParameters = append(byParameters, term{peakParameter, 1}, term{slopeParameter, noise.Doublings(distance)}, term{offset, 1}, term{p.tags[s.tag].offset, 1})
	r.residual = r.metres - distance
	for _, t := range byParameters {
		r.residual -= t.value * p.parameters[t.index]
	}
	byPosition = r3.Scale(1/max(distance, 1e-3), away)
	if p.anchorDoubt > 0 {
		for axis, value := range geo.Array(byPosition) {
			byParameters = append(byParameters, term{offset + 1 + axis, -value})
		}
	}
	return byParameters, byPosition
}
