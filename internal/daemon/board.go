package daemon

import (
	"slices"
	"sync"
	"time"

	"skewd/config"
	"skewd/internal/shared/health"
)

// board is where the daemon's goroutines post their health. Reading it never waits for the loop,
// so a stalled loop can be seen.
type board struct {
	started  time.Time
	problems health.Problems

	mu       sync.Mutex
	snapshot health.Snapshot
	lastTick time.Time
	links    map[string]health.Source
}

func newBoard(cfg *config.Config, version string) *board {
	now := time.Now()
	return &board{
		started: now, lastTick: now, links: map[string]health.Source{},
		snapshot: health.Snapshot{Site: cfg.Name, Gateway: cfg.Gateway, Version: version, Loop: health.Loop{Rate: cfg.Rate}},
	}
}

func (b *board) ticked(took time.Duration, skipped uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lastTick = time.Now()
	b.snapshot.Loop.Ticks++
	b.snapshot.Loop.Overruns += skipped
	b.snapshot.Loop.Busy = took.Seconds()
}

func (b *board) setLink(source string, connected bool, problem string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.links[source] = health.Source{Connected: connected, Problem: problem}
}

func (b *board) read() health.Snapshot {
	b.mu.Lock()
	defer b.mu.Unlock()
	s := b.snapshot
	s.Uptime, s.Loop.Age = time.Since(b.started).Seconds(), time.Since(b.lastTick).Seconds()
	s.Sources = slices.Clone(s.Sources)
	for i := range s.Sources {
		link := b.links[s.Sources[i].Name]
		s.Sources[i].Connected, s.Sources[i].Problem = link.Connected, link.Problem
	}
	s.Problems = append(append([]string{}, b.problems.List()...), s.Problems...)
	return s
}

// describe posts the pipeline's part of the health. Only the loop may call it.
func (d *Daemon) describe() {
	var fresh health.Snapshot
	d.pipeline.Describe(&fresh)
	d.board.mu.Lock()
	defer d.board.mu.Unlock()
	s := &d.board.snapshot
	s.Sources, s.Tags, s.Anchors, s.Noise, s.Problems = fresh.Sources, fresh.Tags, fresh.Anchors, fresh.Noise, fresh.Problems
	s.Loop.Updates, s.Loop.Iterations, s.Hint = fresh.Loop.Updates, fresh.Loop.Iterations, fresh.Hint
}

// Status is safe for concurrent use.
func (d *Daemon) Status() health.Snapshot {
	s := d.board.read()
	s.Broker, s.Drops = health.Broker(d.publisher.Broker()), d.drops.Counts()
	s.Problems = append(s.Problems, d.publisher.Problems()...)
	if d.recorder != nil {
		if problem := d.recorder.Problem(); problem != "" {
			s.Problems = append(s.Problems, problem)
		}
	}
	return s
}
