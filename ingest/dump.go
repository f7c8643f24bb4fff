package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"skewd/drivers"
	"skewd/internal/shared/textfile"
	"skewd/positioning/obs"
)

// fallbackRate spaces the rounds of a device that has no usual rate, in Hz.
const fallbackRate = 10

// dump decodes a file of a device's bytes, bare or as a terminal program logged them.
type dump struct {
	file    *file
	driver  drivers.Driver
	decoder *drivers.Decoder
	rate    float64
	spacer  *spacer
	// read gives the file's next bytes, and sets loggedAt if the log says when they came.
	read     func() ([]byte, error)
	loggedAt obs.Time
	logged   bool

	decoded []obs.Observation
	given   int
	end     error
}

func newDump(f *file, driverName string, rate float64) (*dump, error) {
	driver, ok := drivers.Lookup(driverName)
	if !ok {
		return nil, fmt.Errorf("there is no driver %q; use one of %s", driverName, strings.Join(drivers.Names(), ", "))
	}
	if len(f.head) == 0 {
		return nil, fmt.Errorf("%s is empty", f.path)
	}
	d := &dump{file: f, driver: driver, decoder: driver.NewDecoder(), rate: rate, spacer: newSpacer()}
	if log, ok := textfile.NewTerminalLog(f.head, f); ok {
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
	buffer := make([]byte, 4096)
	d.read = func() ([]byte, error) {
		n, err := in.Read(buffer)
		return buffer[:n], err
	}
	return d, nil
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
	collect := func(o obs.Observation) { d.decoded = append(d.decoded, o) }
	data, err := d.read()
	d.decoder.Decode(data, collect)
	if err != nil {
		d.decoder.Flush(collect)
		d.end = d.explain(err)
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

func (d *dump) explain(err error) error {
	if !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", d.file.path, err)
	}
	if d.decoder.Recognised() > 0 {
		return io.EOF
	}
	if d.driver.Name != "auto" {
		return fmt.Errorf("%s holds nothing that the %s driver knows; leave out --driver to have it detected", d.file.path, d.driver.Name)
	}
	return fmt.Errorf("%s is not a capture, RINEX, a known device's output, or a table with the header time,tag,anchor,range; "+
		"a configuration goes after -c, and anchors after --anchors", d.file.path)
}
