package probe

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// Device is what was learned of one attached device.
type Device struct {
	link, driver  string
	pattern, unit string
	// unnamedPeer says that its lines name no anchor.
	unnamedPeer bool
	// baud is negative on a link that has none.
	baud int
	// namesTags says that the stream tells which tag each reading is of.
	namesTags bool
	// anchors has each one heard, with its position if the device gave that.
	anchors map[string]*r3.Vec
}

func (d *Device) note(o obs.Observation) {
	d.namesTags = d.namesTags || o.Tag != ""
	switch value := o.Value.(type) {
	case obs.Anchor:
		d.noteAnchor(value.ID, &value.Position)
	case obs.Ranges:
		for _, one := range value {
			d.noteAnchor(one.Anchor, d.anchors[one.Anchor])
		}
	case obs.Differences:
		for _, one := range value {
			d.noteAnchor(one.Anchor, d.anchors[one.Anchor])
			d.noteAnchor(one.Reference, d.anchors[one.Reference])
		}
	}
}

// noteAnchor passes over IDs that no configuration could hold.
func (d *Device) noteAnchor(id string, at *r3.Vec) {
	if id == "" {
		d.unnamedPeer = true
		return
	}
	if d.anchors == nil {
		d.anchors = map[string]*r3.Vec{}
	}
	if len(d.anchors) < obs.MaxAnchors && len(id) <= obs.MaxID && utf8.ValidString(id) && !strings.ContainsFunc(id, unicode.IsControl) {
		d.anchors[id] = at
	}
}

// Config writes a configuration for the devices. An anchor whose position no device gave is left as a comment,
// since made-up coordinates would give wrong fixes that look right; unplaced counts those.
// No space follows the # of such a line, so that removing the # alone leaves it rightly indented.
func Config(devices []*Device) (yaml string, unplaced int) {
	var out strings.Builder
	out.WriteString("sources:\n")
	uses, anchors := map[string]int{}, map[string]*r3.Vec{}
	for _, d := range devices {
		name := d.driver
		if uses[d.driver]++; uses[d.driver] > 1 {
			name = fmt.Sprintf("%s-%d", name, uses[d.driver])
		}
		d.writeSource(&out, name)
		for id, at := range d.anchors {
			anchors[id] = cmp.Or(anchors[id], at)
		}
	}
	if len(anchors) > 0 {
		out.WriteString("\nanchors: # metres, with z up\n")
	}
	for _, id := range slices.Sorted(maps.Keys(anchors)) {
		if at := anchors[id]; at != nil {
			fmt.Fprintf(&out, "  - {id: %q, position: [%g, %g, %g]}\n", id, at.X, at.Y, at.Z)
		} else {
			fmt.Fprintf(&out, "  #- {id: %q, position: [x, y, z]}\n", id)
			unplaced++
		}
	}
	if len(anchors) > 0 {
		out.WriteString("\n#tag_height: 1.0 # if the tags stay at one height, saying so makes them more accurate\n")
	}
	return out.String(), unplaced
}

func (d *Device) writeSource(out *strings.Builder, name string) {
	fmt.Fprintf(out, "  - name: %s\n", name)
	if d.pattern == "" {
		fmt.Fprintf(out, "    driver: %s\n", d.driver)
	} else {
		fmt.Fprintf(out, "    pattern: %q\n", d.pattern)
	}
	if d.unit != "" {
		fmt.Fprintf(out, "    unit: %s\n", d.unit)
	}
	fmt.Fprintf(out, "    link: %q\n", d.link)
	if d.baud > 0 {
		fmt.Fprintf(out, "    baud: %d\n", d.baud)
	}
	if d.unnamedPeer {
		out.WriteString("    #anchor: A1 # the anchor that this link measures, since its lines name none; list it under anchors\n")
	}
	if d.namesTags {
		return
	}
	fmt.Fprintf(out, "    #tag: cart # what to call the tag, in place of %s\n", name)
	if len(d.anchors) > 0 && !d.unnamedPeer && !slices.ContainsFunc(slices.Collect(maps.Values(d.anchors)), func(at *r3.Vec) bool { return at != nil }) {
		out.WriteString("    #anchor: A1 # only if this device is an anchor, so that the IDs below are tags\n")
	}
}
