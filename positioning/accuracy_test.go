package positioning_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"skewd/config"
	"skewd/internal/installer/eval"
	"skewd/internal/shared/table"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// recording is one real run with its truth.
type recording struct {
	site   config.Site
	ranges []obs.Observation
	truth  map[string]eval.Truth
	// unscored are the spans, in seconds, in which the truth is known to be wrong.
	unscored [][2]float64
}

func readRecording(t *testing.T, name string) *recording {
	file := func(base string) string { return path.Join("data/uwb", name, base) }
	var meta struct {
		Height   *float64     `json:"tag_height"`
		Unscored [][2]float64 `json:"truth_bad_intervals_s"`
	}
	site := config.Default().Site
	track, err := table.ReadTrack(testkit.Shared(t, file("truth.csv")))
	err = errors.Join(err, json.Unmarshal(testkit.ReadShared(t, file("meta.json")), &meta), site.LoadAnchors(testkit.Shared(t, file("anchors.csv"))))
	if err != nil {
		t.Fatal(err)
	}
	site.TagHeight = meta.Height
	r := &recording{site: site, truth: map[string]eval.Truth{}, unscored: meta.Unscored}
	for tag, points := range track.Tags {
		r.truth[tag] = eval.NewTruth(points)
	}
	reader, err := table.NewRangeReader(name, bytes.NewReader(testkit.ReadShared(t, file("ranges.csv"))), func(string) {})
	for err == nil {
		var o obs.Observation
		if o, err = reader.Next(); err == nil {
			r.ranges = append(r.ranges, o)
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return r
}

// track returns the fixes that come within 0.5 s of a range, from 2 s after each tag's first.
func (r *recording) track() (got outcomes) {
	engine := newEngine(r.site)
	first, last := map[string]obs.Time{}, map[string]obs.Time{}
	var now obs.Time
	for _, o := range r.ranges {
		for ; now < o.Time; now = now.Add(tickPeriod) {
			seconds := now.Seconds()
			bad := slices.ContainsFunc(r.unscored, func(span [2]float64) bool { return span[0] <= seconds && seconds <= span[1] })
			for _, fix := range engine.Tick(now).Fixes {
				truth, known := r.truth[fix.Tag].At(now)
				if known && !bad && now.Sub(first[fix.Tag]) > 20*tickPeriod && now.Sub(last[fix.Tag]) < 5*tickPeriod {
					got = append(got, outcome{fix, seconds, truth})
				}
			}
		}
		if _, seen := first[o.Tag]; !seen {
			first[o.Tag] = o.Time
		}
		last[o.Tag] = o.Time
		engine.Observe(o)
	}
	return got
}

func TestRealSitesBeatTheGatedEKFWithHonestEllipses(t *testing.T) {
	skipIfShort(t)
	baselines, err := csv.NewReader(bytes.NewReader(testkit.ReadShared(t, "data/uwb/baselines.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	type sums struct{ logRatio, covered, runs float64 }
	sources := map[string]sums{}
	for _, row := range baselines[1:] {
		baseline, err := strconv.ParseFloat(row[slices.Index(baselines[0], "gated_ekf")], 64)
		if err != nil {
			t.Fatal(err)
		}
		got := readRecording(t, row[0]).track()
		source, _, _ := strings.Cut(row[0], "-")
		s := sources[source]
		sources[source] = sums{s.logRatio + math.Log(got.rmse()/baseline), s.covered + got.covered(), s.runs + 1}
	}

	var logRatio, covered float64
	for name, s := range sources {
		wantBelow(t, name+"'s RMSE over the gated EKF's", math.Exp(s.logRatio/s.runs), 0.9)
		wantAbove(t, name+"'s coverage", s.covered/s.runs, 0.85)
		logRatio, covered = logRatio+s.logRatio/s.runs/float64(len(sources)), covered+s.covered/s.runs/float64(len(sources))
	}
	wantBelow(t, "the RMSE over the gated EKF's", math.Exp(logRatio), 0.68)
	wantBelow(t, "the coverage's distance from 95 %", math.Abs(covered-0.95), 0.03)
}
