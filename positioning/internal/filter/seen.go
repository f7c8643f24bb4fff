package filter

import "skewd/internal/shared/num"

// seenStates numbers the states that some rows of H touch.
type seenStates struct {
	// seen lists them, and columns has each state's place among them, from 1.
	seen, columns []int
}

func (s *seenStates) reset(states int) {
	s.columns, s.seen = num.Resized(s.columns, states), s.seen[:0]
	clear(s.columns)
}

func (s *seenStates) see(H []Term) {
	for _, t := range H {
		if s.columns[t.Index] == 0 {
			s.seen = append(s.seen, t.Index)
			s.columns[t.Index] = len(s.seen)
		}
	}
}
