package obs

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"
)

// System is a constellation, by its RINEX letter.
type System byte

// The constellations that skewd positions with.
const (
	GPS     System = 'G'
	Galileo System = 'E'
	BeiDou  System = 'C'
	GLONASS System = 'R'
	QZSS    System = 'J'
)

var systemNames = map[System]string{GPS: "GPS", Galileo: "Galileo", BeiDou: "BeiDou", GLONASS: "GLONASS", QZSS: "QZSS"}

// Name is the constellation's, such as Galileo.
func (s System) Name() string { return cmp.Or(systemNames[s], string(rune(s))) }

// Satellite is numbered as in RINEX: by PRN, by slot for GLONASS, and by PRN − 192 for QZSS.
type Satellite struct {
	System System
	Number uint8
}

// String gives the RINEX name, such as G07.
func (s Satellite) String() string { return fmt.Sprintf("%c%02d", s.System, s.Number) }

// Valid reports whether s could be a satellite of a system that skewd positions with.
func (s Satellite) Valid() bool {
	switch s.System {
	case GPS, Galileo, BeiDou, GLONASS, QZSS:
		return s.Number >= 1 && s.Number <= 63
	}
	return false
}

// Compare orders satellites by name.
func (s Satellite) Compare(other Satellite) int {
	return cmp.Or(cmp.Compare(s.System, other.System), cmp.Compare(s.Number, other.Number))
}

// Epoch is what a receiver measured at one instant.
type Epoch struct {
	// Time is by the receiver's clock, unrounded: its error is in every pseudorange too.
	Time GPSTime
	// Signals has one entry a satellite: L1 C/A, E1 or B1I.
	Signals []Signal
}

// Signal is one satellite's measurements. An unknown number is NaN; Pseudorange is always known.
type Signal struct {
	Satellite   Satellite
	Pseudorange float64 // m
	Doppler     float64 // Hz, positive when approaching
	Phase       float64 // carrier cycles, growing with range
	CN0         float64 // dB-Hz
	// Slipped says that the carrier may have lost lock since the previous epoch.
	Slipped bool
}

// Ephemeris is one satellite's broadcast orbit and clock. GLONASS has State; the others have Kepler.
type Ephemeris struct {
	Satellite Satellite
	// Toe and Toc are the reference times of the orbit and the clock, converted to GPS time. GLONASS has tb in both.
	Toe, Toc GPSTime
	// Af0, Af1 and Af2 are the clock polynomial in s, s/s and s/s². GLONASS has −tau, gamma and 0.
	Af0, Af1, Af2 float64
	// Tgd is the group delay of the signal in Epoch.Signals, in s.
	Tgd     float64
	Healthy bool
	Kepler  *Kepler
	State   *StateVector
}

// Kepler holds orbital elements and their corrections under their names in IS-GPS-200, in m, rad and s.
type Kepler struct {
	SqrtA, E, M0, DeltaN         float64
	Omega0, OmegaDot, Omega      float64
	I0, IDot                     float64
	Cuc, Cus, Crc, Crs, Cic, Cis float64
}

// StateVector is a GLONASS satellite's Earth-fixed motion at Toe, in m and s.
type StateVector struct {
	Position, Velocity r3.Vec
	// Acceleration is the pull of the Sun and Moon.
	Acceleration r3.Vec
	// Channel is the frequency number k, from −7 to 6.
	Channel int
}

// Klobuchar holds the GPS ionosphere coefficients as broadcast, in seconds and semicircles.
type Klobuchar struct{ Alpha, Beta [4]float64 }
