// Package receiver writes the bytes that a GNSS receiver would send, for simulations and round-trip tests.
package receiver

import (
	"encoding/binary"
	"math"
	"time"

	"skewd/internal/shared/gnssframe"
	"skewd/positioning/obs"
)

const navPVT, rxmSFRBX, rxmRAWX = 0x0107, 0x0213, 0x0215

var le = binary.LittleEndian

var gnssIDs = map[obs.System]byte{obs.GPS: 0, obs.Galileo: 2, obs.BeiDou: 3, obs.QZSS: 5, obs.GLONASS: 6}

// AppendRAWX appends an epoch of at most 255 signals as UBX RXM-RAWX.
func AppendRAWX(dst []byte, epoch obs.Epoch) []byte {
	const rangeValid, phaseValid, longestLock = 0b001, 0b110, 64500
	week, seconds := epoch.Time.WeekAndSeconds()
	body := make([]byte, 16+32*len(epoch.Signals))
	le.PutUint64(body, math.Float64bits(seconds))
	le.PutUint16(body[8:], uint16(week))
	body[11], body[13] = byte(len(epoch.Signals)), 1
	for i, signal := range epoch.Signals {
		block := body[16+32*i:]
		le.PutUint64(block, math.Float64bits(signal.Pseudorange))
		le.PutUint32(block[16:], math.Float32bits(float32(signal.Doppler)))
		block[20], block[21] = gnssIDs[signal.Satellite.System], signal.Satellite.Number
		block[26], block[30] = byte(counts(signal.CN0, 1)), rangeValid
		if !math.IsNaN(signal.Phase) {
			le.PutUint64(block[8:], math.Float64bits(signal.Phase))
			block[30] |= phaseValid
		}
		if !signal.Slipped {
			le.PutUint16(block[24:], longestLock)
		}
	}
	return gnssframe.AppendUBX(dst, rxmRAWX, body)
}

// AppendPVT appends a three-dimensional fix as UBX NAV-PVT.
func AppendPVT(dst []byte, at obs.GPSTime, fix obs.GeoFix) []byte {
	const dateAndTimeValid, millimetre = 0b111, 1e-3
	utc := at.UTC()
	body := make([]byte, 92)
	put := func(offset int, value, unit float64) { le.PutUint32(body[offset:], uint32(counts(value, unit))) }
	_, seconds := at.WeekAndSeconds()
	put(0, seconds, time.Millisecond.Seconds())
	le.PutUint16(body[4:], uint16(utc.Year()))
	copy(body[6:], []byte{byte(utc.Month()), byte(utc.Day()), byte(utc.Hour()), byte(utc.Minute()), byte(utc.Second()), dateAndTimeValid})
	put(16, float64(utc.Nanosecond()), 1)
	body[20], body[23] = 3, byte(fix.Satellites)
	if fix.Solution == obs.DeadReckoning {
		body[20] = 1
	}
	body[21] = 1 | [...]byte{obs.Differential: 0x02, obs.RTKFloat: 0x42, obs.RTKFixed: 0x82}[fix.Solution]
	put(24, fix.Lon, 1e-7)
	put(28, fix.Lat, 1e-7)
	put(32, fix.Height, millimetre)
	put(36, fix.Height-geoidSeparation, millimetre)
	put(40, math.Hypot(fix.Sigma.X, fix.Sigma.Y), millimetre)
	put(44, fix.Sigma.Z, millimetre)
	put(48, fix.Velocity.Y, millimetre)
	put(52, fix.Velocity.X, millimetre)
	put(56, -fix.Velocity.Z, millimetre)
	return gnssframe.AppendUBX(dst, navPVT, body)
}

// counts rounds a value to whole units, and an unknown one to zero.
func counts(value, unit float64) int64 {
	if math.IsNaN(value) {
		return 0
	}
	return int64(math.Round(value / unit))
}
