package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"skewd/drivers"
	"skewd/internal/shared/pattern"
	"skewd/internal/shared/table"
	"skewd/internal/shared/tally"
	"skewd/internal/shared/textfile"
	"skewd/positioning/obs"
)

const (
	// fallbackRate spaces the rounds of a device that has no usual rate, in Hz.
	fallbackRate = 10
	// stretch is the bytes in which a working device has at least one message.
	stretch = 4096
	// maxUnread is how far into a file detection looks for its first message, in bytes. It is slow work.
	maxUnread = 1 << 20
)

// dump decodes a file of a device's bytes, bare or as a terminal program or a logger saved them.
type dump struct {
	file    *file
	driver  drivers.Driver
	decoder *drivers.Decoder
	warn    func(string)
	rate    float64
	spacer  *spacer
	// read gives the file's next bytes, and sets loggedAt if the log says when they came.
	read     func() ([]byte, error)
	loggedAt obs.Time
	logged   bool

	decoded []obs.Observation
	given   int
	end     error

	held tally.Tally
	// total counts bytes, unread those in whole stretches with no message, and quiet those since the last message.
	total, unread, quiet int
	// sample is the first of the device's bytes.
	sample []byte
}

func newDump(f *file, driver drivers.Driver, options RecordingOptions) (*dump, error) {
	if len(f.head) == 0 {
		return nil, fmt.Errorf("%s is empty", f.path)
	}
	d := &dump{file: f, driver: driver, decoder: driver.NewDecoder(), rate: options.Rate, warn: options.Warn, spacer: newSpacer()}
	if wrapping, ok := textfile.FindWrapping(f.head, d.worth); ok {
		if guess := wrapping.Guess(); guess != "" {
			d.warn(fmt.Sprintf("%s is read as a log with %s", f.path, guess))
		}
		log := textfile.NewTerminalLog(wrapping, f)
		d.read = func() ([]byte, error) {
			line, at, stamped, err := log.Next()
			if stamped {
				d.loggedAt, d.logged = at, true
			}
			return line, err
		}
		return d, nil
	}
	in := textfile.Narrow(f)
	buffer := make([]byte, stretch)
	d.read = func() ([]byte, error) {
		n, err := in.Read(buffer)
		return buffer[:n], err
	}
	return d, nil
}

// worth says how well some bytes read. The count of messages alone would not show that part of each was lost.
func (d *dump) worth(data []byte) int {
	var held tally.Tally
	decoder, count := d.driver.NewDecoder(), func(o obs.Observation) { held.Add(o.Value) }
	decoder.Decode(data, count)
	decoder.Flush(count)
	if decoder.Recognised() < 2 && held.Measurements == 0 {
		return 0
	}
	return max(1, 2*(held.Measurements+decoder.Recognised())-held.Corrupt)
}

func (d *dump) Next() (obs.Observation, error) {
	for d.given == len(d.decoded) {
		if d.end != nil {
			return obs.Observation{}, d.end
		}
		d.fill()
	}
	d.given++
	return d.decoded[d.given-1], nil
}

func (d *dump) fill() {
	d.decoded, d.given = d.decoded[:0], 0
	collect := func(o obs.Observation) {
		d.decoded = append(d.decoded, o)
		d.held.Add(o.Value)
	}
	data, err := d.read()
	before := d.decoder.Recognised()
	d.sample = append(d.sample, data[:min(len(data), pattern.SampleSize-len(d.sample))]...)
	d.decoder.Decode(data, collect)
	if err != nil {
		d.decoder.Flush(collect)
	}
	if d.total, d.quiet = d.total+len(data), d.quiet+len(data); d.decoder.Recognised() > before || err != nil {
		d.unread, d.quiet = d.unread+max(0, d.quiet-len(data)-stretch), 0
	}
	if err != nil || d.quiet > maxUnread && before == 0 && d.driver.Name == "auto" {
		d.end = d.explain(cmp.Or(err, io.EOF))
	}
	detected, _ := d.decoder.Detected()
	d.file.driver = cmp.Or(detected.Name, d.driver.Name)
	period := time.Duration(float64(time.Second) / cmp.Or(d.rate, detected.Rate, d.driver.Rate, fallbackRate))
	for i := range d.decoded {
		if o := &d.decoded[i]; d.logged && o.Clock.UTC == 0 && !isSatelliteData(o.Value) {
			o.Time = d.loggedAt
		} else {
			d.spacer.stamp(o, period)
		}
	}
}

// isSatelliteData says whether a value belongs on the receiver's time scale, not the terminal's.
func isSatelliteData(value obs.Value) bool {
	switch value.(type) {
	case obs.GeoFix, obs.Epoch, obs.Navigation:
		return true
	}
	return false
}

// explain ends the file, and says why if little or nothing came of it.
func (d *dump) explain(err error) error {
	path, messages := d.file.path, d.decoder.Recognised()
	switch {
	case !errors.Is(err, io.EOF) && (messages > 0 || !errors.Is(err, io.ErrUnexpectedEOF)):
		return fmt.Errorf("%s: %w", path, err)
	case messages == 0:
		return d.explainUnknown()
	}
	driver, _ := d.decoder.Detected()
	name := cmp.Or(driver.Name, d.driver.Name)
	damaged := d.held.Corrupt > messages || 2*d.unread > d.total
	switch {
	case d.held.Measurements > 0 && damaged:
		d.warn(fmt.Sprintf("most of %s cannot be read: beside %d messages of the %s driver it has %s", path, messages, name, cmp.Or(d.held.Others(), "long stretches with none")))
	case d.held.Measurements > 0 || d.held.Explained:
	case d.held.Navigation == 0 && 2*d.held.Corrupt > messages:
		return fmt.Errorf("%s looks like output for the %s driver, but no measurement in it can be read; it has %s", path, name, d.held.Others())
	default:
		d.warn(fmt.Sprintf("%s has %d messages of the %s driver, but no measurement: %s", path, messages, name,
			cmp.Or(d.held.Others(), "they tell only of the device's state; check that it is set up to report, and had anchors or satellites in view")))
	}
	return io.EOF
}

func (d *dump) explainUnknown() error {
	path, lines := d.file.path, ""
	proposal, isText := pattern.Propose(d.sample)
	if isText {
		lines = "\n" + proposal.String()
	}
	switch d.driver.Name {
	case "auto":
	case "pattern":
		return fmt.Errorf("no line of %s matches the pattern%s", path, lines)
	default:
		return fmt.Errorf("%s holds nothing that the %s driver knows; leave out --driver to have it detected", path, d.driver.Name)
	}
	if advice, headed := table.Advise(d.file.head); advice != "" {
		if headed || proposal.Pattern == "" {
			lines = ""
		}
		return fmt.Errorf("%s is a table that cannot be read as ranges: %s%s", path, advice, lines)
	}
	if d.quiet > maxUnread {
		path += ", as far as its first megabyte shows (with --driver, all of it is searched),"
	}
	return fmt.Errorf("%s is not a capture, RINEX, a known device's output, or a table with the header time,tag,anchor,range; "+
		"a configuration goes after -c, and anchors after --anchors%s", path, lines)
}
