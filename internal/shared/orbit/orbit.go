// Package orbit evaluates what satellites broadcast: orbits, clocks and the atmosphere's delay. Angles are radians.
package orbit

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// LightSpeed is in m/s.
const LightSpeed = 299792458.0

// earthRate is the Earth's rotation in WGS 84, in rad/s.
const earthRate = 7.2921151467e-5

// Motion is a satellite at one instant, in Earth-fixed metres and seconds.
type Motion struct {
	Position, Velocity r3.Vec
	// Clock is how far the signal's time runs ahead of system time, with relativity and group delay. Drift is its rate.
	Clock, Drift float64
}

// At evaluates the orbit and the clock at t.
func At(e *obs.Ephemeris, t obs.GPSTime) Motion {
	var m Motion
	if age := t.Sub(e.Toe).Seconds(); e.State != nil {
		m = after(e.State, age)
	} else {
		m = keplerAfter(e, age)
	}
	age := t.Sub(e.Toc).Seconds()
	m.Clock += polynomial(e, age) - e.Tgd
	m.Drift += e.Af1 + 2*e.Af2*age
	return m
}

func polynomial(e *obs.Ephemeris, age float64) float64 { return e.Af0 + age*(e.Af1+age*e.Af2) }

// Sending gives the satellite as it sent a signal that arrived at received, by the receiver's clock.
// That clock's error is in the pseudorange too, and cancels.
func Sending(e *obs.Ephemeris, received obs.GPSTime, pseudorange float64) Motion {
	sent := received - obs.GPSTime(pseudorange/LightSpeed*1e9)
	return At(e, sent-obs.GPSTime(polynomial(e, sent.Sub(e.Toc).Seconds())*1e9))
}

// Wavelength is that of the signal in Epoch.Signals, in m.
func Wavelength(e *obs.Ephemeris) float64 {
	switch {
	case e.State != nil:
		return LightSpeed / (1602e6 + 562.5e3*float64(e.State.Channel))
	case e.Satellite.System == obs.BeiDou:
		return LightSpeed / 1561.098e6
	}
	return wavelengthL1
}

const wavelengthL1 = LightSpeed / 1575.42e6

// Geostationary reports whether s is one of BeiDou's geostationary satellites, whose elements have their own frame.
func Geostationary(s obs.Satellite) bool {
	return s.System == obs.BeiDou && (s.Number <= 5 || s.Number >= 59)
}

// constants gives the gravitational parameter in m³/s² and the Earth's rate in rad/s that a system fits its orbits with.
func constants(s obs.System) (mu, spin float64) {
	switch s {
	case obs.Galileo:
		return 3.986004418e14, earthRate
	case obs.BeiDou:
		return 3.986004418e14, 7.292115e-5
	}
	return 3.986005e14, earthRate
}

// keplerAfter gives the motion age seconds after Toe. Its clock holds the relativistic term alone.
func keplerAfter(e *obs.Ephemeris, age float64) Motion {
	k := e.Kepler
	mu, spin := constants(e.Satellite.System)
	axis := k.SqrtA * k.SqrtA
	meanMotion := math.Sqrt(mu)/(axis*k.SqrtA) + k.DeltaN
	sinE, cosE := eccentricAnomaly(k.M0+meanMotion*age, k.E)
	nearness := 1 / (1 - k.E*cosE)
	anomalyRate := meanMotion * nearness

	// The argument of latitude is the true anomaly plus that of perigee.
	roundness := math.Sqrt(1 - k.E*k.E)
	sinLat, cosLat := turn(roundness*sinE*nearness, (cosE-k.E)*nearness, k.Omega)
	latRate := anomalyRate * roundness * nearness
	sin2, cos2 := 2*sinLat*cosLat, cosLat*cosLat-sinLat*sinLat
	harmonic := func(sine, cosine float64) (value, rate float64) {
		return sine*sin2 + cosine*cos2, 2 * latRate * (sine*cos2 - cosine*sin2)
	}
	along, alongRate := harmonic(k.Cus, k.Cuc)
	out, outRate := harmonic(k.Crs, k.Crc)
	tilt, tiltRate := harmonic(k.Cis, k.Cic)

	sinLat, cosLat = turn(sinLat, cosLat, along)
	radius, radiusRate := axis/nearness+out, axis*k.E*sinE*anomalyRate+outRate
	relativity := -2 * math.Sqrt(mu) * k.SqrtA * k.E / (LightSpeed * LightSpeed)
	m := Motion{
		Position: r3.Vec{X: radius}, Velocity: r3.Vec{X: radiusRate},
		Clock: relativity * sinE, Drift: relativity * cosE * anomalyRate,
	}
	m.spinZ(sinLat, cosLat, latRate+alongRate)
	m.rotateX(k.I0+k.IDot*age+tilt, k.IDot+tiltRate)

	node := k.Omega0 + k.OmegaDot*age - spin*toeOfWeek(e)
	if Geostationary(e.Satellite) {
		m.rotateZ(node, k.OmegaDot)
		m.rotateX(5*math.Pi/180, 0)
		m.rotateZ(-spin*age, -spin)
	} else {
		m.rotateZ(node-spin*age, k.OmegaDot-spin)
	}
	return m
}

// toeOfWeek is Toe in seconds of the system's own week.
func toeOfWeek(e *obs.Ephemeris) float64 {
	toe := e.Toe
	if e.Satellite.System == obs.BeiDou {
		toe = toe.Add(-obs.BeiDouLag)
	}
	_, seconds := toe.WeekAndSeconds()
	return seconds
}

// eccentricAnomaly solves Kepler's equation by Newton's method.
func eccentricAnomaly(mean, eccentricity float64) (sin, cos float64) {
	anomaly := mean
	for range 12 {
		sin, cos = math.Sincos(anomaly)
		step := (mean - anomaly + eccentricity*sin) / (1 - eccentricity*cos)
		if math.Abs(step) < 1e-7 {
			return sin + step*cos, cos - step*sin
		}
		anomaly += step
	}
	return sin, cos
}

// turn adds angle to the angle whose sine and cosine are given.
func turn(sin, cos, angle float64) (sinSum, cosSum float64) {
	s, c := math.Sincos(angle)
	return sin*c + cos*s, cos*c - sin*s
}

// rotateZ turns the motion about z by an angle that grows at rate.
func (m *Motion) rotateZ(angle, rate float64) {
	sin, cos := math.Sincos(angle)
	m.spinZ(sin, cos, rate)
}

func (m *Motion) spinZ(sin, cos, rate float64) {
	p, v := &m.Position, &m.Velocity
	p.X, p.Y = p.X*cos-p.Y*sin, p.X*sin+p.Y*cos
	v.X, v.Y = v.X*cos-v.Y*sin-rate*p.Y, v.X*sin+v.Y*cos+rate*p.X
}

// rotateX turns the motion about x by an angle that grows at rate.
func (m *Motion) rotateX(angle, rate float64) {
	sin, cos := math.Sincos(angle)
	p, v := &m.Position, &m.Velocity
	p.Y, p.Z = p.Y*cos-p.Z*sin, p.Y*sin+p.Z*cos
	v.Y, v.Z = v.Y*cos-v.Z*sin-rate*p.Z, v.Y*sin+v.Z*cos+rate*p.Y
}

// Path is the way from a satellite to a receiver.
type Path struct {
	// Toward is the Earth-fixed unit vector from the receiver to the satellite.
	Toward r3.Vec
	// Range and Rate are the pseudorange and its rate that a still receiver with a perfect clock would measure in a vacuum.
	Range, Rate float64
}

// PathTo follows a signal to an Earth-fixed receiver, which the Earth's rotation carries on during the flight.
func (m Motion) PathTo(receiver r3.Vec) Path {
	line := r3.Sub(m.Position, receiver)
	distance := math.Sqrt(r3.Norm2(line))
	toward := r3.Scale(1/distance, line)
	sagnac := func(v r3.Vec) float64 { return earthRate / LightSpeed * (v.X*receiver.Y - v.Y*receiver.X) }
	receding := r3.Dot(toward, m.Velocity)
	return Path{
		Toward: toward,
		Range:  distance + sagnac(m.Position) - LightSpeed*m.Clock,
		// The time of sending advances more slowly than that of arrival while the satellite recedes.
		Rate: receding*(1-receding/LightSpeed) + sagnac(m.Velocity) - LightSpeed*m.Drift,
	}
}
