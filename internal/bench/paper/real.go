package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"skewd/internal/installer/chart"
	"skewd/internal/installer/eval"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/noise"
	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

// realErrors draws the noise from each real run's range errors in turn.
func realErrors(s settings) (findings, error) {
	paths, err := filepath.Glob(filepath.Join(s.UWB, "*", "ranges.csv"))
	if err != nil || len(paths) == 0 {
		return findings{}, fmt.Errorf("%s: no folder in it has a ranges.csv", s.UWB)
	}
	f := findings{title: "Real UWB errors: RMSE in metres", rows: [][]string{{"Errors from"}}}
	var runs []string
	var results [][]score
	for _, path := range paths {
		folder := filepath.Dir(path)
		pool, err := rangeErrors(folder)
		if err != nil {
			return findings{}, err
		}
		drawError := func(random *rand.Rand) float64 { return pool[random.IntN(len(pool))] }
		scores := compete(walkModel(walks[0], drawError), s.Runs/2, fittedTo(pool).filters(stfIterations, rivalIterations))
		row := []string{filepath.Base(folder)}
		for _, score := range scores {
			row = append(row, fmt.Sprintf("%.3f", score.rmse()))
		}
		runs, results, f.rows = append(runs, row[0]), append(results, scores), append(f.rows, row)
	}

	p := chart.New("Real UWB errors", "RMSE over STF's (%)", "")
	p.NominalY(runs...)
	p.Legend.Top, p.Legend.YOffs = false, 6
	overall := []string{"Geometric mean, STF = 1"}
	for i, filter := range results[0] {
		ratios, points := make([]float64, len(results)), make(plotter.XYs, len(results))
		for run, scores := range results {
			ratios[run] = scores[i].rmse() / scores[0].rmse()
			points[run] = plotter.XY{X: 100 * (ratios[run] - 1), Y: float64(run)}
		}
		f.rows[0], overall = append(f.rows[0], filter.name), append(overall, fmt.Sprintf("%.3f", stat.GeometricMean(ratios, nil)))
		p.Marks(filter.name, chart.Colour(i), draw.CircleGlyph{}, points)
	}
	p.Y.Min, p.Y.Max, p.X.Min, p.X.Max = -0.5, float64(len(runs))-0.5, p.X.Min-2, 1.3*p.X.Max
	f.rows, f.panels = append(f.rows, overall), []*chart.Panel{p}
	return f, nil
}

// fittedTo fits each family by maximum likelihood, with the paper's degrees of freedom.
func fittedTo(pool []float64) assumptions {
	sample := noise.NewSample(pool, 1e-3)
	return assumptions{
		normal:  sample.Fit(noise.Normal()),
		student: sample.Fit(noise.Family{MinDof: paperDof, MaxDof: paperDof}),
		skewT:   sample.Fit(noise.Family{Skewed: true, MinDof: paperDof, MaxDof: paperDof}),
	}
}

// rangeErrors returns by how much each range of a run exceeds the true distance.
func rangeErrors(folder string) (pool []float64, err error) {
	anchors, truths, err := readGeometry(folder)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(filepath.Join(folder, "ranges.csv"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader, err := table.NewRangeReader(file.Name(), file, func(warning string) { fmt.Fprintln(os.Stderr, warning) })
	for err == nil {
		var o obs.Observation
		o, err = reader.Next()
		ranges, _ := o.Value.(obs.Ranges)
		at, known := truths[o.Tag].At(o.Time)
		for _, r := range ranges {
			if anchor, listed := anchors[r.Anchor]; known && listed {
				pool = append(pool, r.Metres-r3.Norm(r3.Sub(at, anchor)))
			}
		}
	}
	switch {
	case !errors.Is(err, io.EOF):
		return nil, err
	case len(pool) == 0:
		return nil, fmt.Errorf("%s: no range has both a listed anchor and truth", folder)
	}
	return pool, nil
}

func readGeometry(folder string) (map[string]r3.Vec, map[string]eval.Truth, error) {
	listed, err := table.ReadAnchors(filepath.Join(folder, "anchors.csv"))
	if err != nil {
		return nil, nil, err
	}
	track, err := table.ReadTrack(filepath.Join(folder, "truth.csv"))
	if err != nil {
		return nil, nil, err
	}
	anchors, truths := map[string]r3.Vec{}, map[string]eval.Truth{}
	for _, anchor := range listed {
		anchors[anchor.ID] = geo.Vec(*anchor.Position)
	}
	for tag, points := range track.Tags {
		truths[tag] = eval.NewTruth(points)
	}
	return anchors, truths, nil
}
