// Package positioning turns observations into fixes, with one tracker for each tag. It learns the
// site's offsets and noise from the ranges alone; docs/tracker.md describes the model.
//
// It reads no clock and starts no goroutines, and the same calls always give the same reports.
package positioning

import (
	"reflect"
	"sync"
	"time"

	"skewd/internal/shared/health"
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
	site   site
	roster roster
	zones  zones.Watcher

	lastTick obs.Time
	ticked   bool

	workspaces sync.Pool

	updates, iterations uint64
}

// Observe queues an observation for the next tick, which must not be earlier than it.
func (e *Engine) Observe(o obs.Observation) {
	switch value := o.Value.(type) {
	case obs.Anchor:
		if !e.site.place(value) {
			e.drop(health.DropTooManyAnchors, 1)
		}
	case obs.Navigation:
		if !e.site.sky.hear(value) {
			e.drop(health.DropUnusableEphemeris, 1)
		}
	case obs.Ranges:
		if t := e.trackerFor(o); t != nil {
			e.queueRanges(t, o.Time, value)
		}
	case obs.Position:
		if t := e.trackerFor(o); t != nil {
			t.reports.observe(o.Time, value)
		}
	case obs.Epoch, obs.GeoFix:
		if t := e.trackerFor(o); t != nil {
			e.observeGNSS(t, o)
		}
	}
}

// trackerFor returns the tracker that is to take o, or nil if o is dropped.
func (e *Engine) trackerFor(o obs.Observation) *tracker {
	if e.ticked && e.lastTick.Sub(o.Time) > maxLateness {
		e.drop(health.DropLateObservation, 1)
		return nil
	}
	t := e.roster.byID[o.Tag]
	if t == nil {
		e.drop(health.DropTooManyTags, e.roster.makeRoom())
		if t = e.roster.admit(o.Tag, &e.site, o.Time); t == nil {
			e.drop(health.DropTooManyTags, 1)
			return nil
		}
	}
	t.hear(o.Time, o.Source)
	return t
}

func (e *Engine) queueRanges(t *tracker, at obs.Time, ranges obs.Ranges) {
	for _, r := range ranges {
		a := e.site.anchors[r.Anchor]
		switch {
		case a == nil:
			e.site.reportUnknown(r.Anchor)
			e.drop(health.DropUnknownAnchor, 1)
			t.heardUnknown = true
		case len(t.pending) >= maxPending:
			e.drop(health.DropInputOverflow, 1)
		default:
			if !a.wasHeard || at > a.heard {
				a.heard, a.wasHeard = at, true
			}
			t.pending = append(t.pending, reading{a, at, clamp(r.Metres, -farthest, farthest)})
		}
	}
}

// Idle reports whether no tick can have anything to report before the next observation.
func (e *Engine) Idle() bool {
	return len(e.roster.byID) == 0 && len(e.roster.evicted) == 0 && len(e.site.notices) == 0
}

// Tick brings every tag up to now, which must be later than the last tick.
func (e *Engine) Tick(now obs.Time) *Report {
	report := e.estimate(now)
	annotate(&e.zones, report)
	return report
}

func (e *Engine) estimate(now obs.Time) *Report {
	e.lastTick, e.ticked = now, true
	trackers := e.roster.sorted()
	e.roster.screen()
	if jobs := (len(trackers) + tagsPerJob - 1) / tagsPerJob; jobs > 1 && e.site.config.Parallel != nil {
		e.site.config.Parallel(jobs, func(job int) {
			e.advance(trackers[job*tagsPerJob:min((job+1)*tagsPerJob, len(trackers))], now)
		})
	} else {
		e.advance(trackers, now)
	}

	report := &Report{Time: now, Fixes: make([]Fix, 0, len(trackers))}
	for _, t := range trackers {
		e.updates, e.iterations = e.updates+t.updates, e.iterations+t.iterations
		t.updates, t.iterations = 0, 0
		t.report(report)
	}
	e.roster.sweep(report)
	report.Notices, e.site.notices = e.site.notices, nil
	return report
}

func (e *Engine) advance(trackers []*tracker, now obs.Time) {
	w := e.workspaces.Get().(*workspace)
	defer e.workspaces.Put(w)
	for _, t := range trackers {
		t.tick(w, now)
	}
}

// New returns an engine that knows no tags yet.
func New(config Config) (*Engine, error) {
	e := &Engine{roster: roster{byID: map[string]*tracker{}}}
	e.workspaces.New = func() any { return new(workspace) }
	if err := e.Reconfigure(config); err != nil {
		return nil, err
	}
	return e, nil
}

// Reconfigure changes the site and keeps the tracks. After an error, nothing has changed.
func (e *Engine) Reconfigure(config Config) error {
	if err := config.check(); err != nil {
		return err
	}
	remodel := !reflect.DeepEqual(config.Filter, e.site.config.Filter)
	e.site.configure(config)
	configureZones(&e.zones, &config)
	for _, t := range e.roster.sorted() {
		t.configure(remodel)
	}
	return nil
}

func (e *Engine) drop(cause health.Cause, n int) {
	if dropped := e.site.config.Dropped; dropped != nil && n > 0 {
		dropped(string(cause), n)
	}
}

// Diagnostics describes the engine as of the last tick.
func (e *Engine) Diagnostics() Diagnostics {
	d := Diagnostics{Updates: e.updates, Iterations: e.iterations, Noise: e.site.describeNoise()}
	for _, t := range e.roster.list {
		switch t.announced.State {
		case Tracking:
			d.Tracking++
		case Coasting:
			d.Coasting++
		case Lost:
			d.Lost++
		}
	}
	for _, a := range e.site.listed {
		age := -1.0
		if a.wasHeard {
			age = max(e.lastTick.Sub(a.heard).Seconds(), 0)
		}
		d.Anchors = append(d.Anchors, AnchorEstimate{
			ID: a.id, Position: a.at, Age: age,
			Offset: pinned(a.pinned, a.offset.Change), Blocked: a.record.blocked.mean, Suspect: a.record.suspicion(),
		})
	}
	return d
}
