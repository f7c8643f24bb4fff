// Command accuracy measures the tracker on a folder of real UWB runs, and prints the tables of docs/accuracy.md.
package main

import (
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"skewd/internal/bench/runs"
	"skewd/internal/shared/tune"
	"skewd/positioning"
)

type settings struct {
	Folder string             `arg:"" type:"existingdir" help:"Folder of runs, each a folder with anchors.csv, ranges.csv, truth.csv and perhaps meta.json."`
	Only   []string           `default:"runs,estimators,ablations" enum:"runs,estimators,ablations,faults,walk,folds,parameters" help:"Tables to print: ${enum}."`
	Match  *regexp.Regexp     `placeholder:"REGEXP" help:"Use only the runs whose names match."`
	Set    map[string]float64 `mapsep:"," placeholder:"NAME=VALUE" help:"Override the models' parameters."`
	Seed   uint64             `help:"First seed of the faults and the folds' trials."`
	Draws  int                `default:"3" help:"Draws of each fault."`
	Trials int                `default:"300" help:"Parameter sets that the folds are fitted on."`
	Walks  *regexp.Regexp     `default:"^(inrol|isas|labyrinth|starloc|util)" placeholder:"REGEXP" help:"The runs whose tag moves among the anchors."`
}

type bench struct {
	settings
	runs []*runs.Run
	out  io.Writer
}

func main() {
	b := &bench{out: os.Stdout}
	command := kong.Parse(&b.settings, kong.Name("accuracy"))
	command.FatalIfErrorf(b.run())
}

func (b *bench) run() (err error) {
	if b.runs, err = runs.Load(b.Folder); err != nil {
		return err
	}
	if b.runs = slices.DeleteFunc(b.runs, func(r *runs.Run) bool { return b.Match != nil && !b.Match.MatchString(r.Name) }); len(b.runs) == 0 {
		return fmt.Errorf("no run matches %s", b.Match)
	}
	set := tune.New(b.Set)
	if _, err := positioning.New(positioning.Config{Tuning: set}); err != nil || len(set.Unknown()) > 0 {
		return fmt.Errorf("unknown parameters %q; --only parameters lists them", set.Unknown())
	}
	for _, r := range b.runs {
		if r.Baseline == 0 {
			own, err := r.Score(estimator("gated-ekf"))
			if r.Baseline = own.RMSE; err != nil {
				return err
			}
		}
	}
	tables := map[string]func() error{
		"runs": b.eachRun, "estimators": b.estimators, "ablations": b.ablations, "faults": b.faults, "walk": b.walk, "folds": b.folds, "parameters": b.parameters,
	}
	for _, name := range b.Only {
		if err := tables[name](); err != nil {
			return err
		}
		fmt.Fprintln(b.out)
	}
	return nil
}

// tuned is the default method with --set and further overrides.
func (b *bench) tuned(overrides map[string]float64) runs.Method {
	all := maps.Collect(maps.All(b.Set))
	maps.Copy(all, overrides)
	return runs.Method{Adjust: func(c *positioning.Config) { c.Tuning = tune.New(all) }}
}

func estimator(name string) runs.Method {
	return runs.Method{Adjust: func(c *positioning.Config) { c.Filter.Estimator = name }}
}

// and is a method with a further change.
func and(m runs.Method, change func(*positioning.Config)) runs.Method {
	first := m.Adjust
	m.Adjust = func(c *positioning.Config) { first(c); change(c) }
	return m
}

func (b *bench) header(cells ...string) {
	fmt.Fprintf(b.out, "| %s |\n|%s\n", strings.Join(cells, " | "), strings.Repeat("---|", len(cells)))
}

func (b *bench) row(format string, values ...any) { fmt.Fprintf(b.out, "| "+format+" |\n", values...) }

func (b *bench) eachRun() error {
	scores, err := runs.ScoreAll(b.runs, b.tuned(nil))
	b.header("Run", "Gated EKF (m)", "skewd (m)", "Height (m)", "In the ellipse", "Log loss")
	for i, s := range scores {
		b.row("%s | %.3f | %.3f | %.2f | %.0f %% | %.2f", b.runs[i].Name, b.runs[i].Baseline, s.RMSE, s.HeightRMSE, 100*s.In95, s.LogLoss)
	}
	fmt.Fprintln(b.out)
	b.summaryHeader("")
	b.summary("All", runs.BySource(b.runs, scores))
	for i, s := range scores {
		for _, finding := range s.Final.Findings {
			fmt.Fprintf(b.out, "\n%s: %s", b.runs[i].Name, finding)
		}
	}
	return err
}

func (b *bench) summaryHeader(first string) {
	b.header(first, "Ratio", "Worst source", "In the ellipse", "Worst source", "Log loss")
}

func (b *bench) summary(name string, sources []runs.Source) {
	mean, worst := runs.Mean(sources), runs.Worst(sources)
	b.row("%s | %.3f | %.2f | %.1f %% | %.0f %% | %.2f", name, mean.Ratio, worst.Ratio, 100*mean.In95, 100*worst.In95, mean.LogLoss)
}

type variant struct {
	name   string
	method runs.Method
}

func (b *bench) compare(title string, variants []variant) error {
	b.summaryHeader(title)
	for _, v := range variants {
		scores, err := runs.ScoreAll(b.runs, v.method)
		if err != nil {
			return err
		}
		b.summary(v.name, runs.BySource(b.runs, scores))
	}
	return nil
}

func (b *bench) estimators() error {
	live := b.tuned(nil)
	variants := []variant{
		{"Default", live},
		{"`--lag 1`", and(live, func(c *positioning.Config) { c.Lag = time.Second })},
		{"`--smooth`", runs.Method{Adjust: live.Adjust, Smooth: true}},
	}
	for _, name := range positioning.Estimators()[1:] {
		variants = append(variants, variant{"`--estimator " + name + "`", estimator(name)})
	}
	return b.compare("Flags", variants)
}

func defaultParameters() (map[string]float64, error) {
	set := tune.New(nil)
	_, err := positioning.New(positioning.Config{Tuning: set})
	return set.Defaults(), err
}

func (b *bench) parameters() error {
	defaults, err := defaultParameters()
	b.header("Parameter", "Default")
	for _, name := range slices.Sorted(maps.Keys(defaults)) {
		b.row("%s | %g", name, defaults[name])
	}
	return err
}
