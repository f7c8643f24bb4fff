package sim

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/ingest"
	"skewd/internal/sim/devices"
	"skewd/internal/sim/gnsssim"
	"skewd/positioning/obs"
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
	satnav    satnav
}

// device is the hardware on one tag.
type device struct {
	driver string
	encode func(dst []byte, round devices.Round) []byte
}

var (
	json = device{"json", devices.AppendJSON}
	lec  = device{"dwm1001", func(dst []byte, r devices.Round) []byte { return devices.AppendLEC(dst, r.Ranges, r.AnchorAt) }}
	tlv  = device{"dwm1001-tlv", devices.AppendLocation}
	node = device{"linktrack", devices.AppendNodeFrame5}

	demoDevices = map[string]device{robot: lec, trolley: tlv, forklift: node, courier: node, picker: json, pallet: json}
)

// Demo starts the demo's site, which is the same every time.
func Demo() *DemoSite {
	d := &DemoSite{scene: Warehouse()}
	d.simulator = New(d.scene, 1)
	d.satnav.receiver = gnsssim.New(demoOrigin.Frame(), 1)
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
		site.Sources = append(site.Sources, ingest.Source{Name: tag.ID, Driver: demoDevices[tag.ID].driver, Link: demoLink, Tag: tag.ID})
		site.Tags[tag.ID] = config.Tag{Height: new(tag.Path[0].At[2])}
	}
	site.Sources = append(site.Sources, ingest.Source{Name: satnavSource, Driver: "ubx", Link: demoLink, Tag: courier})
	return site
}

// Truth is where a tag is after some time.
func (d *DemoSite) Truth(tag string, elapsed time.Duration) r3.Vec {
	return d.simulator.Truth(tag, obs.Time(elapsed))
}

// Step returns what the devices have sent since the last step, unstamped. start is the Unix time at which elapsed was 0.
func (d *DemoSite) Step(elapsed time.Duration, start obs.Time) []ingest.Chunk {
	var chunks []ingest.Chunk
	for round := range d.simulator.Until(obs.Time(elapsed)) {
		data := demoDevices[round.Tag].encode(nil, devices.Round{
			Number: int(d.simulator.tags[round.Tag].rounds), Uptime: time.Duration(round.Time),
			Ranges: round.Value.(obs.Ranges), AnchorAt: d.anchorAt,
		})
		chunks = append(chunks, ingest.Chunk{Source: round.Tag, Data: data})
	}
	if data := d.satnavBytes(elapsed, start); data != nil {
		chunks = append(chunks, ingest.Chunk{Source: satnavSource, Data: data})
	}
	return chunks
}
