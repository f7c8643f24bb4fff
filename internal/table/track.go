package table

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/obs"
)

// Point is one row of a track. What the table does not give is NaN.
type Point struct {
	Time                       obs.Time
	At                         r3.Vec
	Lat, Lon, Height           float64
	CovXX, CovXY, CovYY, CovZZ float64
}

// Track is a table of truth or of fixes.
type Track struct {
	// Tags holds each tag's points in time order. A table with no tag column has the one tag "".
	Tags map[string][]Point
	// Skipped counts the rows that could not be read, and FirstSkipped says what was wrong with the first.
	Skipped      int
	FirstSkipped error
}

// The indices of trackColumns.
const (
	trackTime = iota
	trackTag
	trackX
	trackY
	trackZ
	trackLat
	trackLon
	trackHeight
	trackCovXX
	trackCovXY
	trackCovYY
	trackCovZZ
)

var trackColumns = []Column{
	timeColumn, tagColumn, xColumn.optional(), yColumn.optional(), zColumn.optional(),
	{Name: "lat", Aliases: []string{"latitude"}, Kind: Number, Optional: true},
	{Name: "lon", Aliases: []string{"longitude", "long", "lng"}, Kind: Number, Optional: true},
	{Name: "height", Kind: Length, Optional: true},
	{Name: "cov_xx", Kind: Number, Optional: true},
	{Name: "cov_xy", Kind: Number, Optional: true},
	{Name: "cov_yy", Kind: Number, Optional: true},
	{Name: "cov_zz", Kind: Number, Optional: true},
}

// ReadTrack reads a table with time, and x,y or lat,lon. A row with no position is left out.
func ReadTrack(path string) (*Track, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	t, err := NewReader(path, file, trackColumns...)
	if err != nil {
		return nil, err
	}
	if (!t.Has(trackX) || !t.Has(trackY)) && (!t.Has(trackLat) || !t.Has(trackLon)) {
		return nil, fmt.Errorf("%s:%d: the header has no position; it needs x,y or lat,lon", path, t.header.line)
	}
	track := &Track{Tags: map[string][]Point{}}
	for t.Next() {
		tag, point := t.Text(trackTag), readPoint(t)
		switch {
		case t.ambiguous:
			return nil, t.rowErr
		case t.rowErr != nil:
			track.Skipped++
			track.FirstSkipped = cmp.Or(track.FirstSkipped, t.rowErr)
		case !math.IsNaN(point.At.X+point.At.Y) || !math.IsNaN(point.Lat+point.Lon):
			track.Tags[tag] = append(track.Tags[tag], point)
		}
	}
	kept := 0
	for _, points := range track.Tags {
		slices.SortStableFunc(points, func(a, b Point) int { return cmp.Compare(a.Time, b.Time) })
		kept += len(points)
	}
	if track.Skipped > kept {
		return nil, fmt.Errorf("%w (most rows cannot be read)", track.FirstSkipped)
	}
	return track, t.Err()
}

func readPoint(t *Reader) Point {
	return Point{
		Time: t.Time(trackTime),
		At:   r3.Vec{X: t.Number(trackX), Y: t.Number(trackY), Z: t.Number(trackZ)},
		Lat:  t.Number(trackLat), Lon: t.Number(trackLon), Height: t.Number(trackHeight),
		CovXX: t.Number(trackCovXX), CovXY: t.Number(trackCovXY), CovYY: t.Number(trackCovYY), CovZZ: t.Number(trackCovZZ),
	}
}
