package gnss

import (
	"math"
	"slices"
	"sort"
	"time"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

// satelliteMemory is how long a satellite that is out of view is remembered.
const satelliteMemory = 2 * time.Minute

// link is how the latest pseudorange to a satellite fitted.
type link struct {
	satellite obs.Satellite
	name      string
	seen      obs.GPSTime
	// residual is what the filter leaves of the measured pseudorange, and excess the part put down to NLOS, in metres.
	measured, residual, excess float64
	carrier                    carrier
	weight, nlos               float64
}

// findLink gives a satellite's place among the links, which are in order, or else the place for it.
func (r *raw) findLink(s obs.Satellite) (int, bool) {
	i := sort.Search(len(r.links), func(i int) bool {
		l := r.links[i].satellite
		return l.System > s.System || l.System == s.System && l.Number >= s.Number
	})
	return i, i < len(r.links) && r.links[i].satellite == s
}

// linkTo returns nil for a satellite that has not been seen lately.
func (r *raw) linkTo(s obs.Satellite) *link {
	if i, found := r.findLink(s); found {
		return &r.links[i]
	}
	return nil
}

// review records how the pseudoranges fitted, and whether the strong ones disagree with the track.
// A robust filter that has diverged takes the measurements that say so for outliers.
func (r *receiver) review(rows []filter.Row, elapsed time.Duration) {
	raw, code := &r.raw, &r.p.Code
	strong, against := 0, 0
	raw.nlos = 0
	for i := range raw.satellites {
		s, row := &raw.satellites[i], &rows[i]
		at, found := raw.findLink(s.Satellite)
		if !found {
			raw.links = slices.Insert(raw.links, at, link{satellite: s.Satellite, name: s.Satellite.String()})
		}
		raw.links[at].record(code, s, row, raw.epoch)
		raw.nlos += raw.links[at].nlos / float64(len(raw.satellites))
		if s.lack < r.p.Strength.NLOSLack {
			strong++
			if math.Abs(row.Innovation) > code.DivergedBy {
				against++
			}
		}
	}
	if against >= neededSatellites-1 && 2*against > strong {
		raw.diverged += min(elapsed, code.DivergedFor/3)
	} else {
		raw.diverged = max(raw.diverged-elapsed, 0)
	}
	raw.links = slices.DeleteFunc(raw.links, func(l link) bool { return raw.epoch.Sub(l.seen) > satelliteMemory })
}

func (l *link) record(code *CodeParams, s *satellite, row *filter.Row, at obs.GPSTime) {
	l.measured, l.residual, l.weight = s.Pseudorange, row.Innovation, min(row.Fit.Weight, 1)
	l.excess = max(l.residual, 0)
	if row.Fit.Weight > 0 {
		l.residual = row.Fit.Residual + row.Noise.Location
		l.excess = num.Clamp(row.Noise.Shape*row.Fit.U, 0, max(l.residual, 0))
	}
	reflected := num.Indicator(l.residual > code.NLOSExcess+2*row.Noise.Spread)
	l.nlos = reflected + (l.nlos-reflected)*num.Decay(at.Sub(l.seen).Seconds()/code.NLOSMemory)
	l.seen = at
}

// Inflate allows for one wall reflecting many satellites, whose errors the model takes to be independent,
// for what the snapshot has shown, and for a height that nothing has measured.
func (r *receiver) Inflate(i *track.Inflation) {
	if solved := r.solutions.live(r.t.Time) && r.solutions.at > r.raw.at; !solved && !r.t.Indoors() {
		i.Scale *= 1 + r.p.Code.NLOSInflation*r.raw.nlos
		doubt := num.Sq(r.integrity.doubt)
		i.Added = i.Added.Plus(geo.Covariance{XX: doubt, YY: doubt, ZZ: doubt})
	}
	i.Added.ZZ += num.Sq(r.heightDoubt())
}

// Links describes the satellites of the last epoch, if that was recent.
func (r *receiver) Links(links []track.Link) []track.Link {
	links = slices.Grow(links, len(r.raw.satellites))
	for i := range r.raw.links {
		if l := &r.raw.links[i]; l.seen == r.raw.epoch && r.raw.live(r.t.Time) {
			links = append(links, track.Link{
				ID: l.name, Satellite: true, Measured: l.measured, Expected: l.measured - l.residual,
				Excess: l.excess, Weight: l.weight, Blocked: l.nlos,
			})
		}
	}
	return links
}
