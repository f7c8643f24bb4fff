package positioning

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// denseHistory is the joint distribution of a state at its first instant and now, kept the textbook way.
type denseHistory struct {
	x *mat.VecDense
	P *mat.Dense
}

func (d *denseHistory) predict(step *transition) {
	n := len(step.keep)
	A := mat.NewDense(2*n, 2*n, nil)
	for i, keep := range step.keep {
		A.Set(i, i, keep)
		A.Set(n+i, n+i, 1)
	}
	for _, c := range step.couplings {
		A.Set(c.to, c.from, step.keep[c.to]*c.gain)
	}
	d.x.MulVec(A, mat.VecDenseCopyOf(d.x))
	floats.Add(d.x.RawVector().Data[:n], step.input)
	d.P.Product(A, mat.DenseCopyOf(d.P), A.T())
	for _, e := range step.noise {
		d.P.Set(e.i, e.j, d.P.At(e.i, e.j)+e.value)
		d.P.Set(e.j, e.i, d.P.At(e.i, e.j))
	}
}

func (d *denseHistory) absorb(f factor) {
	h := mat.NewVecDense(d.x.Len(), nil)
	for _, t := range f.terms {
		h.SetVec(t.slot, t.coefficient)
	}
	var g mat.VecDense
	g.MulVec(d.P, h)
	variance := mat.Dot(h, &g) + 1/f.tau
	d.x.AddScaledVec(d.x, (f.value-f.eta/f.tau-mat.Dot(h, d.x))/variance, &g)
	d.P.RankOne(d.P, -1/variance, &g, &g)
}

func TestFilterAndSmootherAgreeWithDenseMatrices(t *testing.T) {
	const n = motionSlots + 3
	random, w := rand.New(rand.NewPCG(1, 2)), new(workspace)
	f := newFilter([]motion{{level: 0.5, vertical: 0.2, levelDecay: 0.1, verticalDecay: 1}}, motionSlots)
	f.journal = &journal{slots: motionSlots}
	rate := f.add(0, 0, process{walk: 0.1})
	f.add(0, 0, process{rate: rate, walk: 0.2})
	f.add(0, 0, process{mean: 1, variance: 2, perSecond: 0.5})
	dense := denseHistory{mat.NewVecDense(2*n, nil), mat.NewDense(2*n, 2*n, nil)}
	for i := range n {
		f.reset(i, 0, 1)
		for _, at := range [][2]int{{i, i}, {i, n + i}, {n + i, i}, {n + i, n + i}} {
			dense.P.Set(at[0], at[1], 1)
		}
	}
	var first Fix
	f.journal.events = append(f.journal.events, &fixEvent{fix: &first, allowance: allowance{inflation: 1, heightStretch: 1}})

	for range 10 {
		f.predict(w, random.Float64())
		dense.predict(&w.step)
		factors := make([]factor, 6)
		for i := range factors {
			factors[i] = factor{value: random.NormFloat64(), tau: 0.1 + random.Float64(), eta: random.NormFloat64()}
			for _, slot := range random.Perm(n)[:5] {
				factors[i].terms = append(factors[i].terms, term{slot, random.NormFloat64()})
			}
			dense.absorb(factors[i])
		}
		f.absorb(w, factors)
		f.merge(w)
	}
	if !floats.EqualApprox(f.merged.x, dense.x.RawVector().Data[:n], 1e-9) || !mat.EqualApprox(mat.NewDense(n, n, f.merged.P), dense.P.Slice(0, n, 0, n), 1e-9) {
		t.Errorf("the filter has %v, want %v", f.merged.x, dense.x.RawVector().Data[:n])
	}

	new(pass).smooth(f.journal, 1)
	got := []float64{first.Position.X, first.Position.Z, first.Velocity.Y, first.Covariance.XY}
	want := []float64{dense.x.AtVec(n), dense.x.AtVec(n + 2), dense.x.AtVec(n + 4), dense.P.At(n, n+1)}
	if !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("the smoother has %v, want %v", got, want)
	}
}
