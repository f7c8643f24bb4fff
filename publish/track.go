package publish

import (
	"io"

	"skewd/positioning"
	"skewd/publish/internal/trackfile"
)

// ErrNoOrigin is what writing a geographic format returns on a site that is not tied to the Earth.
var ErrNoOrigin = trackfile.ErrNoOrigin

// TrackWriter writes a run's fixes in a format that other programs read.
type TrackWriter struct{ writer trackfile.Writer }

// NewTrackWriter starts a file in csv, jsonl, geojson, gpx or nmea. A format such as "gpx:cart" keeps that tag alone.
// Nothing is buffered across reports, so a caller in a hurry passes a bufio.Writer.
func NewTrackWriter(format string, w io.Writer) (*TrackWriter, error) {
	writer, err := trackfile.New(format, w)
	if err != nil {
		return nil, err
	}
	return &TrackWriter{writer}, nil
}

// Write adds a report's fixes.
func (t *TrackWriter) Write(report *positioning.Report) error { return t.writer.Write(report) }

// Close completes the file. It leaves the underlying writer open.
func (t *TrackWriter) Close() error { return t.writer.Close() }
