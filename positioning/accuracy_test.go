package positioning_test

import (
	"testing"
	"time"

	"skewd/internal/bench/runs"
	"skewd/internal/testkit"
	"skewd/positioning"
)

func TestRealSitesBeatTheGatedEKFWithHonestEllipses(t *testing.T) {
	skipIfShort(t)
	all := must(runs.Load(testkit.Shared(t, "data/uwb")))
	for name, c := range map[string]struct {
		method runs.Method
		ratio  float64
	}{
		"live":     {runs.Method{}, 0.605},
		"lagged":   {runs.Method{Adjust: func(c *positioning.Config) { c.Lag = time.Second }}, 0.55},
		"smoothed": {runs.Method{Smooth: true}, 0.52},
	} {
		thinned := make([]*runs.Run, len(all))
		for i, r := range all {
			if thinned[i] = r; name != "live" {
				thinned[i] = r.Thinned(10 * time.Second)
			}
		}
		scores := must(runs.ScoreAll(thinned, c.method))
		sources := runs.BySource(all, scores)
		mean, worst := runs.Mean(sources), runs.Worst(sources)
		wantBelow(t, name+": the RMSE over the gated EKF's", mean.Ratio, c.ratio)
		wantBelow(t, name+": the same for the worst source", worst.Ratio, 1)
		wantAbove(t, name+": the coverage", mean.In95, 0.93)
		wantAbove(t, name+": the worst source's coverage", worst.In95, 0.8)
		wantAbove(t, name+": the availability", worst.Available, 0.99)
		for i, s := range scores {
			for _, a := range s.Final.Anchors {
				if a.Finding != "" {
					t.Errorf("%s: %s", all[i].Name, a.Suspect)
				}
			}
		}
	}
}
