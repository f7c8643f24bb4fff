package yamlfile

import (
	"fmt"
	"strings"
	"testing"
)

func numbered(format string, n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func parseBounded(text string) *syntaxError {
	fault := checkLength(text)
	if fault == nil {
		_, fault = parseYAML(text)
	}
	return fault
}

func TestWhatIsSlowToParseIsRefused(t *testing.T) {
	for want, texts := range map[string][]string{
		"nested":       {"a: " + strings.Repeat("[", 30_000), "a: " + strings.Repeat("{a: ", 100), strings.Repeat("- ", 100) + "x", strings.Repeat("? ", 100) + "x"},
		"longer than":  {strings.Repeat("k", 2000) + ": 1"},
		"entries":      {numbered("k%d: 1\n", maxEntries+1), "a: [" + strings.Repeat("1,", maxEntries+1) + "]"},
		"more lines":   {strings.Repeat("#\n", maxMarks+1)},
		"merges more ": {"a: &a {" + numbered("k%d: 1, ", 1000) + "}\nb: {<<: [" + strings.Repeat("*a,", 1000) + "]}"},
	} {
		for _, text := range texts {
			if fault := parseBounded(text); fault == nil || !strings.Contains(fault.message, want) {
				t.Errorf("%.30q gave %v, want %s", text, fault, want)
			}
		}
	}
}

func TestALargeSiteIsWithinTheBounds(t *testing.T) {
	text := "anchors:\n" + numbered("- id: A%d\n  position: [-1, 2, 3]\n", 4096) + "plan: 'data:image/svg+xml," + strings.Repeat("1,", maxMarks) + "'\n"
	if fault := parseBounded(text); fault != nil {
		t.Error(fault)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("a: &a {b: [1, 2]}\nc:\n  - <<: *a\n    ? d\n    : ]\n")
	f.Fuzz(func(t *testing.T, text string) {
		if fault := parseBounded(text); fault != nil && fault.message == "" {
			t.Error("refused with no reason")
		}
	})
}
