package daemon

import (
	"bytes"
	"log/slog"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"skewd/internal/health"
	"skewd/internal/obs"
	"skewd/internal/testkit"
)

func TestFloodingSourceLosesOnlyItsOwnBytes(t *testing.T) {
	var drops health.Drops
	in := newInbox(&drops)
	for range 10 {
		in.put(obs.Chunk{Source: "flood", Stream: "peer", Data: make([]byte, sourceBudget/4)})
	}
	in.put(obs.Chunk{Source: "calm"})
	var got []string
	drain := func() {
		for chunk, ok := in.take(0); ok; chunk, ok = in.take(0) {
			got = append(got, chunk.Source+map[obs.ChunkKind]string{obs.Break: "!" + chunk.Stream}[chunk.Kind])
		}
	}
	drain()
	in.put(obs.Chunk{Source: "flood", Stream: "peer"})
	in.put(obs.Chunk{Source: "calm", Time: 1}) // after the tick
	drain()
	if want := "flood flood flood flood calm flood!peer flood"; strings.Join(got, " ") != want || drops.Counts()[health.DropInputOverflow] != 6 {
		t.Errorf("got %v and %v, want %s", got, drops.Counts(), want)
	}
}

func TestJournalIsBounded(t *testing.T) {
	var log bytes.Buffer
	j := newJournal(slog.New(slog.NewTextHandler(&log, nil)))
	for range 10_000 {
		j.notice("again")
	}
	if lines := strings.Count(log.String(), "\n"); lines < journalBurst || lines > 2*journalBurst {
		t.Errorf("%d lines", lines)
	}
}

func TestInParallelDoesEachOnce(t *testing.T) {
	for _, n := range []int{0, 1, 1000} {
		done := make([]atomic.Int32, n)
		inParallel(n, func(i int) { done[i].Add(1) })
		for i := range done {
			if times := done[i].Load(); times != 1 {
				t.Fatalf("%d of %d was done %d times", i, n, times)
			}
		}
	}
}

func TestTwoJobsRunAtOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	meeting := make(chan struct{})
	inParallel(2, func(int) {
		select {
		case meeting <- struct{}{}:
		case <-meeting:
		case <-time.After(testkit.Patience):
			t.Error("a job ran alone")
		}
	})
}
