package health

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestManualListsEveryCause(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/operating.md")
	source, sourceErr := os.ReadFile("causes.go")
	if err != nil || sourceErr != nil {
		t.Fatal(err, sourceErr)
	}
	for _, declared := range regexp.MustCompile(`Cause = "(\w+)"`).FindAllStringSubmatch(string(source), -1) {
		if row := fmt.Sprintf("| `%s` | %s |", declared[1], meanings[Cause(declared[1])]); !strings.Contains(string(manual), row) {
			t.Errorf("docs/operating.md lacks %s", row)
		}
	}
}

func TestIDsCannotSteerATerminal(t *testing.T) {
	var text strings.Builder
	snapshot := Snapshot{Anchors: []Anchor{{ID: "A\x1b[2J\n", Age: -1}}}
	if err := snapshot.Print(&text); err != nil || !strings.Contains(text.String(), `"A\x1b[2J\n"  never`) {
		t.Errorf("%v\n%s", err, text.String())
	}
}
