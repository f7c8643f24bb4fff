package positioning

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

const (
	// lowestElevation is the sine of 8°. Below it the atmosphere's delay is hardly known.
	lowestElevation = 0.14
	// usualStrength stands in for a missing C/N0 at the zenith, and usualDroop is what that loses at the horizon, in dB-Hz.
	usualStrength, usualDroop = 45.0, 12.0
)

// satellite is one signal of an epoch, with the satellite that sent it.
type satellite struct {
	obs.Signal
	motion     orbit.Motion
	wavelength float64

	// toward points at it in the site's frame, and bearing as east, north and up.
	toward, bearing r3.Vec
	// distance and rate are what a still receiver with a perfect clock would measure where the tag is thought to be.
	distance, rate float64
	// ionosphere is the part of distance that is the ionosphere's delay.
	ionosphere float64
	// lack is how much weaker the signal is than a clear one, in dB. detour and thermal are factors that follow from its strength.
	lack, detour, thermal float64
}

func (s *satellite) measuredRate() float64 { return -s.Doppler * s.wavelength }

// ephemerisFor returns nil if a signal cannot be used.
func (s *sky) ephemerisFor(signal obs.Signal, at obs.GPSTime) *obs.Ephemeris {
	// A receiver's clock may be off by a second or so, either way.
	if !(math.Abs(signal.Pseudorange) < 1e9) {
		return nil
	}
	return s.broadcast.Select(signal.Satellite, at)
}

// satellitesIn appends the signals of an epoch that can be used.
func (s *sky) satellitesIn(epoch obs.Epoch, into []satellite) []satellite {
	for _, signal := range epoch.Signals {
		if e := s.ephemerisFor(signal, epoch.Time); e != nil {
			into = append(into, satellite{Signal: signal, motion: orbit.Sending(e, epoch.Time, signal.Pseudorange), wavelength: orbit.Wavelength(e)})
		}
	}
	return into
}

// sight works out how the satellites look from a position, and leaves out those too near the horizon.
func (s *sky) sight(satellites []satellite, from r3.Vec, at obs.GPSTime) (seen []satellite, up r3.Vec) {
	antenna, place := s.frame.ToECEF(from), s.frame.ToPoint(from)
	local, air := horizonAt(s.frame, place), orbit.NewSky(place, at, s.broadcast.Ionosphere())
	for i := range satellites {
		sat := &satellites[i]
		path := sat.motion.PathTo(antenna)
		sat.toward = s.frame.DirectionFromECEF(path.Toward)
		sat.bearing = local.resolve(sat.toward)
		sat.ionosphere = air.Ionosphere(sat.bearing, sat.wavelength)
		sat.distance, sat.rate = path.Range+air.Troposphere(sat.bearing)+sat.ionosphere, path.Rate
		if !plausibleStrength(sat.CN0) {
			sat.CN0 = usualStrength - usualDroop*(1-sat.bearing.Z)
		}
	}
	return slices.DeleteFunc(satellites, func(sat satellite) bool { return !(sat.bearing.Z > lowestElevation) }), local[2]
}
