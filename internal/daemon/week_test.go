package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"runtime"
	"sync"
	"testing"
	"time"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/pipeline"
	"skewd/internal/shared/rangejson"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

type day struct {
	heapMegabytes, rmse, sigma float64
	goroutines                 int
}

// BenchmarkWeek runs the whole daemon but its timer through a week: a walking tag at 10 Hz, a visitor with a new ID
// every ten minutes, the embedded broker, and captures that rotate. It fails if the last day is worse than the first.
func BenchmarkWeek(b *testing.B) {
	scene := sim.Hall(3, 2, 10, 1)
	cfg := config.Default()
	cfg.Site, cfg.Gateway = scene.Site(), "week"
	cfg.Sources = []ingest.Source{{Name: "net", Driver: "json"}}
	cfg.MQTT.Listen, cfg.HTTP.Listen = "127.0.0.1:0", "127.0.0.1:0"
	cfg.Capture, cfg.State.Dir = ingest.Capture{Dir: b.TempDir(), MaxMegabytes: 100}, b.TempDir()
	d := &Daemon{Options: Options{Log: slog.New(slog.DiscardHandler)}, cfg: *cfg, clock: newClock()}
	if err := d.open(); err != nil {
		b.Fatal(err)
	}
	defer d.close(&sync.WaitGroup{})
	d.watchdog = startWatchdog(context.Background(), d.Log)

	simulator, start := sim.New(scene, 1), d.clock.base.Ceil(time.Second)
	var squares, variances, fixes float64
	d.pipeline, _ = pipeline.New(cfg.Site, pipeline.Options{Notice: d.journal.notice, Drops: &d.drops, Report: func(report *positioning.Report) {
		d.report(report)
		if len(report.Fixes) > 0 { // the walker sorts first
			fix, truth := report.Fixes[0], simulator.Truth("T0", report.Time-start)
			miss := math.Hypot(fix.Position.X-truth.X, fix.Position.Y-truth.Y)
			squares += miss * miss
			variances, fixes = variances+fix.Covariance.XX+fix.Covariance.YY, fixes+1
		}
	}})
	send := func(o obs.Observation) {
		d.feed(ingest.Chunk{Time: start + o.Time, Source: "net", Stream: o.Tag, Kind: ingest.Message, Data: rangejson.Append(nil, o)})
	}
	var days []day
	for at := cfg.Period(); at <= 7*24*time.Hour; at += cfg.Period() {
		for o := range simulator.Until(obs.Time(at)) {
			if send(o); at%(10*time.Minute) < 5*time.Second {
				o.Tag = fmt.Sprint("visitor", int(at/(10*time.Minute)))
				send(o)
			}
		}
		d.tick(ingest.Tick{Time: start.Add(at)}, 0)
		if at%(24*time.Hour) == 0 {
			time.Sleep(2 * time.Second) // for the capture's backlog to drain
			runtime.GC()
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			days = append(days, day{float64(memory.HeapAlloc) / 1e6, math.Sqrt(squares / fixes), math.Sqrt(variances / fixes), runtime.NumGoroutine()})
			b.Logf("day %d: %.0f fixes, %+.4v", len(days), fixes, days[len(days)-1])
			squares, variances, fixes = 0, 0, 0
		}
	}
	first, last := days[0], days[len(days)-1]
	if !(last.heapMegabytes < first.heapMegabytes+1 && last.goroutines <= first.goroutines &&
		last.rmse < 1.1*first.rmse && last.sigma > 0.8*first.sigma) {
		b.Errorf("the first day was %+v and the last %+v", first, last)
	}
}
