package calibrate

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
)

func TestAPathsCovarianceIsTheBandOfTheInverse(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	p := newPath([]reading{{}, {seconds: 1.5}}, false)
	e, n := p.equations(agility{3, 7}), len(p.knots)
	for range 30 {
		gradient := p.gradient(1.5*random.Float64(), r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()})
		e.add(gradient[:], 0, 1)
	}
	var want mat.Dense
	if err := want.Inverse(mat.NewSymBandDense(n, bandwidth, e.matrix)); err != nil || !p.factorise(e) {
		t.Fatalf("singular: %v", err)
	}
	got := p.covariance()
	for i := range n {
		for j := i; j < min(i+bandwidth+1, n); j++ {
			near(t, "an element", *got.at(i, j), want.At(i, j), 1e-10)
		}
	}
}
