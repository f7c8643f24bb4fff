package filter

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestAMixtureHasItsPartsMoments(t *testing.T) {
	const n = 5
	random, w := rand.New(rand.NewPCG(1, 2)), new(Workspace)
	for _, weights := range [][]float64{{1, 2, 5}, {0, 1, 3}, {2, 0, 1}, {0, 0, 4}} {
		parts, total := make([]gaussian, len(weights)), sum(weights)
		for k := range parts {
			parts[k].grow(n)
			for i := range n {
				parts[k].reset(i, random.NormFloat64(), random.ExpFloat64())
			}
			parts[k].update([]Factor{{H: []Term{{0, 1}, {2, -1}, {4, 2}}, Tau: 1}}, &w.gains)
		}
		var got gaussian
		m := mixtureOf(parts, weights)
		m.collapse(&got, w)
		for i := range n {
			for j := range n {
				var xi, xj, square float64
				for k, g := range parts {
					share := weights[k] / total
					xi, xj, square = xi+share*g.x[i], xj+share*g.x[j], square+share*(g.row(i)[j]+g.x[i]*g.x[j])
				}
				want := square - xi*xj
				if off := math.Abs(got.x[i]-xi) + math.Abs(got.row(i)[j]-want) + math.Abs(m.covariance(got.x, i, j)-want); !(off < 1e-12) {
					t.Fatalf("weights %v: element %d, %d is off by %g", weights, i, j, off)
				}
			}
		}
	}
}
