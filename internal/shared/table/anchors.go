package table

import (
	"strings"
	"unicode"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// anchorNames is the column of a table that has one row for each anchor.
var anchorNames = anchorColumn.or("id", "name", "label")

// ReadAnchors reads a table of anchor,x,y,z.
func ReadAnchors(path string) ([]obs.Anchor, error) {
	anchors, _, err := ReadAnchorLines(path)
	return anchors, err
}

// ReadAnchorLines is ReadAnchors that also gives the line of each ID.
func ReadAnchorLines(path string) ([]obs.Anchor, map[string]int, error) {
	var anchors []obs.Anchor
	lines := firstLines{}
	err := Each(path, []Column{anchorNames, xColumn, yColumn, zColumn.or("height")}, func(row *Reader) {
		anchor := obs.Anchor{ID: lines.newAnchor(row), Position: r3.Vec{X: row.Number(1), Y: row.Number(2), Z: row.Number(3)}}
		anchors = append(anchors, anchor)
	})
	if err != nil {
		return nil, nil, err
	}
	return anchors, lines, nil
}

// ReadHeights reads a table of anchor,z. An anchor whose z is blank is left out.
func ReadHeights(path string) (map[string]float64, error) {
	heights := map[string]float64{}
	lines := firstLines{}
	err := Each(path, []Column{anchorNames, zColumn.or("height")}, func(row *Reader) {
		if id := lines.newAnchor(row); !isBlank(row.cell(1)) {
			heights[id] = row.Number(1)
		}
	})
	return heights, err
}

// firstLines holds the line of each anchor seen so far.
type firstLines map[string]int

func (l firstLines) newAnchor(row *Reader) string {
	id := row.anchorID(0)
	if first, seen := l[id]; seen {
		row.Refuse("anchor %q is already on line %d; give each anchor one row", id, first)
	}
	if len(l) == obs.MaxAnchors {
		row.Refuse("a site has at most %d anchors; divide it into several", obs.MaxAnchors)
	}
	l[id] = row.Line()
	return id
}

// anchorID reads the ID in a table that was typed, where a stray character is a slip and not a device's doing.
func (t *Reader) anchorID(column int) string {
	id := t.Text(column)
	if strings.ContainsFunc(id, unicode.IsControl) {
		t.Refuse("the ID %q has a line break or another control character; remove it", id)
	}
	return id
}

// Distance is a range between two anchors.
type Distance struct {
	A, B   string
	Metres float64
}

// ReadDistances reads a table of a,b,range. A row whose range is blank is left out.
func ReadDistances(path string) ([]Distance, error) {
	columns := []Column{
		{Name: "a", Aliases: []string{"anchor a", "anchor 1", "from"}},
		{Name: "b", Aliases: []string{"anchor b", "anchor 2", "to"}},
		rangeColumn,
	}
	var distances []Distance
	err := Each(path, columns, func(row *Reader) {
		d := Distance{A: row.anchorID(0), B: row.anchorID(1)}
		if isBlank(row.cell(2)) {
			return
		}
		switch d.Metres = row.Number(2); {
		case d.A == d.B && d.Metres == 0: // the diagonal of a full matrix
		case d.A == d.B:
			row.Refuse("the range is from %q to itself; correct one of the names", d.A)
		case d.Metres <= 0:
			row.Refuse("a range of %g m is impossible; leave it blank if the pair gave no reading", d.Metres)
		default:
			distances = append(distances, d)
		}
	})
	return distances, err
}
