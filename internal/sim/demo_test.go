package sim

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/drivers"
	"skewd/ingest"
	"skewd/internal/pipeline"
	"skewd/internal/shared/health"
	"skewd/positioning"
	"skewd/positioning/obs"
)

func TestDemoSpeaksItsDriversProtocols(t *testing.T) {
	demo := Demo()
	site := demo.Site()
	if err := site.Validate(); err != nil {
		t.Fatal(err)
	}
	decoders := map[string]*drivers.Decoder{}
	for _, source := range site.Sources {
		driver, _ := drivers.Lookup(source.Driver)
		decoders[source.Name] = driver.NewDecoder()
	}
	measured, ephemerides := map[string]int{}, 0
	start := obs.FromWall(time.Date(2027, 3, 1, 12, 0, 0, 123e6, time.UTC))
	for elapsed := time.Duration(0); elapsed < 20*time.Second; elapsed += 10 * time.Millisecond {
		for _, chunk := range demo.Step(elapsed, start) {
			decoders[chunk.Source].Decode(chunk.Data, func(o obs.Observation) {
				switch value := o.Value.(type) {
				case obs.Ranges, obs.Epoch:
					measured[chunk.Source]++
				case obs.Navigation:
					ephemerides++
				case obs.Corrupt:
					t.Fatalf("%s sent %q: %s", chunk.Source, chunk.Data, value.Reason)
				}
			})
		}
	}
	for name := range decoders {
		if measured[name] < 39 {
			t.Errorf("%s gave %d measurements in 20 s", name, measured[name])
		}
	}
	if ephemerides < 24 {
		t.Errorf("%d ephemerides, want a constellation", ephemerides)
	}
}

func TestDemoTagsUseTheDoors(t *testing.T) {
	scene := Warehouse()
	for _, tag := range scene.Tags {
		at := tag.motion()
		for s := 0.0; s < 200; s += 0.1 {
			if excess, _ := scene.obstruction(at(s), at(s+0.1)); excess > 0 {
				t.Fatalf("%s goes through a wall at %v", tag.ID, at(s))
			}
		}
	}
}

// The courier's lap takes in both handovers between UWB and GNSS.
func TestDemoIsTrackedThroughThePipeline(t *testing.T) {
	demo, drops := Demo(), new(health.Drops)
	start := obs.FromWall(time.Date(2027, 3, 1, 12, 0, 0, 0, time.UTC))
	misses, entered := map[string][]float64{}, map[string]bool{}
	p, err := pipeline.New(demo.Site(), pipeline.Options{Drops: drops, Notice: func(notice string) { t.Log(notice) }, Report: func(r *positioning.Report) {
		for _, fix := range r.Fixes {
			miss := r3.Sub(fix.Position, demo.Truth(fix.Tag, r.Time.Sub(start)))
			misses[fix.Tag] = append(misses[fix.Tag], math.Hypot(miss.X, miss.Y))
		}
		for _, event := range r.Events {
			entered[event.Zone] = true
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	const ticks = 600
	for step := range 10 * ticks {
		now := start.Add(time.Duration(step) * 10 * time.Millisecond)
		for _, chunk := range demo.Step(now.Sub(start), start) {
			chunk.Time = now
			p.Feed(chunk)
		}
		if step%10 == 0 {
			p.Tick(ingest.Tick{Time: now})
		}
	}
	for _, tag := range demo.scene.Tags {
		found := slices.Sorted(slices.Values(misses[tag.ID]))
		if len(found) < ticks-15 {
			t.Errorf("%s has %d fixes in %d ticks", tag.ID, len(found), ticks)
		} else if p90 := found[len(found)*9/10]; p90 > 0.6 {
			t.Errorf("%s: a tenth of its fixes are over %.2f m out", tag.ID, p90)
		}
	}
	if len(entered) != len(warehouseZones()) || len(drops.Counts()) > 0 {
		t.Errorf("zones entered: %v; drops: %v", entered, drops.Counts())
	}
}
