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

func TestRestIsLeftOutUnderWayAndFoundAtAnyRate(t *testing.T) {
	for _, ticksPerUpdate := range []int{1, 10} {
		for _, dt := range []float64{0.02, 0.1} {
			models, w := motion.Defaults().Indoor, new(Workspace)
			f := New(new(Defaults()), models[:], 0)
			f.Forget(1, 0, 1, 3, 4)
			x := 0.0
			travel := func(speed, seconds float64) {
				for tick := 1; tick <= int(seconds/dt); tick++ {
					f.Predict(w, dt)
					if x += speed * dt; tick%ticksPerUpdate == 0 {
						f.absorb(w, []Factor{{H: []Term{{0, 1}}, Value: x, Tau: 400}, {H: []Term{{1, 1}}, Tau: 400}}, f.params.Temper)
					}
				}
			}
			if travel(2, 10); f.Resting() != 0 && ticksPerUpdate == 1 {
				t.Errorf("%d ticks of %g s: under way, rest has %g", ticksPerUpdate, dt, f.Resting())
			}
			if travel(0, 20); f.Resting() < 0.9 {
				t.Errorf("%d ticks of %g s: stopped, rest has %g", ticksPerUpdate, dt, f.Resting())
			}
		}
	}
}
