package positioning

import (
	"gonum.org/v1/gonum/spatial/r3"
)

// filter is one tag's state: an interacting bank of Kalman filters, one for each motion, whose slots
// are added and removed as links come and go. A slot keeps its number for as long as it lives.
type filter struct {
	// motions may be replaced at any time by a table of the same length.
	motions []motion
	// up is the direction in which vertical motion is taken.
	up r3.Vec
	// level says that the height is known, so it does not change.
	level bool

	modes  []belief
	shares []float64
	// merged is the modes as one. Every method leaves it up to date, except that absorb needs a merge after it.
	merged belief

	processes []process
	free      []int
	journal   *journal
}

func newFilter(motions []motion, slots int) *filter {
	f := &filter{
		motions: motions, up: r3.Vec{Z: 1},
		modes: make([]belief, len(motions)), shares: make([]float64, len(motions)),
	}
	for k := range f.shares {
		f.shares[k] = 1 / float64(len(motions))
	}
	f.grow(max(slots, motionSlots))
	return f
}

func (f *filter) grow(n int) {
	for slot := n - 1; slot >= max(len(f.processes), motionSlots); slot-- {
		f.free = append(f.free, slot)
	}
	f.processes = append(f.processes, make([]process, n-len(f.processes))...)
	f.merged.grow(n)
	for k := range f.modes {
		f.modes[k].grow(n)
	}
}

// add gives a slot to a new state.
func (f *filter) add(mean, variance float64, p process) (slot int) {
	if len(f.free) == 0 {
		f.grow(len(f.processes) + 1)
	}
	slot, f.free = f.free[len(f.free)-1], f.free[:len(f.free)-1]
	f.processes[slot] = p
	f.reset(slot, mean, variance)
	return slot
}

func (f *filter) remove(slot int) {
	f.processes[slot] = process{}
	f.reset(slot, 0, 0)
	f.free = append(f.free, slot)
}

// reset forgets what is known of a state.
func (f *filter) reset(slot int, mean, variance float64) {
	f.journal.reset(slot, mean, variance)
	f.merged.reset(slot, mean, variance)
	for k := range f.modes {
		f.modes[k].reset(slot, mean, variance)
	}
}

// shift adds a known step to a state.
func (f *filter) shift(slot int, step float64) {
	f.journal.shift(slot, step)
	f.merged.x[slot] += step
	for k := range f.modes {
		f.modes[k].x[slot] += step
	}
}

// fixHeight holds the tag at z.
func (f *filter) fixHeight(z float64) {
	f.level = true
	f.reset(heightSlot, z, 0)
	f.reset(velocitySlot+heightSlot, 0, 0)
}

// freeHeight lets the tag leave a fixed height.
func (f *filter) freeHeight() {
	if f.level {
		f.level = false
		f.reset(heightSlot, f.mean(heightSlot), 1)
	}
}

func (f *filter) mean(slot int) float64     { return f.merged.x[slot] }
func (f *filter) variance(slot int) float64 { return f.merged.row(slot)[slot] }
func (f *filter) position() r3.Vec          { return f.merged.vector(positionSlot) }
func (f *filter) velocity() r3.Vec          { return f.merged.vector(velocitySlot) }
