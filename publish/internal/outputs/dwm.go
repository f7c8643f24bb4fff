package outputs

import (
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

// superframe is the DWM1001 network's unit of time.
const superframe = 100 * time.Millisecond

// dwm publishes the topics of a DWM1001 gateway. Some consumers cut its payloads as text, so keys keep that gateway's order.
type dwm struct {
	feed
	box    *outbox
	ledger *ledger
	// pinned are the IDs that the configuration gives.
	pinned map[string]uint16
	// taken has the IDs in use, and those pinned.
	taken         map[uint16]bool
	tags, anchors map[string]*dwmNode
	period        time.Duration
}

type dwmNode struct {
	id      uint16
	subject subject
	prefix  string
	present bool
}

const (
	dwmNodeConfig = `{"configuration":{"label":%s,"nodeType":"%s","ble":false,"leds":false,"uwbFirmwareUpdate":false,%s}}`
	dwmTagConfig  = `"tag":{"stationaryDetection":false,"responsive":true,"locationEngine":true,"nomUpdateRate":%[1]d,"statUpdateRate":%[1]d}`
	dwmAnchor     = `"anchor":{"initiator":false,"position":%s,"routingConfig":"ROUTING_CFG_OFF"}`
)

type dwmPosition struct {
	X       metres `json:"x"`
	Y       metres `json:"y"`
	Z       metres `json:"z"`
	Quality int    `json:"quality"`
}

type dwmLocation struct {
	Position   dwmPosition `json:"position"`
	Superframe uint16      `json:"superFrameNumber"`
}

func newDWM(o *Outputs, settings *option.DWM) *dwm {
	d := &dwm{
		feed: newFeed(settings.Feed, 10), box: o.box, ledger: o.ledger, pinned: map[string]uint16{}, taken: map[uint16]bool{0: true},
		tags: map[string]*dwmNode{}, anchors: map[string]*dwmNode{},
	}
	for name, text := range settings.IDs {
		d.pinned[name], _ = wire.ParseNodeID(text)
		d.taken[d.pinned[name]] = true
	}
	return d
}

// newNode gives a name its ID: the pinned one, else its own if it is one, else one made from it that is the same in every run.
// A clash takes the next that is free, and the limits on tags and anchors leave plenty.
func (d *dwm) newNode(name string, s subject) *dwmNode {
	id, pinned := d.pinned[name]
	if !pinned {
		var ok bool
		if id, ok = wire.ParseNodeID(name); !ok {
			id = uint16(crc32.ChecksumIEEE([]byte(name)))
		}
		for d.taken[id] && len(d.taken) <= math.MaxUint16 {
			id++
		}
		d.taken[id] = true
	}
	return &dwmNode{id: id, subject: s, prefix: fmt.Sprintf("dwm/node/%04x/uplink/", id)}
}

func (d *dwm) removeNode(nodes map[string]*dwmNode, name string) {
	node := nodes[name]
	d.ledger.retain(node.subject, node.prefix+"config", nil)
	d.ledger.retain(node.subject, node.prefix+"status", nil)
	if _, pinned := d.pinned[name]; !pinned {
		delete(d.taken, node.id)
	}
	delete(nodes, name)
}

func (d *dwm) setPresent(node *dwmNode, present bool) {
	if node.present != present {
		node.present = present
		d.ledger.retain(node.subject, node.prefix+"status", fmt.Appendf(nil, `{"present":%t}`, present))
	}
}

func (d *dwm) reconfigure(site option.Site) {
	d.period = max(d.interval, time.Duration(float64(time.Second)/site.Rate+0.5))
	current := map[string]bool{}
	for _, anchor := range site.Anchors {
		current[anchor.ID] = true
		if d.anchors[anchor.ID] == nil {
			d.anchors[anchor.ID] = d.newNode(anchor.ID, anchorSubject(anchor.ID))
		}
		node, p := d.anchors[anchor.ID], anchor.Position
		details := fmt.Sprintf(dwmAnchor, encode(dwmPosition{metres(p.X), metres(p.Y), metres(p.Z), 100}))
		d.ledger.retain(node.subject, node.prefix+"config", fmt.Appendf(nil, dwmNodeConfig, encode(dwmLabel(anchor.ID)), "ANCHOR", details))
		d.setPresent(node, true)
	}
	for name := range d.anchors {
		if !current[name] {
			d.removeNode(d.anchors, name)
		}
	}
}

// dwmLabel is a module's factory label for a name that is its ID, and otherwise the name.
func dwmLabel(name string) string {
	if id, ok := wire.ParseNodeID(name); ok {
		return fmt.Sprintf("DW%04X", id)
	}
	return name
}

func (d *dwm) publish(report *positioning.Report) {
	for _, status := range report.Changes {
		switch node := d.tags[status.Tag]; {
		case node == nil:
		case status.Forgotten:
			d.removeNode(d.tags, status.Tag)
		case status.State == positioning.Lost:
			d.setPresent(node, false)
		}
	}
	for fix, due := range d.fixes(report) {
		node := d.tags[fix.Tag]
		if node == nil {
			node = d.newNode(fix.Tag, tagSubject(fix.Tag))
			d.tags[fix.Tag] = node
			details := fmt.Sprintf(dwmTagConfig, d.period.Milliseconds())
			d.ledger.retain(node.subject, node.prefix+"config", fmt.Appendf(nil, dwmNodeConfig, encode(dwmLabel(fix.Tag)), "TAG", details))
		}
		d.setPresent(node, true)
		if due {
			// Quality falls from 100 by one for each 2 cm of the 95 % radius. It stops at 1, since 0 means no fix.
			quality := max(int(math.Round(100-50*min(fix.Covariance.Accuracy(), 2))), 1)
			position := dwmPosition{metres(fix.Position.X), metres(fix.Position.Y), metres(fix.Position.Z), quality}
			d.box.stream(node.prefix+"location", encode(dwmLocation{position, uint16(time.Duration(report.Time) / superframe)}))
		}
	}
}

func (d *dwm) close() {
	for _, nodes := range []map[string]*dwmNode{d.tags, d.anchors} {
		for _, node := range nodes {
			d.setPresent(node, false)
		}
	}
}
