package rinex

import (
	"bytes"
	"errors"
	"math"
	"slices"

	"skewd/positioning/obs"
)

var systems = []obs.System{obs.GPS, obs.Galileo, obs.BeiDou, obs.GLONASS, obs.QZSS}

// What an epoch's flag says follows it. The flags between these announce header lines.
const (
	flagPowerFailure = 1
	flagCycleSlips   = 6
)

// observations reads the body of an observation file.
type observations struct {
	*Reader
	// layouts has an entry for each system. In RINEX 2 they all have the same types.
	layouts map[obs.System]*layout
	// continued is the system that a header line without one goes on about, and divisor its scale factor.
	continued obs.System
	divisor   float64
	timeScale obs.System

	record []byte
	// damaged says that part of the last epoch was skipped and that this is yet to be reported.
	damaged bool
}

func newObservations(r *Reader) *observations {
	o := &observations{Reader: r, layouts: map[obs.System]*layout{}, timeScale: obs.GPS}
	for _, system := range systems {
		o.layouts[system] = &layout{divisors: map[string]float64{}}
	}
	if system := column(r.line, 40, 1); len(system) == 1 {
		o.timeScale = obs.System(system[0])
	}
	return o
}

func (o *observations) header(name string) error {
	switch name {
	case "# / TYPES OF OBSERV":
		for _, system := range systems {
			o.listTypes(o.layouts[system])
		}
	case "SYS / # / OBS TYPES":
		o.listTypes(o.layoutOfLine())
	case "SYS / SCALE FACTOR":
		o.listDivisors(o.layoutOfLine())
	case "TIME OF FIRST OBS":
		scales := map[string]obs.System{"GPS": obs.GPS, "GAL": obs.GPS, "QZS": obs.GPS, "GLO": obs.GLONASS, "BDT": obs.BeiDou}
		if scale, ok := scales[string(column(o.line, 48, 3))]; ok {
			o.timeScale = scale
		}
	case endLabel:
		if !o.chooseSignals() {
			return errors.New("the header lists no pseudorange on L1, E1 or B1I; convert the recording again with those signals")
		}
	}
	return nil
}

// layoutOfLine gives the layout that the current header line is about, or a spare one for a system that skewd does not use.
func (o *observations) layoutOfLine() *layout {
	if o.line[0] != ' ' {
		o.continued = obs.System(o.line[0])
	}
	if l := o.layouts[o.continued]; l != nil {
		return l
	}
	return &layout{divisors: map[string]float64{}}
}

func (o *observations) listTypes(l *layout) {
	if !blank(o.line[:6]) {
		l.types = nil
	}
	l.addTypes(o.line[6:labelColumn])
}

func (o *observations) listDivisors(l *layout) {
	if o.line[0] != ' ' {
		o.divisor, _ = number(o.line[2:6])
	}
	names := bytes.Fields(o.line[10:labelColumn])
	if len(names) == 0 {
		l.divisors[""] = o.divisor
	}
	for _, name := range names {
		if slices.Contains(l.types, string(name)) {
			l.divisors[string(name)] = o.divisor
		}
	}
}

func (o *observations) chooseSignals() (found bool) {
	for _, system := range systems {
		o.layouts[system].choose(system, o.version)
		found = found || len(o.layouts[system].choices) > 0
	}
	return found
}

func (o *observations) next() obs.Value {
	if o.damaged {
		o.damaged = false
		return obs.Corrupt{Reason: "damaged RINEX observation"}
	}
	for o.advance() {
		if blank(o.line) {
			continue
		}
		head, ok := o.epochLine()
		switch {
		case !ok:
			o.skipToEpoch()
			return obs.Corrupt{Reason: "damaged RINEX epoch"}
		case head.announcesHeader():
			o.readEvent(head.count)
		case head.flag == flagCycleSlips:
			o.readEpoch(head)
		default:
			return o.readEpoch(head)
		}
	}
	return nil
}

// epochHead is an epoch's first line.
type epochHead struct {
	time        obs.GPSTime
	flag, count int
}

func (h epochHead) announcesHeader() bool {
	return h.flag > flagPowerFailure && h.flag < flagCycleSlips
}

// epochLine reads the current line as the start of an epoch.
func (o *observations) epochLine() (head epochHead, ok bool) {
	start, flagAt := 0, 28
	if o.version >= 3 {
		start, flagAt = 1, 31
	}
	if len(o.line) < flagAt+4 || (o.line[0] == '>') != (o.version >= 3) || !blank(o.line[flagAt-2:flagAt]) {
		return head, false
	}
	var flagOK, countOK bool
	head.flag, flagOK = count(o.line[flagAt : flagAt+1])
	head.count, countOK = count(o.line[flagAt+1 : flagAt+4])
	date := o.line[start : flagAt-2]
	t, dated := calendar(date)
	if dated {
		head.time = toGPS(t, o.timeScale)
	}
	return head, flagOK && countOK && head.flag <= flagCycleSlips && (dated || head.announcesHeader() && blank(date))
}

func (o *observations) skipToEpoch() {
	for o.advanceInEpoch() {
		continue
	}
}

// advanceInEpoch moves to the next line unless that starts another epoch.
func (o *observations) advanceInEpoch() bool {
	if !o.advance() {
		return false
	}
	// In RINEX 2, the point in an epoch's seconds stands where no measurement has one.
	if o.version >= 3 || len(o.line) > 18 && o.line[18] == '.' {
		_, o.held = o.epochLine()
	}
	return !o.held
}

// readEvent takes in header lines within the body, which may change the types that follow.
func (o *observations) readEvent(lines int) {
	for ; lines > 0 && o.advanceInEpoch(); lines-- {
		_ = o.header(label(o.line)) // With no usable signal left, the epochs that follow are empty.
	}
	o.chooseSignals()
}

func (o *observations) readEpoch(head epochHead) obs.Epoch {
	epoch := obs.Epoch{Time: head.time, Signals: make([]obs.Signal, 0, head.count)}
	var names []byte
	if o.version < 3 {
		names = o.readNames(head.count)
	}
	for i := range head.count {
		name, record, ok := o.readRecord(column(names, 3*i, 3))
		if !ok {
			o.damaged = true
			break
		}
		o.addSignal(&epoch, name, record, head.flag == flagPowerFailure)
	}
	return epoch
}

// readNames gathers the satellites that a RINEX 2 epoch lists, twelve to a line.
func (o *observations) readNames(satellites int) []byte {
	names := slices.Clone(column(o.line, 32, 36))
	for listed := 12; listed < satellites && len(names) == 3*listed && o.advanceInEpoch(); listed += 12 {
		names = append(names, column(o.line, 32, 36)...)
	}
	return names
}

// readRecord gives one satellite's name and cells. RINEX 2 has listed the name already, and wraps after five cells.
func (o *observations) readRecord(listed []byte) (name, record []byte, ok bool) {
	if o.version >= 3 {
		ok = o.advanceInEpoch()
		return column(o.line, 0, 3), column(o.line, 3, len(o.line)), ok
	}
	o.record = o.record[:0]
	for cells := 0; cells < len(o.layouts[obs.GPS].types); cells += 5 {
		if !o.advanceInEpoch() {
			return nil, nil, false
		}
		for len(o.record) < cells*cellWidth {
			o.record = append(o.record, ' ')
		}
		o.record = append(o.record, column(o.line, 0, 5*cellWidth)...)
	}
	return listed, o.record, true
}

func (o *observations) addSignal(epoch *obs.Epoch, name, record []byte, restarted bool) {
	satellite, ok := satelliteNamed(name)
	if !ok || !satellite.Valid() {
		o.damaged = o.damaged || !ok
		return
	}
	signal, ok := o.layouts[satellite.System].read(record)
	repeated := slices.ContainsFunc(epoch.Signals, func(s obs.Signal) bool { return s.Satellite == satellite })
	if !ok || repeated {
		o.damaged = true
	} else if !math.IsNaN(signal.Pseudorange) {
		signal.Satellite, signal.Slipped = satellite, signal.Slipped || restarted
		epoch.Signals = append(epoch.Signals, signal)
	}
}
