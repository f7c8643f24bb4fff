package outputs

import (
	"iter"
	"log/slog"
	"slices"
	"sync"
	"time"

	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
)

// pace is a rate limit on the reports' own time, so that a replay is thinned as a live run is.
type pace struct {
	last    obs.Time
	started bool
}

// due reports whether a position may go at now, and if so counts it as gone.
func (p *pace) due(now obs.Time, interval time.Duration) bool {
	const rounding = time.Microsecond // of a period such as 1/3 s
	if since := now.Sub(p.last); p.started && since >= 0 && since < interval-rounding {
		return false
	}
	*p = pace{now, true}
	return true
}

// feed picks the tags and ticks that an integration gets.
type feed struct {
	interval time.Duration
	// only is empty when every tag is wanted.
	only  map[string]bool
	paces map[string]pace
}

func newFeed(settings option.Feed, defaultRate float64) feed {
	f := feed{interval: option.Interval(settings.Limit, defaultRate), only: map[string]bool{}, paces: map[string]pace{}}
	for _, tag := range settings.Tags {
		f.only[tag] = true
	}
	return f
}

func (f *feed) wants(tag string) bool { return len(f.only) == 0 || f.only[tag] }

// fixes yields the wanted fixes, each with whether the rate limit lets it through.
func (f *feed) fixes(report *positioning.Report) iter.Seq2[*positioning.Fix, bool] {
	return func(yield func(*positioning.Fix, bool) bool) {
		for _, status := range report.Changes {
			if status.Forgotten {
				delete(f.paces, status.Tag)
			}
		}
		for i := range report.Fixes {
			fix := &report.Fixes[i]
			if !f.wants(fix.Tag) {
				continue
			}
			pace := f.paces[fix.Tag]
			due := pace.due(report.Time, f.interval)
			f.paces[fix.Tag] = pace
			if !yield(fix, due) {
				return
			}
		}
	}
}

// needsOrigin returns a test for fixes that have a latitude, which warns of the first that has none.
func needsOrigin(log *slog.Logger, output string) func(*positioning.Fix) bool {
	warn := sync.OnceFunc(func() {
		log.Warn("an output has no positions to give", "output", output, "error", "it needs latitude and longitude; add origin to the configuration")
	})
	return func(fix *positioning.Fix) bool {
		if fix.Geo == nil {
			warn()
		}
		return fix.Geo != nil
	}
}

// findFix returns a tag's fix, or nil.
func findFix(report *positioning.Report, tag string) *positioning.Fix {
	if i := slices.IndexFunc(report.Fixes, func(fix positioning.Fix) bool { return fix.Tag == tag }); i >= 0 {
		return &report.Fixes[i]
	}
	return nil
}
