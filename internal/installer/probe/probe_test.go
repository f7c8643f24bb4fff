package probe

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/drivers"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

func TestPortsAreListedOnceByTheirLastingNames(t *testing.T) {
	dev, _ := filepath.EvalSymlinks(t.TempDir())
	in := func(name string) string { return filepath.Join(dev, name) }
	err := errors.Join(os.MkdirAll(in("serial/by-id"), 0o700), os.MkdirAll(in("serial/by-path"), 0o700))
	for _, name := range []string{"ttyACM0", "ttyUSB0", "ttyUSB1", "ttyAMA0", "ttyS0"} {
		err = errors.Join(err, os.WriteFile(in(name), nil, 0o600))
	}
	for link, target := range map[string]string{
		"serial/by-id/jlink": "ttyACM0", "serial/by-id/gone": "ttyACM1", "serial/by-path/1": "ttyACM0", "serial/by-path/2": "ttyUSB0", "serial0": "ttyAMA0",
	} {
		err = errors.Join(err, os.Symlink(in(target), in(link)))
	}
	if err != nil {
		t.Fatal(err)
	}
	usb, onBoard := Ports(dev)
	if diff := cmp.Diff([][]string{{in("serial/by-id/jlink"), in("serial/by-path/2"), in("ttyUSB1")}, {in("serial0")}}, [][]string{usb, onBoard}); diff != "" {
		t.Error(diff)
	}
	for name, want := range map[string]string{"ttyACM0": "serial/by-id/jlink", "serial/by-path/1": "serial/by-path/1", "ttyS0": "ttyS0"} {
		if got := LastingName(in(name), usb); got != in(want) {
			t.Errorf("%s became %s", name, got)
		}
	}
}

func TestConfigLoadsWhateverTheIDs(t *testing.T) {
	first, second := &Device{link: "/dev/a b", driver: "json", baud: 9600}, &Device{link: "tcp://127.0.0.1:4001", driver: "json", baud: -1}
	ids := []string{"#: {x}", "0012", "1E10", `a"b\`, "kärry\u00a0"}
	for i, id := range append([]string{"\x1b[2J", "\xff", "a\nb"}, ids...) {
		first.note(obs.Observation{Value: obs.Anchor{ID: id, Position: r3.Vec{X: float64(i), Y: 1e-5}}})
		second.note(obs.Observation{Tag: "t", Value: obs.Ranges{{Anchor: id}, {Anchor: "unplaced"}}})
	}
	yaml, unplaced := Config([]*Device{first, second})
	path := filepath.Join(t.TempDir(), "site.yaml")
	if err := os.WriteFile(path, []byte(yaml), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path)
	if err != nil {
		t.Fatalf("%v in\n%s", err, yaml)
	}
	var got []string
	for _, anchor := range cfg.Anchors {
		got = append(got, anchor.ID)
	}
	if !cmp.Equal(got, ids) || unplaced != 1 || cfg.Sources[0].Link != "/dev/a b" || cfg.Sources[1].Name != "json-2" {
		t.Errorf("read %q from\n%s", got, yaml)
	}
}

func TestConfigLoadsWithAnyOfItsLinesUncommented(t *testing.T) {
	placed, sketch := &Device{link: "/dev/a", driver: "dwm1001"}, &Device{link: "/dev/b", driver: "pattern", pattern: `"{anchor}": {range}`, unit: "cm"}
	placed.note(obs.Observation{Value: obs.Anchor{ID: "B"}})
	sketch.note(obs.Observation{Value: obs.Ranges{{Anchor: "A"}, {Anchor: "C"}}})
	yaml, _ := Config([]*Device{placed, sketch})
	lines := strings.Split(strings.ReplaceAll(yaml, "x, y, z", "1, 2, 3"), "\n")
	for i, line := range lines {
		if strings.HasPrefix(strings.TrimSpace(line), "#") {
			lines[i] = strings.Replace(line, "#", "", 1)
		}
		path := filepath.Join(t.TempDir(), "site.yaml")
		if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600); err != nil {
			t.Fatal(err)
		}
		cfg, err := config.Load(path)
		if err != nil || cfg.Sources[1].Pattern != sketch.pattern || i == len(lines)-1 && (len(cfg.Anchors) != 3 || cfg.TagHeight == nil || cfg.Sources[1].Tag != "cart") {
			t.Fatalf("%v in\n%s", err, strings.Join(lines, "\n"))
		}
	}
}

func TestIDsCannotSteerTheTerminal(t *testing.T) {
	if got := describe(obs.Observation{Tag: "\x1b[2J", Value: obs.Ranges{{Anchor: "A\r", Metres: 3.2}}}); got != `tag \x1b[2J:  A\r 3.20 m` {
		t.Errorf("got %q", got)
	}
}

func TestEachFailureIsExplained(t *testing.T) {
	silent, foreign, missing := testkit.NewPort(t), testkit.NewPort(t), filepath.Join(t.TempDir(), "ttyACM9")
	foreign.Serve(func(time.Duration, []byte) []byte { return []byte("T:21.5 B:60.0\n") })
	var out strings.Builder
	found := Listen(t.Context(), []string{silent.Path, foreign.Path, missing}, drivers.Settings{}, 2*time.Second, &out)
	for _, want := range []string{silent.Path + ": nothing came", "no protocol that skewd knows", missing + ": no such port"} {
		if len(found) > 0 || strings.Count(out.String(), want) != 1 {
			t.Errorf("found %v; want %q once in\n%s", found, want, out.String())
		}
	}
}
