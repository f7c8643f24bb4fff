package table

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"skewd/internal/shared/spelling"
	"skewd/internal/shared/textfile"
	"skewd/positioning/obs"
)

// header is a line read as a table's header.
type header struct {
	line      int
	separator byte
	headings  []heading
}

// maxColumns leaves room for three columns for every anchor of a site.
const maxColumns = 3 * obs.MaxAnchors

// candidates lists each way to read the lines as a header, from the top.
func candidates(lines []textfile.Line) []header {
	var found []header
	for _, line := range lines {
		for _, separator := range separators {
			cells, ok := splitCells(nil, bytes.TrimLeft(line.Text, "#% "), separator)
			if !ok || len(cells) < 2 || len(cells) > maxColumns || line.TooLong || !slices.ContainsFunc(cells, startsWithLetter) {
				continue
			}
			h := header{line: line.Number, separator: separator}
			for i, cell := range cells {
				if separator == blanks && i > 0 && len(cell) > 0 && (cell[0] == '(' || cell[0] == '[') {
					last := &h.headings[len(h.headings)-1]
					*last = parseHeading([]byte(last.text + string(cell)))
					continue
				}
				h.headings = append(h.headings, parseHeading(cell))
			}
			found = append(found, h)
		}
	}
	return found
}

func startsWithLetter(cell []byte) bool { return len(cell) > 0 && cell[0] >= 'A' }

// find returns the places of the headings that have a column's name, or else its likeliest alias.
func (h header) find(column Column) []int {
	var places []int
	for _, name := range append([]string{column.Name}, column.Aliases...) {
		for i, heading := range h.headings {
			if heading.is(name, column.Kind) || heading.endsWith(name) {
				places = append(places, i)
			}
		}
		if places != nil {
			break
		}
	}
	return places
}

func (h header) has(column Column) bool { return h.find(column) != nil }

// place is that of the first heading that find gives, or absent.
func (h header) place(column Column) int {
	if places := h.find(column); places != nil {
		return places[0]
	}
	return absent
}

// isROS reports whether "rostopic echo -p" wrote the header.
func (h header) isROS() bool { return len(h.headings) > 1 && h.headings[1].name != h.headings[1].text }

// missing lists the required columns that the header lacks.
func (h header) missing(columns []Column) []string {
	var names []string
	for _, column := range columns {
		if !column.Optional && !h.has(column) {
			names = append(names, column.Name)
		}
	}
	return names
}

// field locates a column, if the header has it once.
func (h header) field(column Column) (field, error) {
	if places := h.find(column); len(places) > 1 {
		return field{}, fmt.Errorf("columns %d and %d, %q and %q, could both be the %s; rename or delete one",
			places[0]+1, places[1]+1, h.headings[places[0]].text, h.headings[places[1]].text, column.Name)
	}
	return h.fieldAt(h.place(column), column)
}

// fieldAt reads the unit of the column at a place, which may be absent.
func (h header) fieldAt(place int, column Column) (field, error) {
	f := field{Column: column, place: place, unit: baseUnit}
	if place == absent {
		return f, nil
	}
	heading := h.headings[place]
	if u, known := units[column.Kind][heading.suffix]; known {
		f.unit, f.unitStated = u, true
	} else if heading.bracketed && column.Kind == Length && !isDigits(heading.suffix) {
		return field{}, fmt.Errorf("the unit of %q is unknown; use m, cm, mm, ft or in", heading.text)
	} else if heading.bracketed && column.Kind == Instant && !strings.Contains(heading.text, ":") {
		return field{}, fmt.Errorf("the unit of %q is unknown; use s, ms, us or ns", heading.text)
	}
	return f, nil
}

// chooseHeader returns the first candidate with every required column, or an error about the nearest miss.
func chooseHeader(name string, found []header, columns []Column) (header, error) {
	required := header{}.missing(columns)
	var nearest header
	lacks := required
	for _, h := range found {
		missing := h.missing(columns)
		if len(missing) == 0 {
			return h, nil
		}
		if len(missing) < len(lacks) {
			nearest, lacks = h, missing
		}
	}
	want := strings.Join(required, ",")
	switch strings.ToLower(filepath.Ext(name)) {
	case ".yaml", ".yml":
		return header{}, fmt.Errorf("%s: this is YAML, but a table with the columns %s is needed here; a configuration goes after -c", name, want)
	case ".json", ".jsonl", ".geojson", ".gpx":
		return header{}, fmt.Errorf("%s: a table with the columns %s is needed here; replay prints one with --format csv", name, want)
	}
	if nearest.headings == nil {
		return header{}, fmt.Errorf("%s:1: found no header with the columns %s; check that this is the right file, or name its columns in a line above the rows", name, want)
	}
	var texts []string
	for _, heading := range nearest.headings {
		if !slices.ContainsFunc(columns, func(c Column) bool { return heading.is(c.Name, c.Kind) }) {
			texts = append(texts, heading.text)
		}
	}
	hint := ""
	if len(texts) > 0 {
		hint = fmt.Sprintf(" (it has %.200s)", spelling.List(texts))
	}
	if slip, ok := spelling.Closest(lacks[0], texts); ok {
		hint = fmt.Sprintf(" (is %q meant to be %s?)", slip, lacks[0])
	}
	return header{}, fmt.Errorf("%s:%d: the header has no column %s%s; it needs %s", name, nearest.line, strings.Join(lacks, " or "), hint, want)
}
