package orbit

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
)

// TypicalIonosphere stands in until coefficients are broadcast, which takes up to 12.5 minutes.
// They are RTKLIB's defaults, from a year of middling solar activity.
func TypicalIonosphere() obs.Klobuchar {
	return obs.Klobuchar{
		Alpha: [4]float64{1.118e-8, -7.451e-9, -5.961e-8, 1.192e-7},
		Beta:  [4]float64{1.167e5, -2.294e5, -1.311e5, 1.049e6},
	}
}

// ValidIonosphere reports whether the coefficients fit their broadcast fields and are not blank.
func ValidIonosphere(k *obs.Klobuchar) bool {
	for i := range k.Alpha {
		if !within(k.Alpha[i], 1e-5) || !within(k.Beta[i], 1e7) {
			return false
		}
	}
	return *k != obs.Klobuchar{}
}

// Sky is the atmosphere over one place at one time.
type Sky struct {
	ionosphere obs.Klobuchar
	lat, lon   float64 // semicircles
	ofWeek     float64 // s
	zenith     float64 // the troposphere's delay straight up, m
}

// NewSky prepares the delays of signals that reach a place at t.
func NewSky(at geo.Point, t obs.GPSTime, ionosphere obs.Klobuchar) Sky {
	_, ofWeek := t.WeekAndSeconds()
	return Sky{ionosphere: ionosphere, lat: at.Lat / 180, lon: at.Lon / 180, ofWeek: ofWeek, zenith: saastamoinen(at)}
}

// saastamoinen is the zenith delay of a standard atmosphere at 70 % humidity, in m.
func saastamoinen(at geo.Point) float64 {
	height := min(max(at.Height, 0), 30e3)
	pressure := 1013.25 * math.Pow(1-2.2557e-5*height, 5.2568) // hPa
	kelvin := max(288.16-0.0065*height, 216.65)
	vapour := 0.7 * 6.108 * math.Exp((17.15*kelvin-4684)/(kelvin-38.45)) // hPa
	dry := 0.0022768 * pressure / (1 - 0.00266*math.Cos(at.Lat*math.Pi/90) - 2.8e-7*height)
	return dry + 0.002277*(1255/kelvin+0.05)*vapour
}

// Troposphere is the delay in m along a unit vector given east, north and up.
func (s *Sky) Troposphere(toward r3.Vec) float64 {
	// Black and Eisner's mapping: 1/sin(elevation) would be 3 m too long at 5°.
	return s.zenith * 1.001 / math.Sqrt(0.002001+toward.Z*toward.Z)
}

// Ionosphere is the code delay in m along a unit vector given east, north and up. The carrier is advanced by as much.
func (s *Sky) Ionosphere(toward r3.Vec, wavelength float64) float64 {
	elevation := math.Asin(min(max(toward.Z, 0), 1)) / math.Pi
	// The signal pierces the layer this far from the receiver, in semicircles for each unit of level direction.
	reach := (0.0137/(elevation+0.11) - 0.022) / max(math.Sqrt(toward.X*toward.X+toward.Y*toward.Y), 1e-9)
	lat := min(max(s.lat+reach*toward.Y, -0.416), 0.416)
	lon := s.lon + reach*toward.X/math.Cos(math.Pi*lat)
	magnetic := lat + 0.064*math.Cos(math.Pi*(lon-1.617))
	cubic := func(c *[4]float64) float64 { return c[0] + magnetic*(c[1]+magnetic*(c[2]+magnetic*c[3])) }

	local := 43200*lon + s.ofWeek
	local -= 86400 * math.Floor(local/86400)
	delay := 5e-9
	if x := 2 * math.Pi * (local - 50400) / max(cubic(&s.ionosphere.Beta), 72000); math.Abs(x) < 1.57 {
		delay += max(cubic(&s.ionosphere.Alpha), 0) * (1 - x*x/2 + x*x*x*x/24)
	}
	low, ratio := 0.53-elevation, wavelength/wavelengthL1
	return LightSpeed * delay * (1 + 16*low*low*low) * ratio * ratio
}
