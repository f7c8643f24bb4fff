package orbit

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// The constants of PZ-90, in m and s.
const (
	glonassMu     = 3.9860044e14
	glonassRadius = 6378136.0
	glonassJ2     = 1.0826257e-3
	glonassSpin   = 7.292115e-5
)

// longestStep keeps the integration error under a centimetre, in s.
const longestStep = 90

// after integrates the orbit over age seconds by fourth-order Runge-Kutta.
func after(s *obs.StateVector, age float64) Motion {
	steps := math.Ceil(math.Abs(age) / longestStep)
	h := age / steps
	ahead := func(from r3.Vec, by float64, rate r3.Vec) r3.Vec { return r3.Add(from, r3.Scale(by, rate)) }
	blend := func(a, b, c, d r3.Vec) r3.Vec { return ahead(r3.Add(a, d), 2, r3.Add(b, c)) }
	p, v := s.Position, s.Velocity
	for range int(steps) {
		a := acceleration(s, p, v)
		v2 := ahead(v, h/2, a)
		a2 := acceleration(s, ahead(p, h/2, v), v2)
		v3 := ahead(v, h/2, a2)
		a3 := acceleration(s, ahead(p, h/2, v2), v3)
		v4 := ahead(v, h, a3)
		a4 := acceleration(s, ahead(p, h, v3), v4)
		p, v = ahead(p, h/6, blend(v, v2, v3, v4)), ahead(v, h/6, blend(a, a2, a3, a4))
	}
	return Motion{Position: p, Velocity: v}
}

// acceleration sums gravity with the Earth's bulge, the rotating frame's forces, and the Sun and Moon.
func acceleration(s *obs.StateVector, p, v r3.Vec) r3.Vec {
	inverseSquare := 1 / r3.Norm2(p)
	central := glonassMu * inverseSquare * math.Sqrt(inverseSquare)
	bulge := 1.5 * glonassJ2 * glonassRadius * glonassRadius * inverseSquare * central
	pull := -central - bulge*(1-5*p.Z*p.Z*inverseSquare)
	return r3.Add(s.Acceleration, r3.Vec{
		X: (pull+glonassSpin*glonassSpin)*p.X + 2*glonassSpin*v.Y,
		Y: (pull+glonassSpin*glonassSpin)*p.Y - 2*glonassSpin*v.X,
		Z: (pull - 2*bulge) * p.Z,
	})
}
