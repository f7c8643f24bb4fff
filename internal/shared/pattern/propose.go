package pattern

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

const (
	// SampleSize is all that Propose looks at, in bytes.
	SampleSize = 16 << 10
	// leastLines is how many lines must be alike.
	leastLines = 3
	shownLines = 3
)

// Proposal is a pattern that reads some text. Only its user can tell whether it reads the right numbers.
type Proposal struct {
	// Lines are some of the text's, fit to print.
	Lines []string
	// Pattern is empty if none was found. Unit is empty unless the numbers seem not to be metres and the text does not say.
	Pattern, Unit string
	// Matched counts the lines that it reads, and First is what it makes of the first of them.
	Matched int
	First   obs.Ranges
}

// Propose looks for lines that are alike and have a range in them. It reports false unless the text is lines with numbers.
func Propose(text []byte) (Proposal, bool) {
	lines := numberedLines(text[:min(len(text), SampleSize)])
	if len(lines) == 0 {
		return Proposal{}, false
	}
	best, most := Proposal{Lines: lines[:min(len(lines), shownLines)]}, 0
	for _, f := range families(lines) {
		proposal, score := f.propose()
		if score*len(f.lines) > most {
			best, most = proposal, score*len(f.lines)
		}
	}
	return best, true
}

// String shows the lines, and the flags that would read them.
func (p Proposal) String() string {
	text := "It has lines such as:\n"
	for _, line := range p.Lines {
		text += fmt.Sprintf("    %.200s\n", line)
	}
	if p.Pattern == "" {
		return text + "If they hold ranges, give a pattern: a piece of a line with {anchor} and {range} in place of their values, as in --pattern '{anchor},{range}'"
	}
	flags := "--pattern '" + strings.ReplaceAll(p.Pattern, "'", `'\''`) + "'"
	if p.Unit != "" {
		flags += " --unit " + p.Unit
	}
	to := "an anchor that it does not name"
	if id := p.First[0].Anchor; id != "" {
		to = fmt.Sprintf("anchor %q", id)
	}
	return text + fmt.Sprintf("If the first means %g m to %s, read them with:\n    %s", p.First[0].Metres, to, flags)
}

var colourCode = lazy.Regexp("\x1b\\[[\\d;]*m")

// numberedLines returns the printable lines that have a digit, or nothing if they are a chance find in binary data.
func numberedLines(text []byte) (lines []string) {
	printable := 0
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		line = colourCode().ReplaceAll(line, nil)
		if utf8.Valid(line) && !bytes.ContainsFunc(line, func(r rune) bool { return !unicode.IsPrint(r) && r != '\t' }) {
			if printable += len(line); bytes.ContainsAny(line, "0123456789") && !wire.IsBootText(line) {
				lines = append(lines, strings.TrimSpace(string(line)))
			}
		}
	}
	if 3*printable < len(text) {
		return nil
	}
	return lines
}

// family is lines that have the same signs between their words and numbers.
type family struct {
	lines   []string
	columns []column
}

// column is the words or numbers at one place in a family's lines.
type column struct {
	before string
	values []string
}

// token is a time, an address, a number with any unit that is joined to it, or a word.
var token = lazy.Regexp(`[[:xdigit:]]{2}(?::[[:xdigit:]]{2}){2,}(?:\.\d+)?|(-?\d+\.\d+|-?\d+)(mm|cm|ms|m|dBm)\b|-?\d+\.\d+|-\d+\b|[\pL\d_]+`)

// families groups lines, the largest family first.
func families(lines []string) []*family {
	byShape := map[string]*family{}
	for _, line := range lines {
		var befores, values []string
		end := 0
		for _, at := range token().FindAllStringSubmatchIndex(line, -1) {
			befores, end = append(befores, squeeze(line[end:at[0]])), at[1]
			if at[2] < 0 {
				values = append(values, line[at[0]:at[1]])
			} else {
				befores, values = append(befores, ""), append(values, line[at[2]:at[3]], line[at[4]:at[5]])
			}
		}
		shape := strings.ReplaceAll(strings.Join(befores, "\n")+"\n"+line[end:], " ", "")
		if byShape[shape] == nil {
			byShape[shape] = &family{columns: make([]column, len(values))}
		}
		f := byShape[shape]
		f.lines = append(f.lines, line)
		for i, value := range values {
			f.columns[i] = column{cmp.Or(f.columns[i].before, befores[i]), append(f.columns[i].values, value)}
		}
	}
	return slices.SortedFunc(maps.Values(byShape), func(a, b *family) int {
		return cmp.Or(cmp.Compare(len(b.lines), len(a.lines)), strings.Compare(a.lines[0], b.lines[0]))
	})
}

var whiteSpace = lazy.Regexp(`\s+`)

func squeeze(text string) string { return whiteSpace().ReplaceAllString(text, " ") }

func (c column) distinct() int { return len(slices.Compact(slices.Sorted(slices.Values(c.values)))) }

// numbers returns the column's values if nearly all are numbers.
func (c column) numbers() (numbers []float64) {
	for _, value := range c.values {
		if number, err := strconv.ParseFloat(value, 64); err == nil && strings.Trim(value, "-.0123456789") == "" {
			numbers = append(numbers, number)
		}
	}
	if 10*len(numbers) < 9*len(c.values) {
		return nil
	}
	return numbers
}

func (c column) hasDecimals() bool {
	return slices.ContainsFunc(c.values, func(value string) bool { return strings.Contains(value, ".") })
}

// counts reports whether the column goes up from line to line, as a time or a round's number does.
func (c column) counts() bool {
	numbers := c.numbers()
	return len(numbers) > 5 && slices.IsSorted(numbers) && numbers[0] < numbers[len(numbers)-1]
}

// word is the text that every line has at a place, in lower case, or "".
func (f *family) word(i int) string {
	if i < 0 || i >= len(f.columns) || f.columns[i].distinct() > 1 {
		return ""
	}
	return strings.ToLower(f.columns[i].values[0])
}

var (
	rangeWord  = lazy.Regexp(`rang|dist|^(?:d|r|dis)$`)
	otherWord  = lazy.Regexp(`rssi|power|seq|time|count|temp|volt|angle|azimuth|^(?:[xyz]|n|t|id|addr|tag)$`)
	otherUnit  = lazy.Regexp(`^(?:dbm|db|hz|ms|us|s|v|deg)$`)
	anchorWord = lazy.Regexp(`anchor|anc|from|addr|peer|node|mac|id|^an?$`)
	tagWord    = lazy.Regexp(`^(?:tag|tid)`)
)

// rangeScore weighs the signs that a column holds ranges.
func (f *family) rangeScore(i int) (score int) {
	c := f.columns[i]
	numbers := c.numbers()
	if numbers == nil || median(numbers) <= 0 || median(numbers) > 1e6 || otherUnit().MatchString(f.word(i+1)) {
		return 0
	}
	_, hasUnit := units[f.word(i+1)]
	named := rangeWord().MatchString(f.word(i-1)) || f.unitBefore(i) != ""
	if !named && !hasUnit && (otherWord().MatchString(f.word(i-1)) || c.counts() || c.distinct() == 1) {
		return 0
	}
	if hasUnit || named {
		score += 4
	}
	if c.hasDecimals() {
		score += 2
	} else if median(numbers) > 30 && 4*c.distinct() > min(len(numbers), 20) {
		score++
	}
	return score
}

// unitBefore is the unit in a label such as distance[cm] or D_cm.
func (f *family) unitBefore(i int) string {
	label := f.word(i - 1)
	if name := label[strings.LastIndexByte(label, '_')+1:]; (name == "cm" || name == "mm") && (name != label || rangeWord().MatchString(f.word(i-2))) {
		return name
	}
	return ""
}

func median(numbers []float64) float64 { return slices.Sorted(slices.Values(numbers))[len(numbers)/2] }

// isID reports whether a column could name a node: it takes a few values over and over, or is one that has a digit or a label.
func (f *family) isID(i int) bool {
	c := f.columns[i]
	if c.hasDecimals() || c.counts() || otherUnit().MatchString(f.word(i+1)) || strings.HasPrefix(c.values[0], "-") {
		return false
	}
	if c.distinct() == 1 {
		return strings.ContainsAny(c.values[0], "0123456789")
	}
	return 2*c.distinct() <= len(c.values) || len(c.values) < 12
}

// anchorOf returns the column, between two others, that names the anchor of a range, or -1.
// It prefers one that varies, then one with a label, then the nearest before the range.
func (f *family) anchorOf(metres, after, before int) int {
	best, most := -1, 0
	for i := after + 1; i < before; i++ {
		if i == metres || !f.isID(i) || tagWord().MatchString(f.word(i-1)) {
			continue
		}
		score := 100 - 2*max(metres-i, 2*(i-metres))
		if f.columns[i].distinct() > 1 {
			score += 200
		}
		if anchorWord().MatchString(f.word(i - 1)) {
			score += 100
		}
		if score > most {
			best, most = i, score
		}
	}
	return best
}

// propose returns the shortest pattern that reads the family's ranges and nothing else in its lines, and how sure it is.
func (f *family) propose() (Proposal, int) {
	var ranges []int
	score := 1
	for i := range f.columns {
		if s := f.rangeScore(i); s > score {
			ranges, score = []int{i}, s
		} else if s == score {
			ranges = append(ranges, i)
		}
	}
	if len(ranges) == 0 || len(f.lines) < leastLines {
		return Proposal{}, 0
	}
	fields := f.assign(ranges)
	places := slices.Sorted(maps.Keys(fields))
	first, last := places[0], places[len(places)-1]
	spans := [][2]int{{first, last}, {0, len(f.columns) - 1}}
	if len(ranges) > 1 && fields[first] == anchorField { // the first pair stands for all
		spans = slices.Insert(spans, 0, [2]int{first, ranges[0]})
	} else if label := f.word(first - 1); label != "" && !strings.ContainsAny(label, "0123456789") {
		spans = slices.Insert(spans, 0, [2]int{first - 1, last})
	}
	for _, span := range spans {
		if proposal := f.try(f.write(fields, span[0], span[1]), ranges); 10*proposal.Matched >= 9*len(f.lines) {
			return proposal, score
		}
	}
	return Proposal{}, 0
}

// assign gives the ranges their anchors, if all have one, and finds any tag.
func (f *family) assign(ranges []int) map[int]field {
	fields, anchors := map[int]field{}, map[int]field{}
	for n, metres := range ranges {
		after, before := -1, metres
		if n > 0 {
			after = ranges[n-1]
		} else if len(ranges) == 1 {
			before = len(f.columns)
		}
		fields[metres], anchors[f.anchorOf(metres, after, before)] = rangeField, anchorField
	}
	if _, lacking := anchors[-1]; !lacking {
		maps.Copy(fields, anchors)
	}
	for i, c := range f.columns {
		if fields[i] == "" && c.distinct() > 1 && f.isID(i) && (tagWord().MatchString(f.word(i-1)) || strings.HasPrefix(c.values[0], "T")) {
			fields[i] = tagField
			break
		}
	}
	return fields
}

// write spells out some columns, and any unit after them.
func (f *family) write(fields map[int]field, first, last int) string {
	if _, hasUnit := units[f.word(last+1)]; hasUnit {
		last++
	}
	var text strings.Builder
	for i := first; i <= last; i++ {
		c := f.columns[i]
		if i > first {
			text.WriteString(c.before)
		}
		if name := fields[i]; name != "" {
			text.WriteString("{" + string(name) + "}")
		} else if c.distinct() > 1 || c.numbers() != nil {
			text.WriteString("{_}")
		} else {
			text.WriteString(c.values[0])
		}
	}
	return text.String()
}

// try counts the lines from which a pattern reads just their ranges.
func (f *family) try(text string, ranges []int) Proposal {
	proposal := Proposal{Pattern: text, Unit: f.likelyUnit(ranges[0])}
	p, err := Compile(text, proposal.Unit)
	if err != nil {
		return Proposal{}
	}
	for _, line := range f.lines {
		var read obs.Ranges
		p.NewReader().Read([]byte(line), func(o obs.Observation) { read = append(read, o.Value.(obs.Ranges)...) })
		if len(read) != len(ranges) {
			continue
		}
		if proposal.Matched++; proposal.First == nil {
			proposal.First = read
		}
		if len(proposal.Lines) < shownLines {
			proposal.Lines = append(proposal.Lines, line)
		}
	}
	return proposal
}

// likelyUnit goes by a typical range being a few metres.
func (f *family) likelyUnit(i int) string {
	_, stated := units[f.word(i+1)]
	switch typical := median(f.columns[i].numbers()); {
	case stated:
		return ""
	case f.unitBefore(i) != "":
		return f.unitBefore(i)
	case typical > 1500:
		return "mm"
	case typical > 50 || !f.columns[i].hasDecimals():
		return "cm"
	}
	return ""
}
