package table

import (
	"strings"
	"unicode"

	"skewd/positioning/obs"
)

// anchorNames is the column of a table that has one row for each anchor.
var anchorNames = anchorColumn.or("id", "name", "label")

// Anchor is a row of the anchors' table. A number that is blank, or has no column, is nil.
type Anchor struct {
	ID string
	// Position is set if x and y are, and otherwise Height is z.
	Position                 *[3]float64
	Height, Offset, Accuracy *float64
	Line                     int
}

// ReadAnchors reads a table of anchor,x,y,z, and optionally offset and accuracy. An anchor whose x and y are both blank has no position yet.
func ReadAnchors(path string) ([]Anchor, error) {
	var anchors []Anchor
	lines := firstLines{}
	columns := []Column{
		anchorNames, xColumn, yColumn, zColumn.or("height"),
		{Name: "offset", Kind: Length, Optional: true}, {Name: "accuracy", Kind: Length, Optional: true},
	}
	err := Each(path, columns, func(row *Reader) {
		given := func(column int) *float64 {
			if !row.Has(column) || isBlank(row.cell(column)) {
				return nil
			}
			return new(row.Number(column))
		}
		anchor := Anchor{ID: lines.newAnchor(row), Offset: given(4), Accuracy: given(5), Line: row.Line()}
		if given(1) == nil && given(2) == nil {
			anchor.Height = given(3)
		} else {
			anchor.Position = &[3]float64{row.Number(1), row.Number(2), row.Number(3)}
		}
		anchors = append(anchors, anchor)
	})
	if err != nil {
		return nil, err
	}
	return anchors, nil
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
