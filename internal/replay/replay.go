// Package replay drives the pipeline from files in place of links and a clock.
package replay

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/pipeline"
	"skewd/internal/shared/health"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// A file's clock has been set back when observations over stepBack behind the ticks go on for stepRun in a row,
// for stepBack of their own time, or to the end.
const (
	stepBack = 2 * time.Second
	stepRun  = 20
)

// Options say how to replay, and where the results go.
type Options struct {
	// Settings gives the site to use. recorded is a capture's own, or nil for other files.
	Settings func(recorded *config.Site) (config.Site, error)
	// Configured, if set, is told of the site in use, at the start and at each change.
	Configured func(config.Site) error
	Smooth     bool
	// Lagged reports the fixed-lag smoother's fixes in place of the live ones.
	Lagged bool
	// Links asks for the links in the reports.
	Links bool
	// Learned, if set, receives the table of the anchors as they stand at the end.
	Learned io.Writer
	// Report receives each tick's report. An error ends the replay.
	Report func(*positioning.Report) error
	// Span limits the reports to a part of the recording. What comes before it is still tracked.
	Span Span
	// Describer, if set, is given a way to describe each new pipeline's health, for Report to use.
	Describer func(describe func(*health.Snapshot))
	// Observation, if set, receives the observations, with their tags named, and nothing is tracked.
	Observation func(obs.Observation)
	Notice      func(string)
	Drops       *health.Drops
}

type player struct {
	Options
	ctx      context.Context
	pipeline *pipeline.Pipeline
	period   time.Duration
	// ownTicks says that ticks are laid on the input's time scale, not taken from a capture.
	ownTicks bool
	next     obs.Time
	started  bool
	wall     ingest.WallClock
	failure  error
	sources  []ingest.Source
	// behind holds the latest observations, if they are either late or the first after a step back in time.
	behind []obs.Observation
	cut    *cut
}

// Run replays a recording to its end, or until ctx ends.
func Run(ctx context.Context, input *ingest.Recording, options Options) error {
	p := &player{Options: options, ctx: ctx, cut: newCut(options.Span)}
	var err error
	if input.IsCapture() {
		err = input.Records(p.playRecord)
	} else if err = p.begin(nil, input.Sources); err == nil {
		err = input.Observations(p.playObservation)
		for err == nil && len(p.behind) > 1 { // nothing came to show that these were merely late
			err = p.startAfresh()
		}
	}
	last := p.pipeline
	if ctx.Err() == nil {
		p.finish()
	}
	if err = cmp.Or(err, p.failure); err != nil && !errors.Is(err, errPastSpan) {
		return err
	}
	if err = p.cut.missed(); err != nil || p.Learned == nil || last == nil {
		return err
	}
	return last.WriteLearned(p.Learned)
}

// begin starts a new pipeline for the given sources.
func (p *player) begin(recorded *config.Site, sources []ingest.Source) error {
	p.finish()
	site, err := p.settings(recorded)
	if err != nil {
		return err
	}
	site.Sources = sources
	p.sources, p.period, p.started = sources, site.Period(), false
	p.ownTicks = recorded == nil || recorded.Rate != site.Rate
	options := pipeline.Options{Report: p.report, Notice: p.Notice, Smooth: p.Smooth, Lagged: p.Lagged, OmitLinks: !p.Links, Drops: p.Drops}
	if p.Observation != nil {
		options.KeepBacklogs = true
		options.Forward = func(o obs.Observation) {
			o.Time = o.Time.Add(p.wall.Offset)
			p.Observation(o)
		}
	}
	if p.pipeline, err = pipeline.New(site, options); err == nil && p.Describer != nil {
		p.Describer(p.pipeline.Describe)
	}
	return err
}

func (p *player) settings(recorded *config.Site) (config.Site, error) {
	site, err := p.Settings(recorded)
	if err == nil && p.Configured != nil {
		err = p.Configured(site)
	}
	return site, err
}

func (p *player) finish() {
	if p.pipeline == nil {
		return
	}
	p.observeBehind()
	if p.ownTicks && p.started {
		p.pipeline.Tick(ingest.Tick{Time: p.next, Wall: p.wall})
	}
	p.pipeline.Finish()
	p.pipeline = nil
}

func (p *player) playObservation(o obs.Observation) error {
	switch o.Value.(type) {
	case obs.Navigation, obs.Corrupt, obs.Unused: // these happen at no particular time
	default:
		if p.started && p.Observation == nil && p.next.Sub(o.Time) > p.period+stepBack {
			return p.holdBehind(o)
		}
		p.observeBehind()
		p.tickUntil(o.Time)
	}
	p.pipeline.Observe(o)
	return cmp.Or(p.failure, p.ctx.Err())
}

// holdBehind starts afresh where the time has stepped back, as in joined logs, since all the rest would be dropped as late.
func (p *player) holdBehind(o obs.Observation) error {
	if p.behind = append(p.behind, o); len(p.behind) < stepRun && o.Time.Sub(p.behind[0].Time) <= stepBack {
		return nil
	}
	return p.startAfresh()
}

func (p *player) startAfresh() error {
	held := p.behind
	p.behind = nil
	p.Notice(fmt.Sprintf("the time goes back from %.1f to %.1f s, so tracking starts afresh there", p.next.Seconds(), held[0].Time.Seconds()))
	err := p.begin(nil, p.sources)
	for ; err == nil && len(held) > 0; held = held[1:] {
		err = p.playObservation(held[0])
	}
	return err
}

// observeBehind hands on what turned out to be merely late, so that it is counted.
func (p *player) observeBehind() {
	for _, o := range p.behind {
		p.pipeline.Observe(o)
	}
	p.behind = p.behind[:0]
}

func (p *player) playRecord(record ingest.Record) error {
	switch record := record.(type) {
	case ingest.Header:
		recorded, err := decodeSite(record.Site)
		if err == nil {
			err = p.begin(recorded, recorded.Sources)
		}
		if err != nil {
			return err
		}
		return p.pipeline.Restore(record.Learned)
	case ingest.Reload:
		recorded, err := decodeSite(record.Site)
		if err != nil {
			return err
		}
		site, err := p.settings(recorded)
		if err != nil {
			return err
		}
		p.pipeline.Reconfigure(site)
	case ingest.Chunk:
		if p.ownTicks && !p.started {
			p.tickUntil(record.Time)
		}
		p.pipeline.Feed(record)
	case ingest.Tick:
		if p.wall = record.Wall; p.ownTicks {
			p.tickUntil(record.Time)
		} else {
			p.pipeline.Tick(record)
		}
	}
	return p.failure
}

// decodeSite reads a capture's settings over the defaults, which those added since then keep.
func decodeSite(stored json.RawMessage) (*config.Site, error) {
	site := &config.Default().Site
	if len(stored) == 0 {
		return site, nil
	}
	if err := json.Unmarshal(stored, site); err != nil {
		return nil, fmt.Errorf("the capture's settings cannot be read: %w", err)
	}
	return site, nil
}

// tickUntil runs the ticks before t, skipping those in which nothing is tracked.
func (p *player) tickUntil(t obs.Time) {
	for p.started && p.next < t && !p.pipeline.Idle() && p.failure == nil {
		p.pipeline.Tick(ingest.Tick{Time: p.next, Wall: p.wall})
		p.next = ingest.Tick{Time: p.next, Wall: p.wall}.Next(p.period)
	}
	if !p.started || p.next < t {
		p.next, p.started = ingest.Tick{Time: t - 1, Wall: p.wall}.Next(p.period), true
	}
}

func (p *player) report(report *positioning.Report) {
	if p.failure == nil {
		p.failure = p.ctx.Err()
	}
	if p.failure == nil {
		report, p.failure = p.cut.take(report)
	}
	if p.failure == nil && report != nil && p.Report != nil {
		p.failure = p.Report(report)
	}
}
