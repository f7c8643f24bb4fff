package yamlfile

import (
	"cmp"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strconv"
)

// Edit makes in a file's text the changes that lead from before, which is what the text means, to after.
// Both are as encoding/json decodes them, and may leave keys out. Lines that hold no change stay as they are, and every comment is kept.
func Edit[T any](text string, before, after any) (string, error) {
	d, err := DecodeText("", text, new(T))
	if err != nil {
		return "", err
	}
	old := withoutOverridden(d.tree)
	want := change(old, d.root, before, after)
	if same(old, want) {
		return text, nil
	}
	// An alias can carry a change to other keys. The whole is then written afresh, with the aliases spelt out.
	for _, write := range []func(string, node, node) string{rewriteLines, rewriteWhole} {
		edited := write(d.text, old, want)
		if got, fault := parseYAML(edited); fault == nil && slices.EqualFunc(withoutOverridden(got).children, want.children, same) {
			return edited, nil
		}
	}
	return "", errors.New("these changes cannot be written as YAML; use plainer names")
}

// change returns n, which is read as before into a t, altered to be read as after.
func change(n node, t reflect.Type, before, after any) node {
	if reflect.DeepEqual(before, after) {
		return n
	}
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	changed := node{kind: scalar, key: n.key, bare: true}
	switch after := after.(type) {
	case map[string]any:
		was, _ := before.(map[string]any)
		changed.kind, changed.children = mapping, changeKeys(n, t, was, after)
	case []any:
		was, _ := before.([]any)
		changed.kind, changed.children = list, changeItems(n, t, was, after)
	case string:
		changed.text, changed.bare = after, isWord(after)
	case float64:
		changed.text = strconv.FormatFloat(after, 'f', -1, 64)
	case bool:
		changed.text = strconv.FormatBool(after)
	default:
		changed.kind = null
	}
	changed.origin = n.origin
	return changed
}

func changeKeys(n node, t reflect.Type, before, after map[string]any) (children []node) {
	if n.kind == mapping {
		children = withOrigins(n.children)
	}
	var order []string
	if t.Kind() == reflect.Struct {
		order = namesOf(t)
	}
	all := map[string]any{}
	maps.Copy(all, before)
	maps.Copy(all, after)
	for _, key := range slices.SortedFunc(maps.Keys(all), func(a, b string) int {
		return cmp.Or(slices.Index(order, a)-slices.Index(order, b), cmp.Compare(a, b))
	}) {
		matches, inner := func(child node) bool { return child.key == key }, t
		if t.Kind() == reflect.Map {
			inner = t.Elem()
		} else if slices.Contains(order, key) {
			s, _ := findSetting(t, key)
			matches, inner = func(child node) bool { return foldKey(child.key) == foldKey(key) }, s.typ
		}
		switch i := slices.IndexFunc(children, matches); {
		case reflect.DeepEqual(before[key], after[key]):
		case after[key] == nil:
			children = slices.DeleteFunc(children, matches)
		case i < 0:
			children = append(children, change(node{key: key}, inner, before[key], after[key]))
		default:
			children[i] = change(children[i], inner, before[key], after[key])
		}
	}
	return children
}

// changeItems knows an item again by its value, ID or name or, failing those, by its place among the rest.
func changeItems(n node, t reflect.Type, before, after []any) []node {
	if t.Kind() == reflect.Slice || t.Kind() == reflect.Array {
		t = t.Elem()
	}
	if n.kind != list || len(n.children) != len(before) { // such as the path of a table
		before = nil
	}
	old, items := withOrigins(n.children), make([]node, len(after))
	taken, done := make([]bool, len(before)), make([]bool, len(after))
	for _, alike := range []func(a, b any) bool{sameLabel, reflect.DeepEqual, func(_, _ any) bool { return len(before) == len(after) }} {
		for i, item := range after {
			for j := 0; j < len(before) && !done[i]; j++ {
				if !taken[j] && alike(before[j], item) {
					items[i], taken[j], done[i] = change(old[j], t, before[j], item), true, true
				}
			}
		}
	}
	for i, item := range after {
		if !done[i] {
			items[i] = change(node{}, t, nil, item)
		}
	}
	return items
}

func sameLabel(a, b any) bool {
	label := func(item any) string {
		fields, _ := item.(map[string]any)
		id, _ := fields["id"].(string)
		name, _ := fields["name"].(string)
		return cmp.Or(id, name)
	}
	return label(a) != "" && label(a) == label(b)
}

// withoutOverridden drops the keys that came by "<<" and were then given again, which would be written twice.
func withoutOverridden(n node) node {
	all := n.children
	n.children = nil
	for _, child := range all {
		if !child.merged || !slices.ContainsFunc(all, func(own node) bool { return !own.merged && foldKey(own.key) == foldKey(child.key) }) {
			n.children = append(n.children, withoutOverridden(child))
		}
	}
	return n
}

// withOrigins copies children, each with its origin.
func withOrigins(children []node) []node {
	children = slices.Clone(children)
	for i := range children {
		children[i].origin = i + 1
	}
	return children
}

// same reports whether two nodes mean the same, wherever they stand.
func same(a, b node) bool {
	return a.kind == b.kind && a.key == b.key && (a.kind != scalar || a.text == b.text) && slices.EqualFunc(a.children, b.children, same)
}
