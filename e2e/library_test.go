package e2e

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"skewd/ingest"
	"skewd/internal/testkit"
	"skewd/publish"
)

// goCommand runs the go command in dir, with the network off.
func goCommand(t *testing.T, dir string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &complaints, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %v: %v\n%s", args, err, &complaints)
	}
	return string(out)
}

func TestImportRules(t *testing.T) {
	t.Parallel()
	binary(t) // which tells the test cache of every source file
	// What a folder's packages may not depend on, even indirectly, by the beginning of its path.
	forbidden := map[string][]string{
		"drivers":         {"skewd/config", "skewd/ingest", "skewd/publish"},
		"ingest":          {"skewd/config", "skewd/publish"},
		"publish":         {"skewd/config", "skewd/ingest", "skewd/drivers"},
		"internal/shared": {"skewd/config", "skewd/ingest", "skewd/drivers", "skewd/publish"},
		// Every YAML, serial and MQTT library that skewd uses is under github.com or go.bug.st.
		"positioning": {"skewd/config", "skewd/ingest", "skewd/drivers", "skewd/publish", "skewd/internal/shared/wire", "github.com/", "go.bug.st/", "gopkg.in/", "go.yaml.in/"},
	}
	for folder, prefixes := range forbidden {
		for _, dependency := range strings.Fields(goCommand(t, "..", "list", "-deps", "./"+folder+"/...")) {
			if slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(dependency, prefix) }) {
				t.Errorf("%s depends on %s", folder, dependency)
			}
		}
	}
	public := slices.DeleteFunc(strings.Fields(goCommand(t, "..", "list", "./...")), func(path string) bool { return strings.Contains(path, "/internal/") })
	want := strings.Fields(`skewd/cmd/skewd skewd/config skewd/drivers skewd/e2e skewd/ingest
		skewd/positioning skewd/positioning/obs skewd/positioning/skewt skewd/publish skewd/systemd`)
	if !slices.Equal(public, want) {
		t.Errorf("the packages outside internal, whose names are promised for good, are %v", public)
	}
}

func TestAnotherModuleRunsTheManualsProgram(t *testing.T) {
	t.Parallel()
	binary(t)
	program := regexp.MustCompile("(?s)```go\n(package main\n.*?)```").FindStringSubmatch(readText(t, "../docs/architecture.md"))
	if program == nil {
		t.Fatal("the manual has no program")
	}
	dir := filepath.Dir(writeFile(t, "main.go", program[1]))
	// With these sums and the module cache, -mod=mod does offline what go mod tidy does.
	if err := os.WriteFile(filepath.Join(dir, "go.sum"), []byte(readText(t, "../go.sum")), 0o600); err != nil {
		t.Fatal(err)
	}
	goCommand(t, dir, "mod", "init", "example.com/cart")
	goCommand(t, dir, "mod", "edit", "-require", "skewd@v0.0.0", "-replace", "skewd="+testkit.Root(t))
	lines := strings.Split(strings.TrimSpace(goCommand(t, dir, "run", "-mod=mod", ".")), "\n")
	var x, y float64
	if _, err := fmt.Sscanf(lines[len(lines)-1], "cart %f %f", &x, &y); err != nil || math.Hypot(x-3, y-2) > 0.1 {
		t.Errorf("the cart is at 3, 2, but the program printed %q (%v)", lines, err)
	}
}

// apidiff does not look inside a type that another package defines, so this holds the public aliases' fields.
func TestAliasedTypesKeepTheirFields(t *testing.T) {
	t.Parallel()
	var have []string
	for _, value := range []any{
		ingest.Source{}, ingest.Chunk{}, ingest.Header{}, ingest.Tick{}, ingest.WallClock{}, ingest.Reload{}, ingest.Capture{},
		publish.MQTT{}, publish.HTTP{}, publish.Outputs{}, publish.HomeAssistant{}, publish.OwnTracks{}, publish.Omlox{},
		publish.DWM{}, publish.NMEA{}, publish.Site{}, publish.Plan{},
	} {
		for _, field := range reflect.VisibleFields(reflect.TypeOf(value)) {
			have = append(have, fmt.Sprintf("%T %s %s", value, field.Name, field.Type.Kind()))
		}
	}
	promised := strings.Split(strings.TrimSpace(readText(t, "testdata/aliased_fields.txt")), "\n")
	if diff := cmp.Diff(promised, have); diff != "" {
		t.Errorf("a field may be added to testdata/aliased_fields.txt, and none taken out:\n%s", diff)
	}
}
