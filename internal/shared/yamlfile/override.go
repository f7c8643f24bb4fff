package yamlfile

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
)

// commandLine stands where a file's name would in a fault of an override, which may come from --set or another flag.
const commandLine = "command line"

var indexAsPart = strings.NewReplacer("[", ".", "]", "")

// Override applies key=value pairs. A value in brackets, braces or quotes is YAML; any other is taken as typed.
func (d *Decoder) Override(into any, overrides []string) {
	d.source, d.dir = commandLine, ""
	for _, pair := range overrides {
		key, text, found := strings.Cut(pair, "=")
		if key = strings.TrimSpace(key); !found || key == "" {
			d.refusef("", 0, "write key=value, as in --set tag_height=1.2")
			continue
		}
		value := node{kind: scalar, text: text}
		if text == "" {
			value.kind = null
		} else if strings.ContainsAny(text[:1], `[{"'`) {
			if parsed, err := parseYAML(text); err == nil { // otherwise it may be text, such as [::1]:8080
				value = parsed
			}
		}
		d.set(reflect.ValueOf(into).Elem(), "", strings.Split(indexAsPart.Replace(key), "."), value)
	}
}

// set follows the parts of a dotted key down from into, whose own key is path.
func (d *Decoder) set(into reflect.Value, path string, parts []string, value node) {
	if len(parts) == 0 {
		d.decode(value, into, path)
		return
	}
	if _, given := d.Places[path]; !given {
		d.Places[path] = d.placeAt(0)
	}
	switch into.Kind() {
	case reflect.Pointer:
		if into.IsNil() {
			into.Set(reflect.New(into.Type().Elem()))
		}
		d.set(into.Elem(), path, parts, value)
	case reflect.Struct:
		d.setInSection(into, path, parts, value)
	case reflect.Map:
		length := max(1, len(parts)-1) // an ID may have dots in it
		id := strings.Join(parts[:length], ".")
		editEntry(into, id, func(entry reflect.Value) { d.set(entry, join(path, id), parts[length:], value) })
	case reflect.Slice, reflect.Array:
		i, found := findEntry(into, parts[0])
		if !found {
			d.refusef(path, 0, "has no entry %q; give a name, or a place counted from 0", parts[0])
			return
		}
		d.set(into.Index(i), fmt.Sprintf("%s[%d]", path, i), parts[1:], value)
	default:
		d.refusef(path, 0, "has no keys under it; write %s=VALUE", path)
	}
}

func (d *Decoder) setInSection(into reflect.Value, path string, parts []string, value node) {
	if s, known := findSetting(into.Type(), parts[0]); known {
		d.set(into.FieldByIndex(s.index), join(path, s.name), parts[1:], value)
	} else {
		d.refuseKey(node{kind: scalar, key: parts[0]}, into.Type(), path)
	}
}

// findEntry looks in a list for a name or ID, and then for a place.
func findEntry(entries reflect.Value, part string) (int, bool) {
	for i := range entries.Len() {
		if entry := entries.Index(i); entry.Kind() == reflect.Struct && entry.Field(0).Kind() == reflect.String && entry.Field(0).String() == part {
			return i, true
		}
	}
	i, err := strconv.Atoi(part)
	return i, err == nil && i >= 0 && i < entries.Len()
}
