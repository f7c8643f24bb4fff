package filter

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestCondensedFactorsSayTheSame(t *testing.T) {
	const n = 9
	random := rand.New(rand.NewPCG(1, 2))
	var c condenser
	for range 200 {
		factors := make([]Factor, n+random.IntN(30))
		for i := range factors {
			// States 0 and 7 are seen only as a sum, as position and the satellites' common error are.
			a := random.NormFloat64()
			H := []Term{{0, a}, {7, a}, {1 + random.IntN(3), random.NormFloat64()}, {5, 1}}
			factors[i] = Factor{H: H, Value: random.NormFloat64(), Tau: math.Exp(2 * random.NormFloat64()), Eta: random.NormFloat64()}
		}
		few := c.condense(factors, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9})
		if len(few) > 5 {
			t.Fatalf("%d factors for rank 5", len(few))
		}
		var constants [2]float64
		for mode := range constants {
			var want, got gaussian
			want.grow(n)
			for i := range n {
				want.reset(i, random.NormFloat64(), random.ExpFloat64())
			}
			got.set(&want)
			constants[mode] = want.update(factors, new(gains)) - got.update(few, new(gains))
			if !floats.EqualApprox(got.x, want.x, 1e-8) || !floats.EqualApprox(got.P, want.P, 1e-8) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
		if math.Abs(constants[0]-constants[1]) > 1e-6 {
			t.Fatalf("the modes' likelihoods change by %v", constants)
		}
	}
}
