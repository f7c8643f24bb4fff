package positioning

import (
	"slices"
	"time"

	"skewd/positioning/internal/filter"
	"skewd/positioning/obs"
)

// The smoother holds two blocks of ticks: the one that it is about to release, and one of hindsight.
// A block ends after blockSeconds, or sooner once it has blockEvents events, which bounds the memory.
const (
	blockSeconds = 60
	blockEvents  = 150_000
)

// Smoother is an Engine whose fixes also use the observations that came after them, so it gives them late.
type Smoother struct {
	engine   *Engine
	journals []*filter.Journal
	pass     filter.Smoother

	// held are the reports not yet smoothed. The first has tick number released, and the newer block starts at tick boundary.
	held               []*Report
	released, boundary int
	// carried counts the events that were in the journals when the newer block started.
	carried int
	ready   []*Report
}

// NewSmoother returns a smoother that knows no tags yet.
func NewSmoother(config Config) (*Smoother, error) {
	engine, err := New(config)
	if err != nil {
		return nil, err
	}
	engine.env.Journaling = true
	return &Smoother{engine: engine}, nil
}

// Save is as for Engine.
func (s *Smoother) Save() ([]byte, error) { return s.engine.Save() }

// Restore is as for Engine.
func (s *Smoother) Restore(saved []byte) error { return s.engine.Restore(saved) }

// Diagnostics is as for Engine, and tells of the latest tick, not the latest report.
func (s *Smoother) Diagnostics() Diagnostics { return s.engine.Diagnostics() }

// Reconfigure is as for Engine. Hindsight does not reach across it.
func (s *Smoother) Reconfigure(config Config) error {
	s.release(s.released + len(s.held))
	return s.engine.Reconfigure(config)
}

// Observe is as for Engine.
func (s *Smoother) Observe(o obs.Observation) { s.engine.Observe(o) }

// Idle is as for Engine. Reports that are being held come with a later Tick, or with Flush.
func (s *Smoother) Idle() bool { return s.engine.Idle() }

// Tick is as for Engine, but returns the reports of earlier ticks, in order, whenever a block of them is final.
func (s *Smoother) Tick(now obs.Time) []*Report {
	report, tick := s.engine.estimate(now), s.released+len(s.held)
	s.held = append(s.held, report)
	for i := range report.Fixes {
		fix := &report.Fixes[i]
		t := s.engine.roster.byID[fix.Tag]
		if j := t.Filter.Journal; !j.Waiting() {
			s.journals = append(s.journals, j)
		}
		inflation, frame := t.Inflation(), s.engine.sky.Frame(&t.Track)
		t.Filter.Mark(tick, func(e filter.Estimate) { fix.set(e.Position, e.Velocity, inflation.Apply(e.Covariance), frame) })
	}
	if float64(tick-s.boundary) >= blockSeconds*float64(time.Second)/float64(s.engine.config.period()) || s.events()-s.carried >= blockEvents {
		s.release(s.boundary)
	}
	ready := s.ready
	s.ready = nil
	return ready
}

// Flush returns the reports that are still held.
func (s *Smoother) Flush() []*Report {
	s.release(s.released + len(s.held))
	ready := s.ready
	s.ready = nil
	return ready
}

func (s *Smoother) events() (n int) {
	for _, j := range s.journals {
		n += j.Len()
	}
	return n
}

// release smooths the reports before the given tick, makes them ready and starts a new block.
func (s *Smoother) release(tick int) {
	s.pass.Solver = s.engine.env.Estimator.NewSolver()
	s.journals = slices.DeleteFunc(s.journals, func(j *filter.Journal) bool {
		s.pass.Smooth(j, tick)
		return !j.Waiting()
	})
	done := s.held[:tick-s.released]
	for _, report := range done {
		annotate(&s.engine.zones, report)
	}
	s.ready = append(s.ready, done...)
	s.held, s.released = slices.Delete(s.held, 0, len(done)), tick
	s.boundary, s.carried = tick+len(s.held), s.events()
}
