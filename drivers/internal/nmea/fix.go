package nmea

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// horizontalError is the usual root-mean-square error of each solution at an HDOP of 1, in m.
var horizontalError = [...]float64{
	obs.DeadReckoning: 30,
	obs.Autonomous:    4,
	obs.Differential:  2,
	obs.RTKFloat:      0.7,
	obs.RTKFixed:      0.03,
}

const (
	// assumedHDOP stands in when the receiver gives none, and verticalRatio scales it to a missing VDOP.
	assumedHDOP, verticalRatio = 2, 1.7
	// geoidSpread is the root-mean-square height of sea level above the ellipsoid, in m.
	geoidSpread = 30
	// flatSatellites fix a position only at an assumed altitude.
	flatSatellites = 3
	// standstill is the speed in m/s under which a missing course means that the receiver is at rest.
	standstill = 0.1
	// errorLifetime is how long GST applies: it is often sent less often than positions.
	errorLifetime = 2 * time.Second
)

// epoch gathers the sentences that state one time.
type epoch struct {
	timeOfDay time.Duration
	opener    kind
	seen      kindSet
	// best is the most informative sentence that has a fix.
	best sentence
	// motion is the RMC or VTG that gave a speed.
	motion sentence
	// invented says that some sentence disowned the position.
	invented bool
	emitted  bool
}

func (e *epoch) add(s sentence) {
	e.seen.add(s.kind)
	e.invented = e.invented || s.status == invented
	if s.status == fixed && s.kind > e.best.kind {
		e.best = s
	}
	if s.speed >= 0 && (s.status == fixed || s.kind == vtg && e.motion.kind == other) {
		e.motion = s
	}
}

// quality holds the latest sentences that tell how good fixes are.
type quality struct {
	dilution, errors sentence
	// errorsFor is the solution that errors describes, so that RTK's figures do not outlive it.
	errorsFor obs.Solution
}

func (e *epoch) fix(q *quality) obs.GeoFix {
	s := e.best
	fix := obs.GeoFix{
		Lat: s.lat, Lon: s.lon, Height: s.altitude + s.separation,
		Sigma: q.sigma(s), Velocity: e.velocity(), Solution: s.solution, Satellites: s.satellites,
	}
	switch {
	case q.dilution.flat || s.satellites == flatSatellites && s.solution == obs.Autonomous || math.IsNaN(s.altitude):
		fix.Height, fix.Sigma.Z = math.NaN(), math.NaN()
	case math.IsNaN(s.separation):
		fix.Height, fix.Sigma.Z = s.altitude, math.Hypot(fix.Sigma.Z, geoidSpread)
	}
	return fix
}

func (e *epoch) velocity() r3.Vec {
	nan := math.NaN()
	switch m := e.motion; {
	case m.kind == other:
		return r3.Vec{X: nan, Y: nan, Z: nan}
	case math.IsNaN(m.course) && m.speed < standstill:
		return r3.Vec{Z: nan}
	default:
		east, north := math.Sincos(m.course * math.Pi / 180)
		return r3.Vec{X: m.speed * east, Y: m.speed * north, Z: nan}
	}
}

// sigma is the receiver's own estimate where it gave one, and otherwise follows from the dilution of precision.
func (q *quality) sigma(position sentence) r3.Vec {
	hdop := firstKnown(position.hdop, q.dilution.hdop, assumedHDOP)
	scale := horizontalError[position.solution]
	sigma := r3.Vec{X: scale * hdop / math.Sqrt2, Y: scale * hdop / math.Sqrt2, Z: scale * firstKnown(q.dilution.vdop, verticalRatio*hdop)}
	age := apart(position.timeOfDay, q.errors.timeOfDay)
	if q.errors.kind == gst && (age == 0 || age <= errorLifetime && q.errorsFor == position.solution) {
		sigma.X = firstKnown(q.errors.sigmaEast, sigma.X)
		sigma.Y = firstKnown(q.errors.sigmaNorth, sigma.Y)
		sigma.Z = firstKnown(q.errors.sigmaUp, sigma.Z)
	}
	return sigma
}

// firstKnown returns the first positive value.
func firstKnown(values ...float64) float64 {
	for _, value := range values {
		if value > 0 {
			return value
		}
	}
	return math.NaN()
}
