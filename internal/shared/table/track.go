package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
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

var (
	latColumn = Column{Name: "lat", Aliases: []string{"latitude"}, Kind: Number}
	lonColumn = Column{Name: "lon", Aliases: []string{"longitude", "long", "lng"}, Kind: Number}
)

var trackColumns = []Column{
	timeColumn.optional(), tagColumn, xColumn.optional(), yColumn.optional(), zColumn.optional(),
	latColumn.optional(), lonColumn.optional(),
	{Name: "height", Kind: Length, Optional: true},
	{Name: "cov_xx", Kind: Number, Optional: true},
	{Name: "cov_xy", Kind: Number, Optional: true},
	{Name: "cov_yy", Kind: Number, Optional: true},
	{Name: "cov_zz", Kind: Number, Optional: true},
}

// ReadTrack reads a table with time, and x,y or lat,lon. A row with no position is left out.
// A tag that stands still may have one row with no time, which gets the time zero.
func ReadTrack(path string) (*Track, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	t := newReader(path, file)
	if err := t.startTrack(); err != nil {
		return nil, err
	}
	return t.readTrack()
}

// startTrack finds a header with either kind of position.
func (t *Reader) startTrack() error {
	found, err := t.rows.headers()
	if err != nil {
		return err
	}
	h, err := chooseHeader(t.rows.name, found, []Column{xColumn, yColumn})
	if err != nil {
		var geodeticErr error
		if h, geodeticErr = chooseHeader(t.rows.name, found, []Column{latColumn, lonColumn}); geodeticErr != nil {
			return fmt.Errorf("%w (a track has time and x,y or lat,lon)", err)
		}
	}
	return t.start(h, trackColumns, nil)
}

func (t *Reader) readTrack() (*Track, error) {
	track := &Track{Tags: map[string][]Point{}}
	still := map[string]bool{}
	for t.Next() {
		tag, point := t.Text(trackTag), readPoint(t)
		untimed := isBlank(t.cell(trackTime))
		switch {
		case untimed && track.Tags[tag] != nil:
			t.Refuse("the time is missing; only a tag's one row may go without, so check that the column is named time")
		case !untimed && still[tag] && t.rowErr == nil:
			delete(track.Tags, tag) // that row was damaged, and not the place of a tag that stands still
			track.skip(errors.New(t.located("an earlier row has no time")))
		}
		if t.rowErr == nil {
			still[tag] = untimed
		}
		switch {
		case t.ambiguous:
			return nil, t.rowErr
		case t.rowErr != nil:
			track.skip(t.rowErr)
		case !math.IsNaN(point.At.X+point.At.Y) || !math.IsNaN(point.Lat+point.Lon):
			track.Tags[tag] = append(track.Tags[tag], point)
		}
	}
	kept := 0
	for _, points := range track.Tags {
		slices.SortStableFunc(points, func(a, b Point) int { return cmp.Compare(a.Time, b.Time) })
		kept += len(points)
	}
	if track.Skipped >= kept && track.Skipped > 0 {
		return nil, fmt.Errorf("%w (most rows cannot be read)", track.FirstSkipped)
	}
	return track, t.Err()
}

func (t *Track) skip(reason error) {
	t.Skipped++
	t.FirstSkipped = cmp.Or(t.FirstSkipped, reason)
}

func readPoint(t *Reader) Point {
	return Point{
		Time: t.Time(trackTime),
		At:   r3.Vec{X: t.Number(trackX), Y: t.Number(trackY), Z: t.Number(trackZ)},
		Lat:  t.Number(trackLat), Lon: t.Number(trackLon), Height: t.Number(trackHeight),
		CovXX: t.Number(trackCovXX), CovXY: t.Number(trackCovXY), CovYY: t.Number(trackCovYY), CovZZ: t.Number(trackCovZZ),
	}
}
