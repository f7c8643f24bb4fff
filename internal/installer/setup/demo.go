package setup

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"math"
	"strings"
	"time"

	"skewd/ingest"
	"skewd/internal/shared/rangejson"
	"skewd/internal/sim"
	"skewd/positioning/obs"
)

const demoSource = "simulated"

// demo carries a tag through the simulated warehouse, whose anchors' heights have been measured and nothing else.
type demo struct {
	simulator *sim.Simulator
	began     time.Time
	// plan names the warehouse's, on which the installer has marked the anchors.
	plan string
}

func newDemo(d draft, images *images) *demo {
	scene := sim.Warehouse()
	scene.Tags = []sim.Tag{sim.Surveyor()}
	var anchors []any
	var marks []byte
	for _, a := range scene.Anchors {
		anchors = append(anchors, draft{"id": a.ID, "height": a.Position[2]})
		x, y := a.Position[0], -a.Position[1]
		marks = fmt.Appendf(marks, `<circle cx="%g" cy="%g" r=".3" fill="none" stroke="#c2410c" stroke-width=".07"/>`+
			`<text x="%g" y="%g" font-size=".55" font-family="sans-serif" text-anchor="middle" fill="#c2410c">%s</text>`, x, y, min(max(x, 1.2), 30.8), y+0.2+math.Copysign(0.8, -y-9), a.ID)
	}
	d["site"], d["anchors"], d["tag_height"] = "demo", anchors, scene.Tags[0].Path[0].At[2]
	d["sources"] = []any{draft{"name": demoSource, "driver": "json", "link": "/dev/" + demoSource}}

	_, encoded, _ := strings.Cut(sim.Demo().Site().Floors[0].Plan.Image, ",")
	svg, _ := base64.StdEncoding.DecodeString(encoded)
	plan, _ := images.add(bytes.Replace(svg, []byte("</svg>"), append(marks, "</svg>"...), 1))
	return &demo{simulator: sim.New(scene, 1), began: time.Now(), plan: plan}
}

// play goes on from where the last daemon left off.
func (d *demo) play(ctx context.Context, now func() obs.Time, deliver func(ingest.Chunk)) {
	for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		for round := range d.simulator.Until(obs.Time(time.Since(d.began))) {
			line := rangejson.Append(nil, obs.Observation{Tag: round.Tag, Value: round.Value})
			deliver(ingest.Chunk{Time: now(), Source: demoSource, Data: append(line, '\n')})
		}
	}
}
