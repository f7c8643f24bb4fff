package yamlfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/textfile"
)

// node is a YAML value with its aliases resolved and its scalars as they were typed.
type node struct {
	kind nodeKind
	line int
	text string
	// key is set on the children of a mapping, and keyLine with it.
	key      string
	keyLine  int
	children []node
	// merged marks a child that came by "<<", which the mapping's own keys override.
	merged bool
	// bare marks a scalar with no quotes.
	bare bool
	// origin is the place, from 1, that the child of an edited node had before. A new one has 0.
	origin int
}

type nodeKind uint8

const (
	null nodeKind = iota
	scalar
	list
	mapping
)

// syntaxError quotes nothing of the file, because the line at fault may hold a password.
type syntaxError struct {
	line    int
	message string
}

func (e *syntaxError) Error() string { return e.message }

// syntaxAdvice rewords the parser's messages. The first row whose phrase is in the message applies.
var syntaxAdvice = []struct{ phrase, advice string }{
	{"quoted text", "a quote is not closed; add the closing quote"},
	{"escape", `a backslash between double quotes starts an escape; use single quotes, as in 'C:\site'`},
	{"']'", "a list in [ ] is not closed, or lacks a comma"},
	{"'}'", "a group in { } is not closed, or lacks a comma; put quotes around a value that has a comma or a bracket"},
	{"flow map", "a group in { } is not closed, or lacks a comma; put quotes around a value that has a comma or a bracket"},
	{"tab", "a tab is out of place; indent with spaces"},
	{"\t", "a tab is out of place; indent with spaces"},
	{"reserved", "a value starts with a character that YAML reserves; put the value in quotes"},
	{"", `this is not valid YAML; check the indentation of this line and the one above, that each key has a colon and a space after it, and that a value with ": " in it is in quotes`},
}

func parseYAML(text string) (node, *syntaxError) {
	text, images := setAsideImages(text)
	if len(text) > maxParsed {
		return node{}, &syntaxError{1 + strings.Count(text[:maxParsed], "\n"),
			fmt.Sprintf("the file has over %d MB that is no floor plan, which is more than any configuration; check that it is the right one", maxParsed>>20)}
	}
	tokens := lexer.Tokenize(text)
	if fault := checkShape(tokens); fault != nil {
		return node{}, fault
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return node{}, reword(err)
	}
	c := converter{anchors: map[string]node{}, images: images}
	var root node
	for _, document := range file.Docs {
		if _, directive := document.Body.(*ast.DirectiveNode); directive {
			continue
		}
		body := c.convert(document.Body)
		if body.kind != null && root.kind != null {
			c.fail(body.line, `a second document starts here; delete the "---" above it`)
		} else if body.kind != null {
			root = body
		}
	}
	return root, c.err
}

func reword(err error) *syntaxError {
	reworded, message := &syntaxError{line: 1}, ""
	if located, ok := errors.AsType[yaml.Error](err); ok && located.GetToken() != nil {
		reworded.line, message = located.GetToken().Position.Line, located.GetMessage()
	}
	for _, row := range syntaxAdvice {
		if strings.Contains(message, row.phrase) {
			reworded.message = row.advice
			break
		}
	}
	return reworded
}

type converter struct {
	anchors map[string]node
	images  *strings.Replacer
	// merged counts the keys that "<<" has offered.
	merged int
	err    *syntaxError
}

func (c *converter) fail(line int, message string) {
	if c.err == nil {
		c.err = &syntaxError{line, message}
	}
}

func (c *converter) convert(from ast.Node) node {
	if from == nil || from.GetToken() == nil {
		return node{}
	}
	n := node{line: from.GetToken().Position.Line}
	switch from := from.(type) {
	case *ast.NullNode:
		if from.Token.Type == token.NullType {
			n.text = from.Token.Value
		}
	case *ast.MappingNode:
		n.kind = mapping
		for _, pair := range from.Values {
			n.children = c.appendPair(n.children, pair)
		}
	case *ast.MappingValueNode:
		n.kind, n.children = mapping, c.appendPair(nil, from)
	case *ast.SequenceNode:
		n.kind = list
		for _, item := range from.Values {
			n.children = append(n.children, c.convertItem(item, from.IsFlowStyle))
		}
	case *ast.AnchorNode:
		n = c.convert(from.Value)
		c.anchors[from.Name.GetToken().Value] = n
	case *ast.AliasNode:
		target, defined := c.anchors[from.Value.GetToken().Value]
		if !defined {
			c.fail(n.line, "a value that starts with * refers to an & above, and there is none; put the value in quotes")
		}
		return target
	case *ast.TagNode:
		if !strings.HasPrefix(from.Start.Value, "!!") {
			c.fail(n.line, "a value that starts with ! is a YAML tag, and skewd has none; put the value in quotes")
		}
		return c.convert(from.Value)
	case *ast.MappingKeyNode:
		return c.convert(from.Value)
	case *ast.LiteralNode:
		n.kind, n.text = scalar, strings.TrimRight(from.Value.Value, "\n")
	default:
		n.kind, n.text, n.bare = scalar, from.GetToken().Value, from.GetToken().Indicator != token.QuotedScalarIndicator
	}
	if strings.Contains(n.text, standInMark) {
		n.text = c.images.Replace(n.text)
	}
	return n
}

// convertItem mends a fault of the parser: within { }, it splits a list's item such as host:1883 at the colon, as if a space followed.
func (c *converter) convertItem(item ast.Node, inline bool) node {
	n := c.convert(item)
	if split, ok := item.(*ast.MappingNode); ok && inline && !split.IsFlowStyle && len(n.children) == 1 && n.children[0].bare {
		pair := split.Values[0]
		key, value := pair.Key.GetToken(), pair.Value.GetToken()
		if key.Indicator != token.QuotedScalarIndicator && !strings.HasSuffix(pair.Start.Origin, " ") && strings.HasPrefix(value.Origin, value.Value) {
			return node{kind: scalar, line: n.line, text: n.children[0].key + ":" + n.children[0].text, bare: true}
		}
	}
	return n
}

func (c *converter) appendPair(children []node, pair *ast.MappingValueNode) []node {
	key, value := c.convert(pair.Key), c.convert(pair.Value)
	if !pair.Key.IsMergeKey() || c.err != nil {
		value.key, value.keyLine, value.merged = textfile.Composed(key.text), key.line, false
		return append(children, value)
	}
	sources := []node{value}
	if value.kind == list {
		sources = value.children
	}
	given := map[string]bool{}
	for _, child := range children {
		given[child.key] = true
	}
	for _, source := range sources {
		if c.merged += len(source.children) + len(children); source.kind != mapping {
			c.fail(key.line, `"<<" merges groups of keys; give it one, such as *defaults`)
		} else if c.merged > maxValues {
			c.fail(key.line, `"<<" merges more keys than any configuration has`)
			break
		}
		for _, child := range source.children {
			if !given[child.key] {
				child.merged, given[child.key] = true, true
				children = append(children, child)
			}
		}
	}
	return children
}

var (
	indentation = lazy.Regexp(`(?m)^[ \t\x{A0}]+(?:-[\t\x{A0}]+)?`)
	afterColon  = lazy.Regexp(`(?m)^([^"'#:\n]*:)[\t\x{A0}]+`)
)

// expandTabs indents with spaces only, as YAML demands, setting tabs at the given width.
// No-break spaces, which come with text copied from a web page, become plain ones.
func expandTabs(text string, width int) string {
	if !strings.ContainsAny(text, "\t\u00A0") {
		return text
	}
	return indentation().ReplaceAllStringFunc(afterColon().ReplaceAllString(text, "$1 "), func(indent string) string {
		var spaces []byte
		for _, r := range indent {
			switch r {
			case '-':
				spaces = append(spaces, '-')
			case '\t':
				spaces = append(spaces, strings.Repeat(" ", width-len(spaces)%width)...)
			default:
				spaces = append(spaces, ' ')
			}
		}
		return string(spaces)
	})
}
