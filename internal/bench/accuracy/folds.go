package main

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"skewd/internal/bench/runs"
)

// fitted matches the parameters that bear on UWB runs.
var fitted = regexp.MustCompile(`^(uwb|site|filter|motion\.Indoor)\.`)

// loss is what a fold minimises: the log of the RMSE, and half of the log loss per axis.
func loss(s runs.Source) float64 { return math.Log(s.Ratio) + s.LogLoss/4 }

// folds leaves each source out in turn, refits every parameter to the others, and scores the one left out.
//
// All folds share one set of trials, in which each parameter is drawn from half to twice its default. A fold
// regresses its sources' loss on each parameter's logarithm and the square of that, and takes each one's best value.
// Nothing draws it to the default, so a parameter that does not matter lands anywhere in its range.
func (b *bench) folds() error {
	defaults, err := defaultParameters()
	if err != nil {
		return err
	}
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(defaults)), func(name string) bool { return !fitted.MatchString(name) || defaults[name] == 0 })
	if least := 3 * len(names); b.Trials < least {
		return fmt.Errorf("%d parameters need at least %d trials", len(names), least)
	}
	score := func(doublings []float64) ([]runs.Source, error) {
		set := overrides{}
		for i, name := range names {
			set[name] = defaults[name] * math.Exp2(doublings[i])
		}
		scores, err := runs.ScoreAll(b.runs, b.tuned(set))
		return runs.BySource(b.runs, scores), err
	}

	random, design := rand.New(rand.NewPCG(b.Seed, 0)), mat.NewDense(b.Trials, 2*len(names)+1, nil)
	trials := make([][]runs.Source, b.Trials)
	for t := range trials {
		row := design.RawRowView(t)
		for i := range names {
			row[i] = 2*random.Float64() - 1
			row[len(names)+i] = row[i] * row[i]
		}
		row[len(row)-1] = 1
		if trials[t], err = score(row); err != nil {
			return err
		}
	}
	if len(trials[0]) < 2 {
		return errors.New("leaving a source out needs two or more")
	}

	b.summaryHeader("Left out")
	var leftOut []runs.Source
	for fold := range trials[0] {
		losses := mat.NewVecDense(b.Trials, nil)
		for t, sources := range trials {
			losses.SetVec(t, loss(runs.Mean(slices.Delete(slices.Clone(sources), fold, fold+1))))
		}
		var c mat.VecDense
		if err := c.SolveVec(design, losses); err != nil {
			return err
		}
		best := make([]float64, len(names))
		for i := range best {
			best[i] = lowest(c.AtVec(i), c.AtVec(len(names)+i))
		}
		sources, err := score(best)
		if err != nil {
			return err
		}
		leftOut = append(leftOut, sources[fold])
		b.summary(sources[fold].Name, sources[fold:fold+1])
	}
	b.summary("All", leftOut)
	return nil
}

// lowest is where slope·x + curvature·x² is least, from −1 to 1.
func lowest(slope, curvature float64) float64 {
	if 2*curvature > math.Abs(slope) {
		return -slope / (2 * curvature)
	}
	return -math.Copysign(1, slope)
}
