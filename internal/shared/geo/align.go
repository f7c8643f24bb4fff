package geo

import (
	"math/cmplx"

	"gonum.org/v1/gonum/spatial/r3"
)

func plan(v r3.Vec) complex128 { return complex(v.X, v.Y) }

// Orient shifts, turns and perhaps mirrors points in the plane, so that one is at x = y = 0, one on the
// positive x axis, and one at positive y. They are given by their indices.
func Orient(points []r3.Vec, origin, along, left int) {
	centre := plan(points[origin])
	turn := cmplx.Rect(1, -cmplx.Phase(plan(points[along])-centre))
	mirror := imag((plan(points[left])-centre)*turn) < 0
	for i, p := range points {
		q := (plan(p) - centre) * turn
		if mirror {
			q = cmplx.Conj(q)
		}
		points[i].X, points[i].Y = real(q), imag(q)
	}
}

// Align returns the shift and turn in the plane that lays points best on others, mirrored if that may be done and fits clearly better.
func Align(from, onto []r3.Vec, mayMirror bool) func(r3.Vec) r3.Vec {
	if len(from) == 0 {
		return func(v r3.Vec) r3.Vec { return v }
	}
	start, _ := Scatter(from)
	end, _ := Scatter(onto)
	var direct, mirrored complex128
	for i := range from {
		p, q := plan(from[i])-plan(start), plan(onto[i])-plan(end)
		direct, mirrored = direct+q*cmplx.Conj(p), mirrored+q*p
	}
	mirror := mayMirror && cmplx.Abs(mirrored) > (1+1e-9)*cmplx.Abs(direct)
	return func(v r3.Vec) r3.Vec {
		p, turn := plan(v)-plan(start), direct
		if mirror {
			p, turn = cmplx.Conj(p), mirrored
		}
		p = p*cmplx.Rect(1, cmplx.Phase(turn)) + plan(end)
		return r3.Vec{X: real(p), Y: imag(p), Z: v.Z}
	}
}
