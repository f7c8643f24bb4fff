package e2e

import (
	"strings"
	"testing"
)

func TestCheck(t *testing.T) {
	t.Parallel()
	const source = "sources: [{link: mqtt}]\n"
	sound := newSavedSite().yaml + source
	for _, c := range []struct {
		yaml string
		want result
	}{
		{sound, result{stdout: "is valid"}},
		{source + "anchors: [{id: A, position: [0, 0, 2]}, {id: B, position: [4, 0, 2]}]", result{stdout: "is valid", stderr: "too few anchors"}},
		{source + "tag_heihgt: 1", result{stderr: `site.yaml:2: unknown key "tag_heihgt"; did you mean "tag_height"?`, exit: 2}},
	} {
		got := skewd(t, "check", "-c", writeFile(t, "site.yaml", c.yaml))
		has := func(text, want string) bool { return strings.Contains(text, want) && (want != "" || text == "") }
		if got.exit != c.want.exit || !has(got.stdout, c.want.stdout) || !has(got.stderr, c.want.stderr) {
			t.Errorf("got %+v, want %+v", got, c.want)
		}
	}
}
