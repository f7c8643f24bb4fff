package yamlfile

import (
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/token"

	"skewd/internal/shared/lazy"
)

var (
	word = lazy.Regexp(`^[A-Za-z/][\w./-]*$`)
	// reserved are the words that some reader of YAML takes for no text.
	reserved = lazy.Regexp(`^(?i:null|true|false|yes|no|on|off|y|n)$`)
	// plain is what needs no quotes between brackets.
	plain = lazy.Regexp(`^-?[\w./+][\w./+-]*$`)
	// filler is a line with no value on it, and dash one that starts an item of a list.
	filler = lazy.Regexp(`^(\s*(#.*)?|---\s*(#.*)?|%.*)$`)
	dash   = lazy.Regexp(`^ *-( |$)`)
	// opener is a line whose value is all on the lines below.
	opener = lazy.Regexp(`^[^#\[{]*(:|^ *-)\s*(\s#.*)?$`)
)

func isWord(text string) bool { return word().MatchString(text) && !reserved().MatchString(text) }

func indentOf(line string) string { return line[:len(line)-len(strings.TrimLeft(line, " "))] }

func linesOf(text string) []string {
	if text == "" {
		return nil
	}
	return strings.Split(strings.TrimSuffix(text, "\n"), "\n")
}

// rewriteLines changes only the entries that differ.
func rewriteLines(text string, old, want node) string {
	lines, _ := rewriteBlock(linesOf(text), old, want)
	return strings.Join(append(lines, ""), "\n")
}

// rewriteWhole keeps nothing of the layout, and puts the comments first.
func rewriteWhole(text string, _, want node) string {
	lines := commentsIn(linesOf(text))
	for _, child := range want.children {
		lines = append(lines, render(child, "", false)...)
	}
	return strings.Join(append(lines, ""), "\n")
}

// entry is the lines of one key or item, and the comments and blank lines above them.
type entry struct{ above, lines []string }

// splitBlock cuts lines into entries by their indentation. below is what follows the last.
func splitBlock(lines []string, isList bool) (entries []entry, below []string) {
	for _, line := range lines {
		switch {
		case filler().MatchString(line):
			below = append(below, line)
			continue
		case entries == nil, indentOf(line) == indentOf(entries[0].lines[0]) && dash().MatchString(line) == isList && strings.IndexAny(strings.TrimSpace(line), "]}") != 0:
			entries = append(entries, entry{below, []string{line}})
		default:
			last := &entries[len(entries)-1]
			last.lines = append(append(last.lines, below...), line)
		}
		below = nil
	}
	return entries, below
}

// rewriteBlock edits a mapping or list, and reports false unless that is written with each entry on lines of its own.
func rewriteBlock(lines []string, old, want node) (out []string, ok bool) {
	isList := want.kind == list
	entries, below := splitBlock(lines, isList)
	if len(entries) != len(old.children) || slices.ContainsFunc(old.children, func(child node) bool { return child.merged }) {
		return nil, false
	}
	indent := ""
	if len(entries) > 0 {
		first := entries[0].lines[0]
		if indent = indentOf(first); old.kind != want.kind || dash().MatchString(first) != isList || strings.IndexAny(first[len(indent):], "[{*&") == 0 {
			return nil, false
		}
	}
	// The comments of an entry that is gone stay in their place.
	passed := 0
	passTo := func(end int) {
		for ; passed < end; passed++ {
			if e := entries[passed]; !slices.ContainsFunc(want.children, func(child node) bool { return child.origin == passed+1 }) {
				out = append(append(out, e.above...), indented(indent, commentsIn(e.lines))...)
			}
		}
	}
	for i, child := range want.children {
		if child.origin > 0 {
			passTo(child.origin)
			e := entries[child.origin-1]
			out = append(append(out, e.above...), rewriteEntry(e.lines, old.children[child.origin-1], child, isList)...)
			continue
		}
		if !slices.ContainsFunc(want.children[i:], func(later node) bool { return later.origin > 0 }) {
			passTo(len(entries))
			out, below = append(out, below...), nil
		}
		out = append(out, render(child, indent, isList)...)
	}
	passTo(len(entries))
	return append(out, below...), true
}

func rewriteEntry(lines []string, old, want node, isItem bool) []string {
	indent := indentOf(lines[0])
	switch {
	case same(old, want):
		return lines
	case len(old.children) == 0 || len(want.children) == 0:
	case opener().MatchString(lines[0]) && (!isItem || !strings.Contains(lines[0], ":")):
		if inner, ok := rewriteBlock(lines[1:], old, want); ok {
			return append(lines[:1:1], inner...)
		}
	case isItem && want.kind == mapping:
		// Without its dash, the item is a mapping like any other.
		if inner, ok := rewriteBlock(append([]string{strings.Replace(lines[0], "-", " ", 1)}, lines[1:]...), old, want); ok {
			first := slices.IndexFunc(inner, func(line string) bool { return !filler().MatchString(line) })
			inner[first] = indent + "-" + inner[first][len(indent)+1:]
			return inner
		}
	}
	fresh, comments := render(want, indent, isItem), commentsIn(lines)
	if len(comments) > 0 {
		if value, trailing := strings.CutSuffix(strings.TrimRight(lines[0], " "), comments[0]); trailing {
			fresh[0] += value[len(strings.TrimRight(value, " ")):] + comments[0]
			comments = comments[1:]
		}
	}
	return append(indented(indent, comments), fresh...)
}

func commentsIn(lines []string) (comments []string) {
	for _, t := range lexer.Tokenize(strings.Join(lines, "\n") + "\n") {
		if t.Type == token.CommentType {
			comments = append(comments, strings.TrimRight("#"+t.Value, " "))
		}
	}
	return comments
}

func indented(indent string, lines []string) []string {
	for i := range lines {
		lines[i] = indent + lines[i]
	}
	return lines
}

// render writes an entry as the manual does: a list of groups, or a group of groups, has a line for each, and all else one line.
func render(n node, indent string, isItem bool) []string {
	if isItem {
		return []string{indent + "- " + flow(n)}
	}
	lines := []string{indent + quoted(n.key, isWord(n.key)) + ":"}
	if !slices.ContainsFunc(n.children, func(child node) bool { return child.kind == mapping }) {
		return []string{lines[0] + " " + flow(n)}
	}
	for _, child := range n.children {
		lines = append(lines, render(child, indent+"  ", n.kind == list)...)
	}
	return lines
}

func flow(n node) string {
	parts := make([]string, len(n.children))
	for i, child := range n.children {
		if parts[i] = flow(child); n.kind == mapping {
			parts[i] = quoted(child.key, isWord(child.key)) + ": " + parts[i]
		}
	}
	switch n.kind {
	case mapping:
		return "{" + strings.Join(parts, ", ") + "}"
	case list:
		return "[" + strings.Join(parts, ", ") + "]"
	case null:
		if n.text == "" {
			return "null"
		}
		return n.text // which may be an ID
	}
	return quoted(n.text, n.bare && plain().MatchString(n.text))
}

func quoted(text string, bare bool) string {
	if bare {
		return text
	}
	return strconv.Quote(text)
}
