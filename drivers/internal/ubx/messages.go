package ubx

import (
	"encoding/binary"
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/navmsg"
	"skewd/positioning/obs"
)

// Messages by class and ID.
const (
	navPVT    = 0x0107
	rxmSFRBX  = 0x0213
	rxmRAWX   = 0x0215
	ackNAK    = 0x0500
	ackACK    = 0x0501
	cfgPRT    = 0x0600
	cfgMSG    = 0x0601
	cfgVALSET = 0x068A
	monVER    = 0x0A04
)

// payload reads a message's little-endian numbers by their offset.
type payload []byte

func (p payload) u2(at int) uint16   { return binary.LittleEndian.Uint16(p[at:]) }
func (p payload) u4(at int) uint32   { return binary.LittleEndian.Uint32(p[at:]) }
func (p payload) i4(at int) float64  { return float64(int32(p.u4(at))) }
func (p payload) r4(at int) float64  { return float64(math.Float32frombits(p.u4(at))) }
func (p payload) r8(at int) float64  { return math.Float64frombits(binary.LittleEndian.Uint64(p[at:])) }
func (p payload) bit(at, n int) bool { return p[at]>>n&1 == 1 }

// constellation says which of a gnssId's signals are used. The sets have a bit for each sigId.
type constellation struct {
	system     obs.System
	satellites uint8
	// ranging is L1 C/A (or QZSS's C/B), E1 or B1I.
	ranging uint32
	// navigation is the signals that carry the message we decode. Others send different formats of the same length.
	navigation uint32
}

var constellations = map[uint8]constellation{
	0: {obs.GPS, 32, 1 << 0, 1 << 0},
	2: {obs.Galileo, 36, 1<<0 | 1<<1, 1<<0 | 1<<1 | 1<<5},
	3: {obs.BeiDou, 63, 1<<0 | 1<<1, 1<<0 | 1<<1 | 1<<2 | 1<<3 | 1<<4 | 1<<10},
	5: {obs.QZSS, 10, 1<<0 | 1<<12, 1<<0 | 1<<12},
	6: {obs.GLONASS, 31, 1 << 0, 1<<0 | 1<<2},
}

// identify names a satellite. It fails for other constellations, and for a GLONASS one whose slot is unknown.
func identify(gnssID, svID uint8) (obs.Satellite, constellation, bool) {
	c := constellations[gnssID]
	return obs.Satellite{System: c.system, Number: svID}, c, svID >= 1 && svID <= c.satellites
}

// parseSFRBX returns a subframe without words for a signal that is not used.
func parseSFRBX(p payload) (subframe navmsg.Subframe, ok bool) {
	const header = 8
	if len(p) < header || len(p) < header+4*int(p[4]) {
		return subframe, false
	}
	satellite, c, known := identify(p[0], p[1])
	if !known || c.navigation>>p[2]&1 == 0 {
		return subframe, true
	}
	subframe = navmsg.Subframe{Satellite: satellite, Channel: int(p[3]) - 7, Words: make([]uint32, p[4])}
	for i := range subframe.Words {
		subframe.Words[i] = p.u4(header + 4*i)
	}
	return subframe, true
}

// solution is a NAV-PVT.
type solution struct {
	// hasFix is false while the receiver has no position that it vouches for.
	hasFix bool
	fix    obs.GeoFix
	// at is zero while the date is unknown.
	at obs.GPSTime
	// timeOfDay is in UTC by the receiver's idea of leap seconds, as in its NMEA.
	timeOfDay time.Duration
}

func parsePVT(p payload) (s solution, ok bool) {
	const deadReckoning, flat, timeMode = 1, 2, 5
	if len(p) < 84 {
		return s, false
	}
	s.timeOfDay = time.Duration(p[8])*time.Hour + time.Duration(p[9])*time.Minute + time.Duration(p[10])*time.Second + time.Duration(p.i4(16))
	s.timeOfDay = (s.timeOfDay.Round(time.Millisecond) + navmsg.Day) % navmsg.Day
	if year := int(p.u2(4)); p.bit(11, 0) && p.bit(11, 1) && year > 1980 && year < 2200 {
		// The time of week is free of the receiver's leap seconds, which may be out of date for minutes after a cold start.
		stated := time.Date(year, time.Month(p[6]), int(p[7]), 0, 0, 0, 0, time.UTC).Add(s.timeOfDay)
		s.at = navmsg.Nearest(obs.GPSFromUTC(stated), time.Duration(p.u4(0))*time.Millisecond, obs.Week)
	}
	fixType, vouched, positionInvalid := p[20], p.bit(21, 0), p.bit(78, 0)
	// In time mode the position is the one that was surveyed or entered, if there is one.
	placed := fixType < timeMode || fixType == timeMode && p.u4(24)|p.u4(28) != 0
	if s.hasFix = fixType >= deadReckoning && placed && vouched && !positionInvalid; !s.hasFix {
		return s, true
	}
	metres := func(at int) float64 { return float64(max(p.u4(at), 1)) / 1000 }
	s.fix = obs.GeoFix{
		Lat: p.i4(28) / 1e7, Lon: p.i4(24) / 1e7, Height: p.i4(32) / 1000,
		Sigma:      r3.Vec{X: metres(40) / math.Sqrt2, Y: metres(40) / math.Sqrt2, Z: metres(44)},
		Velocity:   r3.Vec{X: p.i4(52) / 1000, Y: p.i4(48) / 1000, Z: -p.i4(56) / 1000},
		Satellites: int(p[23]),
	}
	switch carrier := p[21] >> 6; {
	case fixType == deadReckoning:
		s.fix.Solution = obs.DeadReckoning
	case carrier == 2:
		s.fix.Solution = obs.RTKFixed
	case carrier == 1:
		s.fix.Solution = obs.RTKFloat
	case p.bit(21, 1):
		s.fix.Solution = obs.Differential
	default:
		s.fix.Solution = obs.Autonomous
	}
	if fixType == flat {
		s.fix.Height, s.fix.Sigma.Z, s.fix.Velocity.Z = math.NaN(), math.NaN(), math.NaN()
	}
	return s, math.Abs(s.fix.Lat) <= 90 && math.Abs(s.fix.Lon) <= 180
}
