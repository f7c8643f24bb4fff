// Package pipeline joins ingest, positioning and zones into the one path that live input, the demo and replay all take.
// It is a function of the calls made on it, which is why a capture of those calls replays to the same fixes.
package pipeline

import (
	"cmp"
	"encoding/json"
	"io"
	"slices"
	"time"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/shared/num"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// maxPending is the most observations held for one tick. Past it the newest are dropped.
const maxPending = 1 << 16

// Options say where a pipeline's results go.
type Options struct {
	// Report receives each tick's report, in order.
	Report func(*positioning.Report)
	// Notice receives what should be logged.
	Notice func(string)
	// Forward, if set, receives the observations in place of the tracker.
	Forward func(obs.Observation)
	// KeepBacklogs passes on even the observations whose age is unknown, for listing a capture whole.
	KeepBacklogs bool
	// Smooth delays reports so that later observations can improve them.
	Smooth bool
	// Lagged reports the fixed-lag smoother's fixes in place of the live ones.
	Lagged bool
	// OmitLinks leaves the links out of the reports.
	OmitLinks bool
	// Parallel, if set, runs do(0) to do(n−1) on several cores.
	Parallel func(n int, do func(i int))
	Drops    *health.Drops
}

// Pipeline turns one site's bytes into reports. It is not safe for concurrent use.
type Pipeline struct {
	options Options
	ingest  *ingest.Ingest
	// estimator is whichever of engine and smoother is set.
	estimator estimator
	engine    *positioning.Engine
	smoother  *positioning.Smoother
	// location is the part of every range's offset that the config holds, in metres.
	location float64
	// accept takes what ingest emits.
	accept func(obs.Observation)
	// pending holds observations until the tick that they fall in.
	pending []obs.Observation
	last    ingest.Tick
	// offset stamps reports until the first of steps: the ticks, not yet reported, at which the calendar had been stepped.
	offset time.Duration
	steps  []ingest.Tick
}

type estimator interface {
	Observe(obs.Observation)
	Idle() bool
	Flush() []*positioning.Report
	Reconfigure(positioning.Config) error
	Save() ([]byte, error)
	Restore([]byte) error
	Diagnostics() positioning.Diagnostics
}

// New starts a pipeline with no tracks.
func New(site config.Site, options Options) (*Pipeline, error) {
	in, err := ingest.New(site.Sources, options.Drops.Count)
	if err != nil {
		return nil, err
	}
	p := &Pipeline{options: options, ingest: in, accept: options.Forward}
	if p.accept == nil {
		p.accept = p.hold
	}
	p.releaseBacklogs(0) // one can come before the first tick
	if options.Smooth {
		p.smoother, err = positioning.NewSmoother(p.trackerConfig(site))
		p.estimator = p.smoother
	} else {
		p.engine, err = positioning.New(p.trackerConfig(site))
		p.estimator = p.engine
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Pipeline) trackerConfig(site config.Site) positioning.Config {
	c := site.Positioning()
	p.location = num.Or(c.Filter.Location, 0)
	c.Parallel, c.OmitLinks = p.options.Parallel, p.options.OmitLinks
	c.Dropped = p.options.Drops.Count
	return c
}

// Feed takes bytes from a link.
func (p *Pipeline) Feed(chunk ingest.Chunk) { p.ingest.Feed(chunk, p.accept) }

// Observe takes an observation from a file, with its source and time set.
func (p *Pipeline) Observe(o obs.Observation) { p.ingest.Admit(o, p.accept) }

func (p *Pipeline) hold(o obs.Observation) {
	if _, timeless := o.Value.(obs.Navigation); timeless {
		p.estimator.Observe(o)
		return
	}
	if len(p.pending) == maxPending {
		p.options.Drops.Add(health.DropInputOverflow, 1)
		return
	}
	p.pending = append(p.pending, o)
}

// Tick estimates every tag at tick.Time from the observations up to then, and reports.
func (p *Pipeline) Tick(tick ingest.Tick) {
	if tick.Wall.Offset != p.last.Wall.Offset {
		p.steps = append(p.steps, tick)
	}
	p.last = tick
	p.ingest.SetWallClock(tick.Wall)
	p.releaseBacklogs(tick.Time)
	p.release(tick.Time)
	p.notify(p.ingest.Notices()...)
	if p.smoother == nil {
		report := p.engine.Tick(tick.Time)
		if p.options.Lagged {
			p.notify(report.Notices...)
			report = report.Smoothed
		}
		if report != nil {
			p.report(report)
		}
		return
	}
	for _, report := range p.smoother.Tick(tick.Time) {
		p.report(report)
	}
}

// releaseBacklogs takes what ingest held back after a stall. Ingest holds nothing until this is first called.
func (p *Pipeline) releaseBacklogs(now obs.Time) {
	if !p.options.KeepBacklogs {
		p.ingest.Release(now, p.accept)
	}
}

// release hands the estimator the observations up to now, in order of time.
func (p *Pipeline) release(now obs.Time) {
	byTime := func(a, b obs.Observation) int { return cmp.Compare(a.Time, b.Time) }
	if !slices.IsSortedFunc(p.pending, byTime) {
		slices.SortStableFunc(p.pending, byTime)
	}
	due := 0
	for ; due < len(p.pending) && p.pending[due].Time <= now; due++ {
		p.estimator.Observe(p.pending[due])
	}
	p.pending = slices.Delete(p.pending, 0, due)
}

func (p *Pipeline) report(report *positioning.Report) {
	for len(p.steps) > 0 && p.steps[0].Time <= report.Time {
		p.offset, p.steps = p.steps[0].Wall.Offset, p.steps[1:]
	}
	report.Time = report.Time.Add(p.offset)
	if report.Smoothed != nil {
		report.Smoothed.Time = report.Smoothed.Time.Add(p.offset)
	}
	p.notify(report.Notices...)
	p.options.Report(report)
}

func (p *Pipeline) notify(notices ...string) {
	for _, notice := range notices {
		if notice != "" {
			p.options.Notice(notice)
		}
	}
}

// Finish gives the reports that a smoother still holds, at the end of the input.
func (p *Pipeline) Finish() {
	p.notify(p.ingest.Notices()...)
	if p.options.Smooth || p.options.Lagged {
		for _, report := range p.estimator.Flush() {
			p.report(report)
		}
	}
}

// Idle says that ticks would report nothing until more input comes.
func (p *Pipeline) Idle() bool { return len(p.pending) == 0 && p.ingest.Idle() && p.estimator.Idle() }

// Reconfigure takes new anchors, tags, zones and filter settings, and keeps the tracks and the sources.
func (p *Pipeline) Reconfigure(site config.Site) {
	if err := p.estimator.Reconfigure(p.trackerConfig(site)); err != nil {
		p.notify(err.Error())
	}
}

// Learned returns what the tracker has learned of the site, for Restore.
func (p *Pipeline) Learned() (json.RawMessage, error) { return p.estimator.Save() }

// Restore starts from what an earlier run learned. Empty input means nothing.
func (p *Pipeline) Restore(saved json.RawMessage) error {
	if len(saved) == 0 {
		return nil
	}
	return p.estimator.Restore(saved)
}

// WriteLearned writes the anchors as they have been learned, as a table that can be read back.
func (p *Pipeline) WriteLearned(w io.Writer) error {
	text := []byte("anchor,x,y,z,offset,accuracy,finding\n")
	learned := p.estimator.Diagnostics()
	for _, a := range learned.Anchors {
		text = table.AppendText(text, a.ID)
		for _, metres := range []float64{a.Position.X, a.Position.Y, a.Position.Z, a.Offset + learned.Ranges.Offset - p.location, a.Accuracy} {
			text = table.AppendFixed(append(text, ','), metres, 3)
		}
		text = append(text, ","+a.Finding+"\n"...)
	}
	_, err := w.Write(text)
	return err
}

// Describe fills in the sources, tags, anchors, noise and findings as of the latest tick.
func (p *Pipeline) Describe(into *health.Snapshot) {
	into.Sources = []health.Source{}
	for _, c := range p.ingest.Counters(p.last.Time) {
		into.Sources = append(into.Sources, health.Source{
			Name: c.Name, Link: c.Link, Driver: c.Driver, Bytes: c.Bytes, Observations: c.Observations, Corrupt: c.Corrupt, Age: c.Age,
		})
	}
	d := p.estimator.Diagnostics()
	into.Loop.Updates, into.Loop.Iterations = d.Updates, d.Iterations
	into.Tags, into.Noise = health.Tags{Tracking: d.Tracking, Coasting: d.Coasting, Lost: d.Lost}, health.Noise(d.Noise)
	into.Anchors = make([]health.Anchor, len(d.Anchors))
	for i, a := range d.Anchors {
		into.Anchors[i] = health.Anchor{
			ID: a.ID, Position: geo.Array(a.Position), Age: a.Age, Offset: a.Offset, Blocked: a.Blocked,
			Accuracy: a.Accuracy, Finding: a.Finding, Suspect: a.Suspect,
		}
	}
	into.Problems = append(into.Problems, d.Findings...)
	into.Hint = d.Hint
}
