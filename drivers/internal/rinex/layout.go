package rinex

import (
	"bytes"
	"math"
	"slices"

	"skewd/positioning/obs"
)

// cellWidth is that of a measurement with its loss-of-lock and strength digits.
const cellWidth = 16

// layout is what a file records for each satellite of one system.
type layout struct {
	types []string
	// divisors undo SYS / SCALE FACTOR, by type; the key "" stands for every type.
	divisors map[string]float64
	// choices are the usable signals, best first.
	choices []choice
}

// choice locates the measurements of one signal.
type choice struct{ code, phase, doppler, strength cell }

// cell is a measurement's place in a record; index is negative if the file has none.
type cell struct {
	index   int
	divisor float64
}

// signalNames lists the band and tracking modes of the signal that skewd uses, best first.
func signalNames(system obs.System, version float64) []string {
	switch {
	case system == obs.BeiDou && version < 3:
		return []string{"2", "1"}
	case version < 3:
		return []string{"1"}
	case system == obs.BeiDou && version < 3.035:
		return []string{"2I", "2X", "2Q", "1I", "1X", "1Q"} // B1I was band 1 in version 3.02.
	case system == obs.BeiDou:
		return []string{"2I", "2X", "2Q", "1I"}
	case system == obs.Galileo:
		return []string{"1C", "1X", "1B", "1Z"}
	}
	return []string{"1C", "1W", "1P", "1X", "1L", "1S", "1E"}
}

func (l *layout) choose(system obs.System, version float64) {
	l.choices = nil
	for _, name := range signalNames(system, version) {
		// RINEX 2 calls the precise code P.
		for _, code := range []string{"C", "P"} {
			c := choice{l.find(code + name), l.find("L" + name), l.find("D" + name), l.find("S" + name)}
			if c.code.index >= 0 {
				l.choices = append(l.choices, c)
			}
		}
	}
}

func (l *layout) find(name string) cell {
	return cell{slices.Index(l.types, name), max(l.divisors[name], l.divisors[""], 1)}
}

func (l *layout) addTypes(field []byte) {
	const most = 999 // The count has three digits.
	for _, name := range bytes.Fields(field) {
		if len(l.types) < most {
			l.types = append(l.types, string(name))
		}
	}
}

// read gives the best signal in a satellite's record. Its pseudorange is NaN if there is none.
func (l *layout) read(record []byte) (signal obs.Signal, ok bool) {
	for _, c := range l.choices {
		ok = true
		signal.Pseudorange = c.code.value(record, &ok)
		if ok && math.IsNaN(signal.Pseudorange) {
			continue
		}
		signal.Phase = c.phase.value(record, &ok)
		signal.Doppler = c.doppler.value(record, &ok)
		signal.CN0 = c.strength.value(record, &ok)
		// Bit 0 is a loss of lock, and bit 1 an unresolved half cycle.
		signal.Slipped = c.phase.digit(record, 14)&3 != 0
		if grade := max(c.code.digit(record, 15), c.phase.digit(record, 15)); c.strength.index < 0 && grade > 0 {
			signal.CN0 = 6*float64(grade) + 3
		}
		return signal, ok
	}
	return obs.Signal{Pseudorange: math.NaN()}, true
}

// value gives NaN for a missing measurement, which is written blank or as zero. It clears ok if the cell is damaged.
func (c cell) value(record []byte, ok *bool) float64 {
	if c.index < 0 {
		return math.NaN()
	}
	field := column(record, c.index*cellWidth, 14)
	value, readable := number(field)
	if !readable && overflowed(field) {
		return math.NaN()
	}
	// Numbers are set to the right, so a short one was cut off.
	if !readable || value != 0 && len(field) < 14 {
		*ok = false
	}
	if value == 0 {
		return math.NaN()
	}
	return value / c.divisor
}

// overflowed reports whether a field is what Fortran or C writes for a number that it has not got or cannot fit.
func overflowed(field []byte) bool {
	text := bytes.TrimLeft(bytes.TrimSpace(field), "+-")
	return len(bytes.Trim(text, "*")) == 0 || bytes.EqualFold(text, []byte("nan")) || bytes.EqualFold(text, []byte("inf"))
}

func (c cell) digit(record []byte, offset int) int {
	if at := c.index*cellWidth + offset; c.index >= 0 && at < len(record) && record[at] >= '0' && record[at] <= '9' {
		return int(record[at] - '0')
	}
	return 0
}
