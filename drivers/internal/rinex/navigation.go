package rinex

import (
	"bytes"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/navmsg"
	"skewd/internal/shared/num"
	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

const valueWidth = 19

// navigation reads the body of a navigation file.
type navigation struct {
	*Reader
	// system is that of a RINEX 2 file, whose records give only a number.
	system obs.System
	// ionosphere is the header's, until it has been reported.
	ionosphere obs.Klobuchar
	// hasINAV marks the Galileo satellites whose I/NAV records have been seen, which makes their F/NAV needless.
	hasINAV [64]bool
}

func newNavigation(r *Reader, kind byte) *navigation {
	systems := map[byte]obs.System{'N': obs.GPS, 'G': obs.GLONASS, 'E': obs.Galileo, 'L': obs.Galileo, 'J': obs.QZSS, 'C': obs.BeiDou, 'H': 'S'}
	return &navigation{Reader: r, system: systems[kind]}
}

func (n *navigation) header(name string) error {
	start := 2
	if name == "IONOSPHERIC CORR" {
		name, start = string(n.line[:4]), 5
	}
	var coefficients *[4]float64
	switch name {
	case "ION ALPHA", "GPSA":
		coefficients = &n.ionosphere.Alpha
	case "ION BETA", "GPSB":
		coefficients = &n.ionosphere.Beta
	default:
		return nil
	}
	for i := range coefficients {
		var ok bool
		if coefficients[i], ok = number(column(n.line, start+12*i, 12)); !ok {
			coefficients[i] = math.NaN()
		}
	}
	return nil
}

var damagedRecord = obs.Corrupt{Reason: "damaged RINEX navigation record"}

func (n *navigation) next() obs.Value {
	if n.ionosphere != (obs.Klobuchar{}) {
		k := n.ionosphere
		n.ionosphere = obs.Klobuchar{}
		return ionosphereOf(k)
	}
	for n.advance() {
		var value obs.Value
		switch {
		case blank(n.line):
		case startsHeader(n.line):
			n.skipHeader()
		case n.line[0] == '>':
			value = n.readAnnounced()
		default:
			value = n.readEphemeris()
		}
		if value != nil {
			return value
		}
	}
	return nil
}

// skipHeader passes over the header of a file that was joined to the end of another.
func (n *navigation) skipHeader() {
	for n.advance() && label(n.line) != endLabel {
		continue
	}
}

func ionosphereOf(k obs.Klobuchar) obs.Value {
	if !orbit.ValidIonosphere(&k) {
		return damagedRecord
	}
	return obs.Navigation{Ionosphere: &k}
}

// readAnnounced reads a RINEX 4 record, whose first line names its kind, satellite and message.
func (n *navigation) readAnnounced() obs.Value {
	kind, system := string(column(n.line, 2, 3)), string(column(n.line, 6, 1))
	message := string(bytes.TrimSpace(column(n.line, 10, 4)))
	switch {
	case kind == "EPH" && slices.Contains([]string{"LNAV", "INAV", "FNAV", "D1", "D2", "FDMA"}, message) && n.advance():
		return n.readEphemeris()
	case kind == "ION" && system == "G" && message == "LNAV" && n.advance():
		v := n.readValues()
		if len(v) < 8 {
			return damagedRecord
		}
		return ionosphereOf(obs.Klobuchar{Alpha: [4]float64(v), Beta: [4]float64(v[4:])})
	}
	for n.advance() {
		if n.held = bytes.HasPrefix(n.line, []byte(">")); n.held {
			break
		}
	}
	return nil
}

// indent is where the first of a line's four fields starts, in the record that starts on the current line.
// RINEX 2 has it one column earlier, unless the satellite has a letter, as QZSS's do in version 2.12.
func (n *navigation) indent() int {
	if n.version < 3 && (len(n.line) == 0 || n.line[0] < 'A') {
		return 3
	}
	return 4
}

// readValues gives the numbers after the time on the current line, and those on the indented lines below it.
// One that cannot be read is NaN, which matters only if it is used: writers leave junk in spare fields.
func (n *navigation) readValues() []float64 {
	const most = 40
	values, indent := make([]float64, 0, most), n.indent()
	for first := 1; ; first = 0 {
		for i := first; i < 4 && len(values) < most && !blank(n.line); i++ {
			field := column(n.line, indent+i*valueWidth, valueWidth)
			value, readable := number(field)
			if !readable || len(field) < valueWidth && value != 0 {
				value = math.NaN()
			}
			values = append(values, value)
		}
		if !n.advance() {
			return values
		}
		if n.held = !blank(column(n.line, 0, 3)) || startsHeader(n.line); n.held {
			return values
		}
	}
}

// complete reports whether a record has all its fields, and can be read in those that orbit.Valid does not see.
func complete(system obs.System, v []float64) bool {
	switch system {
	case obs.GLONASS:
		return len(v) >= 15 && num.Finite(v[6]+v[10])
	case obs.Galileo:
		return len(v) >= 27 && num.Finite(v[11]+v[20]+v[23]+v[24])
	}
	return len(v) >= 27 && num.Finite(v[11]+v[24])
}

// readEphemeris reads the record that starts on the current line. It gives nil for one that skewd has no use for.
func (n *navigation) readEphemeris() obs.Value {
	name := column(n.line, 0, 3)
	if n.indent() == 3 {
		name = append([]byte{byte(n.system)}, column(n.line, 0, 2)...)
	}
	satellite, named := satelliteNamed(name)
	written, dated := calendar(column(n.line, n.indent()-1, valueWidth+1))
	v := n.readValues()
	switch {
	case named && !satellite.Valid():
		return nil
	case !named || !dated || !complete(satellite.System, v):
		return damagedRecord
	}
	e := &obs.Ephemeris{Satellite: satellite, Toc: toGPS(written, satellite.System), Af0: v[0], Af1: v[1]}
	if satellite.System == obs.GLONASS {
		fillState(e, v)
	} else {
		fillKepler(e, v, written)
	}
	if satellite.System == obs.Galileo && !n.fillGalileo(e, v) {
		return nil
	}
	if !orbit.Valid(e) {
		return damagedRecord
	}
	return obs.Navigation{Ephemeris: e}
}

func fillState(e *obs.Ephemeris, v []float64) {
	metres := func(i int) r3.Vec { return r3.Scale(1e3, r3.Vec{X: v[i], Y: v[i+4], Z: v[i+8]}) }
	e.Toe, e.Healthy = e.Toc, v[6] == 0
	// Some writers give a negative channel as an unsigned byte.
	e.State = &obs.StateVector{Position: metres(3), Velocity: metres(4), Acceleration: metres(5), Channel: int(int8(flags(v[10])))}
}

func fillKepler(e *obs.Ephemeris, v []float64, written time.Time) {
	// Writers disagree on the week field, so Toe is taken in the week that puts it nearest to Toc.
	_, tocOfWeek := obs.GPSFromCalendar(written).WeekAndSeconds()
	e.Toe = e.Toc.Add(time.Duration(math.Round(math.Remainder(v[11]-tocOfWeek, obs.Week.Seconds()) * 1e9)))
	e.Af2, e.Tgd, e.Healthy = v[2], v[25], v[24] == 0
	if e.Satellite.System == obs.QZSS {
		e.Healthy = flags(v[24])&navmsg.QZSSHealthMask == 0
	}
	e.Kepler = &obs.Kepler{
		Crs: v[4], DeltaN: v[5], M0: v[6],
		Cuc: v[7], E: v[8], Cus: v[9], SqrtA: v[10],
		Cic: v[12], Omega0: v[13], Cis: v[14],
		I0: v[15], Crc: v[16], Omega: v[17], OmegaDot: v[18],
		IDot: v[19],
	}
}

// fillGalileo sets the health and the group delay that goes with the record's clock, and reports whether the record is wanted.
func (n *navigation) fillGalileo(e *obs.Ephemeris, v []float64) bool {
	const (
		fromFNAV  = 1<<1 | 1<<8
		healthE1B = 0b111
	)
	predicted := v[23] >= 0
	if flags(v[20])&fromFNAV != 0 && flags(v[20])&(1<<9) == 0 {
		e.Healthy = e.Healthy && predicted
		return !n.hasINAV[e.Satellite.Number]
	}
	n.hasINAV[e.Satellite.Number] = true
	e.Tgd, e.Healthy = v[26], flags(v[24])&healthE1B == 0 && predicted
	return true
}

// flags converts a bit field or small integer that is written as a real number.
func flags(value float64) int { return int(min(max(value, -1<<16), 1<<16)) }
