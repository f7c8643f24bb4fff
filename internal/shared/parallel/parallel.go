// Package parallel spreads independent jobs over the cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// For runs do(0) to do(n−1) on every core, in no set order, and waits for them. Each call should repay a goroutine.
func For(n int, do func(i int)) { Sparing(0, n, do) }

// Sparing is For, but leaves some cores to others if there are more than that.
func Sparing(spared, n int, do func(i int)) {
	var next atomic.Int64
	work := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			do(i)
		}
	}
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0)-spared, n) - 1 {
		workers.Go(work)
	}
	work()
	workers.Wait()
}
