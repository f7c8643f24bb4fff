// Package trackfile writes fixes in the formats that other programs read.
package trackfile

import (
	"fmt"
	"io"
	"strings"

	"skewd/internal/obs"
	"skewd/internal/positioning"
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
}

// Formats lists the names that New takes, the default first.
func Formats() []string {
	names := make([]string, len(formats))
	for i, format := range formats {
		names[i] = format.name
	}
	return names
}

// New starts a file in the named format. It does not buffer across ticks, so a caller in a hurry should.
func New(format string, w io.Writer) (Writer, error) {
	for _, known := range formats {
		if strings.EqualFold(known.name, format) {
			return known.open(w), nil
		}
	}
	return nil, fmt.Errorf("unknown format %q; choose one of %s", format, strings.Join(Formats(), ", "))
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
