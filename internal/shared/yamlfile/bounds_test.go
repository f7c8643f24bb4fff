package yamlfile

import (
	"fmt"
	"runtime"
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
		"over 4 MB":    {"site: " + strings.Repeat("x", 15e6), "site: '" + strings.Repeat("x ", 3e6) + "'"},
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

func TestLargeFloorPlansAreReadWholeAndCheaply(t *testing.T) {
	plans := []string{"data:image/png;base64," + strings.Repeat("aB3+", 3e6), "data:image/gif;base64," + strings.Repeat("/9z", 1e4) + "==", "data:image/png;base64,AAAA"}
	text := fmt.Sprintf("- {image: %q}\n- image: >-\n    %s\n- image: %s", plans[0], plans[1], plans[2])
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	root, fault := parseYAML(text)
	if runtime.ReadMemStats(&after); fault != nil {
		t.Fatal(fault)
	}
	for i, plan := range plans {
		if got := root.children[i].children[0].text; got != plan {
			t.Errorf("plan %d was read as %.40q", i, got)
		}
	}
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 4*uint64(len(text)) {
		t.Errorf("it allocated %d bytes for %d", allocated, len(text))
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
