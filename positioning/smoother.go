package positioning

import (
	"time"

	"skewd/positioning/obs"
)

// The smoother holds two blocks of ticks: the one that it is about to release, and one of hindsight.
// A block ends after blockLength, or sooner once it has blockEvents events, which bounds the memory.
const (
	blockLength = time.Minute
	blockEvents = 150_000
	blockPasses = 3
)

// Smoother is an Engine for recordings. Its fixes also use the minute or two of observations that came
// after them, so it gives them late. It ignores Config.Lag.
type Smoother struct {
	engine *Engine
	// boundary is the tick at which the newer block starts, and carried counts the events that were held then.
	boundary, carried int
	ready             []*Report
}

// NewSmoother returns a smoother that knows no tags yet.
func NewSmoother(config Config) (*Smoother, error) {
	config.Lag = blockLength
	engine, err := New(config)
	if err != nil {
		return nil, err
	}
	return &Smoother{engine: engine}, nil
}

// Observe is as for Engine.
func (s *Smoother) Observe(o obs.Observation) { s.engine.Observe(o) }

// Idle is as for Engine. Reports that are being held come with a later Tick, or with Flush.
func (s *Smoother) Idle() bool { return s.engine.quiet() }

// Save is as for Engine.
func (s *Smoother) Save() ([]byte, error) { return s.engine.Save() }

// Restore is as for Engine.
func (s *Smoother) Restore(saved []byte) error { return s.engine.Restore(saved) }

// Diagnostics is as for Engine, and tells of the latest tick, not the latest report.
func (s *Smoother) Diagnostics() Diagnostics { return s.engine.Diagnostics() }

// Reconfigure is as for Engine. Hindsight does not reach across it.
func (s *Smoother) Reconfigure(config Config) error {
	s.ready, config.Lag = s.Flush(), blockLength
	return s.engine.Reconfigure(config)
}

// Tick is as for Engine, but returns the reports of earlier ticks, in order, whenever a block of them is final.
func (s *Smoother) Tick(now obs.Time) []*Report {
	h, ready := &s.engine.hindsight, s.ready
	h.hold(s.engine, s.engine.estimate(now))
	if time.Duration(h.next()-s.boundary)*s.engine.config.period() > blockLength || s.events()-s.carried >= blockEvents {
		h.smooth(s.boundary, blockPasses)
		ready = append(ready, h.release(s.boundary)...)
		s.boundary, s.carried = h.next(), s.events()
	}
	s.ready = nil
	return ready
}

// Flush returns the reports that are still held.
func (s *Smoother) Flush() []*Report {
	ready := append(s.ready, s.engine.Flush()...) //nolint:gocritic // s.ready is given away
	s.ready, s.boundary, s.carried = nil, s.engine.hindsight.next(), 0
	return ready
}

func (s *Smoother) events() (n int) {
	for _, j := range s.engine.hindsight.journals {
		n += j.Len()
	}
	return n
}
