// Package gnsssim simulates navigation satellites and a receiver under them, at any date and place.
package gnsssim

import (
	"math"
	"time"

	"skewd/positioning/obs"
)

// shell is an evenly spread constellation of nearly circular orbits.
type shell struct {
	planes, perPlane int
	sqrtA            float64 // √m
	inclination      float64 // degrees
	mu               float64 // m³/s²
	// delay is how much longer the receiver makes this system's pseudoranges, in m.
	delay float64
}

var shells = map[obs.System]shell{
	obs.GPS:     {planes: 6, perPlane: 5, sqrtA: 5153.625, inclination: 55, mu: 3.986005e14},
	obs.Galileo: {planes: 3, perPlane: 8, sqrtA: 5440.625, inclination: 56, mu: 3.986004418e14, delay: -7},
}

const (
	earthRate = 7.2921151467e-5 // rad/s
	// renewal is how often a satellite has a new ephemeris.
	renewal = 2 * time.Hour
)

// toeFor is the reference time of the ephemerides that are broadcast at t.
func toeFor(t obs.GPSTime) obs.GPSTime {
	return t.Add(renewal/2) / obs.GPSTime(renewal) * obs.GPSTime(renewal)
}

// ephemerides describes a system's satellites about toe. Those for different times describe the same orbits.
func ephemerides(system obs.System, toe obs.GPSTime) []*obs.Ephemeris {
	s := shells[system]
	_, ofWeek := toe.WeekAndSeconds()
	elapsed := time.Duration(toe).Seconds()
	travelled := math.Sqrt(s.mu) / (s.sqrtA * s.sqrtA * s.sqrtA) * elapsed
	all := make([]*obs.Ephemeris, s.planes*s.perPlane)
	for i := range all {
		plane, slot := float64(i/s.perPlane), float64(i%s.perPlane)
		phase := (slot + plane/float64(s.planes)) / float64(s.perPlane)
		all[i] = &obs.Ephemeris{
			Satellite: obs.Satellite{System: system, Number: uint8(i + 1)},
			Toe:       toe, Toc: toe, Healthy: true,
			Af0: 4e-4 * math.Sin(float64(i)), Tgd: 1e-8 * math.Cos(float64(i)),
			Kepler: &obs.Kepler{
				SqrtA: s.sqrtA, E: 1.0 / 128, Omega: 1, I0: s.inclination * math.Pi / 180,
				M0:     math.Remainder(2*math.Pi*phase+travelled, 2*math.Pi),
				Omega0: math.Remainder(2*math.Pi*plane/float64(s.planes)-earthRate*(elapsed-ofWeek), 2*math.Pi),
			},
		}
	}
	return all
}
