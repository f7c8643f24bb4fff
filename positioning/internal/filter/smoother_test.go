package filter

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"skewd/positioning/internal/motion"
)

// denseHistory is the joint distribution of a state at its first instant and now, kept the textbook way.
type denseHistory struct {
	x *mat.VecDense
	P *mat.Dense
}

func (d *denseHistory) predict(step *motion.Step) {
	n := len(step.Diagonal)
	A := mat.NewDense(2*n, 2*n, nil)
	for i, keep := range step.Diagonal {
		A.Set(i, i, keep)
		A.Set(n+i, n+i, 1)
	}
	for _, c := range step.Shears {
		A.Set(c.To, c.From, step.Diagonal[c.To]*c.Gain)
	}
	d.x.MulVec(A, mat.VecDenseCopyOf(d.x))
	floats.Add(d.x.RawVector().Data[:n], step.Input)
	d.P.Product(A, mat.DenseCopyOf(d.P), A.T())
	for _, e := range step.Q {
		d.P.Set(e.I, e.J, d.P.At(e.I, e.J)+e.Value)
		d.P.Set(e.J, e.I, d.P.At(e.I, e.J))
	}
}

func (d *denseHistory) absorb(f Factor) {
	h := mat.NewVecDense(d.x.Len(), nil)
	for _, t := range f.H {
		h.SetVec(t.Index, t.Coefficient)
	}
	var g mat.VecDense
	g.MulVec(d.P, h)
	variance := mat.Dot(h, &g) + 1/f.Tau
	d.x.AddScaledVec(d.x, (f.Value-f.Eta/f.Tau-mat.Dot(h, d.x))/variance, &g)
	d.P.RankOne(d.P, -1/variance, &g, &g)
}

func TestFilterAndSmootherAgreeWithDenseMatrices(t *testing.T) {
	const n = motion.Kinematic + 3
	random, w := rand.New(rand.NewPCG(1, 2)), new(Workspace)
	f := New(new(Defaults()), []motion.Model{{Level: 0.5, Vertical: 0.2, LevelDecay: 0.1, VerticalDecay: 1}}, 0)
	f.Journal = new(Journal)
	rate := f.Add(0, 0, motion.Process{Walk: 0.1})
	f.Add(0, 0, motion.Process{Rate: rate, Walk: 0.2})
	f.Add(0, 0, motion.Process{Mean: 1, Variance: 2, PerSecond: 0.5})
	dense := denseHistory{mat.NewVecDense(2*n, nil), mat.NewDense(2*n, 2*n, nil)}
	for i := range n {
		f.Reset(i, 0, 1)
		for _, at := range [][2]int{{i, i}, {i, n + i}, {n + i, i}, {n + i, n + i}} {
			dense.P.Set(at[0], at[1], 1)
		}
	}
	var first Estimate
	f.Mark(0, func(e Estimate) { first = e })

	for range 10 {
		f.Predict(w, random.Float64())
		dense.predict(&w.step)
		factors := make([]Factor, 1+random.IntN(2*blockSize))
		for i := range factors {
			factors[i] = Factor{Value: random.NormFloat64(), Tau: 0.1 + random.Float64(), Eta: random.NormFloat64()}
			for _, slot := range random.Perm(n)[:5] {
				factors[i].H = append(factors[i].H, Term{slot, random.NormFloat64()})
			}
			dense.absorb(factors[i])
		}
		f.Constrain(w, factors)
	}
	if !floats.EqualApprox(f.x, dense.x.RawVector().Data[:n], 1e-9) || !mat.EqualApprox(mat.NewDense(n, n, f.modes[0].P), dense.P.Slice(0, n, 0, n), 1e-9) {
		t.Errorf("the filter has %v, want %v", f.x, dense.x.RawVector().Data[:n])
	}

	new(Smoother).Smooth(f.Journal, 1, 3)
	got := []float64{first.Position.X, first.Position.Z, first.Velocity.Y, first.Covariance.XY}
	want := []float64{dense.x.AtVec(n), dense.x.AtVec(n + 2), dense.x.AtVec(n + 4), dense.P.At(n, n+1)}
	if !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("the smoother has %v, want %v", got, want)
	}
}
