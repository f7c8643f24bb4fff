package rangejson

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// solutions names each obs.Solution.
var solutions = []string{"dead_reckoning", "autonomous", "differential", "rtk_float", "rtk_fixed"}

// geoFields are the keys of a GNSS receiver's fix. A number that is null or absent is unknown.
type geoFields struct {
	Lat        *float64    `json:"lat"`
	Lon        *float64    `json:"lon"`
	Height     *float64    `json:"height"`
	Sigma      [3]*float64 `json:"sigma"`
	Velocity   [3]*float64 `json:"velocity"`
	Solution   string      `json:"solution"`
	Satellites uint8       `json:"satellites"`
}

func (g *geoFields) valid() bool {
	return math.Abs(orNaN(g.Lat)) <= 90 && math.Abs(orNaN(g.Lon)) <= 180 &&
		(g.Solution == "" || slices.Contains(solutions, g.Solution)) &&
		!slices.ContainsFunc(g.Sigma[:], func(sigma *float64) bool { return orNaN(sigma) < 0 })
}

func (g *geoFields) geoFix() obs.GeoFix {
	fix := obs.GeoFix{
		Lat: *g.Lat, Lon: *g.Lon, Height: orNaN(g.Height), Sigma: vectorOrNaN(g.Sigma), Velocity: vectorOrNaN(g.Velocity),
		Solution: obs.Autonomous, Satellites: int(g.Satellites),
	}
	if g.Solution != "" {
		fix.Solution = obs.Solution(slices.Index(solutions, g.Solution))
	}
	return fix
}

func orNaN(value *float64) float64 {
	if value == nil {
		return math.NaN()
	}
	return *value
}

func vectorOrNaN(v [3]*float64) r3.Vec { return r3.Vec{X: orNaN(v[0]), Y: orNaN(v[1]), Z: orNaN(v[2])} }

func appendGeoFix(dst []byte, fix obs.GeoFix) []byte {
	dst = appendNumber(dst, `"lat":`, fix.Lat)
	dst = appendNumber(dst, `,"lon":`, fix.Lon)
	dst = appendNumber(dst, `,"height":`, fix.Height)
	dst = appendVector(dst, `,"sigma":[`, fix.Sigma)
	dst = appendVector(dst, `,"velocity":[`, fix.Velocity)
	dst = appendText(append(dst, `,"solution":`...), solutions[fix.Solution])
	return strconv.AppendInt(append(dst, `,"satellites":`...), int64(fix.Satellites), 10)
}
