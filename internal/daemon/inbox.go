package daemon

import (
	"sync"

	"skewd/ingest"
	"skewd/internal/shared/health"
	"skewd/positioning/obs"
)

const (
	// sourceBudget is the most bytes that one source may have waiting: nearly a second of 1,000 tags at 10 Hz.
	// Past it that source's newest chunks are dropped, and the other sources lose nothing.
	sourceBudget = 4 << 20
	// chunkOverhead is what a chunk costs besides its data, in bytes.
	chunkOverhead = 128
)

// inbox carries chunks from the links' goroutines to the loop, in order of arrival.
type inbox struct {
	drops *health.Drops
	// filled wakes the loop when the inbox stops being empty.
	filled chan struct{}

	mu      sync.Mutex
	chunks  []ingest.Chunk
	head    int
	sources map[string]*backlog
}

type backlog struct {
	bytes int
	// torn holds the streams that lost bytes, whose next chunk must not be joined to the one before.
	torn map[string]struct{}
}

func newInbox(drops *health.Drops) *inbox {
	return &inbox{drops: drops, filled: make(chan struct{}, 1), sources: map[string]*backlog{}}
}

// put never blocks.
func (in *inbox) put(chunk ingest.Chunk) {
	in.mu.Lock()
	defer in.mu.Unlock()
	source := in.sources[chunk.Source]
	if source == nil {
		source = &backlog{torn: map[string]struct{}{}}
		in.sources[chunk.Source] = source
	}
	if source.bytes >= sourceBudget {
		in.drops.Add(health.DropInputOverflow, 1)
		if (chunk.Kind == ingest.Bytes || chunk.Kind == ingest.Break) && len(source.torn) < ingest.MaxStreams {
			source.torn[chunk.Stream] = struct{}{}
		}
		return
	}
	if in.head == len(in.chunks) {
		select {
		case in.filled <- struct{}{}:
		default:
		}
	}
	for stream := range source.torn {
		in.push(source, ingest.Chunk{Time: chunk.Time, Source: chunk.Source, Stream: stream, Kind: ingest.Break})
		delete(source.torn, stream)
	}
	in.push(source, chunk)
}

func (in *inbox) push(source *backlog, chunk ingest.Chunk) {
	if in.head > 0 && in.head >= len(in.chunks)/2 {
		kept := copy(in.chunks, in.chunks[in.head:])
		clear(in.chunks[kept:])
		in.chunks, in.head = in.chunks[:kept], 0
	}
	in.chunks = append(in.chunks, chunk)
	source.bytes += len(chunk.Data) + chunkOverhead
}

// take returns the oldest chunk, if it arrived by the given time.
func (in *inbox) take(by obs.Time) (ingest.Chunk, bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.head == len(in.chunks) || in.chunks[in.head].Time > by {
		return ingest.Chunk{}, false
	}
	chunk := in.chunks[in.head]
	in.chunks[in.head] = ingest.Chunk{}
	in.head++
	in.sources[chunk.Source].bytes -= len(chunk.Data) + chunkOverhead
	return chunk, true
}
