package yamlfile

import (
	"fmt"
	"strings"

	"github.com/goccy/go-yaml/token"

	"skewd/positioning/obs"
)

// The YAML parser's time and memory grow with the square of a file's depth, of its keys' length and of the entries
// in one group. These bounds are each well above a site at its limits.
const (
	maxMarks     = 250_000
	maxParsed    = 4 << 20 // bytes, without floor plans
	maxDepth     = 32
	maxKeyLength = 1024 // bytes
	maxEntries   = 2 * obs.MaxTags
)

// checkLength counts the marks that can start a value, before any memory is spent on them.
func checkLength(text string) *syntaxError {
	marks, number := 0, 0
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "data:image/") // a floor plan is one value, whatever is in it
		marks++
		for _, c := range []byte(line) {
			if strings.IndexByte(",:[]{}-?&!*\"'", c) >= 0 {
				marks++
			}
		}
		if marks > maxMarks {
			return &syntaxError{number, "the file has more lines and values than any configuration; check that it is the right one"}
		}
	}
	return nil
}

// group is a list or mapping that is open. One in brackets has no column.
type group struct{ column, entries int }

// checkShape refuses what would be slow to parse.
func checkShape(tokens token.Tokens) *syntaxError {
	var open []group
	brackets := 0
	enterBlock := func(column int) {
		for len(open) > 0 && open[len(open)-1].column > column {
			open = open[:len(open)-1]
		}
		if len(open) == 0 || open[len(open)-1].column < column {
			open = append(open, group{column: column})
		}
		open[len(open)-1].entries++
	}
	for i, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			open, brackets = append(open, group{}), brackets+1
		case token.SequenceEndType, token.MappingEndType:
			if brackets > 0 {
				open, brackets = open[:len(open)-1], brackets-1
			}
		case token.CollectEntryType:
			if brackets > 0 {
				open[len(open)-1].entries++
			}
		case token.SequenceEntryType, token.MappingKeyType, token.MappingValueType:
			start := t
			if t.Type == token.MappingValueType && i > 0 {
				start = tokens[i-1]
			}
			switch {
			case len(start.Value) > maxKeyLength:
				return &syntaxError{t.Position.Line, fmt.Sprintf("a key is longer than %d bytes; check that this is the right file", maxKeyLength)}
			case brackets == 0:
				enterBlock(start.Position.Column)
			case t.Type != token.MappingValueType:
				open[len(open)-1].entries += maxEntries / maxDepth // each of these may nest, and none belongs in brackets
			}
		}
		if len(open) > maxDepth {
			return &syntaxError{t.Position.Line, fmt.Sprintf("lists and groups are nested more than %d deep, which no configuration needs", maxDepth)}
		} else if len(open) > 0 && open[len(open)-1].entries > maxEntries {
			return &syntaxError{t.Position.Line, fmt.Sprintf("a list or group has more than %d entries; divide the site into several", maxEntries)}
		}
	}
	return nil
}
