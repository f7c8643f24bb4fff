package gnss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

// lowestElevation is the sine of 8°. Below it the atmosphere's delay is hardly known.
const lowestElevation = 0.14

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
	// lack is how much weaker the signal is than a clear one, in dB. nlos and thermal are the factors on those errors.
	lack, nlos, thermal float64
}

func (s *satellite) measuredRate() float64 { return -s.Doppler * s.wavelength }

// ephemerisFor returns nil if a signal cannot be used.
func (m *Model) ephemerisFor(signal obs.Signal, at obs.GPSTime) *obs.Ephemeris {
	// A receiver's clock may be off by a second or so, either way.
	if !(math.Abs(signal.Pseudorange) < 1e9) {
		return nil
	}
	return m.broadcast.Select(signal.Satellite, at)
}

// satellitesIn appends the signals of an epoch that can be used.
func (m *Model) satellitesIn(epoch obs.Epoch, into []satellite) []satellite {
	for _, signal := range epoch.Signals {
		if e := m.ephemerisFor(signal, epoch.Time); e != nil {
			into = append(into, satellite{Signal: signal, motion: orbit.Sending(e, epoch.Time, signal.Pseudorange), wavelength: orbit.Wavelength(e)})
		}
	}
	return into
}

// sight works out how the epoch's satellites look from a position, and leaves out those too near the horizon.
func (r *receiver) sight(from r3.Vec) (up r3.Vec) {
	frame, raw := r.m.frame, &r.raw
	antenna, place := frame.ToECEF(from), frame.ToPoint(from)
	local, air := horizonAt(frame, place), orbit.NewSky(place, raw.epoch, r.m.broadcast.Ionosphere())
	for i := range raw.satellites {
		s := &raw.satellites[i]
		path := s.motion.PathTo(antenna)
		s.toward = frame.DirectionFromECEF(path.Toward)
		s.bearing = local.resolve(s.toward)
		s.ionosphere = air.Ionosphere(s.bearing, s.wavelength)
		s.distance, s.rate = path.Range+air.Troposphere(s.bearing)+s.ionosphere, path.Rate
		if !plausibleStrength(s.CN0) {
			s.CN0 = r.p.Strength.Usual - r.p.Strength.Droop*(1-s.bearing.Z)
		}
	}
	raw.satellites = slices.DeleteFunc(raw.satellites, func(s satellite) bool { return !(s.bearing.Z > lowestElevation) })
	return local[2]
}

// horizon is east, north and up at some place, as directions in the site's frame.
type horizon [3]r3.Vec

func horizonAt(frame *geo.Frame, place geo.Point) (h horizon) {
	local := geo.NewFrame(place, 0)
	for i, axis := range [3]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}} {
		h[i] = frame.DirectionFromECEF(local.DirectionToECEF(axis))
	}
	return h
}

// resolve gives a vector in the site's frame as east, north and up.
func (h *horizon) resolve(v r3.Vec) r3.Vec {
	return r3.Vec{X: r3.Dot(h[0], v), Y: r3.Dot(h[1], v), Z: r3.Dot(h[2], v)}
}
