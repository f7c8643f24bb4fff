package spelling

import (
	"strings"
	"testing"
)

func TestClosest(t *testing.T) {
	keys := []string{"rate", "anchors", "tag_height", "x", "link", "lat"}
	for word, want := range map[string]string{
		"rtae": "rate", "ANCHOR": "anchors", "ancors": "anchors", "tag_heihgt": "tag_height", "height": "tag_height",
		"latitude": "lat", "name": "", "y": "", "": "", "capture": "",
	} {
		if got, found := Closest(word, keys); got != want || found != (want != "") {
			t.Errorf("%q gave %q, want %q", word, got, want)
		}
	}
}

func TestList(t *testing.T) {
	for names, want := range map[string]string{"": "", "a": "a", "a b c": "a, b and c", "a b c d e f g": "a, b, c, d, e and 2 more"} {
		if got := List(strings.Fields(names)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestSameID(t *testing.T) {
	if !SameID("Cart", "cart") || !SameID("0x00a1", "A1") || SameID("A1", "A10") {
		t.Error("letter case, 0x and leading zeros are all that may differ")
	}
}
