package filter

import (
	"math"
	"testing"

	"skewd/positioning/internal/motion"
)

func TestModelsLastTheirDwell(t *testing.T) {
	const dt = 0.01
	models := motion.Defaults().Indoor
	f := New(new(Defaults()), models[:], 0)
	f.Reset(motion.Velocity, 5, 0.01) // too fast to come to rest
	joint := f.transitions(dt)
	for k, m := range models {
		if dwell := dt / (1 - joint[k][k]/f.probabilities[k]); math.Abs(dwell/m.Dwell-1) > 0.01 {
			t.Errorf("model %d lasts %.1f s, want %g", k, dwell, m.Dwell)
		}
	}
}
