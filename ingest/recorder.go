package ingest

import (
	"cmp"
	"encoding/json"
	"log/slog"

	"skewd/ingest/internal/capture"
	"skewd/internal/shared/health"
)

type (
	// Record is one entry of a capture: a Header, Chunk, Tick, Reload or Gap. docs/replay.md describes the format.
	Record = capture.Record
	// Header opens each file with the Program and Run that wrote it, and as JSON the Site and what was Learned of it.
	Header = capture.Header
	// Tick is one beat of a fixed-rate loop: its Time on the clock that stamps chunks, and how the Wall clock stood.
	Tick = capture.Tick
	// WallClock relates the calendar to the clock that stamps chunks: its Offset, and whether it is Synchronised.
	WallClock = capture.WallClock
	// Reload is a change of settings, with the new Site as JSON.
	Reload = capture.Reload
	// Gap stands for records that were lost, to a slow disk or to damage.
	Gap = capture.Gap
	// Capture names the Dir that captures go in, and its budget in MaxMegabytes.
	Capture = capture.Settings
)

// Recorder writes a run's records into a folder of captures. Only Close waits for the disk.
type Recorder struct{ recorder *capture.Recorder }

// NewRecorder begins recording. A folder that cannot be written is a fault that is retried. dropped and log may be nil.
func NewRecorder(settings Capture, dropped func(cause string, n int), log *slog.Logger) *Recorder {
	return &Recorder{capture.Start(settings, health.Telling(dropped), cmp.Or(log, silent))}
}

// WantsHeader says that a new file is due. The caller answers with Begin, between two ticks.
func (r *Recorder) WantsHeader() bool { return r.recorder.WantsHeader() }

// Begin starts a new file, and must come before any other record. It fills in header.Part.
func (r *Recorder) Begin(header Header) error { return r.recorder.Begin(header) }

// Chunk records bytes that Ingest was fed.
func (r *Recorder) Chunk(chunk Chunk) { r.recorder.Chunk(chunk) }

// Tick records a tick.
func (r *Recorder) Tick(tick Tick) { r.recorder.Tick(tick) }

// Reload records new settings.
func (r *Recorder) Reload(site json.RawMessage) error { return r.recorder.Reload(site) }

// Problem says why nothing is being recorded, or is empty.
func (r *Recorder) Problem() string { return r.recorder.Problem() }

// Close writes what is queued and closes the file. It waits for the disk until giveUp is closed.
func (r *Recorder) Close(giveUp <-chan struct{}) { r.recorder.Close(giveUp) }
