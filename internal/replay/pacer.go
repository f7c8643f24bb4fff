package replay

import (
	"context"
	"time"

	"skewd/internal/obs"
)

// longestPause is the most of a silence, or of a step in a capture's clock, that a paced replay sits through.
const longestPause = 5 * time.Second

// pacer slows a replay to speed times real time.
type pacer struct {
	speed float64
	last  obs.Time
	due   time.Time
}

// wait sleeps until the report stamped t is due.
func (p *pacer) wait(ctx context.Context, t obs.Time) error {
	if p.due.IsZero() {
		p.due, p.last = time.Now(), t
	}
	pause := min(max(t.Sub(p.last), 0), longestPause)
	p.due, p.last = p.due.Add(time.Duration(float64(pause)/p.speed)), t
	select {
	case <-time.After(time.Until(p.due)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
