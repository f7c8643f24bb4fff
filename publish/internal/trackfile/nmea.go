package trackfile

import (
	"fmt"
	"io"
	"math"

	"skewd/internal/shared/num"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const (
	knot = 1852.0 / 3600 // m/s
	// satellites is a constant, since gpsd and autopilots distrust a fix from as few as a site has anchors.
	satellites = 12
	// metresPerHDOP turns a 95 % radius into the HDOP at which a GPS would be as accurate.
	metresPerHDOP = 5
	nmeaTime      = "150405.000"
	nmeaDate      = "020106"
)

// HasHeight is false for a fix whose height is a mere placeholder, with a standard deviation of a kilometre or more.
func HasHeight(fix *positioning.Fix) bool { return fix.Covariance.ZZ < 1e6 }

// Course returns a fix's ground speed in m/s, and its direction in degrees clockwise from north, rounded to the given step.
func Course(fix *positioning.GeoFix, step float64) (speed, degrees float64) {
	east, north := fix.Velocity.X, fix.Velocity.Y
	return math.Hypot(east, north), math.Mod(math.Round(math.Atan2(east, north)*180/math.Pi/step)*step+360, 360)
}

// AppendNMEA appends what a GPS receiver would print for a fix: GGA, RMC and GST.
// For a fix that is nil or has no latitude, it appends a receiver's way of saying that it has none.
func AppendNMEA(dst []byte, at obs.Time, fix *positioning.Fix) []byte {
	clock, date := at.Wall().Format(nmeaTime), at.Wall().Format(nmeaDate)
	if fix == nil || fix.Geo == nil || !num.Finite(fix.Geo.Lat+fix.Geo.Lon+fix.Geo.Height) {
		dst = appendSentence(dst, "GPGGA,%s,,,,,0,00,99.9,,M,,M,,", clock)
		return appendSentence(dst, "GPRMC,%s,V,,,,,,,%s,,,N", clock, date)
	}
	quality, mode := '1', 'A'
	if fix.State == positioning.Coasting {
		quality, mode = '6', 'E' // dead reckoning
	}
	place := degreesAndMinutes(fix.Geo.Lat, 2, 'N', 'S') + "," + degreesAndMinutes(fix.Geo.Lon, 3, 'E', 'W')
	hdop := min(max(fix.Covariance.Accuracy()/metresPerHDOP, 0.1), 99.9)
	speed, course := Course(fix.Geo, 0.1)
	var height, heightSigma []byte
	if HasHeight(fix) {
		height, heightSigma = field(fix.Geo.Height, 3), field(math.Sqrt(fix.Covariance.ZZ), 3)
	}
	// With no model of the geoid, the height is given above the ellipsoid with a separation of zero.
	dst = appendSentence(dst, "GPGGA,%s,%s,%c,%d,%s,%s,M,0.0,M,,", clock, place, quality, satellites, field(hdop, 1), height)
	dst = appendSentence(dst, "GPRMC,%s,A,%s,%s,%s,%s,,,%c", clock, place, field(speed/knot, 3), field(course, 1), date, mode)
	// The covariance is in the site's axes, so north and east are each given the worst direction's error.
	major, _, _ := fix.Covariance.Ellipse()
	return appendSentence(dst, "GPGST,%s,,,,,%[2]s,%[2]s,%s", clock, field(major, 3), heightSigma)
}

func field(v float64, decimals int) []byte {
	if !num.Finite(v) {
		return nil
	}
	return table.AppendFixed(nil, v, decimals)
}

func appendSentence(dst []byte, format string, fields ...any) []byte {
	dst = append(dst, '$')
	start := len(dst)
	dst = fmt.Appendf(dst, format, fields...)
	var sum byte
	for _, b := range dst[start:] {
		sum ^= b
	}
	return fmt.Appendf(dst, "*%02X\r\n", sum)
}

// degreesAndMinutes rounds to a millionth of a minute, or 2 mm, before it splits the angle, so minutes never read 60.
func degreesAndMinutes(angle float64, width int, positive, negative rune) string {
	const perMinute = 1_000_000
	if angle < 0 {
		positive = negative
	}
	n := int64(math.Round(math.Abs(angle) * 60 * perMinute))
	return fmt.Sprintf("%0*d%02d.%06d,%c", width, n/(60*perMinute), n/perMinute%60, n%perMinute, positive)
}

// nmeaWriter writes the sentences of one tag, as NMEA has no way to name several.
type nmeaWriter struct {
	out  io.Writer
	tag  string
	text []byte
}

func (w *nmeaWriter) Write(report *positioning.Report) error {
	for i := range report.Fixes {
		fix := &report.Fixes[i]
		if w.tag == "" {
			w.tag = fix.Tag
		}
		if fix.Tag != w.tag {
			return fmt.Errorf("nmea holds one tag, but the input has %q and %q; choose one by adding it to the format, as in %q", w.tag, fix.Tag, "nmea:"+w.tag)
		}
		w.text = AppendNMEA(w.text[:0], report.Time, fix)
		if _, err := w.out.Write(w.text); err != nil {
			return err
		}
	}
	return nil
}

func (*nmeaWriter) Close() error { return nil }
