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
}

// Add counts n discards.
func (d *Drops) Add(cause Cause, n int) {
	if n <= 0 {
		return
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
