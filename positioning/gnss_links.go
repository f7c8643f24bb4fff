package positioning

import (
	"math"
	"slices"
	"time"

	"skewd/positioning/obs"
)

const (
	// satelliteMemory is how long a satellite that is out of view is remembered.
	satelliteMemory = 2 * time.Minute
	// A pseudorange looks reflected if it is over reflectedExcess metres too long. The share of those is taken over reflectedMemory seconds.
	reflectedExcess, reflectedMemory = 5.0, 10.0
	// canyonDoubt is by how many times its own size the variance grows if all satellites look so.
	canyonDoubt = 5.0
)

// satelliteLink is how the latest pseudorange to a satellite fitted.
type satelliteLink struct {
	satellite obs.Satellite
	seen      obs.GPSTime
	// residual is what the filter leaves of the measured pseudorange, and excess the part put down to a detour, in metres.
	measured, residual, excess float64
	carrier                    carrier
	weight, blocked            float64
}

func (r *rawSignals) findLink(s obs.Satellite) (int, bool) {
	return slices.BinarySearchFunc(r.links, s, func(l satelliteLink, s obs.Satellite) int { return l.satellite.Compare(s) })
}

// linkTo returns nil for a satellite that has not been seen lately.
func (r *rawSignals) linkTo(s obs.Satellite) *satelliteLink {
	if i, found := r.findLink(s); found {
		return &r.links[i]
	}
	return nil
}

// followJump looks for a step of the clock in the workspace's rows. A change since the last epoch shows
// a small one better than the residual does, because reflections lengthen many pseudoranges at once.
func (r *rawSignals) followJump(f *filter, w *workspace) {
	changes := w.vector(len(w.rows))
	for i := range w.rows {
		changes[i] = w.rows[i].residual
		if l := r.linkTo(w.satellites[i].Satellite); l != nil {
			changes[i] -= clamp(l.residual, -unknownClock, unknownClock)
		}
	}
	r.clock.follow(f, changes)
}

// review records how the pseudoranges fitted, and whether the strong ones disagree with the track.
// A robust filter that has gone wrong takes the measurements that say so for outliers.
func (r *rawSignals) review(w *workspace, elapsed time.Duration) {
	strong, against := 0, 0
	r.reflected = 0
	for i := range w.satellites {
		s, row := &w.satellites[i], &w.rows[i]
		at, found := r.findLink(s.Satellite)
		if !found {
			r.links = slices.Insert(r.links, at, satelliteLink{satellite: s.Satellite})
		}
		r.links[at].record(s, row, r.epoch)
		r.reflected += r.links[at].blocked / float64(len(w.satellites))
		if s.lack < reflectedLack {
			strong++
			if math.Abs(row.residual) > astrayBy {
				against++
			}
		}
	}
	if against >= neededSatellites-1 && 2*against > strong {
		r.astray += min(elapsed, astrayFor/3)
	} else {
		r.astray = max(r.astray-elapsed, 0)
	}
	r.links = slices.DeleteFunc(r.links, func(l satelliteLink) bool { return r.epoch.Sub(l.seen) > satelliteMemory })
}

func (l *satelliteLink) record(s *satellite, row *row, at obs.GPSTime) {
	l.measured, l.residual, l.weight = s.Pseudorange, row.residual, min(row.fit.Weight, 1)
	l.excess = max(l.residual, 0)
	if row.fit.Weight > 0 {
		l.residual = row.fit.Residual + row.noise.Location
		l.excess = clamp(row.noise.Shape*row.fit.U, 0, max(l.residual, 0))
	}
	reflected := 0.0
	if l.residual > reflectedExcess+2*row.noise.Spread {
		reflected = 1
	}
	l.blocked = reflected + (l.blocked-reflected)*fade(at.Sub(l.seen).Seconds()/reflectedMemory)
	l.seen = at
}

// canyonInflation is how many times the filter's variance understates the position's. The model takes satellites'
// errors to be independent, but one wall reflects many of them.
func (t *tracker) canyonInflation() float64 {
	if t.nearUWB() || t.receiver.fixes.live(t.time) && t.receiver.fixes.at > t.receiver.raw.at {
		return 1
	}
	return 1 + canyonDoubt*t.receiver.raw.reflected
}

// appendLinks describes the satellites of the last epoch, if that was recent.
func (r *receiver) appendLinks(links []Link, now obs.Time) []Link {
	for _, l := range r.raw.links {
		if l.seen == r.raw.epoch && r.raw.live(now) {
			links = append(links, Link{
				ID: l.satellite.String(), Satellite: true, Measured: l.measured, Expected: l.measured - l.residual,
				Excess: l.excess, Weight: l.weight, Blocked: l.blocked,
			})
		}
	}
	return links
}
