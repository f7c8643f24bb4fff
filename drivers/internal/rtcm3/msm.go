package rtcm3

import (
	"errors"
	"math"
	"math/bits"
	"time"

	"skewd/internal/shared/navmsg"
	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

const (
	lightMillisecond = orbit.LightSpeed / 1000

	satelliteMaskAt, signalMaskAt, cellMaskAt = 73, 137, 169
)

var errMalformedMSM = errors.New("malformed RTCM MSM")

// msmSystems is by the tens digit of the message number, from 1071 to 1137. SBAS and NavIC are not used.
var msmSystems = [...]obs.System{obs.GPS, obs.GLONASS, obs.Galileo, 0, obs.QZSS, obs.BeiDou, 0}

// msm is a multiple signal message: one constellation's measurements at one epoch, or some of them.
type msm struct {
	bits   navmsg.Bits
	system obs.System
	level  int // 1 to 7
}

func asMSM(number uint16, payload []byte) (msm, bool) {
	group, level := int(number)/10-107, int(number)%10
	if group < 0 || group >= len(msmSystems) || level < 1 || level > 7 {
		return msm{}, false
	}
	return msm{payload, msmSystems[group], level}, true
}

// stamp is a time of which only the offset into a GPS week or day is known.
type stamp struct{ offset, period time.Duration }

// apart is the least time that may lie between two stamps.
func (s stamp) apart(t stamp) time.Duration {
	difference := s.offset - t.offset
	return (difference - difference.Round(min(s.period, t.period))).Abs()
}

func (s stamp) sameAs(t stamp) bool { return s.apart(t) == 0 }

func (s stamp) near(t obs.GPSTime) obs.GPSTime { return navmsg.Nearest(t, s.offset, s.period) }

func (m msm) stamp(now obs.GPSTime) stamp {
	offset := time.Duration(m.bits.Uint(24, 30)) * time.Millisecond
	switch m.system {
	case obs.GLONASS: // its weekday may be unknown
		return stamp{navmsg.FromMoscow(time.Duration(m.bits.Uint(27, 27))*time.Millisecond, now), navmsg.Day}
	case obs.BeiDou:
		offset += obs.BeiDouLag
	}
	return stamp{offset, obs.Week}
}

func (m msm) moreFollow() bool { return m.bits.Uint(54, 1) == 1 }

// column is a field that is sent for every satellite, or every cell, before the next field starts.
// A field that a level lacks has no width.
type column struct {
	bits         navmsg.Bits
	start, width int
}

func (c column) unsigned(i int) uint64 { return c.bits.Uint(c.start+i*c.width, c.width) }

// signed gives NaN for the most negative number, which means invalid.
func (c column) signed(i int) float64 {
	if c.width == 0 || c.unsigned(i) == 1<<(c.width-1) {
		return math.NaN()
	}
	return float64(c.bits.Int(c.start+i*c.width, c.width))
}

// table is the body of a message of level 4 to 7.
type table struct {
	wholeRange, extra, roughRange, roughRate               column  // by satellite
	fineRange, finePhase, lock, halfCycle, noise, fineRate column  // by cell
	rangeUnit, phaseUnit                                   float64 // ms
	noiseUnit                                              float64 // dB-Hz
}

func (m msm) table(start, satellites, cells int) (table, error) {
	next := func(width, count int) column {
		c := column{m.bits, start, width}
		start += width * count
		return c
	}
	rates := m.level % 2 // levels 5 and 7 have them
	t := table{wholeRange: next(8, satellites), extra: next(4*rates, satellites), roughRange: next(10, satellites), roughRate: next(14*rates, satellites)}
	if m.level < 6 {
		t.fineRange, t.finePhase, t.lock, t.halfCycle, t.noise = next(15, cells), next(22, cells), next(4, cells), next(1, cells), next(6, cells)
		t.rangeUnit, t.phaseUnit, t.noiseUnit = 0x1p-24, 0x1p-29, 1
	} else {
		t.fineRange, t.finePhase, t.lock, t.halfCycle, t.noise = next(20, cells), next(24, cells), next(10, cells), next(1, cells), next(10, cells)
		t.rangeUnit, t.phaseUnit, t.noiseUnit = 0x1p-29, 0x1p-31, 0x1p-4
	}
	t.fineRate = next(15*rates, cells)
	if start > 8*len(m.bits) {
		return table{}, errMalformedMSM
	}
	return t, nil
}

// measurement is a signal and the least time for which its carrier has been tracked.
type measurement struct {
	obs.Signal
	locked time.Duration
}

// measurements returns the first usable signal of each satellite. channels holds GLONASS's frequency numbers by slot.
func (m msm) measurements(channels map[uint8]int) ([]measurement, error) {
	if 8*len(m.bits) < cellMaskAt {
		return nil, errMalformedMSM
	}
	if m.system == 0 || m.level < 4 { // below level 4, ranges lack their whole milliseconds
		return nil, nil
	}
	satellites, signals := members(m.bits.Uint(satelliteMaskAt, 64), 64), members(m.bits.Uint(signalMaskAt, 32), 32)
	grid := len(satellites) * len(signals)
	if grid > 64 {
		return nil, errMalformedMSM
	}
	cells := members(m.bits.Uint(cellMaskAt, grid), grid)
	t, err := m.table(cellMaskAt+grid, len(satellites), len(cells))
	if err != nil {
		return nil, err
	}
	var found []measurement
	taken := -1
	for cell, place := range cells {
		row, signal := (place-1)/len(signals), signals[(place-1)%len(signals)]
		if row == taken || !usable(m.system, signal) {
			continue
		}
		satellite := obs.Satellite{System: m.system, Number: uint8(satellites[row])}
		if one := t.measurement(satellite, row, cell, t.wavelength(satellite, row, channels)); satellite.Valid() && one.Pseudorange > 0 {
			found, taken = append(found, one), row
		}
	}
	return found, nil
}

// members lists the set bits of a mask, counting from 1 at the most significant.
func members(mask uint64, width int) []int {
	list := make([]int, 0, bits.OnesCount64(mask))
	for i := 1; i <= width; i++ {
		if mask>>(width-i)&1 == 1 {
			list = append(list, i)
		}
	}
	return list
}

// usable picks L1 C/A, E1 and B1I, under each name that receivers give them.
func usable(system obs.System, signal int) bool {
	switch system {
	case obs.Galileo:
		return signal == 2 || signal == 4 || signal == 5 // C, B, B+C
	case obs.BeiDou:
		return signal == 2 || signal == 4 // I, I+Q
	case obs.QZSS:
		return signal == 2 || signal == 3 // C/A, and C/B, which newer satellites send in its place
	default:
		return signal == 2
	}
}

// wavelength is in m, and NaN for a GLONASS satellite whose channel is unknown.
func (t *table) wavelength(satellite obs.Satellite, row int, channels map[uint8]int) float64 {
	carrier := obs.Ephemeris{Satellite: satellite}
	if satellite.System == obs.GLONASS {
		channel, known := channels[satellite.Number]
		if extra := int(t.extra.unsigned(row)); t.extra.width > 0 && extra <= 13 {
			channel, known = extra-7, true
		}
		if !known {
			return math.NaN()
		}
		carrier.State = &obs.StateVector{Channel: channel}
	}
	return orbit.Wavelength(&carrier)
}

func (t *table) measurement(satellite obs.Satellite, row, cell int, wavelength float64) measurement {
	rough := float64(t.wholeRange.unsigned(row)) + float64(t.roughRange.unsigned(row))*0x1p-10 // ms
	if t.wholeRange.unsigned(row) == 255 {
		rough = math.NaN()
	}
	signal := obs.Signal{
		Satellite:   satellite,
		Pseudorange: (rough + t.fineRange.signed(cell)*t.rangeUnit) * lightMillisecond,
		Phase:       (rough + t.finePhase.signed(cell)*t.phaseUnit) * lightMillisecond / wavelength,
		Doppler:     -(t.roughRate.signed(row) + t.fineRate.signed(cell)*1e-4) / wavelength,
		CN0:         float64(t.noise.unsigned(cell)) * t.noiseUnit,
	}
	if signal.CN0 == 0 {
		signal.CN0 = math.NaN()
	}
	if t.halfCycle.unsigned(cell) == 1 {
		signal.Phase = math.NaN()
	}
	return measurement{signal, t.lockTime(cell)}
}

// lockTime expands the lock time indicator, which is logarithmic: in steps of a doubling
// in its short form, and of a 32nd of one in its long form.
func (t *table) lockTime(cell int) time.Duration {
	indicator := min(t.lock.unsigned(cell), 704)
	milliseconds := indicator
	switch {
	case t.lock.width == 4 && indicator > 0:
		milliseconds = 16 << indicator
	case indicator >= 64:
		milliseconds = (32 + indicator%32) << (indicator/32 - 1)
	}
	return time.Duration(milliseconds) * time.Millisecond
}
