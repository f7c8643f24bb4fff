package drivertest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skewd/internal/testkit"
)

// Capture is a device's output and the rows that it must give.
type Capture struct {
	Name, Driver string
	Data         []byte
	Rows         []string
}

// Captures reads the shared UWB recordings that have expected rows.
func Captures(t *testing.T) (all []Capture) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "data/captures"), "*", "*.expected.csv"))
	if len(paths) == 0 {
		t.Fatal("no captures")
	}
	for _, path := range paths {
		stem, folder := strings.TrimSuffix(path, ".expected.csv"), filepath.Base(filepath.Dir(path))
		c := Capture{Name: folder + "/" + filepath.Base(stem), Driver: strings.TrimSuffix(strings.TrimPrefix(folder, "arduino-"), "cdk")}
		if strings.Contains(c.Name, "tlv") {
			c.Driver = "dwm1001-tlv"
		}
		expected, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		c.Rows = strings.Fields(string(expected))[1:]
		if c.Data, err = os.ReadFile(stem + ".txt"); err != nil {
			if c.Data, err = os.ReadFile(stem + ".bin"); err != nil {
				t.Fatal(err)
			}
		}
		all = append(all, c)
	}
	return all
}
