package gnsssim_test

import (
	"math"
	"reflect"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/orbit"
	"skewd/internal/sim/gnsssim"
	"skewd/positioning/obs"
)

// The week ends a few hours after start.
var start = obs.FromWall(time.Date(2027, 1, 2, 19, 0, 0, 0, time.UTC))

func TestEverywhereAlwaysHasEnoughSatellites(t *testing.T) {
	for _, lat := range []float64{-70, -30, 0, 45, 61, 89} {
		r := gnsssim.New(geo.NewFrame(geo.Point{Lat: lat, Lon: 2 * lat}, 0), 1)
		for hour := range 48 {
			if n := len(r.Epoch(start.Add(time.Duration(hour)*time.Hour), r3.Vec{}, r3.Vec{}, gnsssim.OpenSky).Signals); n < 6 || n > 15 {
				t.Errorf("%d satellites at latitude %v in hour %d", n, lat, hour)
			}
		}
	}
}

func TestOrbitsCarryOnFromOneEphemerisToTheNext(t *testing.T) {
	r := gnsssim.New(geo.NewFrame(geo.Point{}, 0), 1)
	r.Systems = []obs.System{obs.GPS, obs.Galileo}
	for hour := 0; hour < 12; hour += 2 {
		at := start.Add(time.Duration(hour) * time.Hour)
		before, after := r.Navigation(at), r.Navigation(at.Add(2*time.Hour))
		for i := range before {
			a, b := before[i].Ephemeris, after[i].Ephemeris
			if gap := r3.Norm(r3.Sub(orbit.At(a, b.Toe).Position, orbit.At(b, b.Toe).Position)); !orbit.Valid(a) || a.Toe == b.Toe || gap > 0.01 {
				t.Fatalf("%v in hour %d: valid %v, gap %.3f m", a.Satellite, hour, orbit.Valid(a), gap)
			}
		}
	}
}

func TestDopplerIsThePseudorangesRate(t *testing.T) {
	r := gnsssim.New(geo.NewFrame(geo.Point{Lat: 48, Lon: 11}, 30), 1)
	velocity := r3.Vec{X: 25, Y: -10}
	a := r.Epoch(start, r3.Vec{}, velocity, gnsssim.OpenSky)
	b := r.Epoch(start.Add(10*time.Second), r3.Scale(10, velocity), velocity, gnsssim.OpenSky)
	for i, s := range a.Signals {
		rate := -(s.Doppler + b.Signals[i].Doppler) / 2 * orbit.LightSpeed / 1575.42e6
		if change := (b.Signals[i].Pseudorange - s.Pseudorange) / 10; math.Abs(rate-change) > 0.4 {
			t.Errorf("%v: Doppler says %.2f m/s, the pseudorange %.2f", s.Satellite, rate, change)
		}
	}
}

func TestTheSeedDecidesTheErrors(t *testing.T) {
	fix := func(seed uint64) obs.GeoFix {
		return gnsssim.New(geo.NewFrame(geo.Point{Lat: 48}, 0), seed).Fix(start, r3.Vec{}, r3.Vec{}, obs.Autonomous, false)
	}
	if a, again, other := fix(1), fix(1), fix(2); !reflect.DeepEqual(a, again) || reflect.DeepEqual(a, other) {
		t.Errorf("seed 1 gave %v and %v, seed 2 %v", a, again, other)
	}
}
