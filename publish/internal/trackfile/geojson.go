package trackfile

import (
	"io"

	"skewd/positioning"
	"skewd/positioning/obs"
)

// geoJSONWriter streams a FeatureCollection with a point for each fix, whose properties are the fix's JSON form.
type geoJSONWriter struct {
	lineWriter
	separator string
}

func newGeoJSON(out io.Writer) Writer {
	w := &geoJSONWriter{separator: "\n"}
	w.lineWriter = lineWriter{out: out, pending: []byte(`{"type":"FeatureCollection","features":[`), appendFix: w.appendFeature}
	return w
}

func (w *geoJSONWriter) appendFeature(dst []byte, at obs.Time, fix *positioning.Fix) []byte {
	dst, w.separator = append(dst, w.separator...), ",\n"
	dst = append(dst, `{"type":"Feature","geometry":{"type":"Point","coordinates":[`...)
	dst = append(AppendNumber(dst, fix.Geo.Lon, DegreeDecimals), ',')
	if dst = AppendNumber(dst, fix.Geo.Lat, DegreeDecimals); HasHeight(fix) {
		dst = AppendNumber(append(dst, ','), fix.Geo.Height, MetreDecimals)
	}
	dst = append(dst, `]},"properties":`...)
	return append(AppendJSON(dst, at, fix), '}')
}

func (w *geoJSONWriter) Close() error {
	w.pending = append(w.pending, "\n]}\n"...)
	return w.flush()
}
