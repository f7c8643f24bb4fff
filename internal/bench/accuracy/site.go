package main

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"skewd/internal/bench/runs"
)

// faults scores the second half of each run with its site spoilt, against the same half as recorded.
func (b *bench) faults() error {
	method := b.tuned(nil)
	method.SecondHalf = true
	recorded, err := runs.ScoreAll(b.runs, method)
	if err != nil {
		return err
	}
	b.header("Fault", "Growth in RMSE", "In the ellipse", "In the ellipse, other runs")
	for _, fault := range runs.Faults() {
		var spoilt []*runs.Run
		for i, r := range b.runs {
			for draw := 0; draw < b.Draws && len(r.Site.Anchors) >= fault.Fewest; draw++ {
				s := r.With(fault, b.Seed+uint64(draw))
				// Each run is its own source here, and its baseline is its score as recorded.
				s.Source, s.Baseline = r.Name, recorded[i].RMSE
				spoilt = append(spoilt, s)
			}
		}
		scores, err := runs.ScoreAll(spoilt, method)
		if err != nil {
			return err
		}
		all := runs.BySource(spoilt, scores)
		walks := runs.Mean(slices.DeleteFunc(slices.Clone(all), func(s runs.Source) bool { return !b.Walks.MatchString(s.Name) }))
		others := runs.Mean(slices.DeleteFunc(all, func(s runs.Source) bool { return b.Walks.MatchString(s.Name) }))
		b.row("%s | %.2f | %.0f %% | %.0f %%", fault.Name, walks.Ratio, 100*walks.In95, 100*others.In95)
	}
	return nil
}

// walk places each walk's anchors from nothing, and tracks it again with them.
func (b *bench) walk() error {
	b.header("Run", "Anchors' error (m)", "Growth in RMSE")
	var errs, growths []float64
	for _, r := range b.runs {
		if !b.Walks.MatchString(r.Name) {
			continue
		}
		walked, rms, err := r.Walked(b.tuned(nil))
		if err != nil {
			return err
		}
		scores, err := runs.ScoreAll([]*runs.Run{walked, r}, b.tuned(nil))
		if err != nil {
			return err
		}
		errs, growths = append(errs, rms), append(growths, scores[0].RMSE/scores[1].RMSE)
		b.row("%s | %.2f | %.2f", r.Name, rms, growths[len(growths)-1])
	}
	b.row("Geometric mean | %.2f | %.2f", stat.GeometricMean(errs, nil), stat.GeometricMean(growths, nil))
	return nil
}
