package skewt_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"skewd/positioning/skewt"
)

// This file is the paper's three tables, line by line, for the fast form to be checked and timed
// against. It departs from the print in three places, each marked.

// joint is a normal distribution of z, which is x, or x above u.
type joint struct {
	z *mat.VecDense
	Z *mat.Dense
}

func jointOf(x skewt.Normal) joint {
	x, n := x.Clone(), len(x.Mean)
	return joint{mat.NewVecDense(n, x.Mean), mat.NewDense(n, n, x.Covariance)}
}

// block returns the marginal of the first n components.
func (q joint) block(n int) joint {
	return joint{mat.VecDenseCopyOf(q.z.SliceVec(0, n)), mat.DenseCopyOf(q.Z.Slice(0, n, 0, n))}
}

func (q joint) normal() skewt.Normal {
	return skewt.Normal{Mean: q.z.RawVector().Data, Covariance: q.Z.RawMatrix().Data}
}

func product(a, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Mul(a, b)
	return &m
}

func inverse(a mat.Matrix) *mat.Dense {
	var m mat.Dense
	if err := m.Inverse(a); err != nil {
		panic(err)
	}
	return &m
}

// recTrunc is the table "Optimal recursive truncation to the positive orthant".
func recTrunc(q joint, T []int) {
	ratio := func(i int) float64 { return q.z.AtVec(i) / math.Sqrt(q.Z.At(i, i)) }
	column := mat.NewVecDense(q.z.Len(), nil)
	for len(T) > 0 {
		at := 0
		for i := range T {
			if ratio(T[i]) < ratio(T[at]) {
				at = i
			}
		}
		k := T[at]
		xi, variance := ratio(k), q.Z.At(k, k)
		gain, shrink := -xi, 1.0
		if Phi := distuv.UnitNormal.CDF(xi); Phi > 0 {
			epsilon := distuv.UnitNormal.Prob(xi) / Phi
			gain, shrink = epsilon, xi*epsilon+epsilon*epsilon
		}
		column.CopyVec(q.Z.ColView(k))
		q.z.AddScaledVec(q.z, gain/math.Sqrt(variance), column)
		q.Z.RankOne(q.Z, -shrink/variance, column, column)
		T = slices.Delete(T, at, at+1)
	}
}

type denseModel struct {
	nx, ny        int
	y             *mat.VecDense
	Cz            *mat.Dense
	R, nu, lambda []float64
}

func newDenseModel(nx int, measurements []skewt.Measurement) *denseModel {
	ny := len(measurements)
	d := &denseModel{nx: nx, ny: ny, y: mat.NewVecDense(ny, nil), Cz: mat.NewDense(ny, nx+ny, nil)}
	for i, m := range measurements {
		d.y.SetVec(i, m.Value-m.Noise.Location)
		copy(d.Cz.RawRowView(i), m.Row)
		d.Cz.Set(i, nx+i, m.Noise.Shape)
		d.R, d.nu, d.lambda = append(d.R, m.Noise.Spread*m.Noise.Spread), append(d.nu, m.Noise.Dof), append(d.lambda, 1)
	}
	return d
}

func (d *denseModel) residual(z *mat.VecDense) *mat.VecDense {
	var r mat.VecDense
	r.MulVec(d.Cz, z)
	r.SubVec(d.y, &r)
	return &r
}

// updateXU is "update q(x, u) given q(Λ)" in the filter's and the smoother's tables.
func (d *denseModel) updateXU(prior joint) joint {
	n := d.nx + d.ny
	q := joint{mat.NewVecDense(n, nil), mat.NewDense(n, n, nil)}
	q.z.CopyVec(prior.z)
	q.Z.Copy(prior.Z)
	T := make([]int, d.ny)
	for i := range T {
		T[i] = d.nx + i
		q.Z.Set(T[i], T[i], 1/d.lambda[i])
	}
	ZCt := product(q.Z, d.Cz.T())
	S := product(d.Cz, ZCt)
	for i := range d.ny {
		S.Set(i, i, S.At(i, i)+d.R[i]/d.lambda[i])
	}
	K := product(ZCt, inverse(S))
	q.z.AddVec(q.z, product(K, d.residual(q.z)).ColView(0))
	q.Z.Sub(q.Z, product(K, ZCt.T())) // (I − K Cz) Z, where the print has P for Z
	recTrunc(q, T)
	return q
}

// updateLambda is "update q(Λ) given q(x, u)". Only the diagonal of Ψ is needed.
func (d *denseModel) updateLambda(q joint) {
	r, CZ := d.residual(q.z), product(d.Cz, q.Z)
	for i := range d.ny {
		u, U := q.z.AtVec(d.nx+i), q.Z.At(d.nx+i, d.nx+i)
		psi := (r.AtVec(i)*r.AtVec(i)+mat.Dot(CZ.RowView(i), d.Cz.RowView(i)))/d.R[i] + u*u + U
		d.lambda[i] = (d.nu[i] + 2) / (d.nu[i] + psi)
	}
}

// denseUpdate is one step of the table "Filtering for skew-t measurement noise".
func denseUpdate(x skewt.Normal, measurements []skewt.Measurement, iterations int) (posterior skewt.Normal, u, lambda []float64) {
	d, prior := newDenseModel(len(x.Mean), measurements), jointOf(x)
	var q joint
	for range iterations {
		q = d.updateXU(prior)
		d.updateLambda(q)
	}
	return q.block(d.nx).normal(), q.normal().Mean[d.nx:], d.lambda
}

func densePredict(x joint, step skewt.Step) (next joint, A *mat.Dense) {
	n := len(step.Input)
	A = mat.NewDense(n, x.z.Len(), step.Transition)
	next = joint{mat.NewVecDense(n, nil), product(product(A, x.Z), A.T())}
	next.z.AddVec(product(A, x.z).ColView(0), mat.NewVecDense(n, step.Input))
	next.Z.Add(next.Z, mat.NewDense(n, n, step.ProcessNoise))
	return next, A
}

// denseSmooth is the table "Smoothing for skew-t measurement noise". No field of a step may be empty.
func denseSmooth(prior skewt.Normal, steps []skewt.Step, iterations int) (states []skewt.Normal, lambdas [][]float64) {
	K := len(steps)
	models, q, predicted, A := make([]*denseModel, K), make([]joint, K), make([]joint, K), make([]*mat.Dense, K)
	for k, step := range steps {
		models[k] = newDenseModel(len(step.Input), step.Measurements)
	}
	for range iterations {
		x := jointOf(prior)
		for k, d := range models {
			predicted[k], A[k] = densePredict(x, steps[k])
			q[k] = d.updateXU(predicted[k])
			x = q[k].block(d.nx)
		}
		for k := K - 2; k >= 0; k-- {
			// The print lacks the transpose of A. The columns of G for u are zero, and left out.
			G := product(product(q[k].Z.Slice(0, q[k].z.Len(), 0, models[k].nx), A[k+1].T()), inverse(predicted[k+1].Z))
			revision := q[k+1].block(models[k+1].nx)
			revision.z.SubVec(revision.z, predicted[k+1].z)
			revision.Z.Sub(revision.Z, predicted[k+1].Z)
			q[k].z.AddVec(q[k].z, product(G, revision.z).ColView(0))
			q[k].Z.Add(q[k].Z, product(product(G, revision.Z), G.T()))
		}
		for k, d := range models {
			d.updateLambda(q[k]) // the print leaves out u and U of the last step: they are the filtered ones
		}
	}
	for k, d := range models {
		states, lambdas = append(states, q[k].block(d.nx).normal()), append(lambdas, d.lambda)
	}
	return states, lambdas
}
