package runs

import (
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/internal/shared/parallel"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const (
	period = 100 * time.Millisecond
	// A tick is scored if it is within reach of a range, and from warmUp after the tag's first.
	reach, warmUp = 5 * period, 2 * time.Second
)

// Method is a way to track.
type Method struct {
	// Adjust, if set, changes each run's configuration.
	Adjust func(*positioning.Config)
	Smooth bool
	// SecondHalf leaves the first half of the ranges unscored.
	SecondHalf bool
}

// Score is how one run went. Errors are horizontal, in metres.
type Score struct {
	RMSE, HeightRMSE float64
	// In95 is the share of fixes whose 95 % ellipse holds the truth, and Available the share of ticks with a fix.
	In95, Available float64
	// LogLoss is the mean of −ln N(error; covariance). Neither a tight nor a huge ellipse can win it.
	LogLoss float64
	// Final is the engine's state at the end.
	Final positioning.Diagnostics
}

type tracker interface {
	Observe(obs.Observation)
	Idle() bool
	Flush() []*positioning.Report
	Diagnostics() positioning.Diagnostics
}

// Replay tracks the run, and passes on each report.
func (r *Run) Replay(m Method, take func(*positioning.Report)) (positioning.Diagnostics, error) {
	site := r.Site
	if m.Adjust != nil {
		m.Adjust(&site)
	}
	engine, err := positioning.New(site)
	if err != nil {
		return positioning.Diagnostics{}, err
	}
	var t tracker = engine
	tick := func(now obs.Time) []*positioning.Report {
		report := engine.Tick(now)
		if site.Lag > 0 {
			report = report.Smoothed
		}
		return []*positioning.Report{report}
	}
	if m.Smooth {
		smoother, _ := positioning.NewSmoother(site) // New took the same
		t, tick = smoother, smoother.Tick
	}
	takeAll := func(reports []*positioning.Report) {
		for _, report := range reports {
			if report != nil {
				take(report)
			}
		}
	}
	now := r.Observations[0].Time.Ceil(period)
	for _, o := range r.Observations {
		for ; now < o.Time && !t.Idle(); now = now.Add(period) {
			takeAll(tick(now))
		}
		now = max(now, o.Time.Ceil(period))
		t.Observe(o)
	}
	takeAll(tick(now))
	takeAll(t.Flush())
	return t.Diagnostics(), nil
}

type slot struct {
	tag string
	at  obs.Time
}

// slots returns the ticks that are scored.
func (r *Run) slots(secondHalf bool) map[slot]bool {
	first, last, slots := map[string]obs.Time{}, map[string]obs.Time{}, map[slot]bool{}
	for _, o := range slices.Backward(r.Observations) {
		first[o.Tag], last[o.Tag] = o.Time, max(last[o.Tag], o.Time)
	}
	since := r.Observations[0].Time
	if secondHalf {
		since = r.Observations[len(r.Observations)/2].Time
	}
	done := map[string]obs.Time{}
	for _, o := range r.Observations {
		at := max(o.Time.Ceil(period), done[o.Tag])
		for ; at < o.Time.Ceil(period).Add(reach); at = at.Add(period) {
			if at > max(first[o.Tag].Add(warmUp), since) && at < last[o.Tag] {
				slots[slot{o.Tag, at}] = true
			}
		}
		done[o.Tag] = at
	}
	return slots
}

// Truth is where a tag was, unless that is unknown or known to be wrong.
func (r *Run) Truth(tag string, at obs.Time) (r3.Vec, bool) {
	position, known := r.truth[tag].At(at)
	return position, known && !slices.ContainsFunc(r.unscored, func(span [2]float64) bool { return span[0] <= at.Seconds() && at.Seconds() <= span[1] })
}

// Score tracks the run and scores its fixes.
func (r *Run) Score(m Method) (s Score, err error) {
	slots, fixes, scored := r.slots(m.SecondHalf), 0.0, 0.0
	s.Final, err = r.Replay(m, func(report *positioning.Report) {
		for i := range report.Fixes {
			fix := &report.Fixes[i]
			if !slots[slot{fix.Tag, report.Time}] {
				continue
			}
			fixes++
			if truth, known := r.Truth(fix.Tag, report.Time); known {
				d, c := r3.Sub(fix.Position, truth), geo.Covariance(fix.Covariance)
				nees := c.NEES(d.X, d.Y)
				s.RMSE, s.HeightRMSE = s.RMSE+d.X*d.X+d.Y*d.Y, s.HeightRMSE+d.Z*d.Z
				s.In95 += num.Indicator(nees < geo.NEES95)
				s.LogLoss += nees/2 + math.Log(2*math.Pi*math.Sqrt(c.XX*c.YY-c.XY*c.XY))
				scored++
			}
		}
	})
	s.RMSE, s.HeightRMSE = math.Sqrt(s.RMSE/scored), math.Sqrt(s.HeightRMSE/scored)
	s.In95, s.LogLoss, s.Available = s.In95/scored, s.LogLoss/scored, fixes/float64(len(slots))
	return s, err
}

// ScoreAll scores every run.
func ScoreAll(all []*Run, m Method) ([]Score, error) {
	scores, errs := make([]Score, len(all)), make([]error, len(all))
	parallel.For(len(all), func(i int) { scores[i], errs[i] = all[i].Score(m) })
	return scores, errors.Join(errs...)
}

// Source is the mean of one source's runs. Ratio is the geometric mean of their RMSE over their baselines'.
type Source struct {
	Name                            string
	Ratio, In95, LogLoss, Available float64
}

// BySource gathers the scores of runs that are in order of name.
func BySource(all []*Run, scores []Score) (sources []Source) {
	for start, end := 0, 0; start < len(all); start = end {
		for end < len(all) && all[end].Source == all[start].Source {
			end++
		}
		each := make([]Source, end-start)
		for i, s := range scores[start:end] {
			each[i] = Source{all[start].Source, s.RMSE / all[start+i].Baseline, s.In95, s.LogLoss, s.Available}
		}
		sources = append(sources, Mean(each))
	}
	return sources
}

// Mean has the geometric mean of the ratios, the least availability, and the plain mean of the rest.
func Mean(sources []Source) Source {
	if len(sources) == 0 {
		return Source{Ratio: math.NaN(), In95: math.NaN()}
	}
	mean, share := Source{Name: sources[0].Name, Ratio: 1, Available: 1}, 1/float64(len(sources))
	for _, s := range sources {
		mean.Ratio *= math.Pow(s.Ratio, share)
		mean.In95, mean.LogLoss, mean.Available = mean.In95+share*s.In95, mean.LogLoss+share*s.LogLoss, min(mean.Available, s.Available)
	}
	return mean
}

// Worst has the worst of each figure.
func Worst(sources []Source) Source {
	worst := sources[0]
	for _, s := range sources {
		worst = Source{"", max(worst.Ratio, s.Ratio), min(worst.In95, s.In95), max(worst.LogLoss, s.LogLoss), min(worst.Available, s.Available)}
	}
	return worst
}
