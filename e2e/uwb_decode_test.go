package e2e

import (
	"encoding/csv"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"skewd/internal/testkit/drivertest"
)

// decodedRanges gives the rows of skewd decode in the form of a capture's expected file.
func decodedRanges(t *testing.T, path string) []string {
	t.Helper()
	table, err := csv.NewReader(strings.NewReader(mustSkewd(t, "decode", path))).ReadAll()
	if err != nil || len(table) == 0 || !strings.HasPrefix(strings.Join(table[0], ","), "time,tag,anchor,range") {
		t.Fatalf("no table of ranges: %v", err)
	}
	rows := []string{}
	for _, row := range table[1:] {
		metres, err := strconv.ParseFloat(row[3], 64)
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, fmt.Sprintf("%s,%s,%.3f", row[1], row[2], metres))
	}
	return rows
}

func TestDecodeReadsEveryUWBCaptureUnaidedAndAfterNoise(t *testing.T) {
	t.Parallel()
	for i, c := range drivertest.Captures(t) {
		t.Run(c.Name, func(t *testing.T) {
			for _, noise := range []int{0, 700} {
				path := writeFile(t, "dump", string(drivertest.Noise(noise, byte(i)))+string(c.Data))
				if diff := cmp.Diff(c.Rows, decodedRanges(t, path)); diff != "" {
					t.Errorf("after %d bytes of noise: %s", noise, diff)
				}
			}
		})
	}
}
