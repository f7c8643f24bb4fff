package main

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot/plotter"

	"skewd/internal/installer/chart"
)

func panelFor(q float64, xLabel, yLabel string) *chart.Panel {
	return chart.New(fmt.Sprintf("q = %g m", q), xLabel, yLabel)
}

// leaveRoom pads the vertical axis. above is a share of its span, for the legend.
func leaveRoom(p *chart.Panel, above float64) {
	span := p.Y.Max - p.Y.Min
	p.Y.Min, p.Y.Max = p.Y.Min-0.06*span, p.Y.Max+above*span
}

func filtersAgainstParticles(s settings) (findings, error) {
	actual := paperNoise(paperShape)
	estimators := assumptionsFor(actual).filters(stfIterations, rivalIterations)
	filters, sizes := len(estimators), []float64{}
	for _, divisor := range []int{40, 20, 10, 4, 1} {
		estimators, sizes = append(estimators, particleFilter(actual, s.Particles/divisor)), append(sizes, float64(s.Particles/divisor))
	}
	f := findings{title: "Filters against a particle filter", rows: [][]string{{"q (m)", "Filter", "RMSE (m)", "Over the particle filter (%)", "NEES"}}}
	for _, q := range walks {
		scores := compete(walkModel(q, actual.Rand), s.Runs, estimators)
		reference := scores[len(scores)-1]
		p := panelFor(q, "Particles", "RMSE (m)")
		for i, score := range slices.Concat(scores[:filters], scores[len(scores)-1:]) {
			excess := ""
			if i < filters {
				percent, standardError := score.excessOver(reference)
				excess = fmt.Sprintf("%+.1f ± %.1f", percent, standardError)
				p.Line(score.name, chart.Colour(i), plotter.XYs{{X: sizes[0], Y: score.rmse()}, {X: float64(s.Particles), Y: score.rmse()}})
			}
			f.rows = append(f.rows, []string{fmt.Sprint(q), score.name, fmt.Sprintf("%.3f", score.rmse()), excess, fmt.Sprintf("%.1f", score.nees())})
		}
		var curve plotter.XYs
		for i, score := range scores[filters:] {
			curve = append(curve, plotter.XY{X: sizes[i], Y: score.rmse()})
		}
		p.MarkedLine("Particle filter", chart.Ink, curve)
		chart.Logarithmic(&p.X)
		chart.TicksAt(&p.X, sizes...)
		leaveRoom(p, 0.6)
		f.panels = append(f.panels, p)
	}
	return f, nil
}

// sweep varies one number, for each q, and tabulates and plots a figure of each estimator.
type sweep struct {
	title, xLabel, yLabel string
	values                []float64
	logarithmic           bool
	scores                func(q, value float64) []score
	// figure is what is plotted of one of the scores, and cell is what is printed.
	figure func(one score, all []score) (figure float64, cell string)
}

func (s sweep) run() findings {
	f := findings{title: s.title, rows: [][]string{{"q (m)", s.xLabel}}}
	for _, q := range walks {
		var names []string
		curves := map[string]plotter.XYs{}
		for _, value := range s.values {
			scores, row := s.scores(q, value), []string{fmt.Sprint(q), fmt.Sprint(value)}
			names = nil
			for _, score := range scores {
				figure, cell := s.figure(score, scores)
				names, row = append(names, score.name), append(row, cell)
				curves[score.name] = append(curves[score.name], plotter.XY{X: value, Y: figure})
			}
			f.rows = append(f.rows, row)
		}
		f.rows[0] = append(f.rows[0][:2], names...)
		p := panelFor(q, s.xLabel, s.yLabel)
		for i, name := range names {
			p.MarkedLine(name, chart.Colour(i), curves[name])
		}
		if s.logarithmic {
			chart.Logarithmic(&p.X)
		}
		chart.TicksAt(&p.X, s.values...)
		if rival := curves[names[1]]; rival[0].Y < rival[len(rival)-1].Y {
			p.Legend.Left, p.Legend.XOffs = true, 8 // away from curves that rise
		}
		leaveRoom(p, 0.06)
		f.panels = append(f.panels, p)
	}
	return f
}

func againstIterations(title string, runs int, estimators func(a assumptions, iterations int) []estimator) findings {
	actual := paperNoise(paperShape)
	assumed := assumptionsFor(actual)
	return sweep{
		title: title, xLabel: "Iterations", yLabel: "RMSE (m)", values: []float64{1, 2, 3, 5, 10, 30}, logarithmic: true,
		scores: func(q, iterations float64) []score {
			return compete(walkModel(q, actual.Rand), runs, estimators(assumed, int(iterations)))
		},
		figure: func(one score, _ []score) (float64, string) {
			return one.rmse(), fmt.Sprintf("%.2f (%.1f)", one.rmse(), one.nees())
		},
	}.run()
}

func filterIterations(s settings) (findings, error) {
	return againstIterations("Filters: RMSE in metres (NEES) against iterations", s.Runs,
		func(a assumptions, iterations int) []estimator { return a.filters(iterations, iterations) }), nil
}

func smoothers(s settings) (findings, error) {
	return againstIterations("Smoothers: RMSE in metres (NEES) against iterations", s.Runs, assumptions.smoothers), nil
}

func errorAgainstShape(s settings) (findings, error) {
	return sweep{
		title: "Filters: RMSE in metres against δ", xLabel: "δ (m)", yLabel: "RMSE over STF's (%)", values: []float64{0, 1, 3, 5, 10, 20},
		scores: func(q, shape float64) []score {
			actual := paperNoise(shape)
			return compete(walkModel(q, actual.Rand), s.Runs, assumptionsFor(actual).filters(stfIterations, rivalIterations))
		},
		figure: func(one score, all []score) (float64, string) {
			percent, _ := one.excessOver(all[0])
			return percent, fmt.Sprintf("%.2f", one.rmse())
		},
	}.run(), nil
}
