package links

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"skewd/drivers"
	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

const message = `{"ranges":[{"anchor":"A1","range":3.21}]}` + "\n"

// rig runs a link and records all that it tells.
type rig struct {
	t     testing.TB
	drops health.Drops
	log   testkit.Log
	stop  func()

	mu        sync.Mutex
	chunks    []Chunk
	connected bool
	problem   string
}

func startRig(t testing.TB, source Source, adjust ...func(*link)) *rig {
	r := &rig{t: t}
	source.Name = "uwb"
	driver, _ := drivers.Lookup(source.Driver)
	l := &link{source: source, driver: driver, Env: Env{
		Now: func() obs.Time { return obs.FromWall(time.Now()) },
		Deliver: func(chunk Chunk) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.chunks = append(r.chunks, chunk)
		},
		Status: func(connected bool, problem string) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.connected, r.problem = connected, problem
		},
		Site: "hall", Drops: &r.drops, Log: slog.New(slog.NewTextHandler(&r.log, nil)),
	}}
	for _, change := range adjust {
		change(l)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { l.run(ctx) })
	r.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(r.stop)
	return r
}

type impatient struct {
	hunter
	silence time.Duration
}

func (h impatient) Silence() time.Duration { return h.silence }

func silentAfter(silence time.Duration) func(*link) {
	return func(l *link) { l.wrapHunt = func(h hunter) hunter { return impatient{h, silence} } }
}

func (r *rig) waitUntil(what string, holds func() bool) {
	r.t.Helper()
	testkit.Eventually(r.t, what, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return holds()
	})
}

func (r *rig) waitConnected() {
	r.t.Helper()
	r.waitUntil("the link to connect", func() bool { return r.connected })
}

func (r *rig) waitForProblem(text string) {
	r.t.Helper()
	r.waitUntil("the problem "+text, func() bool { return strings.Contains(r.problem, text) })
}

func (r *rig) waitForDrops(cause health.Cause, n uint64) {
	r.t.Helper()
	testkit.Eventually(r.t, fmt.Sprint(n, " of ", cause), func() bool { return r.drops.Counts()[cause] >= n })
}

// transcript is a stream's bytes, with a bar for each break.
func (r *rig) transcript(stream string) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	var text strings.Builder
	for _, chunk := range r.chunks {
		if chunk.Stream == stream {
			if text.Write(chunk.Data); chunk.Kind == Break {
				text.WriteByte('|')
			}
		}
	}
	return text.String()
}

func (r *rig) waitForText(stream, text string) {
	r.t.Helper()
	testkit.Eventually(r.t, fmt.Sprintf("%q on stream %q", text, stream), func() bool { return strings.Contains(r.transcript(stream), text) })
}

func (r *rig) delivered() []Chunk {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.chunks)
}

func (r *rig) wantLogged(text string, times int) {
	r.t.Helper()
	if log := r.log.String(); strings.Count(log, text) != times {
		r.t.Errorf("%q should be logged %d times:\n%s", text, times, log)
	}
}
