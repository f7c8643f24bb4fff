package replay

import (
	"time"

	"skewd/positioning"
	"skewd/positioning/obs"
)

// longestPause is the most of a silence, or of a step in a capture's clock, that a paced replay sits through.
const longestPause = 5 * time.Second

// timeline gives each report its position: how long after the first it is due, at speed 1.
type timeline struct {
	started  bool
	last     obs.Time
	position time.Duration
	// silence is how much has been sat through since the last fix.
	silence time.Duration
}

// place takes the next report. The period between ticks is sat through even if it is longer than longestPause.
func (l *timeline) place(report *positioning.Report, period time.Duration) time.Duration {
	if !l.started {
		l.started, l.last = true, report.Time
	}
	pause := min(max(report.Time.Sub(l.last), 0), max(longestPause, period))
	if len(report.Fixes) > 0 {
		l.silence = 0
	} else {
		pause = min(pause, longestPause-l.silence)
		l.silence += pause
	}
	l.last = report.Time
	l.position += pause
	return l.position
}
