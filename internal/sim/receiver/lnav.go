package receiver

import (
	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/navmsg"
	"skewd/positioning/obs"
)

const semicircle = 3.1415926535898 // rad

// subframe builds the 240 data bits of a GPS subframe, field after field.
type subframe struct {
	bits navmsg.Bits
	used int
}

func newSubframe(id int, sent obs.GPSTime) *subframe {
	_, seconds := sent.WeekAndSeconds()
	s := &subframe{bits: make(navmsg.Bits, 30)}
	return s.put(8, 0x8B, 1).skip(16).put(17, seconds, 6).skip(2).put(3, float64(id), 1).skip(2)
}

func (s *subframe) put(width int, value, unit float64) *subframe {
	s.bits.Put(s.used, width, uint64(counts(value, unit)))
	return s.skip(width)
}

func (s *subframe) skip(width int) *subframe {
	s.used += width
	return s
}

// appendTo leaves the parity bits zero: a receiver checks them, and its readers do not.
func (s *subframe) appendTo(dst []byte, satellite obs.Satellite) []byte {
	body := []byte{gnssIDs[satellite.System], satellite.Number, 0, 0, 10, 0, 2, 0}
	for word := range 10 {
		body = le.AppendUint32(body, uint32(s.bits.Uint(24*word, 24))<<6)
	}
	return gnssframe.AppendUBX(dst, rxmSFRBX, body)
}

// AppendSFRBX appends a GPS or QZSS ephemeris as three UBX RXM-SFRBX. Its numbers are rounded
// as in the broadcast, so Toe and Toc should be multiples of 16 s.
func AppendSFRBX(dst []byte, e *obs.Ephemeris, sent obs.GPSTime) []byte {
	const angle, rate, harmonic, radius = 0x1p-31 * semicircle, 0x1p-43 * semicircle, 0x1p-29, 0x1p-5
	week, _ := sent.WeekAndSeconds()
	_, toe := e.Toe.WeekAndSeconds()
	_, toc := e.Toc.WeekAndSeconds()
	issue, health, k := toe/900, 0.0, e.Kepler
	if !e.Healthy {
		health = 63
	}
	dst = newSubframe(1, sent).put(10, float64(week), 1).skip(6).put(6, health, 1).skip(90).
		put(8, e.Tgd, 0x1p-31).put(8, issue, 1).put(16, toc, 16).
		put(8, e.Af2, 0x1p-55).put(16, e.Af1, 0x1p-43).put(22, e.Af0, 0x1p-31).appendTo(dst, e.Satellite)
	dst = newSubframe(2, sent).put(8, issue, 1).put(16, k.Crs, radius).put(16, k.DeltaN, rate).put(32, k.M0, angle).
		put(16, k.Cuc, harmonic).put(32, k.E, 0x1p-33).put(16, k.Cus, harmonic).put(32, k.SqrtA, 0x1p-19).
		put(16, toe, 16).appendTo(dst, e.Satellite)
	return newSubframe(3, sent).put(16, k.Cic, harmonic).put(32, k.Omega0, angle).put(16, k.Cis, harmonic).put(32, k.I0, angle).
		put(16, k.Crc, radius).put(32, k.Omega, angle).put(24, k.OmegaDot, rate).
		put(8, issue, 1).put(14, k.IDot, rate).appendTo(dst, e.Satellite)
}

// AppendIonosphere appends GPS's page of ionosphere coefficients as UBX RXM-SFRBX.
func AppendIonosphere(dst []byte, k *obs.Klobuchar, sent obs.GPSTime) []byte {
	return newSubframe(4, sent).put(2, 1, 1).put(6, 56, 1).
		put(8, k.Alpha[0], 0x1p-30).put(8, k.Alpha[1], 0x1p-27).put(8, k.Alpha[2], 0x1p-24).put(8, k.Alpha[3], 0x1p-24).
		put(8, k.Beta[0], 0x1p11).put(8, k.Beta[1], 0x1p14).put(8, k.Beta[2], 0x1p16).put(8, k.Beta[3], 0x1p16).
		appendTo(dst, obs.Satellite{System: obs.GPS, Number: 1})
}
