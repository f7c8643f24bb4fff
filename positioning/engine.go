// Package positioning turns UWB ranges and GNSS measurements into positions.
//
// Give an [Engine] the anchors in a [Config], pass it each measurement with Observe, and call Tick at a
// fixed rate. Each tick returns a [Report] with a [Fix] for every tag. There is nothing to tune: the engine
// learns the site's biases and noise from the measurements alone. A [Smoother] does the same with hindsight.
//
// The package reads no clock, opens nothing and starts no goroutines, so the same calls always give the same reports.
package positioning

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"skewd/internal/shared/health"
	"skewd/internal/shared/spelling"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/track"
	"skewd/positioning/internal/zones"
	"skewd/positioning/obs"
)

const (
	// maxLateness is how long before the last tick an observation may have been made.
	maxLateness = time.Second
	// tagsPerJob is how many tags one goroutine takes at a time.
	tagsPerJob = 32
)

// Engine tracks every tag on a site. It is not safe for concurrent use.
type Engine struct {
	config Config
	env    track.Environment
	sensors
	roster    roster
	zones     zones.Watcher
	hindsight hindsight

	lastTick   track.Moment
	workspaces *sync.Pool
	// links is room for one tag's.
	links []track.Link
	// notices wait for the next report.
	notices             []string
	updates, iterations atomic.Uint64
}

// New returns an engine that knows no tags yet.
func New(config Config) (*Engine, error) {
	e := &Engine{roster: roster{byID: map[string]*tag{}}}
	e.env.Notify = func(notice string) { e.notices = append(e.notices, notice) }
	e.env.Drop = func(cause health.Cause, n int) {
		if e.config.Dropped != nil && n > 0 {
			e.config.Dropped(string(cause), n)
		}
	}
	e.sensors = newSensors(&e.env, config.Tuning)
	if err := e.Reconfigure(config); err != nil {
		return nil, err
	}
	return e, nil
}

// Reconfigure changes the site and keeps the tracks. What was learned of an anchor that has moved is dropped.
// After an error, nothing has changed.
func (e *Engine) Reconfigure(config Config) error {
	if err := config.check(); err != nil {
		return err
	}
	filterChanged := !reflect.DeepEqual(config.Filter, e.config.Filter) || (config.Lag > 0) != e.env.Journaling
	if e.env.Journaling = config.Lag > 0; !e.env.Journaling {
		e.hindsight = hindsight{}
	}
	e.config = config
	configureFilter(&e.env, &config)
	e.configure(&config)
	configureZones(&e.zones, &config)
	configureZones(&e.hindsight.zones, &config)
	e.hindsight.smoother.Solver = e.env.Estimator.NewSolver()
	e.workspaces = &sync.Pool{New: func() any { return &filter.Workspace{Solver: e.env.Estimator.NewSolver()} }}
	for _, t := range e.roster.list {
		t.configure(&e.config, filterChanged)
	}
	return nil
}

// Observe queues an observation for the next tick, which must not be earlier than it.
func (e *Engine) Observe(o obs.Observation) {
	kind := slices.IndexFunc(e.models, func(m track.Model) bool { return m.Takes(o.Value) })
	if kind < 0 {
		e.hear(&e.env, o.Value)
		return
	}
	t := e.tagFor(o)
	if t == nil {
		return
	}
	t.hear(o.Time, o.Source)
	if t.Sensors[kind] == nil {
		t.Sensors[kind] = e.models[kind].NewSensor(&t.Track)
	}
	t.Sensors[kind].Accept(o)
}

// tagFor returns the tag that is to take o, or nil if o is dropped.
func (e *Engine) tagFor(o obs.Observation) *tag {
	if e.lastTick.Ever && e.lastTick.At.Sub(o.Time) > maxLateness {
		e.env.Drop(health.DropLateObservation, 1)
		return nil
	}
	if t := e.roster.byID[o.Tag]; t != nil {
		return t
	}
	e.env.Drop(health.DropTooManyTags, e.roster.makeRoom())
	if e.roster.full() {
		e.env.Drop(health.DropTooManyTags, 1)
		return nil
	}
	t := &tag{Track: track.Track{ID: o.Tag, Env: &e.env, Heard: o.Time, Sensors: make([]track.Sensor, len(e.models))}, firstHeard: o.Time}
	t.configure(&e.config, false)
	e.roster.add(t)
	if !t.listed {
		e.noticeMisspelt(t.ID)
	}
	return t
}

// noticeMisspelt tells of settings that seem to be meant for a tag that has none.
func (e *Engine) noticeMisspelt(id string) {
	var alike []string
	for listed := range e.config.Tags {
		if spelling.SameID(listed, id) {
			alike = append(alike, listed)
		}
	}
	if alike != nil {
		e.env.Notify(fmt.Sprintf("tag %q has no settings of its own; the site has %q, but IDs must match exactly", id, slices.Min(alike)))
	}
}

// Idle reports whether no tick can have anything to report before the next observation.
func (e *Engine) Idle() bool { return e.quiet() && len(e.hindsight.held) == 0 }

func (e *Engine) quiet() bool {
	return len(e.roster.list) == 0 && len(e.roster.evicted) == 0 && len(e.notices) == 0
}

// Tick brings every tag up to now, which must be later than the last tick.
func (e *Engine) Tick(now obs.Time) *Report {
	report := e.estimate(now)
	if e.config.Lag > 0 {
		report.Smoothed = e.lagged(report)
	}
	annotate(&e.zones, report)
	return report
}

// estimate is Tick without the zones.
func (e *Engine) estimate(now obs.Time) *Report {
	e.lastTick = track.At(now)
	tags := e.roster.sorted()
	e.roster.screen()
	if jobs := (len(tags) + tagsPerJob - 1) / tagsPerJob; jobs > 1 && e.config.Parallel != nil {
		e.config.Parallel(jobs, func(job int) { e.advance(tags[job*tagsPerJob:min((job+1)*tagsPerJob, len(tags))], now) })
	} else {
		e.advance(tags, now)
	}

	report := &Report{Time: now, Fixes: make([]Fix, 0, len(tags))}
	for _, t := range tags {
		if t.admitted {
			e.report(t, report)
		}
	}
	if len(tags) > 0 {
		e.site.Advance(now, e.config.period())
	}
	e.roster.sweep(report)
	report.Notices, e.notices = e.notices, nil
	return report
}

func (e *Engine) report(t *tag, into *Report) {
	if t.report(into); !t.secondDue(into.Time) {
		return
	}
	if t.Filter != nil && !e.config.OmitLinks {
		into.Links = append(into.Links, TagLinks{Tag: t.ID, Links: t.links(&e.links)})
	}
	t.share()
}

func (e *Engine) advance(tags []*tag, now obs.Time) {
	w := e.workspaces.Get().(*filter.Workspace)
	defer e.workspaces.Put(w)
	w.Updates, w.Iterations = 0, 0
	for _, t := range tags {
		if t.admitted {
			t.Advance(w, now, e.config.period())
		} else {
			// A tag that waits keeps no backlog.
			clear(t.Sensors)
		}
		t.judge(now)
		t.locate(now, e.sky.Frame(&t.Track))
	}
	e.updates.Add(w.Updates)
	e.iterations.Add(w.Iterations)
}
