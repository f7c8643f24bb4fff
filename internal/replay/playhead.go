package replay

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"skewd/config"
	"skewd/internal/shared/health"
	"skewd/internal/shared/playback"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const (
	// MinSpeed is the slowest that a replay is paced.
	MinSpeed = 0.001
	// maxSpeed stands in for anything faster, since JSON has no infinity.
	maxSpeed = 1e9
)

// playhead shows a spool's frames on the map as they fall due, and moves about in it on command.
type playhead struct {
	spool *spool
	// read is the share of the input that has been read.
	read func() float64
	// configure is told when the site on the screen changes.
	configure func(*config.Site)
	status    atomic.Pointer[health.Snapshot]
	// commanded and fed wake run, and advanced is signalled when reached grows.
	commanded, fed, advanced signal

	mu     sync.Mutex
	screen playback.Screen
	cursor cursor
	site   *config.Site
	now    playback.Moment
	speed  float64
	paused bool
	// The position was from at the time since, which is zero while the playhead stands still.
	from  float64
	since time.Time
	// reached counts the frames up to the furthest that has been shown.
	reached int
	// complete says that the spool has all that it will get.
	complete bool
	// holds counts the open maps, and released is when one last closed.
	holds    int
	released time.Time
}

func newPlayhead(s *spool, speed float64, read func() float64, configure func(*config.Site)) *playhead {
	return &playhead{
		spool: s, cursor: cursor{spool: s}, speed: min(speed, maxSpeed), read: read, configure: configure,
		commanded: newSignal(), fed: newSignal(), advanced: newSignal(),
	}
}

// run plays until ctx ends.
func (h *playhead) run(ctx context.Context) error {
	for ctx.Err() == nil {
		wait, starved, err := h.step(time.Now())
		if err != nil {
			return err
		}
		var due <-chan time.Time
		var fed signal
		switch {
		case starved:
			fed = h.fed
		case wait == 0:
			continue
		default:
			due = time.After(wait)
		}
		select {
		case <-due:
		case <-fed:
		case <-h.commanded:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// step shows the next frame if it is due. Otherwise it says how long to wait, or that there is no frame yet.
func (h *playhead) step(now time.Time) (wait time.Duration, starved bool, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	f, err := h.cursor.peek()
	switch {
	case f.Report == nil:
		h.since = time.Time{}
		return 0, true, err
	case h.paused:
		return time.Hour, false, nil
	case h.since.IsZero():
		h.from, h.since = h.now.Position, now
	}
	if wait = time.Duration((f.Position.Seconds()-h.from)/h.speed*float64(time.Second)) - now.Sub(h.since); wait > 0 {
		return wait, false, nil
	}
	h.pass(f)
	h.screen.Publish(f.Report)
	return 0, false, nil
}

// pass moves over the cursor's next frame.
func (h *playhead) pass(f frame) {
	if h.site != h.cursor.block.site {
		h.site = h.cursor.block.site
		h.configure(h.site)
	}
	if f.Status != nil {
		h.status.Store(f.Status)
	}
	h.now = f.moment()
	if h.cursor.next++; h.cursor.next > h.reached {
		h.reached = h.cursor.next
		h.advanced.send()
	}
}

// seek shows the last frame at or before a position, as if everything before it had been played.
func (h *playhead) seek(position float64) error {
	if _, _, count := h.spool.extent(); count == 0 {
		return nil
	}
	b, err := h.spool.block(atPosition(position))
	if err != nil {
		return err
	}
	h.cursor.block, h.cursor.next = b, b.first
	reports := slices.Clone(b.Recap)
	for i, f := range b.Frames {
		if i > 0 && f.Position.Seconds() > position {
			break
		}
		h.pass(f)
		reports = append(reports, f.Report)
	}
	h.screen.Replace(reports)
	return nil
}

// finish notes that no more frames will come.
func (h *playhead) finish() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.complete = true
	h.advanced.send()
}

// progress returns how many frames have been reached, and whether that is all that there will be.
func (h *playhead) progress() (reached int, all bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	_, _, count := h.spool.extent()
	return h.reached, h.complete && h.reached == count
}

// held says whether a map is open, or was within the grace.
func (h *playhead) held(grace time.Duration) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.holds > 0 || time.Since(h.released) < grace
}

func (h *playhead) Attach(screen playback.Screen) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.screen = screen
}

func (h *playhead) State() playback.State {
	h.mu.Lock()
	defer h.mu.Unlock()
	start, end, count := h.spool.extent()
	return playback.State{
		Now: h.now, Start: start, End: end, Calendar: onCalendar(obs.FromSeconds(h.now.Time)), Speed: h.speed, Paused: h.paused,
		Ended: h.complete && h.cursor.next == count, Reading: !h.complete, Read: h.read(),
	}
}

func (h *playhead) Control(c playback.Command) error {
	if c.Speed != nil && *c.Speed < MinSpeed {
		return fmt.Errorf("a speed of %g is impossible; give a factor such as 1 for real time", *c.Speed)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	defer h.commanded.send()
	h.since = time.Time{}
	if c.Speed != nil {
		h.speed = *c.Speed
	}
	if c.Paused != nil {
		h.paused = *c.Paused
	}
	if c.Position != nil {
		return h.seek(*c.Position)
	}
	return nil
}

func (h *playhead) Summarise(ctx context.Context, q playback.Query) (playback.Summary, error) {
	return h.spool.summarise(ctx, q)
}

func (h *playhead) Hold() (release func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.holds++
	return func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.holds, h.released = h.holds-1, time.Now()
	}
}

// deliver hands on every report once and in order, as the playhead first reaches or passes it, until the last.
func (h *playhead) deliver(ctx context.Context, each func(*positioning.Report, *config.Site) error) error {
	for c := (cursor{spool: h.spool}); ; {
		reached, all := h.progress()
		for ; c.next < reached && ctx.Err() == nil; c.next++ {
			f, err := c.peek()
			if err == nil {
				err = each(f.Report, c.block.site)
			}
			if err != nil {
				return err
			}
			h.spool.release(c.next + 1)
		}
		if all || ctx.Err() != nil {
			return ctx.Err()
		}
		select {
		case <-h.advanced:
		case <-ctx.Done():
		}
	}
}
