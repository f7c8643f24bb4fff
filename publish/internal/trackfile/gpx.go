package trackfile

import (
	"bufio"
	"encoding/xml"
	"io"
	"maps"
	"slices"

	"skewd/internal/shared/table"
	"skewd/positioning"
)

// gpxWriter makes a track of each tag, with a new segment after each time that it was lost.
// A track must be written whole while the tags come interleaved, so the points wait in a spool until Close.
type gpxWriter struct {
	out   io.Writer
	spool spool
	// interrupted has every tag so far, and is true for those that are lost.
	interrupted map[string]bool
	text        []byte
}

func newGPX(out io.Writer) Writer {
	return &gpxWriter{out: out, spool: spool{limit: 4 << 20}, interrupted: map[string]bool{}}
}

func (w *gpxWriter) Write(report *positioning.Report) error {
	for _, status := range report.Changes {
		if _, begun := w.interrupted[status.Tag]; begun && status.State == positioning.Lost {
			w.interrupted[status.Tag] = true
		}
	}
	for i := range report.Fixes {
		fix, text := &report.Fixes[i], w.text[:0]
		if w.interrupted[fix.Tag] {
			text = append(text, "</trkseg><trkseg>\n"...)
		}
		w.interrupted[fix.Tag] = false
		text = table.AppendFixed(append(text, `<trkpt lat="`...), fix.Geo.Lat, DegreeDecimals)
		text = table.AppendFixed(append(text, `" lon="`...), fix.Geo.Lon, DegreeDecimals)
		if text = append(text, `">`...); HasHeight(fix) {
			text = append(table.AppendFixed(append(text, "<ele>"...), fix.Geo.Height, MetreDecimals), "</ele>"...)
		}
		w.text = append(AppendTime(append(text, "<time>"...), report.Time), "</time></trkpt>\n"...)
		if err := w.spool.add(fix.Tag, w.text); err != nil {
			return err
		}
	}
	return nil
}

func (w *gpxWriter) Close() error {
	defer w.spool.close()
	out := bufio.NewWriter(w.out) // it keeps the first error for Flush
	_, _ = out.WriteString(xml.Header + `<gpx version="1.1" creator="skewd" xmlns="http://www.topografix.com/GPX/1/1">` + "\n")
	for _, tag := range slices.Sorted(maps.Keys(w.interrupted)) {
		_, _ = out.WriteString("<trk><name>")
		_ = xml.EscapeText(out, []byte(tag))
		_, _ = out.WriteString("</name><trkseg>\n")
		if err := w.spool.copy(out, tag); err != nil {
			return err
		}
		_, _ = out.WriteString("</trkseg></trk>\n")
	}
	_, _ = out.WriteString("</gpx>\n")
	return out.Flush()
}
