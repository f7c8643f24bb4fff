package calibrate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"skewd/internal/installer/chart"
	"skewd/internal/shared/noise"
	"skewd/positioning/skewt"
)

// Plot draws the histogram of the errors under the most likely normal, t and skew-t densities.
func (r *Result) Plot(path string) error {
	sample, sorted := r.sample, slices.Sorted(slices.Values(r.errors))
	// window spans the errors between two quantiles, but not wild ones.
	window := func(tail, scales float64) (low, high float64) {
		cut := int(tail * float64(len(sorted)))
		low, high = max(sorted[cut], sample.Median-scales*sample.Scale), min(sorted[len(sorted)-1-cut], sample.Median+scales*sample.Scale)
		return low - sample.Scale, high + sample.Scale
	}
	bulk := chart.New("Range errors, less offsets and slope", "Error (m)", "Density (1/m)")
	tails := chart.New("The same on a logarithmic scale", "Error (m)", "Density (1/m)")
	bulk.X.Min, bulk.X.Max = window(0.01, 7)
	tails.X.Min, tails.X.Max = window(0.001, 30)
	drawHistogram(bulk, sorted, false)
	lone := drawHistogram(tails, sorted, true)

	dists := []skewt.Dist{sample.Fit(skewT), sample.Fit(noise.Family{MinDof: skewT.MinDof, MaxDof: skewT.MaxDof}), sample.Fit(noise.Normal())}
	for i, name := range []string{"Skew-t", "Student's t", "Normal"} {
		bulk.Line(name, chart.Colour(i), densityCurve(dists[i], bulk.X.Min, bulk.X.Max))
		tails.Line(fmt.Sprintf("%s, log-likelihood %.3f", name, sample.LogLikelihood(dists[i])), chart.Colour(i), densityCurve(dists[i], tails.X.Min, tails.X.Max))
	}
	bulk.Y.Min, bulk.Y.Max = 0, 1.05*bulk.Y.Max
	chart.Logarithmic(&tails.Y)
	tails.Y.Min, tails.Y.Max = lone/2, 5*tails.Y.Max
	return chart.Save(path, bulk, tails)
}

// drawHistogram fills the panel's horizontal range, and returns the height of a bar with one error.
func drawHistogram(p *chart.Panel, errors []float64, logarithmic bool) (lone float64) {
	bins := make([]plotter.HistogramBin, min(max(int(math.Sqrt(float64(len(errors)))), 20), 80))
	width := (p.X.Max - p.X.Min) / float64(len(bins))
	lone = 1 / (width * float64(len(errors)))
	for i := range bins {
		bins[i].Min, bins[i].Max = p.X.Min+float64(i)*width, p.X.Min+float64(i+1)*width
	}
	for _, e := range errors {
		if at := (e - p.X.Min) / width; at >= 0 && at < float64(len(bins)) {
			bins[int(at)].Weight += lone
		}
	}
	p.Bars("", bins, logarithmic)
	return lone
}

func densityCurve(d skewt.Dist, low, high float64) plotter.XYs {
	const steps, belowAnyAxis = 400, 1e-30
	curve := make(plotter.XYs, steps+1)
	for i := range curve {
		e := low + (high-low)*float64(i)/steps
		curve[i] = plotter.XY{X: e, Y: max(d.Prob(e), belowAnyAxis)}
	}
	return curve
}
