package parallel

import (
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"skewd/internal/testkit"
)

func TestForDoesEachOnce(t *testing.T) {
	for _, n := range []int{0, 1, 1000} {
		done := make([]atomic.Int32, n)
		For(n, func(i int) { done[i].Add(1) })
		for i := range done {
			if times := done[i].Load(); times != 1 {
				t.Fatalf("%d of %d was done %d times", i, n, times)
			}
		}
	}
}

func TestTwoJobsRunAtOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	meeting := make(chan struct{})
	For(2, func(int) {
		select {
		case meeting <- struct{}{}:
		case <-meeting:
		case <-time.After(testkit.Patience):
			t.Error("a job ran alone")
		}
	})
}
