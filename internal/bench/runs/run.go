// Package runs loads real recordings with their truth, replays them and scores the fixes.
package runs

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"skewd/config"
	"skewd/internal/installer/eval"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// Run is one recording: a folder with anchors.csv, ranges.csv, truth.csv and meta.json.
type Run struct {
	// Source is the Name up to its first hyphen. Runs of one source share their radios and their room.
	Name, Source string
	Site         positioning.Config
	Observations []obs.Observation
	// Baseline is another estimator's horizontal RMSE in metres, or zero.
	Baseline float64

	truth map[string]eval.Truth
	// unscored are the spans, in seconds, in which the truth is known to be wrong.
	unscored [][2]float64
}

// Load reads every run in a folder, and their baselines from the column gated_ekf of its baselines*.csv.
func Load(folder string) ([]*Run, error) {
	baselines := map[string]float64{}
	files, _ := filepath.Glob(filepath.Join(folder, "baselines*.csv"))
	for _, file := range files {
		err := table.Each(file, []table.Column{{Name: "run"}, {Name: "gated_ekf"}}, func(row *table.Reader) { baselines[row.Text(0)] = row.Number(1) })
		if err != nil {
			return nil, err
		}
	}
	var all []*Run
	files, _ = filepath.Glob(filepath.Join(folder, "*", "ranges.csv"))
	for _, file := range files {
		r, err := load(filepath.Dir(file))
		if err != nil {
			return nil, err
		}
		r.Baseline, all = baselines[r.Name], append(all, r)
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("%s has no folder with a ranges.csv", folder)
	}
	return all, nil
}

func load(folder string) (*Run, error) {
	var meta struct {
		Height   *float64     `json:"tag_height"`
		Unscored [][2]float64 `json:"truth_bad_intervals_s"`
	}
	if text, err := os.ReadFile(filepath.Join(folder, "meta.json")); err == nil {
		if err := json.Unmarshal(text, &meta); err != nil {
			return nil, fmt.Errorf("%s: meta.json: %w", folder, err)
		}
	}
	site := config.Default().Site
	site.TagHeight = meta.Height
	truth, err := table.ReadTrack(filepath.Join(folder, "truth.csv"))
	if err = errors.Join(err, site.LoadAnchors(filepath.Join(folder, "anchors.csv"))); err != nil {
		return nil, err
	}
	r := &Run{Name: filepath.Base(folder), Site: site.Positioning(), truth: map[string]eval.Truth{}, unscored: meta.Unscored}
	r.Source, _, _ = strings.Cut(r.Name, "-")
	for tag, points := range truth.Tags {
		r.truth[tag] = eval.NewTruth(points)
	}
	return r, r.readRanges(filepath.Join(folder, "ranges.csv"))
}

func (r *Run) readRanges(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	reader, err := table.NewRangeReader(path, file, func(string) {})
	for err == nil {
		var o obs.Observation
		if o, err = reader.Next(); err == nil && o.Tag != "" {
			r.Observations = append(r.Observations, o)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// Thinned returns the run with only the first so long of each tag, if it has over two. Those are still points, at which little happens later.
func (r *Run) Thinned(keep time.Duration) *Run {
	if len(r.truth) <= 2 {
		return r
	}
	thin, first := *r, map[string]obs.Time{}
	thin.Observations = nil
	for _, o := range r.Observations {
		if _, seen := first[o.Tag]; !seen {
			first[o.Tag] = o.Time
		}
		if o.Time.Sub(first[o.Tag]) < keep {
			thin.Observations = append(thin.Observations, o)
		}
	}
	return &thin
}
