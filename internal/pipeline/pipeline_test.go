package pipeline

import (
	"strings"
	"testing"

	"skewd/ingest"
	"skewd/internal/shared/health"
	"skewd/internal/sim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

func TestWhatIsLearnedIsGivenWhetherOrNotSmoothing(t *testing.T) {
	for _, smooth := range []bool{false, true} {
		scene := sim.Hall(3, 2, 6, 1)
		site := scene.Site()
		site.Sources = []ingest.Source{{Name: "net", Link: "mqtt"}}
		p, err := New(site, Options{Smooth: smooth, Report: func(*positioning.Report) {}, Notice: func(string) {}, Drops: &health.Drops{}})
		if err != nil {
			t.Fatal(err)
		}
		world := sim.New(scene, 1)
		for i := range 50 {
			now := obs.FromSeconds(float64(i) / 10)
			for o := range world.Until(now) {
				o.Source = "net"
				p.Observe(o)
			}
			p.Tick(ingest.Tick{Time: now})
		}
		p.Finish()
		if learned, err := p.Learned(); err != nil || !strings.Contains(string(learned), `"keyframes":[{`) {
			t.Errorf("smoothing %v: learned %.200s, %v", smooth, learned, err)
		}
	}
}
