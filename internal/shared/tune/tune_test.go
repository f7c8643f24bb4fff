package tune

import (
	"slices"
	"testing"
	"time"
)

func TestApply(t *testing.T) {
	type mode struct{ Noise float64 }
	type params struct {
		Sigma float64
		Hold  time.Duration
		Modes [2]mode
	}
	defaults := params{1, time.Second, [2]mode{{2}, {3}}}
	if got := Apply(nil, "m", defaults); got != defaults {
		t.Errorf("a nil set gave %v", got)
	}
	s := New(map[string]float64{"m.Hold": 0.5, "m.Modes.1.Noise": 7, "m.Sgima": 2})
	if got, want := Apply(s, "m", defaults), (params{1, 500 * time.Millisecond, [2]mode{{2}, {7}}}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := s.Defaults(); len(got) != 4 || got["m.Hold"] != 1 || got["m.Modes.1.Noise"] != 3 {
		t.Errorf("defaults %v", got)
	}
	if got := s.Unknown(); !slices.Equal(got, []string{"m.Sgima"}) {
		t.Errorf("unknown %v", got)
	}
}
