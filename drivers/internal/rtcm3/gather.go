package rtcm3

import (
	"fmt"
	"slices"

	"skewd/positioning/obs"
)

// strayLimit is how many epochs in a row a constellation must be out of step before that is reported.
// Once may come of lost messages.
const strayLimit = 2

// timekeepers are in the order in which their time is believed, if as many say one thing as another.
var timekeepers = []obs.System{obs.GPS, obs.Galileo, obs.QZSS, obs.GLONASS, obs.BeiDou}

// undatedEpoch is the measurements that share a stamp.
type undatedEpoch struct {
	stamp        stamp
	measurements []measurement
}

// gatherer joins the messages of an epoch. Neither their stamps nor their flags alone can be relied on for that:
// some receivers stamp one constellation in another's time, and some mark every message as the last.
type gatherer struct {
	// parts are the open epoch's, by constellation.
	parts map[obs.System]*undatedEpoch
	// ended says that the latest message was marked as the last, and overran that another came after such a one.
	ended, overran bool
	// trusted says that the mark can be believed. Otherwise awaited are the constellations that make an epoch, if known.
	trusted bool
	awaited []obs.System
	// closed is the stamp of the previous epoch, and had its constellations.
	closed stamp
	had    []obs.System
	strays map[obs.System]int
}

// sink takes an epoch, and a complaint about it or "".
type sink func(epoch undatedEpoch, complaint string)

func (g *gatherer) add(m msm, at stamp, measurements []measurement, out sink) {
	if part := g.parts[m.system]; part != nil && !part.stamp.sameAs(at) {
		g.close(out)
	}
	switch {
	case len(measurements) == 0:
	case len(g.parts) == 0 && len(g.had) > 0 && g.closed.sameAs(at): // too late for its epoch
		if !slices.Contains(g.had, m.system) {
			g.had = append(g.had, m.system)
			g.trusted, g.awaited = false, g.had
		}
		return
	default:
		g.overran = g.overran || g.ended && len(g.parts) > 0
		g.join(m.system, at, measurements)
	}
	g.ended = !m.moreFollow()
	g.trusted = g.trusted || !g.ended && g.awaited == nil
	missing := func(system obs.System) bool { return g.parts[system] == nil }
	if g.ended && (g.trusted || g.awaited != nil && !slices.ContainsFunc(g.awaited, missing)) {
		g.close(out)
	}
}

func (g *gatherer) join(system obs.System, at stamp, measurements []measurement) {
	if g.parts[system] == nil {
		g.parts[system] = &undatedEpoch{stamp: at}
	}
	part := g.parts[system]
	for _, one := range measurements {
		if !slices.ContainsFunc(part.measurements, func(had measurement) bool { return had.Satellite == one.Satellite }) {
			part.measurements = append(part.measurements, one)
		}
	}
}

// forget drops the open epoch.
func (g *gatherer) forget() {
	clear(g.parts)
	g.had = nil
}

// flush closes an epoch that has announced no more messages.
func (g *gatherer) flush(out sink) {
	if g.ended {
		g.close(out)
	}
}

// close gives the epoch at the time that most constellations state, without those that state another.
func (g *gatherer) close(out sink) {
	if len(g.parts) == 0 {
		return
	}
	present := slices.DeleteFunc(slices.Clone(timekeepers), func(system obs.System) bool { return g.parts[system] == nil })
	epoch, complaint := undatedEpoch{stamp: g.commonStamp(present)}, ""
	for _, system := range present {
		part := g.parts[system]
		if part.stamp.sameAs(epoch.stamp) {
			epoch.measurements, g.strays[system] = append(epoch.measurements, part.measurements...), 0
			if part.stamp.period > epoch.stamp.period {
				epoch.stamp = part.stamp
			}
		} else if g.strays[system]++; g.strays[system] >= strayLimit {
			complaint = fmt.Sprintf("%s's time is %g s off the other satellites', so it is left out; update the receiver's firmware",
				system.Name(), part.stamp.apart(epoch.stamp).Seconds())
		}
	}
	g.closed, g.had = epoch.stamp, present
	if g.trusted, g.awaited = !g.overran, nil; g.overran {
		g.awaited = present
	}
	g.overran = false
	clear(g.parts)
	out(epoch, complaint)
}

func (g *gatherer) commonStamp(present []obs.System) (common stamp) {
	most := 0
	for _, system := range present {
		candidate, agreeing := g.parts[system].stamp, 0
		for _, part := range g.parts {
			if part.stamp.sameAs(candidate) {
				agreeing++
			}
		}
		if agreeing > most {
			common, most = candidate, agreeing
		}
	}
	return common
}
