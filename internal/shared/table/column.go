package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/textfile"
)

// Kind says what a column holds, and so which units its heading may name.
type Kind uint8

// The kinds of column.
const (
	Text Kind = iota
	// Number is read as it stands, whatever unit its heading names.
	Number
	// Length is read in metres.
	Length
	// Instant is a count of seconds, a date and time, or a time of day.
	Instant
)

// Column describes a column to look for. Headings match whatever their letter case, spacing and punctuation.
type Column struct {
	Name string
	// Aliases are other headings, the likeliest first, which count when no column has the Name.
	Aliases  []string
	Kind     Kind
	Optional bool
}

// The columns that several tables share.
var (
	timeColumn = Column{Name: "time", Kind: Instant,
		Aliases: []string{"timestamp", "datetime", "unix time", "utc", "epoch", "t", "ts", "stamp", "seconds", "elapsed", "elapsed time", "date"}}
	dateColumn   = Column{Name: "date", Optional: true}
	tagColumn    = Column{Name: "tag", Aliases: []string{"tag id", "tag name"}, Optional: true}
	anchorColumn = Column{Name: "anchor", Aliases: []string{"anchor id", "anchor name"}}
	rangeColumn  = Column{Name: "range", Aliases: []string{"distance", "dist"}, Kind: Length}
	xColumn      = axisColumn("x", "0")
	yColumn      = axisColumn("y", "1")
	zColumn      = axisColumn("z", "2")
)

// axisColumn knows the names that ROS messages give a coordinate, too.
func axisColumn(axis, index string) Column {
	return Column{Name: axis, Kind: Length, Aliases: []string{"pos " + axis, "position " + axis, "translation " + axis, "point " + axis, "pos 3d " + index}}
}

func (c Column) or(aliases ...string) Column {
	c.Aliases = slices.Concat(c.Aliases, aliases)
	return c
}

func (c Column) optional() Column {
	c.Optional = true
	return c
}

// unit converts to metres or seconds as value × times / over. Dividing gives 1234 mm exactly the value of 1.234 m.
type unit struct{ times, over float64 }

var baseUnit = unit{1, 1}

func (u unit) convert(value float64) float64 { return value * u.times / u.over }

var units = map[Kind]map[string]unit{
	Length: unitNames(map[string]unit{
		"m metre metres meter meters": baseUnit,
		"dm":                          {1, 10},
		"cm centimetre centimetres centimeter centimeters": {1, 100},
		"mm millimetre millimetres millimeter millimeters": {1, 1000},
		"km": {1000, 1}, "ft foot feet": {3048, 10000}, "in inch inches": {254, 10000},
	}),
	Instant: unitNames(map[string]unit{
		"s sec secs second seconds utc gmt iso iso8601 unix epoch local hhmmss": baseUnit,
		"ms msec millis milliseconds":                                           {1, 1e3},
		"us µs μs usec micros microseconds":                                     {1, 1e6},
		"ns nsec nanos nanoseconds":                                             {1, 1e9},
		"min minutes":                                                           {60, 1}, "h hours": {3600, 1}, "days": {86400, 1},
	}),
	Number: unitNames(map[string]unit{"dbm db deg degrees": baseUnit}),
}

func unitNames(spelled map[string]unit) map[string]unit {
	named := map[string]unit{}
	for names, u := range spelled {
		for name := range strings.FieldsSeq(names) {
			named[name] = u
		}
	}
	return named
}

// heading is a header cell taken apart.
type heading struct {
	// text is as written, and name is that without the "field." of a ROS export.
	text, name string
	// key is the name as fold gives it.
	key string
	// stem is the heading before its last word or bracket, suffix, which may be a unit.
	stem, suffix string
	bracketed    bool
}

var (
	rosPrefix     = lazy.Regexp(`^(?i)field\.`)
	bracketSuffix = lazy.Regexp(`^(.+?)[\s_]*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]$`)
	wordSuffix    = lazy.Regexp(`^(.+?)(?:[\s_]+in[\s_]+|[\s_/,.-]+)(\pL+)$`)
	camelSuffix   = lazy.Regexp(`^(.*\p{Ll})(\p{Lu}\pL*)$`)
)

func parseHeading(cell []byte) heading {
	h := heading{text: textfile.Composed(string(plainText(cell)))}
	h.name = rosPrefix().ReplaceAllString(h.text, "")
	h.key = fold(h.name)
	for _, pattern := range []*regexp.Regexp{bracketSuffix(), wordSuffix(), camelSuffix()} {
		if m := pattern.FindStringSubmatch(h.name); m != nil {
			h.stem, h.suffix, h.bracketed = m[1], fold(m[2]), pattern == bracketSuffix()
			break
		}
	}
	return h
}

// fold keeps only letters and digits, in lower case.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

// is reports whether the heading is name, alone or with a unit.
func (h heading) is(name string, kind Kind) bool {
	name = fold(name)
	_, known := units[kind][h.suffix]
	return h.key == name || (known || h.bracketed) && fold(h.stem) == name
}

// endsWith reports whether the heading is a path, such as pose.pose.position.x, whose last parts are a name of several words.
func (h heading) endsWith(name string) bool {
	tail := strings.ReplaceAll(name, " ", ".")
	return tail != name && strings.HasSuffix(strings.ReplaceAll(strings.ToLower(h.name), "/", "."), "."+tail)
}
