package sim

import (
	"testing"
	"time"

	"skewd/internal/drivers"
	"skewd/internal/drivers/wire"
	"skewd/internal/obs"
)

func TestDemoSpeaksItsDriversProtocols(t *testing.T) {
	demo := Demo()
	site := demo.Site()
	if err := site.Validate(); err != nil {
		t.Fatal(err)
	}
	decoders := map[string]wire.Decoder{}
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
