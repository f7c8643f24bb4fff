// Package yamlfile reads the YAML that people write into structs, forgivingly, and gives each problem its line and a remedy.
package yamlfile

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"skewd/internal/shared/broker"
)

const (
	// maxValues bounds the work on a file whose aliases multiply.
	maxValues = 1 << 19
	// maxProblems is where reading stops, since advice on an unknown key is slow to find.
	maxProblems = 200
)

// Decoder fills the structs from YAML, and remembers where each key was given.
type Decoder struct {
	Problems
	root reflect.Type
	// source is the file or flag being read, and dir is what its relative paths start from.
	source, dir string
	values      int
	// text is the file with its tabs expanded, and tree what that was parsed to.
	text string
	tree node
}

// NewDecoder starts with no file, for the schema T.
func NewDecoder[T any]() *Decoder {
	return &Decoder{root: reflect.TypeFor[T](), Problems: Problems{Places: map[string]Place{}}}
}

// refusef records a fault on a line. Later checks of the key are then pointless, and are not reported.
func (d *Decoder) refusef(key string, line int, format string, args ...any) {
	d.found = append(d.found, problem{key: key, message: fmt.Sprintf(format, args...), at: d.placeAt(line), unread: key})
}

func (d *Decoder) placeAt(line int) Place {
	if d.source == commandLine {
		line = 0
	}
	return Place{d.source, line, d.dir}
}

// decode never quotes a value in a fault: a slip of indentation can put a password anywhere.
func (d *Decoder) decode(n node, into reflect.Value, key string) {
	if d.values++; d.values >= maxValues || len(d.found) >= maxProblems {
		if d.values == maxValues {
			d.refusef("", n.line, "the file has more than %d values", maxValues)
		}
		return
	}
	line := n.line
	if n.keyLine > 0 {
		line = n.keyLine
	}
	d.Places[key] = d.placeAt(line)
	if key == "anchors" && n.kind == scalar {
		d.readAnchors(into, key, line, Resolve(d.dir, n.text))
		return
	}
	if on, isSwitch := parseSwitch(n.text); isSwitch && !on && isOutput(key) {
		into.SetZero()
		return
	}
	switch target := into.Addr().Interface().(type) {
	case *[]string:
		if n.kind == scalar {
			n = node{kind: list, children: []node{n}}
		}
	case *broker.Secret:
		if n.kind == null && d.source != commandLine {
			d.refusef(key, line, "is empty; put a password that starts with # or & in quotes")
			*target = broker.Mask // so that the checks do not report it as missing too
		}
	}
	switch into.Kind() {
	case reflect.Pointer:
		d.decodeOptional(n, into, key)
	case reflect.Struct:
		d.decodeSection(n, into, key, line)
	case reflect.Map:
		d.decodeMap(n, into, key, line)
	case reflect.Slice, reflect.Array:
		d.decodeList(n, into, key, line)
	default:
		if n.kind == null {
			return
		}
		if want := setScalar(n, into, key); want != "" {
			d.refusef(key, line, "needs %s", want)
		}
	}
}

// isOutput reports whether a key names a whole output, which false switches off.
func isOutput(key string) bool {
	name, under := strings.CutPrefix(key, "outputs.")
	return under && !strings.ContainsAny(name, ".[")
}

// decodeOptional leaves an empty value unset, except that naming an output switches it on.
func (d *Decoder) decodeOptional(n node, into reflect.Value, key string) {
	if n.kind == null && !isOutput(key) {
		into.SetZero()
		return
	}
	if on, _ := parseSwitch(n.text); on && isOutput(key) {
		n.kind = null
	}
	if into.IsNil() {
		into.Set(reflect.New(into.Type().Elem()))
	}
	d.decode(n, into.Elem(), key)
}

func (d *Decoder) decodeSection(n node, into reflect.Value, key string, line int) {
	section := into.Type()
	if n.kind != mapping && n.kind != null {
		d.refusef(key, line, "needs keys, each with a colon and a space after it: %s", strings.Join(namesOf(section), ", "))
		return
	}
	fresh := into.IsZero()
	given := map[string]node{}
	for _, child := range n.children {
		s, known := findSetting(section, child.key)
		if len(d.found) >= maxProblems {
			return
		} else if !known {
			given[d.refuseKey(child, section, key)] = node{merged: true}
			continue
		}
		if d.isNew(given, s.name, child, join(key, s.name)) {
			if s.required && child.kind == null {
				if child.kind = scalar; child.text == "" { // otherwise it is an ID such as NULL
					delete(given, s.name)
					continue
				}
			}
			d.decode(child, into.FieldByIndex(s.index), join(key, s.name))
		}
	}
	for _, s := range settingsOf(section) {
		if _, ok := given[s.name]; !ok && s.required && fresh {
			d.refusef(join(key, s.name), line, "is missing; add it")
		}
	}
}

// isNew notes a key of a mapping, and refuses it if it was given already.
func (d *Decoder) isNew(given map[string]node, name string, child node, key string) bool {
	if first, seen := given[name]; seen && !first.merged {
		d.refusef(key, child.keyLine, "is already on line %d; keep one of the two", first.keyLine)
		return false
	}
	given[name] = child
	return true
}

// refuseKey reports an unknown key, and returns the one that seems to be meant.
func (d *Decoder) refuseKey(child node, section reflect.Type, parent string) (meant string) {
	name, joined := child.key, false
	if end := strings.IndexAny(name, ":= "); end >= 0 && (child.kind == null || name[end] != ' ') {
		name, joined = name[:end], true
	}
	advice, meant := adviseOn(d.root, section, name)
	message := fmt.Sprintf("unknown key %q; %s", name, advice)
	switch {
	case joined && meant != "":
		message = fmt.Sprintf("put a colon and a space after %s", meant)
	case child.kind == null && name != "" && strings.Trim(name, "0123456789") == "" && !holdsSecret(section):
		message = "a comma between { } starts another key; write decimals with a point"
	case joined, child.kind == null && meant == "" && holdsSecret(section): // perhaps the tail of a password
		message = "there is a key with no value; put quotes around a value that has a comma"
	}
	d.refusef(parent, child.keyLine, "%s", message)
	d.found[len(d.found)-1].unread = join(parent, meant)
	return meant
}

func (d *Decoder) decodeMap(n node, into reflect.Value, key string, line int) {
	if n.kind != mapping && n.kind != null {
		d.refusef(key, line, "needs an ID before each entry, as in \"cart: {...}\", and no dashes")
		return
	}
	given := map[string]node{}
	for _, child := range n.children {
		if !d.isNew(given, child.key, child, join(key, child.key)) {
			continue
		}
		editEntry(into, child.key, func(entry reflect.Value) { d.decode(child, entry, join(key, child.key)) })
	}
}

// editEntry changes one entry of a map, which it makes if need be.
func editEntry(m reflect.Value, id string, edit func(entry reflect.Value)) {
	if m.IsNil() {
		m.Set(reflect.MakeMap(m.Type()))
	}
	key, entry := reflect.ValueOf(id), reflect.New(m.Type().Elem()).Elem()
	if old := m.MapIndex(key); old.IsValid() {
		entry.Set(old)
	}
	edit(entry)
	m.SetMapIndex(key, entry)
}

func (d *Decoder) decodeList(n node, into reflect.Value, key string, line int) {
	switch {
	case into.Kind() == reflect.Array && (n.kind != list || len(n.children) != into.Len() || slices.ContainsFunc(n.children, isNull)):
		advice := ""
		if n.kind == list && len(n.children) > into.Len() {
			advice = "; write decimals with a point"
		}
		d.refusef(key, line, "needs %d numbers in [ ], with commas between them%s", into.Len(), advice)
		return
	case n.kind != list && n.kind != null:
		d.refusef(key, line, `needs a list; start each entry with "- "`)
		return
	case len(n.children) == 0:
		into.SetZero()
	case into.Kind() == reflect.Slice:
		into.Set(reflect.MakeSlice(into.Type(), len(n.children), len(n.children)))
	}
	for i, child := range n.children {
		child.keyLine = 0
		d.decode(child, into.Index(i), fmt.Sprintf("%s[%d]", key, i))
	}
}

func isNull(n node) bool { return n.kind == null }
