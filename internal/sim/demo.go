package sim

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/config"
	"skewd/internal/drivers/dwm1001"
	"skewd/internal/drivers/rangejson"
	"skewd/internal/drivers/ubx"
	"skewd/internal/obs"
	"skewd/internal/sim/devices"
	"skewd/internal/sim/gnsssim"
)

// demoLink stands where a real source has its port.
const demoLink = "simulated"

var demoOrigin = config.Origin{Lat: 61.45, Lon: 23.86, Height: 140}

// Warehouse is the demo's scene.
func Warehouse() Scene {
	return Scene{
		Anchors: slices.Clone(warehouseAnchors),
		Walls:   slices.Concat(outerWalls, partitions, racks),
		Tags:    slices.Clone(warehouseTags),
		Reach:   18,
		Noise:   TypicalNoise(),
	}
}

// DemoSite plays the warehouse as the bytes that its tags' devices would send.
type DemoSite struct {
	scene     Scene
	simulator *Simulator
	devices   map[string]device
	satnav    satnav
}

// device is the hardware on one tag.
type device struct {
	driver string
	encode func(obs.Ranges) []byte
}

// Demo starts the demo's site, which is the same every time.
func Demo() *DemoSite {
	d := &DemoSite{scene: Warehouse()}
	d.simulator = New(d.scene, 1)
	d.satnav.receiver = gnsssim.New(demoOrigin.Frame(), 1)
	lec := device{dwm1001.Shell.Name, func(r obs.Ranges) []byte { return devices.AppendLEC(nil, r, d.anchorAt) }}
	les := device{dwm1001.Shell.Name, func(r obs.Ranges) []byte { return devices.AppendLES(nil, r, d.anchorAt) }}
	json := device{rangejson.Driver.Name, func(r obs.Ranges) []byte {
		return append(rangejson.Append(nil, obs.Observation{Value: r}), '\n')
	}}
	d.devices = map[string]device{robot: lec, trolley: les, forklift: json, picker: json, pallet: json, courier: json}
	return d
}

func (d *DemoSite) anchorAt(id string) r3.Vec {
	return d.scene.Anchors[slices.IndexFunc(d.scene.Anchors, func(a config.Anchor) bool { return a.ID == id })].At()
}

// Site is what an installer would configure: it says nothing of walls, paths or offsets.
func (d *DemoSite) Site() config.Site {
	site := d.scene.Site()
	site.Name, site.Origin, site.Zones = "demo", new(demoOrigin), warehouseZones()
	site.Floors = []config.Floor{{Name: "Ground", Plan: warehousePlan()}}
	site.Tags = map[string]config.Tag{}
	for _, tag := range d.scene.Tags {
		site.Sources = append(site.Sources, config.Source{Name: tag.ID, Driver: d.devices[tag.ID].driver, Link: demoLink, Tag: tag.ID})
		site.Tags[tag.ID] = config.Tag{Height: new(tag.Path[0].At[2])}
	}
	site.Sources = append(site.Sources, config.Source{Name: satnavSource, Driver: ubx.Driver.Name, Link: demoLink, Tag: courier})
	return site
}

// Truth is where a tag is after some time.
func (d *DemoSite) Truth(tag string, elapsed time.Duration) r3.Vec {
	return d.simulator.Truth(tag, obs.Time(elapsed))
}

// Step returns what the devices have sent since the last step, unstamped. start is the Unix time at which elapsed was 0.
func (d *DemoSite) Step(elapsed time.Duration, start obs.Time) []obs.Chunk {
	var chunks []obs.Chunk
	for round := range d.simulator.Until(obs.Time(elapsed)) {
		chunks = append(chunks, obs.Chunk{Source: round.Tag, Data: d.devices[round.Tag].encode(round.Value.(obs.Ranges))})
	}
	if data := d.satnavBytes(elapsed, start); data != nil {
		chunks = append(chunks, obs.Chunk{Source: satnavSource, Data: data})
	}
	return chunks
}
