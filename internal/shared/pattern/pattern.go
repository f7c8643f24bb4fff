// Package pattern reads ranges from any line of text by a pattern such as "{anchor},{range}", and proposes one for unknown text.
package pattern

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/spelling"
)

// maxLength is the longest pattern, in bytes. Matching takes time in proportion to it and to the line.
const maxLength = 512

// field is what a pattern may have in braces.
type field string

const (
	anchorField field = "anchor"
	rangeField  field = "range"
	tagField    field = "tag"
	timeField   field = "time"
	powerField  field = "power"
	skipField   field = "_"
)

var fieldNames = []string{string(anchorField), string(rangeField), string(tagField), string(timeField), string(powerField), string(skipField)}

// unit converts to metres as value × times / over. Dividing gives 1234 mm exactly the value of 1.234 m.
type unit struct{ times, over float64 }

var units = map[string]unit{"m": {1, 1}, "dm": {1, 10}, "cm": {1, 100}, "mm": {1, 1000}, "ft": {3048, 10000}, "in": {254, 10000}}

// Pattern is a compiled pattern. It is safe for concurrent use.
type Pattern struct {
	expression *regexp.Regexp
	// fields are those of the expression's groups, and around has the text before, between and after them.
	fields []field
	around []string
	unit   unit
	// landmark is the longest word or sign that every match has in it.
	landmark []byte
}

// ErrUnit marks a fault of the unit, and not of the pattern.
var ErrUnit = errors.New("is not a unit; use m, cm, mm, dm, ft or in")

// Compile checks a pattern. With no unit, ranges are in the one that the pattern has after {range}, or else in metres.
func Compile(text, unitName string) (*Pattern, error) {
	p := &Pattern{}
	if err := cmp.Or(p.split(text), p.check()); err != nil {
		return nil, err
	}
	var known bool
	if p.unit, known = units[cmp.Or(strings.ToLower(unitName), p.unitAfter(slices.Index(p.fields, rangeField)), "m")]; !known {
		return nil, fmt.Errorf("%.20q %w", unitName, ErrUnit)
	}
	var expression strings.Builder
	for i, text := range p.around {
		expression.WriteString(p.literal(i))
		if i < len(p.fields) {
			expression.WriteString("(" + p.syntax(i) + ")")
		}
		for word := range strings.FieldsSeq(text) {
			if len(word) > len(p.landmark) {
				p.landmark = []byte(word)
			}
		}
	}
	var err error
	p.expression, err = regexp.Compile(expression.String())
	return p, err
}

// MustCompile is Compile for a pattern that is part of the program.
func MustCompile(text, unitName string) *Pattern {
	p, err := Compile(text, unitName)
	if err != nil {
		panic(err)
	}
	return p
}

// braced finds a word after a brace. Any other brace, such as JSON has, stands for itself.
var braced = lazy.Regexp(`\{\s*(\w*)\s*(\})?`)

func (p *Pattern) split(text string) error {
	if len(text) > maxLength || !utf8.ValidString(text) {
		return fmt.Errorf("is not text of at most %d bytes; it need cover only the part of a line that has one range", maxLength)
	}
	// A tab is hard to type in a shell.
	text, start := strings.ReplaceAll(strings.TrimSpace(text), `\t`, " "), 0
	for _, at := range braced().FindAllStringSubmatchIndex(text, -1) {
		name, closed := strings.ToLower(text[at[2]:at[3]]), at[4] >= 0
		switch known := slices.Contains(fieldNames, name); {
		case known && closed:
			p.around, p.fields, start = append(p.around, text[start:at[0]]), append(p.fields, field(name)), at[1]
		case known && !strings.HasPrefix(text[at[1]:], ":"):
			return fmt.Errorf("has {%s with no closing brace; add one", name)
		case closed:
			advice := "use {anchor}, {range}, {tag}, {time}, {power}, or {_} for a value to pass over"
			if meant, near := spelling.Closest(name, fieldNames); near {
				advice = fmt.Sprintf("did you mean {%s}?", meant)
			}
			return fmt.Errorf("has the unknown field {%s}; %s", name, advice)
		}
	}
	p.around = append(p.around, text[start:])
	return nil
}

func (p *Pattern) count(f field) (n int) {
	for _, other := range p.fields {
		if other == f {
			n++
		}
	}
	return n
}

func (p *Pattern) check() error {
	for i := 1; i < len(p.fields); i++ {
		if p.around[i] == "" {
			return fmt.Errorf("has nothing between {%s} and {%s}, so it cannot tell where one ends; put in what separates them", p.fields[i-1], p.fields[i])
		}
	}
	ranges := p.count(rangeField)
	if ranges == 0 {
		return errors.New(`has no {range}; copy a line, and put {anchor} and {range} in place of their values, as in "{anchor},{range}"`)
	}
	for _, f := range []field{anchorField, powerField} {
		if n := p.count(f); n > 0 && n != ranges {
			return fmt.Errorf("has %d of {%s} for %d of {range}; give each range one, or none any", n, f, ranges)
		}
	}
	for _, f := range []field{tagField, timeField} {
		if p.count(f) > 1 {
			return fmt.Errorf("has {%s} more than once; put {_} for the others", f)
		}
	}
	return nil
}

// wordAfter is the letters that follow a field.
func (p *Pattern) wordAfter(i int) string {
	text := strings.TrimSpace(p.around[i+1])
	return text[:len(text)-len(strings.TrimLeftFunc(text, unicode.IsLetter))]
}

// unitAfter names the unit of length that follows a field, or is empty.
func (p *Pattern) unitAfter(i int) string {
	if _, known := units[p.wordAfter(i)]; known {
		return p.wordAfter(i)
	}
	return ""
}

// literal is the expression of the text before a field. A space stands for any white space, or for none where a sign
// separates things already. Devices pad their numbers, so any field may have blanks before it.
func (p *Pattern) literal(i int) string {
	words := strings.Fields(p.around[i])
	if len(words) == 0 && i > 0 && i < len(p.fields) {
		return `\s+`
	}
	for j := range words {
		words[j] = regexp.QuoteMeta(words[j])
	}
	expression := strings.Join(words, `\s*`)
	if expression == "" {
		return ""
	}
	if i > 0 {
		expression = blanks(p.fields[i-1], p.around[i], utf8.DecodeRuneInString, strings.TrimLeftFunc) + expression
	}
	if i < len(p.fields) {
		expression += blanks(p.fields[i], p.around[i], utf8.DecodeLastRuneInString, strings.TrimRightFunc)
	}
	return expression
}

// blanks is the white space between a field and one edge of the text beside it. Only that keeps an ID apart from a word.
func blanks(f field, text string, edge func(string) (rune, int), trim func(string, func(rune) bool) string) string {
	trimmed := trim(text, unicode.IsSpace)
	if r, _ := edge(trimmed); trimmed != text && isWordPart(r) && (f == anchorField || f == tagField) {
		return `\s+`
	}
	return `\s*`
}

func isWordPart(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' }

const (
	numberSyntax = `[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?`
	timeSyntax   = `(?:\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?|\d+(?:\.\d+)?`
)

// syntax is the expression of a field. An ID may have colons and hyphens in it, unless one is what ends it.
func (p *Pattern) syntax(i int) string {
	beside := p.around[i] + p.around[i+1]
	id := `[\pL\d_]+`
	if !strings.Contains(beside, "-") {
		id += `(?:-[\pL\d_]+)*`
	}
	if !strings.HasPrefix(p.around[i+1], ":") {
		id = `[[:xdigit:]]{2}(?::[[:xdigit:]]{2})+|` + id
	}
	switch p.fields[i] {
	case rangeField, powerField:
		return numberSyntax
	case timeField:
		return timeSyntax
	case skipField:
		return numberSyntax + "|" + id + "|" + timeSyntax
	}
	return id
}
