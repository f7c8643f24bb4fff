package e2e

import (
	"encoding/csv"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"skewd/internal/testkit"
)

// fieldFixes replays files that once gave a wrong answer, and gives each fix's numbers by column.
func fieldFixes(t *testing.T, files ...string) (fixes []map[string]float64, warnings string) {
	t.Helper()
	args := []string{"replay", "--set", "rate=1"}
	for _, name := range files {
		args = append(args, testkit.Shared(t, "field/gnss/"+name))
	}
	run := skewd(t, args...)
	rows, err := csv.NewReader(strings.NewReader(run.stdout)).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("no fixes: %v %s", err, run.stderr)
	}
	for _, row := range rows[1:] {
		fix := map[string]float64{}
		for i, column := range rows[0] {
			fix[column], _ = strconv.ParseFloat(row[i], 64)
		}
		fixes = append(fixes, fix)
	}
	return fixes, run.stderr
}

func TestGNSSFromTheFieldIsInTheRightPlaceAtTheRightTime(t *testing.T) {
	hiroshima, munich := [2]float64{34.44012, 132.41478}, [2]float64{48, 11}
	for files, c := range map[string]struct {
		fixes         int
		place         [2]float64
		within        float64 // m
		last, warning string
	}{
		"rover-with-base-corrections.bin":                      {25, [2]float64{34.442833, 132.41479}, 1, "2022-12-13T01:09:29Z", "base station"},
		"weak-signals.obs weak-signals.nav":                    {27, [2]float64{47.25132, 5.99338}, 10, "2025-04-25T06:56:36Z", "too weak"},
		"beidou-14s-off.rtcm":                                  {12, hiroshima, 5, "2022-12-13T01:09:16Z", "BeiDou's time is 14 s off"},
		"week-turn.rtcm":                                       {5, hiroshima, 5, "2022-12-17T23:09:09Z", ""},
		"zda-before-fix.nmea":                                  {15, munich, 15, "2025-06-01T12:00:14Z", ""},
		"time-back-short-tail.nmea":                            {25, munich, 25, "2025-06-01T11:00:24Z", "the time goes back"},
		"msm-without-ephemeris.rtcm msm-without-ephemeris.nav": {5, hiroshima, 5, "2022-12-13T01:09:09Z", ""},
		"time-mode.ubx":                                        {5, munich, 1, "2025-06-01T12:00:04Z", ""},
		"qzss-l1cb.obs qzss-l1cb.nav":                          {5, hiroshima, 10, "2022-12-13T01:09:09Z", ""},
	} {
		t.Run(files, func(t *testing.T) {
			fixes, warnings := fieldFixes(t, strings.Fields(files)...)
			last := time.Unix(int64(fixes[len(fixes)-1]["time"]), 0).UTC().Format(time.RFC3339)
			if len(fixes) != c.fixes || last != c.last || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
				t.Errorf("%d fixes until %s, with warnings %q", len(fixes), last, warnings)
			}
			for _, fix := range fixes {
				if off := 111e3 * math.Hypot(fix["lat"]-c.place[0], (fix["lon"]-c.place[1])*math.Cos(c.place[0]*math.Pi/180)); off > c.within {
					t.Fatalf("%.0f m off at %.0f", off, fix["time"])
				}
			}
		})
	}
}

func TestAnUnknownHeightIsPublishedAsUnknown(t *testing.T) {
	fixes, _ := fieldFixes(t, "height-rmc-only.nmea")
	for _, fix := range fixes {
		if fix["cov_zz"] < 1e8 || fix["accuracy"] > 15 {
			t.Fatalf("with no height: %v", fix)
		}
	}
	fixes, _ = fieldFixes(t, "height-no-separation.nmea")
	for _, fix := range fixes[1:] {
		if math.Abs(fix["height"]-220) > 0.1 || fix["cov_zz"] > 1000 {
			t.Fatalf("with an altitude: %v", fix)
		}
	}
}
