package health

import (
	"fmt"
	"maps"
	"slices"
	"sync"
)

// Drops counts discards by cause. The zero value is ready, and it is safe for concurrent use.
type Drops struct {
	mu     sync.Mutex
	counts map[Cause]uint64
	tell   func(cause string, n int)
}

// Telling returns counters that also pass each discard to a public package's callback, which may be nil.
func Telling(dropped func(cause string, n int)) *Drops { return &Drops{tell: dropped} }

// Count is Add in the form of such a callback.
func (d *Drops) Count(cause string, n int) { d.Add(Cause(cause), n) }

// Add counts n discards.
func (d *Drops) Add(cause Cause, n int) {
	if n <= 0 {
		return
	}
	if d.tell != nil {
		d.tell(string(cause), n)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.counts == nil {
		d.counts = map[Cause]uint64{}
	}
	d.counts[cause] += uint64(n)
}

// Counts returns a copy of the totals.
func (d *Drops) Counts() map[Cause]uint64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	counts := make(map[Cause]uint64, len(d.counts))
	maps.Copy(counts, d.counts)
	return counts
}

// Summary gives a line for each cause, in alphabetical order.
func (d *Drops) Summary() []string {
	var lines []string
	for cause, count := range d.Counts() {
		lines = append(lines, fmt.Sprintf("dropped as %s: %d (%s)", cause, count, meanings[cause]))
	}
	slices.Sort(lines)
	return lines
}
