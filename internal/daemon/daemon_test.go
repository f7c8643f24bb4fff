package daemon

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"skewd/ingest"
	"skewd/internal/shared/health"
)

func TestFloodingSourceLosesOnlyItsOwnBytes(t *testing.T) {
	var drops health.Drops
	in := newInbox(&drops)
	for range 10 {
		in.put(ingest.Chunk{Source: "flood", Stream: "peer", Data: make([]byte, sourceBudget/4)})
	}
	in.put(ingest.Chunk{Source: "calm"})
	var got []string
	drain := func() {
		for chunk, ok := in.take(0); ok; chunk, ok = in.take(0) {
			got = append(got, chunk.Source+map[ingest.ChunkKind]string{ingest.Break: "!" + chunk.Stream}[chunk.Kind])
		}
	}
	drain()
	in.put(ingest.Chunk{Source: "flood", Stream: "peer"})
	in.put(ingest.Chunk{Source: "calm", Time: 1}) // after the tick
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
