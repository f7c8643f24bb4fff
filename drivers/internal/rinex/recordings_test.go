package rinex_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"skewd/drivers/internal/rinex"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/orbit"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

type contents struct {
	epochs      []obs.Epoch
	ephemerides []*obs.Ephemeris
	ionospheres []*obs.Klobuchar
	corrupt     int
}

func parse(text []byte) (contents, error) {
	var c contents
	r, err := rinex.NewReader("file", bytes.NewReader(text))
	for err == nil {
		var o obs.Observation
		o, err = r.Next()
		switch v := o.Value.(type) {
		case obs.Epoch:
			c.epochs = append(c.epochs, v)
		case obs.Corrupt:
			c.corrupt++
		case obs.Navigation:
			if v.Ephemeris != nil {
				c.ephemerides = append(c.ephemerides, v.Ephemeris)
			} else {
				c.ionospheres = append(c.ionospheres, v.Ionosphere)
			}
		}
	}
	if errors.Is(err, io.EOF) {
		return c, nil
	}
	return c, err
}

func mustParse(t testing.TB, text []byte) contents {
	t.Helper()
	c, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func recording(t testing.TB, path string) []byte {
	t.Helper()
	data := testkit.ReadShared(t, "data/gnss/"+path)
	if !strings.HasSuffix(path, ".gz") {
		return data
	}
	unzipped, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = io.ReadAll(unzipped)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestRecordingsAreReadWhole(t *testing.T) {
	for path, epochs := range map[string]int{
		"open-kamakura-static/SEPT078M.21O.gz":                 900,
		"urban-berlin-potsdamer/Berlin_Potsdamer_Platz.obs.gz": 1375,
		"urban-hk-tst-2019-ublox/COM3_190428_124409.obs.gz":    1760,
		"ubx-colorado-walk-rtk/convbin.obs.gz":                 536,
	} {
		if c := mustParse(t, recording(t, path)); len(c.epochs) != epochs || c.corrupt != 0 {
			t.Errorf("%s: %d epochs and %d corrupt, want %d and 0", path, len(c.epochs), c.corrupt, epochs)
		}
	}
}

// Successive ephemerides are fitted apart, so they agree between their Toes only if both are read and evaluated rightly.
func TestSuccessiveEphemeridesAgree(t *testing.T) {
	for _, path := range []string{
		"urban-berlin-potsdamer/brdc1580.16n", "urban-berlin-potsdamer/brdc1580.16g", "urban-hk-tst-2019-ublox/hksc1180.19b",
		"urban-hk-tst-2021-f9p/hksc137c.nav", "open-kamakura-static/SEPT078M.21P",
	} {
		c := mustParse(t, recording(t, path))
		last := map[obs.Satellite]*obs.Ephemeris{}
		pairs, agreeing := 0, 0
		for _, e := range c.ephemerides {
			if before := last[e.Satellite]; before != nil && e.Healthy && e.Toe != before.Toe && e.Toe.Sub(before.Toe).Abs().Hours() <= 2 {
				a, b := orbit.At(before, (before.Toe+e.Toe)/2), orbit.At(e, (before.Toe+e.Toe)/2)
				pairs++
				if r3.Norm(r3.Sub(a.Position, b.Position)) < 5 && math.Abs(a.Clock-b.Clock)*orbit.LightSpeed < 3 {
					agreeing++
				}
			}
			last[e.Satellite] = e
		}
		if c.corrupt != 0 || pairs < 20 || agreeing < pairs*95/100 {
			t.Errorf("%s: %d of %d pairs agree, %d corrupt", path, agreeing, pairs, c.corrupt)
		}
	}
}

// At a surveyed antenna, the models must leave only the receiver's clock in each system's pseudoranges and Dopplers.
func TestModelsExplainASurveyedStation(t *testing.T) {
	navigation := mustParse(t, recording(t, "open-nagoya-static/base.nav"))
	var store orbit.Store
	store.Restore(orbit.Saved{Ephemerides: navigation.ephemerides, Ionosphere: navigation.ionospheres[0]})
	epoch := mustParse(t, recording(t, "open-nagoya-static/rover.obs.gz")).epochs[0]
	station := surveyed(t, "open-nagoya-static/truth.csv")
	frame, sky := geo.NewFrame(station, 0), orbit.NewSky(station, epoch.Time, store.Ionosphere())

	ranges, rates := map[obs.System][]float64{}, []float64{}
	for _, s := range epoch.Signals {
		e := store.Select(s.Satellite, epoch.Time)
		if e == nil {
			continue
		}
		path := orbit.Sending(e, epoch.Time, s.Pseudorange).PathTo(station.ECEF())
		if toward := frame.DirectionFromECEF(path.Toward); toward.Z > 0.25 {
			left := s.Pseudorange - path.Range - sky.Troposphere(toward) - sky.Ionosphere(toward, orbit.Wavelength(e))
			ranges[s.Satellite.System] = append(ranges[s.Satellite.System], left)
			rates = append(rates, -s.Doppler*orbit.Wavelength(e)-path.Rate)
		}
	}
	if len(ranges) != 5 {
		t.Errorf("%d systems, want 5", len(ranges))
	}
	for system, left := range ranges {
		limit := 2.5
		if system == obs.GLONASS {
			limit = 4 // The receiver delays each frequency channel differently.
		}
		if spread := stat.PopStdDev(left, nil); !(spread < limit) {
			t.Errorf("%c: pseudorange residuals spread by %.1f m: %.1f", system, spread, left)
		}
	}
	if spread := stat.PopStdDev(rates, nil); !(spread < 0.03) {
		t.Errorf("range rate residuals spread by %.3f m/s", spread)
	}
}

func surveyed(t *testing.T, path string) (p geo.Point) {
	t.Helper()
	row := strings.Split(strings.Fields(string(recording(t, path)))[1], ",")
	if _, err := fmt.Sscan(strings.Join(row[1:], " "), &p.Lat, &p.Lon, &p.Height); err != nil {
		t.Fatal(err)
	}
	return p
}

func BenchmarkObservations(b *testing.B) {
	text := recording(b, "open-kamakura-static/SEPT078M.21O.gz")
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		mustParse(b, text)
	}
}
