package eval

import (
	"errors"
	"maps"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/table"
)

// Tags holds each tag's points, in time order.
type Tags = map[string][]table.Point

// firstPoint returns the first point that has some kind of position.
func firstPoint(tags Tags, has func(table.Point) bool) (table.Point, bool) {
	for _, tag := range slices.Sorted(maps.Keys(tags)) {
		if i := slices.IndexFunc(tags[tag], has); i >= 0 {
			return tags[tag][i], true
		}
	}
	return table.Point{}, false
}

// frame is the plane in which tracks are compared: the site's own, or east and north of an origin.
type frame struct{ tangent *geo.Frame }

func commonFrame(truth Tags, tracks []Track) (frame, error) {
	allHave := func(has func(table.Point) bool) bool {
		_, found := firstPoint(truth, has)
		for _, track := range tracks {
			_, here := firstPoint(track.Tags, has)
			found = found && here
		}
		return found
	}
	switch {
	case allHave(hasXY):
		return frame{}, nil
	case allHave(hasLatLon):
		origin, _ := firstPoint(truth, hasLatLon)
		tangent := geo.NewFrame(geo.Point{Lat: origin.Lat, Lon: origin.Lon}, 0)
		return frame{&tangent}, nil
	}
	return frame{}, errors.New("the truth and the track must both have x,y or both have lat,lon; replay with an origin in the config to get both")
}

// convert returns those points that have a position in the frame, with At and the covariance in it.
func (f frame) convert(points []table.Point) []table.Point {
	if f.tangent == nil {
		return slices.DeleteFunc(slices.Clone(points), func(p table.Point) bool { return !hasXY(p) })
	}
	points = slices.DeleteFunc(slices.Clone(points), func(p table.Point) bool { return !hasLatLon(p) })
	sin, cos := math.Sincos(f.rotation(points))
	for i := range points {
		p := &points[i]
		level := f.level(*p)
		p.At = r3.Vec{X: real(level), Y: imag(level), Z: p.Height}
		p.CovXX, p.CovXY, p.CovYY = cos*cos*p.CovXX-2*sin*cos*p.CovXY+sin*sin*p.CovYY,
			sin*cos*(p.CovXX-p.CovYY)+(cos*cos-sin*sin)*p.CovXY,
			sin*sin*p.CovXX+2*sin*cos*p.CovXY+cos*cos*p.CovYY
	}
	return points
}

// level is east + i·north of the point's foot on the ellipsoid, so that a wrong height cannot leak into it.
func (f frame) level(p table.Point) complex128 {
	at := f.tangent.FromPoint(geo.Point{Lat: p.Lat, Lon: p.Lon})
	return complex(at.X, at.Y)
}

// rotation recovers the angle from east to a track's x axis, along which its covariance is given.
func (f frame) rotation(points []table.Point) float64 {
	const leastMotion = 0.01 // m; any less is lost in the rounding of the table
	first := slices.IndexFunc(points, hasXY)
	var sum complex128
	for _, p := range points {
		if !hasXY(p) {
			continue
		}
		if moved := complex(p.At.X-points[first].At.X, p.At.Y-points[first].At.Y); cmplx.Abs(moved) > leastMotion {
			sum += (f.level(p) - f.level(points[first])) * cmplx.Conj(moved)
		}
	}
	return cmplx.Phase(sum)
}
