package yamlfile

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

type editedItem struct {
	ID   string    `json:"id"`
	At   []float64 `json:"at,omitempty"`
	Note string    `json:"note,omitempty"`
}

type edited struct {
	Name      string                `json:"name,omitempty"`
	TagHeight float64               `json:"tag_height,omitempty"`
	Items     []editedItem          `json:"items,omitempty"`
	Tags      map[string]editedItem `json:"tags,omitempty"`
}

func readEdited(t *testing.T, text string) (e edited) {
	t.Helper()
	d, err := DecodeText("site.yaml", text, &e)
	if err == nil {
		err = d.Err()
	}
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return e
}

// edit changes what a text means, and requires the result to mean that.
func edit(t *testing.T, text string, change func(*edited)) string {
	t.Helper()
	generic := func(e edited) (tree any) {
		encoded, _ := json.Marshal(e)
		_ = json.Unmarshal(encoded, &tree)
		return tree
	}
	want := readEdited(t, text)
	change(&want)
	got, err := Edit[edited](text, generic(readEdited(t, text)), generic(want))
	if err != nil || !reflect.DeepEqual(generic(readEdited(t, got)), generic(want)) {
		t.Fatalf("%v: %+v was written as\n%s", err, want, got)
	}
	return got
}

const handWritten = `# The hall.
---
Name: hall   # as on the door

items:
  # By the gate.
  - {id: 0012, at: [1, 2]}  # taped
  - id: B  # north
    # Measured twice.
    at: [3, 4]
  -
    id: C
    at:
      - 5
      - 6 # roughly
#  - {id: D}

tags: {cart: {id: "x, y"}}
# The end.
`

func TestEditTouchesOnlyWhatChanged(t *testing.T) {
	for name, c := range map[string]struct {
		change   func(*edited)
		old, new string
	}{
		"nothing":            {func(*edited) {}, "", ""},
		"a key":              {func(e *edited) { e.Name = "no" }, "hall   #", `"no"   #`},
		"a new key":          {func(e *edited) { e.TagHeight = 1.5 }, "end.\n", "end.\ntag_height: 1.5\n"},
		"within a line":      {func(e *edited) { e.Items[0].At[1] = -2.5 }, "[1, 2]", "[1, -2.5]"},
		"within a block":     {func(e *edited) { e.Items[1].At[0] = 7 }, "[3, 4]", "[7, 4]"},
		"deep in a block":    {func(e *edited) { e.Items[2].At[1] = 7 }, "6 #", "7 #"},
		"a first key":        {func(e *edited) { e.Items[1].ID = "B2" }, "id: B ", "id: B2 "},
		"an item's new key":  {func(e *edited) { e.Items[1].Note = "a: b" }, "4]\n", "4]\n    note: \"a: b\"\n"},
		"a new item":         {func(e *edited) { e.Items = append(e.Items, editedItem{ID: "1E3"}) }, "roughly\n", "roughly\n  - {id: \"1E3\"}\n"},
		"an item that goes":  {func(e *edited) { e.Items = e.Items[1:] }, "- {id: 0012, at: [1, 2]}  #", "#"},
		"a group with more":  {func(e *edited) { e.Tags["Cart"] = editedItem{ID: "z"} }, ` {cart: {id: "x, y"}}`, "\n  cart: {id: \"x, y\"}\n  Cart: {id: z}"},
		"a group that's out": {func(e *edited) { e.Tags = nil }, "tags: {cart: {id: \"x, y\"}}\n", ""},
	} {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(strings.Replace(handWritten, c.old, c.new, 1), edit(t, handWritten, c.change)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestAnyEditMeansWhatItShouldAndKeepsEveryComment(t *testing.T) {
	pieces := []string{"a", "Ö", "😀", " ", "#", ": ", "- ", "\"", "'", "\\", "\n", "\t", "\u00A0", "\u2028", "{", "]", ",", "*x", "&x", "!", "<<", "null", "~", "0012", "|", "%", "---"}
	random := rand.New(rand.NewPCG(1, 2))
	text := func() (s string) {
		for range 1 + random.IntN(3) {
			s += pieces[random.IntN(len(pieces))]
		}
		return s
	}
	change := func(e *edited) {
		switch i := random.IntN(len(e.Items) + 1); {
		case i == len(e.Items):
			e.Items = append(e.Items, editedItem{ID: text(), At: []float64{random.NormFloat64()}})
		case random.IntN(3) == 0:
			e.Items = append(e.Items[:i], e.Items[i+1:]...)
		default:
			e.Items[i].Note, e.Items[i].At = text(), []float64{1, 2}[:random.IntN(3)]
		}
		if random.IntN(2) == 0 {
			e.Name, e.Tags = text(), map[string]editedItem{text(): {ID: text()}}
		}
	}
	for _, start := range []string{
		"", "# Only this.\n", handWritten, strings.ReplaceAll(handWritten, "\n  ", "\n"), strings.ReplaceAll(handWritten, "\n  ", "\n\t"),
		"items: # None yet.\n  #- {id: A}\n", "{\"items\": [\n  {\"id\": \"A\"}, # One.\n  {\"id\": \"B\"}\n]}\n",
		"items:\n  - &first {id: A, at: &at [1, 2]} # One.\n  - {<<: *first, id: B}\n  - id: C # Three.\n    at: *at\nname: |\n  two\n  lines\n",
	} {
		for range 25 {
			got := edit(t, edit(t, start, change), change)
			for _, comment := range commentsIn(linesOf(start)) {
				if !strings.Contains(got, comment) {
					t.Fatalf("%q is gone from\n%s", comment, got)
				}
			}
		}
	}
}
