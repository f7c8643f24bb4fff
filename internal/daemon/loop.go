package daemon

import (
	"context"
	"encoding/json"
	"time"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/shared/parallel"
	"skewd/positioning/obs"
)

const (
	describeInterval = 500 * time.Millisecond
	// hurryFor is how long every core is used after a tick has overrun its period.
	hurryFor = 2 * time.Second
)

// loop is the only goroutine that touches the pipeline. Nothing that it calls waits on a device, disk or socket.
func (d *Daemon) loop(ctx context.Context) {
	period := d.cfg.Period()
	tick := ingest.Tick{Time: d.clock.now()}
	tick.Time = tick.Next(period)
	timer := time.NewTimer(0)
	defer timer.Stop()
	var described obs.Time
	for {
		d.feedUntil(tick.Time, period)
		if wait := tick.Time.Sub(d.clock.now()); wait > 0 {
			timer.Reset(wait)
			select {
			case <-ctx.Done():
				return
			case site := <-d.reloads:
				d.reconfigure(site)
			case <-d.inbox.filled:
			case <-timer.C:
			}
			continue
		}
		// After a stall, only the newest tick is run: the fixes of the others would be stale.
		skipped := d.clock.now().Sub(tick.Time) / period
		if skipped > 0 {
			tick.Time = tick.Time.Add(skipped * period)
			d.feedUntil(tick.Time, period)
		}
		d.tick(tick, uint64(skipped))
		if tick.Time.Sub(described) >= describeInterval {
			described = tick.Time
			d.describe()
		}
		tick.Wall = d.clock.wall(d.Log)
		tick.Time = tick.Next(period)

		select { // so that a loop with no time to spare still stops and reloads
		case <-ctx.Done():
			return
		case site := <-d.reloads:
			d.reconfigure(site)
		default:
		}
	}
}

// feedUntil decodes waiting bytes until none are left that came before the tick. A flood may delay
// the tick by a quarter of a period and no more.
func (d *Daemon) feedUntil(tick obs.Time, period time.Duration) {
	deadline := max(tick, d.clock.now()).Add(period / 4)
	for d.clock.now() < deadline {
		chunk, ok := d.inbox.take(tick)
		if !ok {
			return
		}
		d.feed(chunk)
	}
}

func (d *Daemon) feed(chunk ingest.Chunk) {
	if d.recorder != nil {
		d.recorder.Chunk(chunk)
	}
	if d.Heard != nil {
		d.Heard(chunk)
	}
	d.pipeline.Feed(chunk)
}

func (d *Daemon) tick(tick ingest.Tick, skipped uint64) {
	if d.recorder != nil {
		d.recorder.Tick(tick)
	}
	d.pipeline.Tick(tick)
	took := d.clock.now().Sub(tick.Time)
	if took > d.cfg.Period() {
		d.hurryUntil = tick.Time.Add(hurryFor)
	}
	d.Map.Ticked(took)
	d.board.ticked(took, skipped)
	d.watchdog.feed()

	if d.recorder != nil && d.recorder.WantsHeader() {
		d.beginCapture(d.learned())
	}
	if d.memory != nil && d.memory.due() {
		d.remember()
	}
}

// spread runs a tick's jobs. While there is time, it leaves a core to the broker, which at full load needs nearly all of one.
func (d *Daemon) spread(n int, do func(i int)) {
	if d.clock.now() < d.hurryUntil {
		parallel.For(n, do)
	} else {
		parallel.Sparing(1, n, do)
	}
}

func (d *Daemon) reconfigure(site config.Site) {
	d.cfg.Site = site
	if d.recorder != nil {
		if err := d.recorder.Reload(encodeSite(site)); err != nil {
			d.Log.Error("the capture lacks the new settings", "error", err)
		}
	}
	d.pipeline.Reconfigure(site)
	d.publisher.Reconfigure(site.Published())
	d.describe()
	d.Log.Info("reloaded", "anchors", len(site.Anchors), "zones", len(site.Zones), "tags", len(site.Tags))
}

func (d *Daemon) beginCapture(learned json.RawMessage) {
	if d.recorder == nil {
		return
	}
	header := ingest.Header{Program: d.Version, Run: d.clock.base.Wall(), Site: encodeSite(d.cfg.Site), Learned: learned}
	if err := d.recorder.Begin(header); err != nil {
		d.journal.notice("cannot start a capture file: " + err.Error())
	}
}

// encodeSite gives the settings as a capture stores them.
func encodeSite(site config.Site) json.RawMessage {
	encoded, _ := json.Marshal(site) // the numbers of a valid site are finite
	return encoded
}
