package replay

import (
	"context"
	"time"

	"skewd/positioning"
	"skewd/positioning/obs"
)

// longestPause is the most of a silence, or of a step in a capture's clock, that a paced replay sits through.
const longestPause = 5 * time.Second

// pacer slows a replay to speed times real time.
type pacer struct {
	speed float64
	// period is between ticks, and is sat through even if it is longer than longestPause.
	period time.Duration
	last   obs.Time
	due    time.Time
	// silence is how much has been sat through since the last fix.
	silence time.Duration
}

// pause returns how long after the one before a report is due.
func (p *pacer) pause(report *positioning.Report) time.Duration {
	pause := min(max(report.Time.Sub(p.last), 0), max(longestPause, p.period))
	if len(report.Fixes) > 0 {
		p.silence = 0
	} else {
		pause = min(pause, longestPause-p.silence)
		p.silence += pause
	}
	p.last = report.Time
	return time.Duration(float64(pause) / p.speed)
}

// wait sleeps until a report is due.
func (p *pacer) wait(ctx context.Context, report *positioning.Report) error {
	if p.due.IsZero() {
		p.due, p.last = time.Now(), report.Time
	}
	p.due = p.due.Add(p.pause(report))
	select {
	case <-time.After(time.Until(p.due)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
