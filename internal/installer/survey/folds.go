package survey

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// foldsPerAnchor times the anchors is how many of the most promising folds are fitted.
	foldsPerAnchor = 3
	// foldSlack is the error, in metres, that a fit can be expected to work off after a fold.
	foldSlack = 0.4
	// maxHinges bounds the neighbours that an anchor is mirrored about.
	maxHinges = 8
)

// mirror is a plane, given by a point and a unit normal.
type mirror struct{ point, normal r3.Vec }

// uprightThrough is the vertical plane through two points.
func uprightThrough(a, b r3.Vec) mirror { return planeThrough(a, b, r3.Add(a, r3.Vec{Z: 1})) }

// planeThrough has a NaN normal if the points are in a line.
func planeThrough(a, b, c r3.Vec) mirror {
	return mirror{a, r3.Unit(r3.Cross(r3.Sub(b, a), r3.Sub(c, a)))}
}

func (m mirror) side(p r3.Vec) float64 { return r3.Dot(r3.Sub(p, m.point), m.normal) }

// fold is a layout with some anchors mirrored, and how badly it strains the links.
type fold struct {
	at     layout
	strain float64
}

// tryFolds mirrors single anchors about their neighbours, and whole parts of the site about each link.
func (s *search) tryFolds(from *fit) {
	var folds []fold
	limit := min(foldsPerAnchor*len(s.ids), s.budget/3+1)
	add := func(m mirror, moves func(anchor int) bool) {
		f, ok := s.fold(from, m, moves)
		place, _ := slices.BinarySearchFunc(folds, f, func(a, b fold) int { return cmp.Compare(a.strain, b.strain) })
		if ok && place < limit {
			folds = slices.Insert(folds[:min(len(folds), limit-1)], place, f)
		}
	}
	for anchor := range s.ids {
		for _, m := range s.hinges(from.at, anchor) {
			add(m, func(i int) bool { return i == anchor })
		}
	}
	for _, l := range s.links {
		a, b := from.at[l.a], from.at[l.b]
		m, across := uprightThrough(a, b), mirror{b, r3.Sub(b, a)}
		add(m, func(i int) bool { return m.side(from.at[i]) > 0 })
		add(m, func(i int) bool { return across.side(from.at[i]) > 0 }) // the far end of a corridor
	}
	for _, folded := range folds {
		f := from.clone()
		f.at = folded.at
		for k, l := range s.links {
			_, f.clear[k] = judge(f.residual(l), foldSlack)
		}
		s.tryAndPeel(f)
	}
	s.tryUpsideDown(from)
}

// hinges lists the planes through an anchor's neighbours in which its mirror image keeps their ranges.
func (s *search) hinges(at layout, anchor int) []mirror {
	var mirrors []mirror
	near := s.neighbours(anchor)
	near = near[:min(len(near), maxHinges)]
	for i, a := range near {
		for j, b := range near[:i] {
			mirrors = append(mirrors, uprightThrough(at[a], at[b]))
			for _, c := range near[:j] {
				if !s.heightKnown(anchor) {
					mirrors = append(mirrors, planeThrough(at[a], at[b], at[c]))
				}
			}
		}
	}
	return mirrors
}

// fold mirrors some anchors. It reports false if that leaves the shape as it was.
func (s *search) fold(from *fit, m mirror, moves func(anchor int) bool) (fold, bool) {
	f := fit{at: slices.Clone(from.at), offset: from.offset}
	moved, stayed := false, false
	for i, p := range f.at {
		side := m.side(p)
		if off := math.Abs(side) > distinct; moves(i) {
			f.at[i], moved = r3.Sub(p, r3.Scale(2*side, m.normal)), moved || off
		} else {
			stayed = stayed || off
		}
	}
	strain := 0.0
	for _, l := range s.links {
		z := f.residual(l) / foldSlack
		if z < 0 { // blockage cannot explain a range that is too short
			z *= 2
		}
		strain += math.Log1p(z * z)
	}
	return fold{f.at, strain}, moved && stayed
}

// tryUpsideDown mirrors the anchors of unknown height about the mean height of the others.
func (s *search) tryUpsideDown(from *fit) {
	free := s.withoutHeight()
	if len(free) == 0 || s.floating() {
		return
	}
	sum := from.at.centre().Z * float64(len(s.ids))
	for _, anchor := range free {
		sum -= from.at[anchor].Z
	}
	f := from.clone()
	for _, anchor := range free {
		f.at[anchor].Z = 2*sum/float64(len(s.ids)-len(free)) - f.at[anchor].Z
	}
	s.try(f)
}
