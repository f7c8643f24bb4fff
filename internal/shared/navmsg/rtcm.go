package navmsg

import (
	"errors"

	"skewd/positioning/obs"
)

// ErrNeedsDate says that a GLONASS ephemeris came before anything had told the date.
var ErrNeedsDate = errors.New("GLONASS ephemeris without a date")

var errMalformedRTCM = errors.New("malformed RTCM ephemeris")

// rtcmOrbit is the run of fields that the Keplerian messages share, in widths that differ.
func rtcmOrbit(harmonic, time int) []slot {
	return []slot{
		{crs, harmonic}, {deltaN, 16}, {m0, 32}, {cuc, harmonic}, {eccentricity, 32}, {cus, harmonic}, {sqrtA, 32}, {toe, time},
		{cic, harmonic}, {omega0, 32}, {cis, harmonic}, {i0, 32}, {crc, harmonic}, {omega, 32}, {omegaDot, 24},
	}
}

// rtcmEphemerides are by message number. Galileo's F/NAV, 1045, is left out: its health is that of E5a, not E1.
var rtcmEphemerides = map[uint64]struct {
	system obs.System
	layout *layout
}{
	1019: {obs.GPS, packed(
		[]slot{{number, 6}, {week, 10}, {accuracy, 4}, {unused, 2}, {iDot, 14}, {unused, 8}, {toc, 16}, {af2, 8}, {af1, 16}, {af0, 22}, {unused, 10}},
		rtcmOrbit(16, 16),
		[]slot{{tgd, 8}, {health, 6}},
	)},
	1020: {obs.GLONASS, packed([]slot{
		{number, 6}, {channel, 5}, {unused, 16}, {health, 1}, {unused, 1}, {toe, 7},
		{velX, 24}, {posX, 27}, {accX, 5}, {velY, 24}, {posY, 27}, {accY, 5}, {velZ, 24}, {posZ, 27}, {accZ, 5},
		{unused, 1}, {af1, 11}, {unused, 2}, {health, 1}, {af0, 22},
	})},
	1042: {obs.BeiDou, packed(
		[]slot{{number, 6}, {week, 13}, {accuracy, 4}, {iDot, 14}, {unused, 5}, {toc, 17}, {af2, 11}, {af1, 22}, {af0, 24}, {unused, 5}},
		rtcmOrbit(18, 17),
		[]slot{{tgd, 10}, {unused, 10}, {health, 1}},
	)},
	1044: {obs.QZSS, packed(
		[]slot{{number, 4}, {toc, 16}, {af2, 8}, {af1, 16}, {af0, 22}, {unused, 8}},
		rtcmOrbit(16, 16),
		[]slot{{iDot, 14}, {unused, 2}, {week, 10}, {accuracy, 4}, {health, 6}, {tgd, 8}},
	)},
	1046: {obs.Galileo, packed(
		[]slot{{number, 6}, {week, 12}, {unused, 10}, {accuracy, 8}, {iDot, 14}, {toc, 14}, {af2, 6}, {af1, 21}, {af0, 31}},
		rtcmOrbit(16, 14),
		[]slot{{unused, 10}, {tgd, 10}, {unused, 3}, {health, 3}},
	)},
}

// FromRTCM decodes an RTCM 3 ephemeris, and returns nil for any other message.
// now is the stream's time, or zero when that is unknown.
func FromRTCM(payload Bits, now obs.GPSTime) (*obs.Ephemeris, error) {
	kind, ok := rtcmEphemerides[payload.Uint(0, 12)]
	if !ok {
		return nil, nil
	}
	m := message{kind.layout, []Bits{payload}}
	satellite := obs.Satellite{System: kind.system, Number: uint8(m.unsigned(number))}
	switch {
	case !m.complete() || satellite.Number == 0:
		return nil, errMalformedRTCM
	case kind.system == obs.GPS && satellite.Number > 32: // SBAS
		return nil, nil
	case kind.system != obs.GLONASS:
		return m.kepler(satellite, now)
	case now == 0:
		return nil, ErrNeedsDate
	}
	return m.glonass(satellite, int(m.unsigned(channel))-7, now)
}
