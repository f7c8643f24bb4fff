package rtcm3

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/navmsg"
	"skewd/internal/shared/num"
	"skewd/positioning/obs"
)

const (
	// A receiver is not at a station if its fix is over stationGate standard deviations and stationSlack metres away.
	stationGate, stationSlack = 3, 1.0
	// stationSilence is how long a station must have been silent before another takes its place.
	stationSilence = 45 * time.Second
)

// stations tells the receiver's own measurements from the corrections that it is being sent,
// which are the same messages and are often logged or echoed on the same port.
type stations struct {
	// bases have announced their antenna's position. There are at most 4096 IDs.
	bases map[uint64]geo.Point
	// fix is the receiver's latest, and away has the bases that it has been seen apart from.
	fix  *obs.GeoFix
	away map[uint64]bool
	// raw says that the receiver's measurements come by another protocol, so that a base's add nothing.
	raw bool
	// followed is the station whose measurements are taken. heard is its latest stamp, or zero.
	followed uint64
	heard    stamp
}

func stationOf(payload navmsg.Bits) uint64 { return payload.Uint(12, 12) }

// announce takes message 1005 or 1006.
func (s *stations) announce(payload navmsg.Bits) {
	const length, unit = 19, 1e-4 // bytes, m
	if len(payload) < length {
		return
	}
	at := r3.Scale(unit, r3.Vec{X: float64(payload.Int(34, 38)), Y: float64(payload.Int(74, 38)), Z: float64(payload.Int(114, 38))})
	if num.Norm(at) > 6e6 { // a station that has no position yet sends zeros
		s.bases[stationOf(payload)] = geo.FromECEF(at)
	}
}

// admit reports whether a station's measurements are the receiver's own, and if they are not, what is worth saying.
func (s *stations) admit(id uint64, at stamp) (own bool, complaint string) {
	base, isBase := s.bases[id]
	if isBase && s.fix != nil && !s.away[id] {
		here := geo.Point{Lat: s.fix.Lat, Lon: s.fix.Lon, Height: base.Height}
		s.away[id] = num.Norm(r3.Sub(here.ECEF(), base.ECEF())) > stationSlack+stationGate*math.Hypot(s.fix.Sigma.X, s.fix.Sigma.Y)
	}
	_, followingBase := s.bases[s.followed]
	switch {
	case isBase && s.raw:
		return false, ""
	case s.away[id]:
		return false, fmt.Sprintf("the RTCM is a base station's corrections, from %.5f, %.5f, so only the receiver's own output is used", base.Lat, base.Lon)
	case id == s.followed, s.heard == stamp{}, followingBase && !isBase:
	case isBase && !followingBase, at.apart(s.heard) < stationSilence:
		return false, fmt.Sprintf("the RTCM mixes the measurements of stations %d and %d, and only %[1]d is used", s.followed, id)
	}
	s.followed, s.heard = id, at
	return true, ""
}
