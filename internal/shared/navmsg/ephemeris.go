package navmsg

import (
	"errors"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

// Day is the period of GLONASS's time stamps.
const Day = 24 * time.Hour

// QZSSHealthMask leaves out the health bits of L1 C/A and L1 C/B. A satellite sends one of the two and
// marks the other unhealthy; the top bit speaks for the one that it sends.
const QZSSHealthMask = 0x2E

const (
	semicircle = 3.1415926535898 // rad, as the interface specifications round it

	// earliestWeek, in January 2017, starts the 1024 weeks in which a GPS week number is placed
	// when nothing else in the stream gives the date.
	earliestWeek = 1930

	// reach is the furthest that a current ephemeris's reference time lies from now.
	reach = 6 * time.Hour

	// longestSent is how long after its Toe an orbit of Galileo or BeiDou may still be sent.
	longestSent = 3 * time.Hour

	moscowOffset = 3 * time.Hour
)

func ifPossible(e *obs.Ephemeris) (*obs.Ephemeris, error) {
	if !orbit.Valid(e) {
		return nil, errors.New("impossible orbit")
	}
	return e, nil
}

// units are what one count of a field is worth in a constellation.
type units struct {
	time               float64 // s
	af0, af1, af2, tgd float64
	angle, radius      float64 // of the harmonic corrections, in rad and m
	// firstWeek is the GPS week in which the constellation's week count starts; lag is how far its clock trails.
	firstWeek int
	lag       time.Duration
	// healthMask has the health bits that concern the signal in use.
	healthMask uint64
	// noAccuracy is the accuracy index by which a satellite declines to vouch for its orbit.
	noAccuracy uint64
}

func unitsOf(system obs.System) units {
	u := units{time: 16, af0: 0x1p-31, af1: 0x1p-43, af2: 0x1p-55, tgd: 0x1p-31, angle: 0x1p-29, radius: 0x1p-5, healthMask: 0x3F, noAccuracy: 15}
	switch system {
	case obs.QZSS:
		u.healthMask = QZSSHealthMask
	case obs.Galileo:
		u.time, u.af0, u.af1, u.af2, u.tgd = 60, 0x1p-34, 0x1p-46, 0x1p-59, 0x1p-32
		u.firstWeek, u.noAccuracy = 1024, 255
	case obs.BeiDou:
		u.time, u.af0, u.af1, u.af2, u.tgd = 8, 0x1p-33, 0x1p-50, 0x1p-66, 1e-10
		u.angle, u.radius = 0x1p-31, 0x1p-6
		u.firstWeek, u.lag = 1356, obs.BeiDouLag
	}
	return u
}

// Nearest returns the time closest to near that lies offset into a period, such as a week or a day of GPS time.
func Nearest(near obs.GPSTime, offset, period time.Duration) obs.GPSTime {
	ahead := (offset - time.Duration(near)%period) % period
	return near.Add(ahead - ahead.Round(period))
}

// FromMoscow converts a GLONASS time of day to an offset into the GPS day, with the leap seconds in force
// at now, which is zero when unknown.
func FromMoscow(timeOfDay time.Duration, now obs.GPSTime) time.Duration {
	if now == 0 {
		now = obs.GPSFromWeek(earliestWeek+1, 0)
	}
	return timeOfDay - moscowOffset + now.Sub(obs.GPSFromCalendar(now.UTC()))
}

// fullWeek undoes the wrapping of GPS's 10-bit week number.
func fullWeek(short int, now obs.GPSTime) int {
	first := earliestWeek
	if now != 0 {
		current, _ := now.WeekAndSeconds()
		first = current - 512
	}
	return first + (short-first)&1023
}

// WeekInDoubt reports whether an ephemeris may be dated a week late, if it was read without knowing the time.
// Its week number is that of transmission, though some encoders write that of Toe. GPS and QZSS send an orbit
// before its Toe, and Galileo and BeiDou after, so the two weeks differ on opposite sides of the week's turn.
func WeekInDoubt(e *obs.Ephemeris) bool {
	u := unitsOf(e.Satellite.System)
	sinceTurn := time.Duration(e.Toe.Add(-u.lag)) % obs.Week
	if u.firstWeek == 0 {
		return e.Kepler != nil && sinceTurn == 0
	}
	return sinceTurn >= obs.Week-longestSent
}

// referenceTime dates toe. At the turn of a week it may belong to the one before or after that stated.
// Any other old ephemeris keeps its date, and so stays stale. sentAhead is true of GPS and QZSS.
func referenceTime(week int, seconds float64, now obs.GPSTime, sentAhead bool) obs.GPSTime {
	stated := obs.GPSFromWeek(week, seconds)
	closest := Nearest(now, time.Duration(stated), obs.Week)
	turn := Nearest(now, 0, obs.Week)
	atTurn := now != 0 && closest.Sub(turn).Abs() < reach && now.Sub(turn).Abs() < reach
	switch {
	case atTurn && closest.Sub(stated).Abs() <= obs.Week:
		return closest
	case sentAhead && seconds == 0:
		return stated.Add(obs.Week)
	}
	return stated
}

// kepler interprets the ephemeris of any constellation but GLONASS. now is zero when unknown.
func (m message) kepler(satellite obs.Satellite, now obs.GPSTime) (*obs.Ephemeris, error) {
	u := unitsOf(satellite.System)
	weekNumber, delay := u.firstWeek+int(m.unsigned(week)), m.signed(tgd)
	if u.firstWeek == 0 {
		weekNumber = fullWeek(weekNumber, now)
		if delay == -128 { // unknown
			delay = 0
		}
	}
	orbitTime := referenceTime(weekNumber, float64(m.unsigned(toe))*u.time, now, u.firstWeek == 0)
	clockTime := Nearest(orbitTime, time.Duration(float64(m.unsigned(toc))*u.time)*time.Second, obs.Week)
	return ifPossible(&obs.Ephemeris{
		Satellite: satellite,
		Toe:       orbitTime.Add(u.lag),
		Toc:       clockTime.Add(u.lag),
		Af0:       m.signed(af0) * u.af0,
		Af1:       m.signed(af1) * u.af1,
		Af2:       m.signed(af2) * u.af2,
		Tgd:       delay * u.tgd,
		Healthy:   m.unsigned(health)&u.healthMask == 0 && m.unsigned(accuracy) != u.noAccuracy,
		Kepler:    m.elements(u),
	})
}

func (m message) elements(u units) *obs.Kepler {
	const angle, rate = 0x1p-31 * semicircle, 0x1p-43 * semicircle
	return &obs.Kepler{
		SqrtA:    float64(m.unsigned(sqrtA)) * 0x1p-19,
		E:        float64(m.unsigned(eccentricity)) * 0x1p-33,
		M0:       m.signed(m0) * angle,
		DeltaN:   m.signed(deltaN) * rate,
		Omega0:   m.signed(omega0) * angle,
		OmegaDot: m.signed(omegaDot) * rate,
		Omega:    m.signed(omega) * angle,
		I0:       m.signed(i0) * angle,
		IDot:     m.signed(iDot) * rate,
		Cuc:      m.signed(cuc) * u.angle,
		Cus:      m.signed(cus) * u.angle,
		Cic:      m.signed(cic) * u.angle,
		Cis:      m.signed(cis) * u.angle,
		Crc:      m.signed(crc) * u.radius,
		Crs:      m.signed(crs) * u.radius,
	}
}

// glonass interprets a GLONASS ephemeris. It has only a time of day, so now must be known.
func (m message) glonass(satellite obs.Satellite, frequency int, now obs.GPSTime) (*obs.Ephemeris, error) {
	vector := func(x field, kilometres float64) r3.Vec {
		return r3.Scale(1000*kilometres, r3.Vec{X: m.signAndMagnitude(x), Y: m.signAndMagnitude(x + 1), Z: m.signAndMagnitude(x + 2)})
	}
	state := &obs.StateVector{
		Position:     vector(posX, 0x1p-11),
		Velocity:     vector(velX, 0x1p-20),
		Acceleration: vector(accX, 0x1p-30),
		Channel:      frequency,
	}
	at := Nearest(now, FromMoscow(time.Duration(m.unsigned(toe))*15*time.Minute, now), Day)
	return ifPossible(&obs.Ephemeris{
		Satellite: satellite,
		Toe:       at,
		Toc:       at,
		Af0:       -m.signAndMagnitude(af0) * 0x1p-30,
		Af1:       m.signAndMagnitude(af1) * 0x1p-40,
		Healthy:   m.unsigned(health) == 0,
		State:     state,
	})
}
