package calibrate

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/table"
)

// Landmark is a point that is known both in the site's frame and on the Earth. Its height may be NaN.
type Landmark struct {
	Line  int
	Site  r3.Vec
	Earth geo.Point
}

// ReadLandmarks reads a table of x,y,lat,lon, and optionally z and height.
func ReadLandmarks(path string) (landmarks []Landmark, err error) {
	columns := []table.Column{
		{Name: "x", Kind: table.Length}, {Name: "y", Kind: table.Length}, {Name: "z", Kind: table.Length, Optional: true},
		{Name: "lat", Aliases: []string{"latitude"}, Kind: table.Number},
		{Name: "lon", Aliases: []string{"longitude", "long", "lng"}, Kind: table.Number},
		{Name: "height", Kind: table.Length, Optional: true},
	}
	err = table.Each(path, columns, func(row *table.Reader) {
		l := Landmark{
			Line:  row.Line(),
			Site:  r3.Vec{X: row.Number(0), Y: row.Number(1), Z: row.Number(2)},
			Earth: geo.Point{Lat: row.Number(3), Lon: row.Number(4), Height: row.Number(5)},
		}
		if math.IsNaN(l.Site.Z) {
			l.Site.Z = 0
		}
		if math.Abs(l.Earth.Lat) > 90 || math.Abs(l.Earth.Lon) > 360 {
			row.Refuse("%g, %g is not a latitude and a longitude in degrees", l.Earth.Lat, l.Earth.Lon)
		}
		landmarks = append(landmarks, l)
	})
	return landmarks, err
}

// Placement is where a site lies on the Earth.
type Placement struct {
	Origin config.Origin
	// Misfits has, for each landmark, how far apart its two positions now are horizontally, in metres.
	Misfits []float64
	// Notes tell of what looks wrong.
	Notes []string

	landmarks []Landmark
}

// FindOrigin shifts the site and turns it about the vertical to fit the landmarks by least squares.
func FindOrigin(landmarks []Landmark) (*Placement, error) {
	if len(landmarks) < 2 {
		return nil, errors.New("at least two points are needed, as far apart as the site allows")
	}
	p := &Placement{Origin: config.Origin{Lat: landmarks[0].Earth.Lat, Lon: landmarks[0].Earth.Lon}, landmarks: landmarks}
	// The plane that is level at the origin is not known until the origin is.
	var fit planeFit
	for range 4 {
		fit = p.fitPlane()
		point := p.Origin.Frame().ToPoint(r3.Vec{X: real(fit.shift), Y: imag(fit.shift), Z: fit.lift})
		p.Origin = config.Origin{Lat: point.Lat, Lon: point.Lon, Height: point.Height, Rotation: math.Remainder(p.Origin.Rotation+fit.turn*180/math.Pi, 360)}
	}
	if err := fit.check(); err != nil {
		return nil, err
	}
	p.Misfits = fit.misfits
	if !fit.hasHeights {
		p.Origin.Height = 0
		p.Notes = append(p.Notes, "no point has a height, so set the origin's yourself")
	}
	if fit.misfit > 0.02*fit.siteRadius {
		p.Notes = append(p.Notes, fmt.Sprintf("the points disagree by %.2f m, so the rotation may be off by %.1f°; check them, or choose points further apart", fit.misfit, fit.misfit/fit.siteRadius*180/math.Pi))
	}
	return p, nil
}

// planeFit is the correction to a placement. Points in the plane are x + iy.
type planeFit struct {
	shift      complex128
	turn, lift float64
	hasHeights bool

	misfits []float64
	// These are root mean squares: of the distances from the centre, and of the misfits as fitted and for the site's mirror image.
	siteRadius, earthRadius, misfit, mirroredMisfit float64
}

func (p *Placement) fitPlane() (fit planeFit) {
	frame, n := p.Origin.Frame(), float64(len(p.landmarks))
	var site, earth []complex128
	var siteCentre, earthCentre complex128
	var lifts []float64
	for _, l := range p.landmarks {
		point := l.Earth
		if math.IsNaN(point.Height) {
			point.Height = p.Origin.Height + l.Site.Z
		}
		at := frame.FromPoint(point)
		if !math.IsNaN(l.Earth.Height) {
			lifts = append(lifts, at.Z-l.Site.Z)
		}
		site, earth = append(site, complex(l.Site.X, l.Site.Y)), append(earth, complex(at.X, at.Y))
		siteCentre, earthCentre = siteCentre+complex(l.Site.X/n, l.Site.Y/n), earthCentre+complex(at.X/n, at.Y/n)
	}
	if fit.hasHeights = len(lifts) > 0; fit.hasHeights {
		fit.lift = stat.Mean(lifts, nil)
	}
	var direct, mirrored complex128
	for i := range site {
		s, e := site[i]-siteCentre, earth[i]-earthCentre
		direct, mirrored = direct+e*cmplx.Conj(s), mirrored+e*s
		fit.siteRadius, fit.earthRadius = math.Hypot(fit.siteRadius, cmplx.Abs(s)/math.Sqrt(n)), math.Hypot(fit.earthRadius, cmplx.Abs(e)/math.Sqrt(n))
	}
	fit.turn = cmplx.Phase(direct)
	fit.shift = earthCentre - cmplx.Rect(1, fit.turn)*siteCentre
	for i := range site {
		fit.misfits = append(fit.misfits, cmplx.Abs(earth[i]-fit.shift-cmplx.Rect(1, fit.turn)*site[i]))
	}
	left := func(match complex128) float64 {
		return math.Sqrt(max(fit.siteRadius*fit.siteRadius+fit.earthRadius*fit.earthRadius-2*cmplx.Abs(match)/n, 0))
	}
	fit.misfit, fit.mirroredMisfit = left(direct), left(mirrored)
	return fit
}

func (f planeFit) check() error {
	const leastRadius = 0.25
	switch scale := f.earthRadius / f.siteRadius; {
	case !(f.siteRadius > leastRadius):
		return errors.New("the points are too close together to give a rotation; choose them as far apart as the site allows")
	case !(scale > 2.0/3 && scale < 1.5):
		return fmt.Errorf("the points are %.3g times as far apart on the Earth as on the site; check that x and y are metres, and that lat and lon are decimal degrees and not swapped", scale)
	case f.misfit > 0.1*f.siteRadius && f.mirroredMisfit < f.misfit/4:
		return errors.New("the points fit only as a mirror image; seen from above, y must be 90° anticlockwise from x, and lat must not be swapped with lon")
	}
	return nil
}

// Config returns the origin key of a configuration.
func (p *Placement) Config() string {
	var text strings.Builder
	o := p.Origin
	fmt.Fprintf(&text, "origin: {lat: %.9f, lon: %.9f, height: %.3f, rotation: %.4f}\n", o.Lat, o.Lon, o.Height, o.Rotation)
	for i, l := range p.landmarks {
		fmt.Fprintf(&text, "# The point on line %d fits to %.3f m.\n", l.Line, p.Misfits[i])
	}
	return text.String()
}
