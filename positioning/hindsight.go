package positioning

import (
	"slices"

	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/zones"
)

// hindsight holds reports until their fixes have been smoothed. Ticks are numbered from the first that it held.
type hindsight struct {
	held []*Report
	// first is the tick of held[0]. Those before smoothed are final.
	first, smoothed int
	journals        []*filter.Journal
	smoother        filter.Smoother
	zones           zones.Watcher
}

// next is the number of the coming tick.
func (h *hindsight) next() int { return h.first + len(h.held) }

// hold takes the report of the tick that the engine has just made.
func (h *hindsight) hold(e *Engine, report *Report) {
	for i := range report.Fixes {
		fix := &report.Fixes[i]
		t := e.roster.byID[fix.Tag]
		if j := t.Filter.Journal; !j.Waiting() {
			h.journals = append(h.journals, j)
		}
		inflation, frame := t.Inflation, e.sky.Frame(&t.Track)
		t.Filter.Mark(h.next(), func(s filter.Estimate) { fix.set(s.Position, s.Velocity, inflation.Apply(s.Covariance), frame) })
	}
	h.held = append(h.held, report)
}

// smooth makes the fixes before a tick final.
func (h *hindsight) smooth(until, passes int) {
	h.journals = slices.DeleteFunc(h.journals, func(j *filter.Journal) bool {
		h.smoother.Smooth(j, until, passes)
		return !j.Waiting()
	})
	h.smoothed = max(h.smoothed, until)
}

// release returns the reports before a tick.
func (h *hindsight) release(until int) []*Report {
	n := until - h.first
	done := slices.Clone(h.held[:n])
	for _, report := range done {
		annotate(&h.zones, report)
	}
	h.held, h.first = slices.Delete(h.held, 0, n), until
	return done
}

// flush smooths and returns all that is held.
func (h *hindsight) flush() []*Report {
	h.smooth(h.next(), blockPasses)
	return h.release(h.next())
}

// A fixed lag is smoothed lagBlocks times over its length, which bounds the cost of a long one. Each
// measurement is then weighed again that often, so lagPasses are enough.
const lagBlocks, lagPasses = 5, 2

// lagged holds a copy of a tick's report, and returns the smoothed one that has come due, or nil.
func (e *Engine) lagged(report *Report) *Report {
	h := &e.hindsight
	if len(report.Fixes)+len(report.Changes) > 0 {
		h.hold(e, &Report{Time: report.Time, Fixes: slices.Clone(report.Fixes), Changes: report.Changes, Links: report.Links})
	}
	due := 0
	for due < len(h.held) && report.Time.Sub(h.held[due].Time) >= e.config.Lag-e.config.period()/2 {
		due++
	}
	if due == 0 {
		return nil
	}
	if until := h.first + due; until > h.smoothed {
		h.smooth(until+max((len(h.held)-due)/lagBlocks-1, 0), lagPasses)
	}
	// More than one is due only if ticks were skipped.
	return h.release(h.first + due)[due-1]
}

// Flush returns the smoothed reports that Config.Lag is still holding back, at the end of the input.
func (e *Engine) Flush() []*Report { return e.hindsight.flush() }
