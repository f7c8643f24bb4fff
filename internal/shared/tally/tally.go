// Package tally counts what an input held, to tell a user why it was of little or no use.
package tally

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"skewd/internal/shared/spelling"
	"skewd/positioning/obs"
)

// Tally counts observations. The zero value is ready.
type Tally struct {
	// Measurements counts ranges, differences, positions, fixes and epochs.
	Measurements int
	// Navigation counts ephemerides and models of the ionosphere, which are of use only beside measurements.
	Navigation int
	Corrupt    int
	// Explained says that a decoder has told why its input is of no use.
	Explained bool

	emptyRounds, anchors, ephemerides int
	reasons                           map[string]int
}

// Add counts a value.
func (t *Tally) Add(value obs.Value) {
	switch value := value.(type) {
	case obs.Ranges:
		t.addRound(len(value))
	case obs.Differences:
		t.addRound(len(value))
	case obs.Anchor:
		t.anchors++
	case obs.Navigation:
		if t.Navigation++; value.Ephemeris != nil {
			t.ephemerides++
		}
	case obs.Unused:
		t.Explained = true
	case obs.Corrupt:
		if t.Corrupt++; t.reasons == nil {
			t.reasons = map[string]int{}
		}
		t.reasons[value.Reason]++
	default:
		t.Measurements++
	}
}

func (t *Tally) addRound(size int) {
	if t.Measurements += size; size == 0 {
		t.emptyRounds++
	}
}

// Others lists what there was besides measurements, or returns "".
func (t *Tally) Others() string {
	var parts []string
	add := func(n int, one, several string) {
		if n == 1 {
			parts = append(parts, "1 "+one)
		} else if n > 1 {
			parts = append(parts, fmt.Sprintf("%d %s", n, several))
		}
	}
	add(t.emptyRounds, "round in which no anchor answered", "rounds in which no anchor answered")
	add(t.anchors, "position of an anchor", "positions of anchors")
	add(t.ephemerides, "ephemeris", "ephemerides")
	add(t.Navigation-t.ephemerides, "model of the ionosphere", "models of the ionosphere")
	add(t.Corrupt, "unreadable line or frame ("+t.Reason()+")", "unreadable lines or frames (mostly: "+t.Reason()+")")
	return spelling.List(parts)
}

// Reason is the commonest one for which input was corrupt.
func (t *Tally) Reason() string {
	if t.Corrupt == 0 {
		return ""
	}
	return slices.MaxFunc(slices.Sorted(maps.Keys(t.reasons)), func(a, b string) int { return cmp.Compare(t.reasons[a], t.reasons[b]) })
}
