package yamlfile

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/spelling"
)

// setting is a key of a section. The structs are the schema: a field's json tag names its key,
// and the tag config:"required" demands it.
type setting struct {
	name     string
	index    []int
	typ      reflect.Type
	required bool
}

func settingsOf(section reflect.Type) []setting {
	var settings []setting
	for _, field := range reflect.VisibleFields(section) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			settings = append(settings, setting{name, field.Index, field.Type, field.Tag.Get("config") == "required"})
		}
	}
	return settings
}

// findSetting matches a key whatever its letter case, and however its words are joined.
func findSetting(section reflect.Type, key string) (setting, bool) {
	for _, s := range settingsOf(section) {
		if foldKey(s.name) == foldKey(key) {
			return s, true
		}
	}
	return setting{}, false
}

var joiners = strings.NewReplacer("_", "", "-", "", " ", "")

func foldKey(key string) string { return joiners.Replace(strings.ToLower(key)) }

func namesOf(section reflect.Type) []string {
	var names []string
	for _, s := range settingsOf(section) {
		names = append(names, s.name)
	}
	return names
}

// KeysOf lists every key under a type, as in "sources[].link" and "tags.<id>.height".
func KeysOf(t reflect.Type, path string) []string {
	var keys []string
	switch t.Kind() {
	case reflect.Pointer:
		return KeysOf(t.Elem(), path)
	case reflect.Slice:
		return KeysOf(t.Elem(), path+"[]")
	case reflect.Map:
		return KeysOf(t.Elem(), path+".<id>")
	case reflect.Struct:
		for _, s := range settingsOf(t) {
			key := join(path, s.name)
			keys = append(append(keys, key), KeysOf(s.typ, key)...)
		}
	}
	return keys
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

// holdsSecret reports whether a section has a password.
func holdsSecret(section reflect.Type) bool {
	return slices.ContainsFunc(settingsOf(section), func(s setting) bool { return s.typ == reflect.TypeFor[broker.Secret]() })
}

// otherWords are what people write for a key, where no likeness of spelling leads to it.
var otherWords = []struct {
	key, example string
	words        []string
}{
	{"position", "[x, y, z]", []string{"x", "y", "z", "xyz", "coordinates"}},
	{"link", "/dev/ttyACM0, or tcp://host:port", []string{"port", "device", "serial", "path", "host", "url"}},
	{"broker", "tcp://host:1883", []string{"host", "port", "server", "url"}},
	{"listen", "127.0.0.1:PORT", []string{"host", "port", "address", "bind"}},
	{"height", "METRES", []string{"z", "alt", "altitude", "elevation"}},
}

// adviseOn says what to write for a key that a section lacks. meant is the section's key that it seems to stand for.
func adviseOn(root, section reflect.Type, key string) (advice, meant string) {
	names := namesOf(section)
	for _, other := range otherWords {
		if slices.Contains(names, other.key) && slices.Contains(other.words, strings.ToLower(key)) {
			return fmt.Sprintf("write %s: %s", other.key, other.example), other.key
		}
	}
	var elsewhere []string
	for _, full := range KeysOf(root, "") {
		parent, name := "the top level", full
		if dot := strings.LastIndexByte(full, '.'); dot >= 0 {
			parent, name = strings.TrimSuffix(full[:dot], "[]"), full[dot+1:]
		}
		if foldKey(name) == foldKey(key) || foldKey(full) == foldKey(key) {
			elsewhere = append(elsewhere, parent)
		}
	}
	meant, near := spelling.Closest(key, names)
	switch {
	case strings.Contains(key, ".") && len(elsewhere) > 0:
		return "write each part of it as a key, indented under the one before", ""
	case near && len(elsewhere) == 1:
		return fmt.Sprintf("did you mean %q, or does it belong under %s?", meant, elsewhere[0]), meant
	case near:
		return fmt.Sprintf("did you mean %q?", meant), meant
	case len(elsewhere) == 1 || len(elsewhere) == 2:
		return fmt.Sprintf("it belongs under %s, so check its indentation", strings.Join(elsewhere, " or ")), ""
	}
	return "the keys here are " + strings.Join(names, ", "), ""
}
