package survey

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
)

// frame holds the anchors that fix the axes: the origin, one on the x axis, and one on the side of positive y.
type frame [3]int

// frameAnchors checks the names that were asked for.
func (n network) frameAnchors(names []string) ([]int, error) {
	var anchors []int
	for _, name := range names {
		anchor := slices.Index(n.ids, name)
		if anchor < 0 {
			return nil, fmt.Errorf("%w: %q has no ranges; write the IDs as the table does, such as %q", ErrFrame, name, n.ids[:min(len(n.ids), len(frame{}))])
		}
		anchors = append(anchors, anchor)
	}
	if len(anchors) > len(frame{}) {
		return nil, fmt.Errorf("%w: name three anchors at most", ErrFrame)
	}
	return anchors, nil
}

// chooseFrame completes the anchors that were asked for with the first that stand well clear of them.
func (n network) chooseFrame(at layout, asked []int) (frame, error) {
	var f frame
	copy(f[:], asked)
	for role := 1; role < len(f); role++ {
		clearance := make([]float64, len(at))
		for i := range at {
			arm := inPlan(r3.Sub(at[i], at[f[0]]))
			if role == 2 {
				arm = r3.Cross(arm, r3.Unit(inPlan(r3.Sub(at[f[1]], at[f[0]]))))
			}
			clearance[i] = length(arm)
		}
		enough := slices.Max(clearance) / 5
		if role >= len(asked) {
			f[role] = max(0, slices.IndexFunc(clearance, func(c float64) bool { return c >= enough }))
		}
		if clearance[f[role]] < distinct {
			if role >= len(asked) {
				return f, errInLine
			}
			return f, fmt.Errorf("%w: %s are in a line or at one spot", ErrFrame, n.names(f[:role+1]...))
		}
	}
	return f, nil
}

func inPlan(v r3.Vec) r3.Vec { return r3.Vec{X: v.X, Y: v.Y} }

// place turns, mirrors and shifts a layout into the frame, keeping its heights.
func (f frame) place(at layout) layout {
	origin := inPlan(at[f[0]])
	x := r3.Unit(inPlan(r3.Sub(at[f[1]], origin)))
	y := r3.Vec{X: -x.Y, Y: x.X}
	y = r3.Scale(math.Copysign(1, r3.Dot(y, r3.Sub(at[f[2]], origin))), y)
	return at.along(origin, x, y, r3.Vec{Z: 1})
}

// levelled lays the plane that fits a layout best at z = 0. Up is the side that most anchors are on, as a site has few low ones.
func levelled(at layout) layout {
	centre, moments := at.centre(), mat.NewSymDense(3, nil)
	for _, p := range at {
		d := r3.Sub(p, centre)
		moments.SymRankOne(moments, 1, mat.NewVecDense(3, []float64{d.X, d.Y, d.Z}))
	}
	_, vectors := eigen(moments)
	axis := func(k int) r3.Vec { return r3.Vec{X: vectors.At(0, k), Y: vectors.At(1, k), Z: vectors.At(2, k)} }
	skew := 0.0
	for _, p := range at {
		skew += math.Pow(r3.Dot(r3.Sub(p, centre), axis(0)), 3)
	}
	return at.along(centre, axis(2), axis(1), r3.Scale(-math.Copysign(1, skew), axis(0)))
}

// along gives a layout's coordinates on other axes.
func (at layout) along(origin, x, y, z r3.Vec) layout {
	moved := make(layout, len(at))
	for i, p := range at {
		d := r3.Sub(p, origin)
		moved[i] = r3.Vec{X: r3.Dot(d, x), Y: r3.Dot(d, y), Z: r3.Dot(d, z)}
	}
	return moved
}
