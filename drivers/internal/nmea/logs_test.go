package nmea_test

import (
	"bytes"
	"encoding/csv"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"skewd/drivers/internal/nmea"
	"skewd/internal/testkit"
	"skewd/internal/testkit/drivertest"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

// The logs are from gpsd's regression suite, and the expected rows are gpsd's reading of them.
func TestRealLogs(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "data/nmea"), "*.log"))
	if len(paths) == 0 {
		t.Fatal("no logs")
	}
	damaged := map[string]int{"com-1289": 1, "garmin48": 1}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".log")
		t.Run(name, func(t *testing.T) {
			log := testkit.ReadShared(t, "data/nmea/"+name+".log")
			all := drivertest.Decode(nmea.Driver, log)
			if corrupt := gnsstest.Values[obs.Corrupt](all); len(corrupt) != damaged[name] {
				t.Errorf("corrupt: %v", corrupt)
			}
			fixes := slices.DeleteFunc(all, func(o obs.Observation) bool { _, ok := o.Value.(obs.GeoFix); return !ok })
			rows := expectedRows(t, name)
			if len(rows) == 0 && len(fixes) > 0 {
				t.Errorf("%d fixes from a receiver that has none", len(fixes))
			}
			for _, row := range rows {
				if name == "april6_2019" { // gpsd keeps the receiver's date of 1999
					row[0] += 1024 * obs.Week.Seconds()
				}
				if n := countMatches(fixes, row); n != 1 {
					t.Errorf("%d fixes for %.9f", n, row)
				}
			}
			gnsstest.CheckSplits(t, nmea.Driver, log)
		})
	}
}

func expectedRows(t *testing.T, name string) (rows [][3]float64) {
	records, err := csv.NewReader(bytes.NewReader(testkit.ReadShared(t, "data/nmea/"+name+".expected.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		var row [3]float64
		for i := range row {
			if row[i], err = strconv.ParseFloat(record[i], 64); err != nil {
				t.Fatal(err)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func countMatches(fixes []obs.Observation, row [3]float64) (n int) {
	for _, o := range fixes {
		fix := o.Value.(obs.GeoFix)
		if o.Clock.UTC == obs.FromSeconds(row[0]) && math.Abs(fix.Lat-row[1]) < 1e-9 && math.Abs(fix.Lon-row[2]) < 1e-9 {
			n++
		}
	}
	return n
}
