package capture

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"skewd/ingest/internal/links"
	"skewd/internal/shared/health"
)

const (
	// flushInterval bounds what a kill can lose.
	flushInterval = 250 * time.Millisecond
	// maxBacklog is the most bytes that wait for the disk. Past it new records are dropped and a gap is marked.
	maxBacklog = 8 << 20
	// retryInterval is how long after a failed write a new file is tried.
	retryInterval = 2 * time.Second
	maxFileAge    = 24 * time.Hour
)

// Recorder writes a run's records into a folder. Its methods never wait for the disk.
type Recorder struct {
	folder *folder
	drops  *health.Drops
	log    *slog.Logger
	stop   chan struct{}
	done   chan struct{}

	mu sync.Mutex
	// batches wait for the disk; the last one takes new records.
	batches []batch
	backlog int
	// open says that a header has been queued, and no write has failed since.
	open   bool
	gap    bool
	part   int
	size   int64
	opened time.Time
	failed time.Time
	fault  string
}

type batch struct {
	newFile bool
	records int
	data    []byte
}

// Start begins recording into settings.Dir. A folder that cannot be written is a fault that is retried.
func Start(settings Settings, drops *health.Drops, log *slog.Logger) *Recorder {
	r := &Recorder{
		folder: openFolder(settings, log), drops: drops, log: log,
		stop: make(chan struct{}), done: make(chan struct{}),
	}
	go r.run()
	return r
}

// WantsHeader says that a new file is due. The caller answers with Begin, between two ticks.
func (r *Recorder) WantsHeader() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.open {
		return time.Since(r.failed) >= retryInterval
	}
	return r.backlog < maxBacklog/2 && (r.size >= r.folder.fileLimit || time.Since(r.opened) >= maxFileAge)
}

// Begin starts a new file. It fills in header.Part.
func (r *Recorder) Begin(header Header) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.part++
	if !r.open && r.part > 1 {
		r.part++ // a part is missing, so replay must start afresh from this header
	}
	header.Part = r.part
	payload, err := json.Marshal(header)
	if err != nil {
		return err
	}
	data := appendRecord(fmt.Appendf(nil, "%s%d\n", signature, formatVersion), kindHeader, payload)
	r.batches = append(r.batches, batch{newFile: true, data: data})
	r.backlog += len(data)
	// The header is left out of the size, so that a large one cannot make every tick start a file.
	r.open, r.gap, r.size, r.opened = true, r.gap && r.open, 0, time.Now()
	return nil
}

// Chunk records bytes that the pipeline was fed.
func (r *Recorder) Chunk(chunk links.Chunk) {
	r.add(false, func(dst []byte) []byte { return appendChunk(dst, chunk) })
}

// Tick records a tick.
func (r *Recorder) Tick(tick Tick) {
	r.add(false, func(dst []byte) []byte { return appendTick(dst, tick) })
}

// Reload records new settings.
func (r *Recorder) Reload(site json.RawMessage) error {
	payload, err := json.Marshal(site)
	if err != nil {
		return err
	}
	r.add(true, func(dst []byte) []byte { return appendRecord(dst, kindReload, payload) })
	return nil
}

// add queues a record. A vital one goes in past the backlog's limit, since all that follows depends on it.
func (r *Recorder) add(vital bool, encode func([]byte) []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.open || (r.backlog >= maxBacklog && !vital) {
		r.gap = true
		r.drops.Add(health.DropCapture, 1)
		return
	}
	if len(r.batches) == 0 {
		r.batches = append(r.batches, batch{})
	}
	last := &r.batches[len(r.batches)-1]
	before := len(last.data)
	if r.gap {
		last.data, r.gap = appendRecord(last.data, kindGap, nil), false
	}
	last.data = encode(last.data)
	last.records++
	r.backlog += len(last.data) - before
	r.size += int64(len(last.data) - before)
}

// Problem says why nothing is being recorded, or is empty.
func (r *Recorder) Problem() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.fault
}

// Close writes what is queued and closes the file. It waits for the disk until giveUp is closed.
func (r *Recorder) Close(giveUp <-chan struct{}) {
	close(r.stop)
	select {
	case <-r.done:
	case <-giveUp:
		r.log.Warn("the disk is too slow; the end of the capture may be lost")
	}
}

func (r *Recorder) run() {
	defer close(r.done)
	ticker := time.NewTicker(flushInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			r.flush()
		case <-r.stop:
			r.flush()
			r.folder.close()
			return
		}
	}
}

func (r *Recorder) flush() {
	r.mu.Lock()
	batches := r.batches
	r.batches = nil
	r.mu.Unlock()
	for _, b := range batches {
		r.settle(b, r.folder.write(b.newFile, b.data))
	}
}

// settle accounts for a batch that was written, or was not.
func (r *Recorder) settle(b batch, err error) {
	r.mu.Lock()
	r.backlog -= len(b.data)
	wasFaulty := r.fault != ""
	if err == nil {
		r.fault = ""
	} else {
		r.drops.Add(health.DropCapture, b.records)
		r.open, r.failed = false, time.Now()
		if !wasFaulty {
			r.fault = fmt.Sprintf("cannot capture: %v; free some space or correct capture.dir", err)
		}
	}
	r.mu.Unlock()
	if err != nil && !wasFaulty {
		r.log.Error("cannot capture; positioning goes on, and capturing will be retried", "error", err)
	} else if err == nil && wasFaulty {
		r.log.Info("capturing again")
	}
}
