package orbit_test

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

var noon = obs.GPSFromWeek(2400, 43200)

func kepler(system obs.System, number uint8, toe obs.GPSTime) *obs.Ephemeris {
	return &obs.Ephemeris{
		Satellite: obs.Satellite{System: system, Number: number}, Toe: toe, Toc: toe, Healthy: true,
		Af0: 2e-4, Af1: 3e-11, Af2: 1e-18, Tgd: 5e-9,
		Kepler: &obs.Kepler{
			SqrtA: 5153.7, E: 0.08, M0: 1, DeltaN: 4e-9, Omega0: -2, OmegaDot: -8e-9, Omega: 0.6, I0: 0.96, IDot: 3e-10,
			Cuc: 4e-6, Cus: 8e-6, Crc: 250, Crs: -90, Cic: 2e-7, Cis: -1e-7,
		},
	}
}

func glonass(toe obs.GPSTime) *obs.Ephemeris {
	return &obs.Ephemeris{
		Satellite: obs.Satellite{System: obs.GLONASS, Number: 3}, Toe: toe, Toc: toe, Healthy: true, Af0: 1e-4, Af1: 1e-12,
		State: &obs.StateVector{Position: r3.Vec{X: 18e6, Z: 18e6}, Velocity: r3.Vec{X: -2000, Y: 1400, Z: 2000}, Channel: -4},
	}
}

func TestVelocityAndDriftAreDerivatives(t *testing.T) {
	for _, e := range []*obs.Ephemeris{
		kepler(obs.GPS, 1, noon), kepler(obs.Galileo, 1, noon), kepler(obs.BeiDou, 3, noon), kepler(obs.BeiDou, 20, noon), glonass(noon),
	} {
		for _, age := range []time.Duration{-14 * time.Minute, 0, 20 * time.Minute} {
			at := noon.Add(age)
			m, before, after := orbit.At(e, at), orbit.At(e, at.Add(-time.Second/2)), orbit.At(e, at.Add(time.Second/2))
			if gap := r3.Norm(r3.Sub(m.Velocity, r3.Sub(after.Position, before.Position))); !(gap < 1e-3) {
				t.Errorf("%v after %v: velocity is %g m/s off", e.Satellite, age, gap)
			}
			if gap := math.Abs(m.Drift - (after.Clock - before.Clock)); !(gap < 1e-16) {
				t.Errorf("%v after %v: drift is %g off", e.Satellite, age, gap)
			}
		}
	}
}

// A geostationary orbit is broadcast as one inclined by 5° to a plane that is itself tilted.
func TestBeiDouGeostationarySatellitesStandStill(t *testing.T) {
	toe := obs.GPSFromWeek(2400, 0).Add(obs.BeiDouLag)
	for number, geostationary := range map[uint8]bool{1: true, 5: true, 6: false, 58: false, 59: true, 60: true, 63: true} {
		e := kepler(obs.BeiDou, number, toe)
		e.Kepler = &obs.Kepler{SqrtA: 6493.394, Omega0: math.Pi, I0: 5 * math.Pi / 180}
		if speed := r3.Norm(orbit.At(e, toe.Add(time.Hour)).Velocity); (speed < 0.1) != geostationary {
			t.Errorf("C%02d moves at %.2f m/s", number, speed)
		}
	}
}

func TestEarthRotationShortensThePathFromTheEast(t *testing.T) {
	receiver, satellite := r3.Vec{X: 6378137}, r3.Vec{X: 15e6, Y: 22e6}
	distance := r3.Norm(r3.Sub(satellite, receiver))
	carried := r3.Rotate(receiver, 7.2921151467e-5*distance/orbit.LightSpeed, r3.Vec{Z: 1})
	if got, want := (orbit.Motion{Position: satellite}).PathTo(receiver).Range, r3.Norm(r3.Sub(satellite, carried)); math.Abs(got-want) > 1e-3 || got > distance-30 {
		t.Errorf("range %.3f, want %.3f", got, want)
	}
}

func TestAtmosphere(t *testing.T) {
	const l1 = orbit.LightSpeed / 1575.42e6
	up, low := r3.Vec{Z: 1}, r3.Vec{X: math.Sqrt(0.99), Z: 0.1}
	flat := obs.Klobuchar{Alpha: [4]float64{2e-8}, Beta: [4]float64{1e5}}
	night := orbit.NewSky(geo.Point{Lat: 45}, obs.GPSFromWeek(2400, 0), flat)
	// It is 14:00, the ionosphere's peak, at 90° west when it is 20:00 at Greenwich.
	peak := orbit.NewSky(geo.Point{Lat: 45, Lon: -90, Height: 3000}, obs.GPSFromWeek(2400, 20*3600), flat)
	for name, c := range map[string]struct{ got, want float64 }{
		"troposphere at sea level":  {night.Troposphere(up), 2.43},
		"troposphere on a mountain": {peak.Troposphere(up), 1.63},
		"troposphere at 6°":         {night.Troposphere(low), 22.2},
		"ionosphere at night":       {night.Ionosphere(up, l1), 1.5},
		"ionosphere at 6°":          {night.Ionosphere(low, l1), 4.46},
		"ionosphere at its peak":    {peak.Ionosphere(up, l1), 7.5},
		"ionosphere at half of L1":  {night.Ionosphere(up, 2*l1), 6},
	} {
		if !(math.Abs(c.got/c.want-1) < 0.01) {
			t.Errorf("%s: %.3f m, want %.2f", name, c.got, c.want)
		}
	}
}
