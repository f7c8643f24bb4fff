package daemon

import (
	"log/slog"
	"time"

	"skewd/positioning"
	"skewd/positioning/obs"
)

const (
	// A burst of journalBurst lines is allowed, then one each journalInterval: input must not fill the disk with logs.
	journalBurst    = 50
	journalInterval = 2 * time.Second
)

// journal logs what happens to tags, at a bounded rate.
type journal struct {
	log *slog.Logger
	// paidUntil runs ahead of the present by an interval for each line in the current burst.
	paidUntil  time.Time
	suppressed int
	// fixed holds the tags last logged as found. Changes between tracking and coasting are routine, and not logged.
	fixed map[string]struct{}
}

func newJournal(log *slog.Logger) *journal { return &journal{log: log, fixed: map[string]struct{}{}} }

func (j *journal) allow() bool {
	now := time.Now()
	if j.paidUntil.Before(now) {
		j.paidUntil = now
	}
	if j.paidUntil.Sub(now) >= journalBurst*journalInterval {
		j.suppressed++
		return false
	}
	j.paidUntil = j.paidUntil.Add(journalInterval)
	if j.suppressed > 0 {
		j.log.Warn("too many changes to log", "skipped", j.suppressed)
		j.suppressed = 0
	}
	return true
}

func (j *journal) notice(text string) {
	if j.allow() {
		j.log.Warn(text)
	}
}

func (j *journal) changes(changes []positioning.Status) {
	for _, change := range changes {
		_, wasFixed := j.fixed[change.Tag]
		switch {
		case change.State == positioning.Lost:
			delete(j.fixed, change.Tag)
			if (wasFixed || !change.Forgotten) && j.allow() {
				j.log.Warn("tag has no fix", "tag", change.Tag, "reason", change.Reason)
			}
		case !wasFixed && len(j.fixed) < obs.MaxTags:
			j.fixed[change.Tag] = struct{}{}
			if j.allow() {
				j.log.Info("tag found", "tag", change.Tag)
			}
		}
	}
}
