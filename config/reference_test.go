package config

import (
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"skewd/internal/shared/yamlfile"
)

var (
	keyRow  = regexp.MustCompile("(?m)^\\| (`.*?`) \\|(.*?)\\|")
	literal = regexp.MustCompile("`(.*?)`")
)

// leafKeys lists the keys that take a value, as opposed to more keys.
func leafKeys() []string {
	all := yamlfile.KeysOf(reflect.TypeFor[Config](), "")
	return slices.DeleteFunc(slices.Clone(all), func(key string) bool {
		return slices.ContainsFunc(all, func(other string) bool { return strings.HasPrefix(other, key+".") || strings.HasPrefix(other, key+"[") })
	})
}

func readReference(t *testing.T) string {
	t.Helper()
	page, err := os.ReadFile("../docs/config.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestReferenceHasEveryKeyAndNoOther(t *testing.T) {
	defaults := map[string]string{}
	for _, row := range keyRow.FindAllStringSubmatch(readReference(t), -1) {
		for _, key := range literal.FindAllStringSubmatch(row[1], -1) {
			defaults[key[1]] = strings.TrimSpace(row[2])
			if !slices.Contains(yamlfile.KeysOf(reflect.TypeFor[Config](), ""), key[1]) {
				t.Errorf("docs/config.md has a row for %s, which is no key", key[1])
			}
		}
	}
	for _, key := range leafKeys() {
		stated, documented := defaults[key]
		if !documented {
			t.Errorf("docs/config.md has no row for %s", key)
		} else if value, set := defaultOf(key); set && stated != fmt.Sprintf("`%v`", value) {
			t.Errorf("docs/config.md gives the default of %s as %s, but it is %v", key, stated, value)
		}
	}
}

func defaultOf(key string) (value any, set bool) {
	v := reflect.ValueOf(*Default())
	for part := range strings.SplitSeq(key, ".") {
		if v.Kind() != reflect.Struct {
			return nil, false
		}
		fields := reflect.VisibleFields(v.Type())
		i := slices.IndexFunc(fields, func(f reflect.StructField) bool { return strings.Split(f.Tag.Get("json"), ",")[0] == part })
		if i < 0 {
			return nil, false
		}
		v = v.FieldByIndex(fields[i].Index)
	}
	return v.Interface(), !v.IsZero()
}

func TestReferenceExampleLoads(t *testing.T) {
	_, example, _ := strings.Cut(readReference(t), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	if c := mustLoad(t, example); len(c.Anchors) != 4 {
		t.Errorf("got %+v", c)
	}
}

// The fixture is a promise: keys may be added to it, and none taken out.
func TestFileWithEveryKeyLoads(t *testing.T) {
	const path = "testdata/every_key.yaml"
	if _, err := Load(path); err != nil {
		t.Fatal(err)
	}
	d, err := yamlfile.Decode(path, Default())
	if err != nil {
		t.Fatal(err)
	}
	var used []string
	for key := range d.Places {
		used = append(used, strings.NewReplacer("[0]", "[]", "[1]", "[]", "tags.cart.", "tags.<id>.").Replace(key))
	}
	for _, key := range leafKeys() {
		if !slices.Contains(used, key) {
			t.Errorf("%s does not use %s", path, key)
		}
	}
}
