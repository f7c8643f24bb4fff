// Package geo converts between WGS 84, Earth-fixed coordinates and a site's own frame.
package geo

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	semiMajorAxis       = 6378137.0 // m
	flattening          = 1 / 298.257223563
	eccentricitySquared = flattening * (2 - flattening)
	degree              = math.Pi / 180
)

// Point is a place in WGS 84: degrees, and metres above the ellipsoid.
type Point struct{ Lat, Lon, Height float64 }

// primeVertical is the ellipsoid's radius of curvature from east to west, in m.
func primeVertical(sinLat float64) float64 {
	return semiMajorAxis / math.Sqrt(1-eccentricitySquared*sinLat*sinLat)
}

// ECEF gives p in Earth-centred, Earth-fixed metres.
func (p Point) ECEF() r3.Vec {
	sinLat, cosLat := math.Sincos(p.Lat * degree)
	sinLon, cosLon := math.Sincos(p.Lon * degree)
	n := primeVertical(sinLat)
	return r3.Vec{
		X: (n + p.Height) * cosLat * cosLon,
		Y: (n + p.Height) * cosLat * sinLon,
		Z: (n*(1-eccentricitySquared) + p.Height) * sinLat,
	}
}

// FromECEF is the inverse of Point.ECEF.
func FromECEF(v r3.Vec) Point {
	fromAxis := math.Hypot(v.X, v.Y)
	if fromAxis == 0 && v.Z == 0 {
		return Point{Height: -semiMajorAxis}
	}
	// z converges on the height above the point where the normal meets the axis; each pass gains two digits.
	z, n := v.Z, semiMajorAxis
	for range 7 {
		sinLat := z / math.Sqrt(fromAxis*fromAxis+z*z)
		n = primeVertical(sinLat)
		z = v.Z + n*eccentricitySquared*sinLat
	}
	return Point{
		Lat:    math.Atan2(z, fromAxis) / degree,
		Lon:    math.Atan2(v.Y, v.X) / degree,
		Height: math.Hypot(fromAxis, z) - n,
	}
}

// Frame is a Cartesian frame tangent to the ellipsoid at its origin, with z up there.
// It is a rigid motion of ECEF, so it is exact at any distance.
type Frame struct{ origin, x, y, z r3.Vec }

// NewFrame places a frame whose x axis points rotation degrees anticlockwise from east.
func NewFrame(origin Point, rotation float64) Frame {
	sinLat, cosLat := math.Sincos(origin.Lat * degree)
	sinLon, cosLon := math.Sincos(origin.Lon * degree)
	sin, cos := math.Sincos(rotation * degree)
	east := r3.Vec{X: -sinLon, Y: cosLon}
	north := r3.Vec{X: -sinLat * cosLon, Y: -sinLat * sinLon, Z: cosLat}
	return Frame{
		origin: origin.ECEF(),
		x:      r3.Add(r3.Scale(cos, east), r3.Scale(sin, north)),
		y:      r3.Add(r3.Scale(-sin, east), r3.Scale(cos, north)),
		z:      r3.Cross(east, north),
	}
}

// DirectionToECEF turns a direction or velocity from the frame's axes to ECEF's.
func (f Frame) DirectionToECEF(v r3.Vec) r3.Vec {
	return r3.Add(r3.Add(r3.Scale(v.X, f.x), r3.Scale(v.Y, f.y)), r3.Scale(v.Z, f.z))
}

// DirectionFromECEF is the inverse of DirectionToECEF.
func (f Frame) DirectionFromECEF(v r3.Vec) r3.Vec {
	return r3.Vec{X: r3.Dot(v, f.x), Y: r3.Dot(v, f.y), Z: r3.Dot(v, f.z)}
}

// ToECEF converts a position in the frame.
func (f Frame) ToECEF(local r3.Vec) r3.Vec { return r3.Add(f.origin, f.DirectionToECEF(local)) }

// FromECEF is the inverse of ToECEF.
func (f Frame) FromECEF(v r3.Vec) r3.Vec { return f.DirectionFromECEF(r3.Sub(v, f.origin)) }

// ToPoint gives a position in the frame as latitude, longitude and height.
func (f Frame) ToPoint(local r3.Vec) Point { return FromECEF(f.ToECEF(local)) }

// FromPoint is the inverse of ToPoint.
func (f Frame) FromPoint(p Point) r3.Vec { return f.FromECEF(p.ECEF()) }
