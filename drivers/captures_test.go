package drivers

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"skewd/internal/testkit"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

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
	for _, c := range drivertest.Captures(t) {
		t.Run(c.Name, func(t *testing.T) {
			named, _ := lookup(c.Driver)
			want := drivertest.Decode(named, c.Data)
			if diff := cmp.Diff(c.Rows, rows(want)); diff != "" {
				t.Fatal(diff)
			}
			damaged := 0
			if c.Name == "dwm1001/lec-tag-quoted" {
				damaged = 1
			}
			if got := count[obs.Corrupt](want); got != damaged {
				t.Errorf("%d corrupt, want %d", got, damaged)
			}
			for _, most := range []int{1, 7, 300, 1 << 20} {
				if got := drivertest.Decode(auto, drivertest.Split(c.Data, most, 1)...); drivertest.Describe(got) != drivertest.Describe(want) {
					t.Fatalf("auto, in pieces of up to %d bytes, differs from %s:\n%s", most, c.Driver, cmp.Diff(want, got))
				}
			}
			if got := detect(c.Data); got != c.Driver {
				t.Errorf("detected %q, want %s", got, c.Driver)
			}
		})
	}
}

func TestCapturesAreDecodedAfterNoise(t *testing.T) {
	for _, c := range drivertest.Captures(t) {
		t.Run(c.Name, func(t *testing.T) {
			seeds := byte(40)
			if len(c.Data) > 5000 || testing.Short() {
				seeds = 2
			}
			for seed := range seeds {
				noise := drivertest.Noise(1+int(seed)*int(seed), seed)
				got := rows(drivertest.Decode(auto, noise, c.Data, noise, c.Data))
				if diff := cmp.Diff(slices.Repeat(c.Rows, 2), got); diff != "" {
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
