package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"

	"skewd/internal/installer/chart"
	"skewd/internal/shared/baseline"
	"skewd/internal/shared/noise"
	"skewd/internal/shared/parallel"
	"skewd/positioning/skewt"
)

var truncationMethods = []string{"Optimal order", "Other order", "VB"}

// truncationOrder studies a single update with skew-normal errors, so that truncation is the only approximation.
func truncationOrder(s settings) (findings, error) {
	shapes := []float64{1, 3, 5, 10, 20}
	f := findings{
		title: "Truncation: mean distance from the exact mean in millimetres (NEES)",
		rows:  [][]string{append([]string{"Prior σ (m)", "δ (m)"}, truncationMethods...)},
	}
	for _, sigma := range []float64{1, 20} {
		distances, neeses := make([]plotter.XYs, len(truncationMethods)), make([]plotter.XYs, len(truncationMethods))
		for _, shape := range shapes {
			row := []string{fmt.Sprint(sigma), fmt.Sprint(shape)}
			for i, result := range compareTruncations(sigma, shape, 5*s.Runs, s.Particles) {
				distance, nees := 1000*stat.Mean(result.distances, nil), stat.Mean(result.neeses, nil)
				row = append(row, fmt.Sprintf("%.1f (%.1f)", distance, nees))
				distances[i], neeses[i] = append(distances[i], plotter.XY{X: shape, Y: distance}), append(neeses[i], plotter.XY{X: shape, Y: nees})
			}
			f.rows = append(f.rows, row)
		}
		// The wide prior comes last and is the one plotted: the orders hardly differ under the narrow one.
		prior := fmt.Sprintf(", prior σ = %g m", sigma)
		f.panels = []*chart.Panel{
			truncationPanel("Distance from the exact mean"+prior, "mm", shapes, distances),
			truncationPanel("Honesty of the covariance"+prior, "NEES", shapes, neeses),
		}
	}
	f.panels[1].Reference("Honest", plotter.XYs{{X: shapes[0], Y: 3}, {X: shapes[len(shapes)-1], Y: 3}})
	return f, nil
}

func truncationPanel(title, yLabel string, shapes []float64, curves []plotter.XYs) *chart.Panel {
	p := chart.New(title, "δ (m)", yLabel)
	for i, curve := range curves {
		p.MarkedLine(truncationMethods[i], chart.Colour(i), curve)
	}
	chart.Logarithmic(&p.Y)
	chart.TicksAt(&p.X, shapes...)
	p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), math.Pow(10, math.Ceil(math.Log10(p.Y.Max)))
	p.Legend.Left, p.Legend.XOffs = true, 8
	return p
}

type truncationResult struct{ distances, neeses []float64 }

func compareTruncations(sigma, shape float64, runs, samples int) []truncationResult {
	actual := skewt.Dist{Spread: 1, Shape: shape, Dof: math.Inf(1)}
	m, density := model{start: vector{sigma, sigma, 0.22, 0.1}, steps: 1, drawError: actual.Rand}, noise.NewTable(actual)
	results := make([]truncationResult, len(truncationMethods))
	for i := range results {
		results[i] = truncationResult{make([]float64, runs), make([]float64, runs)}
	}
	// Each run seeds its own numbers, so the order does not matter.
	parallel.For(runs, func(run int) {
		t := m.simulate(run)
		optimal := t.filter(actual, new(skewt.Filter).Update)[0]
		variational := t.filter(actual, (&baseline.Filter{Method: baseline.STVBF, MaxIterations: 1000, Tolerance: 1e-3}).Update)[0]
		exact := t.exactMean(density, optimal, samples)
		for i, x := range []skewt.Normal{optimal, t.truncateInOtherOrder(actual), variational} {
			results[i].distances[run] = floats.Distance(x.Mean[:3], exact[:3], 2)
			_, results[i].neeses[run] = positionError(x, t.truth[0][:])
		}
	})
	return results
}

// truncateInOtherOrder applies a random constraint each time, but never the best while there is a choice.
func (t trial) truncateInOtherOrder(actual skewt.Dist) skewt.Normal {
	n := stateLength + len(rows)
	z := skewt.Normal{Mean: make([]float64, n), Covariance: make([]float64, n*n)}
	Z := mat.NewDense(n, n, z.Covariance)
	Z.Copy(mat.NewDense(stateLength, stateLength, diagonal(t.start)))
	measurements := t.problem(skewt.Dist{Spread: actual.Spread, Dof: actual.Dof})[0].Measurements
	var left []int
	for i := range measurements {
		u := stateLength + i
		Z.Set(u, u, 1)
		measurements[i].Row = slices.Concat(rows[i], make([]float64, i), []float64{actual.Shape})
		left = append(left, u)
	}
	new(skewt.Filter).Update(z, measurements)

	for len(left) > 0 {
		ratios := make([]float64, len(left))
		for i, u := range left {
			ratios[i] = z.Mean[u] / math.Sqrt(Z.At(u, u))
		}
		next := (floats.MinIdx(ratios) + 1 + t.random.IntN(max(len(left)-1, 1))) % len(left)
		z.Truncate(left[next])
		left = slices.Delete(left, next, next+1)
	}
	return skewt.Normal{Mean: z.Mean[:stateLength], Covariance: mat.DenseCopyOf(Z.Slice(0, stateLength, 0, stateLength)).RawMatrix().Data}
}

// exactMean integrates the posterior by importance sampling. The samples come in mirrored pairs
// from a widened guess, which changes the precision of the answer but not its limit.
func (t trial) exactMean(density *noise.Table, guess skewt.Normal, samples int) []float64 {
	const widening = 1.3
	var factor mat.Cholesky
	if !factor.Factorize(mat.NewSymDense(stateLength, guess.Covariance)) {
		panic("the filter's covariance is not positive definite")
	}
	U := factor.RawU()
	points, weights := make([]vector, samples), make([]float64, samples)
	var draw vector
	for p := range points {
		if p%2 == 0 {
			draw = jittered(vector{}, vector{1, 1, 1, 1}, t.random)
		} else {
			floats.Scale(-1, draw[:])
		}
		x := &points[p]
		for i := range x {
			x[i] = guess.Mean[i]
			for j := range i + 1 {
				x[i] += widening * U.At(j, i) * draw[j]
			}
			weights[p] += (draw[i]*draw[i] - x[i]*x[i]/(t.start[i]*t.start[i])) / 2
		}
		weights[p] += logLikelihood(density, t.values[0], x)
	}
	return moments(points, normalise(weights)).Mean
}
