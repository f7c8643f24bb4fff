package spelling

import "testing"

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
