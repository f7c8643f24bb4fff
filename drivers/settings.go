package drivers

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"skewd/internal/shared/pattern"
	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Settings tell a driver what its device does not.
type Settings struct {
	// Pattern reads any line of text in place of detection, as docs/devices.md describes. Unit is that of its ranges.
	Pattern, Unit string
	// Peers are the addresses that a polled device ranges to.
	Peers []string
	// Anchor and Tag are the two ends of a range whose line names no anchor. Tag defaults to "tag".
	Anchor, Tag string
}

// With returns the driver as the settings change it. Only "auto" takes a pattern.
func (d Driver) With(s Settings) (Driver, error) {
	switch {
	case s.Pattern != "" && d.Name != auto.Name:
		return d, fmt.Errorf("a pattern reads the lines in place of the %s driver; remove one of the two", d.Name)
	case s.Pattern != "":
		p, err := pattern.Compile(s.Pattern, s.Unit)
		if errors.Is(err, pattern.ErrUnit) {
			return d, err
		} else if err != nil {
			return d, fmt.Errorf("the pattern %w", err)
		}
		d = describe(p.Driver())
		d.rivals = []wire.Driver{d.protocol}
	case s.Unit != "":
		return d, errors.New("a unit is that of a pattern's ranges, and a driver knows its own; add a pattern, or remove the unit")
	case len(s.Peers) > 0:
		rivals := slices.Clone(protocols)
		for i, rival := range rivals {
			if rival.WithPeers != nil {
				rivals[i] = rival.WithPeers(s.Peers)
			}
		}
		if d.rivals = rivals; d.Name == auto.Name {
			d.protocol.NewDecoder = func() wire.Decoder { return newDetector(rivals) }
		} else if d.protocol.WithPeers != nil {
			d.protocol = d.protocol.WithPeers(s.Peers)
		}
	}
	d.ends = ends{anchor: s.Anchor, tag: cmp.Or(s.Tag, "tag")}
	return d, nil
}

// ends names those of a link that has a port to itself.
type ends struct {
	anchor, tag string
	explained   bool
}

// fill emits an observation with any unnamed anchor named, or says once that it cannot.
func (e *ends) fill(o obs.Observation, emit wire.Emit) {
	switch ranges, _ := o.Value.(obs.Ranges); {
	case len(ranges) == 0 || ranges[0].Anchor != "":
	case e.anchor != "":
		ranges[0].Anchor, o.Tag = e.anchor, cmp.Or(o.Tag, e.tag)
	case !e.explained:
		e.explained = true
		emit(obs.Observation{Value: obs.Unused{Reason: "the lines name no anchor, so each anchor needs a source of its own, with its ID as anchor"}})
	}
	emit(o)
}
