package positioning_test

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"skewd/internal/sim"
	"skewd/positioning/obs"
)

// benchmarkTicks times ticks of 100 walking tags, leaving out the simulator, and reports the cost of each tag.
func benchmarkTicks(b *testing.B, scene sim.Scene, inView int) {
	for i := range scene.Tags {
		scene.Tags[i].Nearest = inView
	}
	const warmUp = 50
	world, rounds := sim.New(scene, 1), make([][]obs.Observation, warmUp+b.N)
	for i := range rounds {
		rounds[i] = slices.Collect(world.Until(obs.Time(i+1) * obs.Time(tickPeriod)))
	}
	before := heapInUse()
	engine := newEngine(scene.Site())
	b.ReportAllocs()
	for i, round := range rounds {
		if i == warmUp {
			b.ResetTimer()
		}
		for _, o := range round {
			engine.Observe(o)
		}
		engine.Tick(obs.Time(i+1) * obs.Time(tickPeriod))
	}
	b.StopTimer()
	tags := float64(len(scene.Tags))
	b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N)/tags, "µs/tag")
	b.ReportMetric((heapInUse()-before)/1000/tags, "kB/tag")
	runtime.KeepAlive(engine)
	runtime.KeepAlive(rounds)
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkTick(b *testing.B) {
	for _, c := range []struct{ columns, rows, inView int }{{2, 2, 4}, {4, 2, 8}, {20, 10, 8}, {4, 4, 16}} {
		b.Run(fmt.Sprintf("%d_of_%d_anchors", c.inView, c.columns*c.rows), func(b *testing.B) {
			benchmarkTicks(b, sim.Hall(c.columns, c.rows, 10, 100), c.inView)
		})
	}
}
