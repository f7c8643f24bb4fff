package table

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/textfile"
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
	// Guesses tell of what the table left open, and how it was read.
	Guesses []string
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
	file, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	t, track := newReader(path, file), &Track{Tags: map[string][]Point{}}
	if err := t.startTrack(track); err != nil {
		return nil, err
	}
	return t.readTrack(track)
}

// startTrack finds a header with either kind of position.
func (t *Reader) startTrack(track *Track) error {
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
	columns, l := slices.Clone(trackColumns), newLayout(h)
	if l.findTime(h.labels(), t.rows.under(h)); l.time != absent {
		columns[trackTime] = columns[trackTime].or(h.headings[l.time].name)
	}
	for _, guess := range l.guesses {
		track.Guesses = append(track.Guesses, fmt.Sprintf("%s:%d: %s", t.rows.name, h.line, guess))
	}
	if h.isROS() { // NavSatFix's is above the ellipsoid, which other tables' seldom is
		columns[trackHeight] = columns[trackHeight].or("altitude")
	}
	return t.start(h, columns)
}

func (t *Reader) readTrack(track *Track) (*Track, error) {
	still := map[string]bool{}
	var times rounding
	var latest obs.Time
	run := 0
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
			times.see(point.Time)
			if run++; point.Time != latest {
				latest, run = point.Time, 1
			} else if run > maxAtOneTime {
				return nil, fmt.Errorf("%s: %w", t.rows.name, errEndless)
			}
		}
	}
	kept, note := 0, ""
	for _, tag := range slices.Sorted(maps.Keys(track.Tags)) {
		points := track.Tags[tag]
		slices.SortStableFunc(points, func(a, b Point) int { return cmp.Compare(a.Time, b.Time) })
		kept += len(points)
		note = cmp.Or(spreadPoints(points, times), note)
	}
	if t.doubt != "" {
		track.Guesses = append(track.Guesses, t.doubt)
	}
	if note != "" {
		track.Guesses = append(track.Guesses, t.rows.name+": "+note)
	}
	if track.Skipped >= kept && track.Skipped > 0 {
		return nil, fmt.Errorf("%w (most rows cannot be read)", track.FirstSkipped)
	}
	return track, t.Err()
}

// spreadPoints gives each of a tag's points its own time, where times were rounded, and says so if any shared one.
func spreadPoints(points []Point, times rounding) (note string) {
	spread := false
	countAt := func(points []Point, at obs.Time) (n int) {
		for n < len(points) && points[n].Time == at {
			n++
		}
		return n
	}
	for resolution := times.resolution(); resolution > 0 && len(points) > 0; {
		at := points[0].Time
		n := countAt(points, at)
		start, span := times.span(at, n, countAt(points[n:], at.Add(resolution)))
		for i := 0; i < n && n > 1; i++ {
			points[i].Time, spread = partWay(start, span, i, n), true
		}
		points = points[n:]
	}
	if !spread {
		return ""
	}
	return times.note()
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
