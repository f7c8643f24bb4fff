// Package trackfile writes fixes in the formats that other programs read.
package trackfile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"skewd/positioning"
	"skewd/positioning/obs"
)

// Writer writes a run's fixes in one format.
type Writer interface {
	// Write adds a tick's fixes. A format of lines hands them to the underlying writer at once, in one call.
	Write(*positioning.Report) error
	// Close completes the file. It leaves the underlying writer open.
	Close() error
}

var formats = []struct {
	name string
	open func(io.Writer) Writer
}{
	{"csv", func(w io.Writer) Writer { return &lineWriter{out: w, pending: []byte(csvHeader), appendFix: appendCSV} }},
	{"jsonl", func(w io.Writer) Writer { return &lineWriter{out: w, appendFix: appendJSONLine} }},
	{"geojson", func(w io.Writer) Writer { return &onEarth{Writer: newGeoJSON(w)} }},
	{"gpx", func(w io.Writer) Writer { return &onEarth{Writer: newGPX(w)} }},
	{"nmea", func(w io.Writer) Writer { return &onEarth{Writer: &nmeaWriter{out: w}} }},
}

// Formats lists the names that New takes, the default first.
func Formats() []string {
	names := make([]string, len(formats))
	for i, format := range formats {
		names[i] = format.name
	}
	return names
}

// New starts a file in the named format. A name such as "gpx:cart" keeps that tag alone.
// Nothing is buffered across ticks, so a caller in a hurry passes a bufio.Writer.
func New(format string, w io.Writer) (Writer, error) {
	name, tag, _ := strings.Cut(format, ":")
	for _, known := range formats {
		if !strings.EqualFold(known.name, name) {
			continue
		}
		if tag != "" {
			return &oneTag{Writer: known.open(w), tag: tag}, nil
		}
		return known.open(w), nil
	}
	return nil, fmt.Errorf("unknown format %q; choose one of %s", name, strings.Join(Formats(), ", "))
}

// ErrNoOrigin is what a geographic format's Write returns on a site that is not tied to the Earth.
var ErrNoOrigin = errors.New("this format needs latitude and longitude, but the site has no origin; " +
	"add origin to the configuration, or --set origin.lat=… --set origin.lon=…, or choose csv or jsonl")

// onEarth guards a format that needs every fix to have a latitude.
type onEarth struct {
	Writer
	refused bool
}

func (w *onEarth) Write(report *positioning.Report) error {
	for i := range report.Fixes {
		if report.Fixes[i].Geo == nil {
			w.refused = true
			return ErrNoOrigin
		}
	}
	return w.Writer.Write(report)
}

// Close leaves a refused file unfinished, so that nobody takes it for a run that had no fixes.
func (w *onEarth) Close() error {
	if w.refused {
		return ErrNoOrigin
	}
	return w.Writer.Close()
}

// oneTag passes on the fixes of a single tag.
type oneTag struct {
	Writer
	tag string
	// found says that the tag has had a fix, and other names one that was left out.
	found bool
	other string
}

func (w *oneTag) Write(report *positioning.Report) error {
	kept := positioning.Report{Time: report.Time, Changes: report.Changes}
	for i := range report.Fixes {
		if tag := report.Fixes[i].Tag; tag == w.tag {
			kept.Fixes, w.found = report.Fixes[i:i+1], true
		} else {
			w.other = tag
		}
	}
	return w.Writer.Write(&kept)
}

func (w *oneTag) Close() error {
	if err := w.Writer.Close(); err != nil || w.found || w.other == "" {
		return err
	}
	return fmt.Errorf("the tag %q had no fix, though others such as %q did; check its spelling", w.tag, w.other)
}

// lineWriter writes a format in which each fix stands alone.
type lineWriter struct {
	out       io.Writer
	pending   []byte
	appendFix func(dst []byte, at obs.Time, fix *positioning.Fix) []byte
}

func (w *lineWriter) Write(report *positioning.Report) error {
	for i := range report.Fixes {
		w.pending = w.appendFix(w.pending, report.Time, &report.Fixes[i])
	}
	if len(report.Fixes) == 0 {
		return nil
	}
	return w.flush()
}

// Close writes the header of a file that has no fixes.
func (w *lineWriter) Close() error { return w.flush() }

func (w *lineWriter) flush() error {
	if len(w.pending) == 0 {
		return nil
	}
	_, err := w.out.Write(w.pending)
	w.pending = w.pending[:0]
	return err
}
