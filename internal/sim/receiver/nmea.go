package receiver

import (
	"fmt"
	"math"
	"time"

	"skewd/positioning/obs"
)

// geoidSeparation is the simulated height of sea level above the ellipsoid, in m.
const geoidSeparation = 20

// AppendNMEA appends one epoch of a three-dimensional fix as RMC, GGA and GST.
func AppendNMEA(dst []byte, at time.Time, fix obs.GeoFix) []byte {
	const knot = 1852.0 / 3600 // m/s
	at = at.UTC()
	clock := at.Format("150405.000")
	place := degreesAndMinutes(fix.Lat, 2, 'N', 'S') + "," + degreesAndMinutes(fix.Lon, 3, 'E', 'W')
	motion := ","
	if speed := math.Hypot(fix.Velocity.X, fix.Velocity.Y); !math.IsNaN(speed) {
		course := math.Mod(math.Atan2(fix.Velocity.X, fix.Velocity.Y)*180/math.Pi+360, 360)
		motion = fmt.Sprintf("%.3f,%.2f", speed/knot, course)
	}
	mode, quality := "EADFR"[fix.Solution], "61254"[fix.Solution]
	dst = AppendSentence(dst, fmt.Sprintf("GNRMC,%s,A,%s,%s,%s,,,%c", clock, place, motion, at.Format("020106"), mode))
	dst = AppendSentence(dst, fmt.Sprintf("GNGGA,%s,%s,%c,%02d,1.0,%.3f,M,%d.0,M,,", clock, place, quality, fix.Satellites, fix.Height-geoidSeparation, geoidSeparation))
	return AppendSentence(dst, fmt.Sprintf("GNGST,%s,,,,,%.3f,%.3f,%.3f", clock, fix.Sigma.Y, fix.Sigma.X, fix.Sigma.Z))
}

// AppendSentence appends text as an NMEA sentence, with its $, checksum and line end.
func AppendSentence(dst []byte, text string) []byte {
	var sum byte
	for _, c := range []byte(text) {
		sum ^= c
	}
	return fmt.Appendf(dst, "$%s*%02X\r\n", text, sum)
}

func degreesAndMinutes(angle float64, digits int, hemisphere, opposite byte) string {
	const perMinute = 10_000_000
	if angle < 0 {
		hemisphere = opposite
	}
	n := counts(math.Abs(angle)*60, 1.0/perMinute)
	return fmt.Sprintf("%0*d%02d.%07d,%c", digits, n/perMinute/60, n/perMinute%60, n%perMinute, hemisphere)
}
