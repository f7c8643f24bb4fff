package drivers

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"skewd/internal/drivers/drivertest"
	"skewd/internal/obs"
	"skewd/internal/testkit"
)

// capture is a device's output and the rows that it must give.
type capture struct {
	name, driver string
	data         []byte
	rows         []string
}

func captures(t *testing.T) (all []capture) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "data/captures"), "*", "*.expected.csv"))
	if len(paths) == 0 {
		t.Fatal("no captures")
	}
	for _, path := range paths {
		stem, folder := strings.TrimSuffix(path, ".expected.csv"), filepath.Base(filepath.Dir(path))
		c := capture{name: folder + "/" + filepath.Base(stem), driver: strings.TrimSuffix(strings.TrimPrefix(folder, "arduino-"), "cdk")}
		if strings.Contains(c.name, "tlv") {
			c.driver = "dwm1001-tlv"
		}
		expected, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		c.rows = strings.Fields(string(expected))[1:]
		if c.data, err = os.ReadFile(stem + ".txt"); err != nil {
			if c.data, err = os.ReadFile(stem + ".bin"); err != nil {
				t.Fatal(err)
			}
		}
		all = append(all, c)
	}
	return all
}

func rows(all []obs.Observation) []string {
	rows := []string{}
	for _, o := range all {
		ranges, _ := o.Value.(obs.Ranges)
		for _, one := range ranges {
			rows = append(rows, fmt.Sprintf("%s,%s,%.3f", o.Tag, one.Anchor, one.Metres))
		}
	}
	return rows
}

func count[V obs.Value](all []obs.Observation) (n int) {
	for _, o := range all {
		if _, ok := o.Value.(V); ok {
			n++
		}
	}
	return n
}

func TestCapturesAreDetectedAndDecodedHoweverTheyAreSplit(t *testing.T) {
	for _, c := range captures(t) {
		t.Run(c.name, func(t *testing.T) {
			named, _ := Lookup(c.driver)
			want := drivertest.Decode(named, c.data)
			if diff := cmp.Diff(c.rows, rows(want)); diff != "" {
				t.Fatal(diff)
			}
			damaged := 0
			if c.name == "dwm1001/lec-tag-quoted" {
				damaged = 1
			}
			if got := count[obs.Corrupt](want); got != damaged {
				t.Errorf("%d corrupt, want %d", got, damaged)
			}
			for _, most := range []int{1, 7, 300, 1 << 20} {
				if got := drivertest.Decode(auto, drivertest.Split(c.data, most, 1)...); drivertest.Describe(got) != drivertest.Describe(want) {
					t.Fatalf("auto, in pieces of up to %d bytes, differs from %s:\n%s", most, c.driver, cmp.Diff(want, got))
				}
			}
			if got := detect(c.data); got != c.driver {
				t.Errorf("detected %q, want %s", got, c.driver)
			}
		})
	}
}

func TestCapturesAreDecodedAfterNoise(t *testing.T) {
	for _, c := range captures(t) {
		t.Run(c.name, func(t *testing.T) {
			seeds := byte(40)
			if len(c.data) > 5000 || testing.Short() {
				seeds = 2
			}
			for seed := range seeds {
				noise := drivertest.Noise(1+int(seed)*int(seed), seed)
				got := rows(drivertest.Decode(auto, noise, c.data, noise, c.data))
				if diff := cmp.Diff(slices.Repeat(c.rows, 2), got); diff != "" {
					t.Fatalf("seed %d: %s", seed, diff)
				}
			}
		})
	}
}

func TestListenerCapturesGivePositions(t *testing.T) {
	for name, want := range map[string]int{"lec-listener-5min.txt": 2998 - 7, "lec-listener-nan.txt": 1201 - 863, "les-listener.txt": 22} {
		got := drivertest.Decode(auto, testkit.ReadShared(t, "data/captures/dwm1001/"+name))
		if count[obs.Position](got) != want || len(got) != want {
			t.Errorf("%s: %d positions among %d observations, want %d", name, count[obs.Position](got), len(got), want)
		}
	}
}
