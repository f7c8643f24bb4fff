package eval

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

var nan = math.NaN()

func local(seconds, x, y, z float64) table.Point {
	return table.Point{Time: obs.FromSeconds(seconds), At: r3.Vec{X: x, Y: y, Z: z}, Lat: nan, Lon: nan, Height: nan, CovXX: nan, CovXY: nan, CovYY: nan}
}

func summaryOf(t *testing.T, truth, fixes Tags) Summary {
	t.Helper()
	c, err := Compare(truth, Track{Name: "track", Tags: fixes})
	if err != nil {
		t.Fatal(err)
	}
	return c.Tracks[0].Summary()
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestStatisticsOfKnownErrors(t *testing.T) {
	var fixes []table.Point
	for i := 1.0; i <= 100; i++ {
		fixes = append(fixes, local(i/10, i/10, i/100, 1.5))
	}
	s := summaryOf(t, Tags{"": {local(0, 0, 0, 1), local(20, 20, 0, 1)}}, Tags{"cart": fixes})
	near(t, "rmse", s.RMSE, math.Sqrt(338350.0/100)/100, 1e-9)
	near(t, "mean", s.Mean, 0.505, 1e-9)
	near(t, "p50", s.P50, 0.5, 1e-9)
	near(t, "p95", s.P95, 0.95, 1e-9)
	near(t, "max", s.Max, 1, 1e-9)
	near(t, "vertical rmse", s.VerticalRMSE, 0.5, 1e-9)
	near(t, "availability", s.Available, 0.5, 1e-9)
	if !math.IsNaN(s.In95) {
		t.Errorf("coverage %v without a covariance", s.In95)
	}
}

func TestATagWithNoFixesCountsAsUnavailable(t *testing.T) {
	path := []table.Point{local(0, 0, 0, 0), local(1, 1, 0, 0), local(2, 2, 0, 0)}
	near(t, "availability", summaryOf(t, Tags{"a": path, "b": path}, Tags{"a": path}).Available, 0.5, 1e-9)
}

func TestTruthIsUnknownInALongGapUnlessTheTagStoodStill(t *testing.T) {
	truth := NewTruth([]table.Point{local(0, 0, 0, 0), local(1, 1, 0, 0), local(2, 2, 0, 0), local(60, 9, 0, 0), local(120, 9, 0, 0)})
	for seconds, want := range map[float64]bool{-1: false, 0: true, 1.5: true, 30: false, 60: true, 90: true, 121: false} {
		if _, known := truth.At(obs.FromSeconds(seconds)); known != want {
			t.Errorf("at %v s, known is %v", seconds, known)
		}
	}
}

// The ellipses are thin and along the x axis of a rotated site, and the truth is in degrees.
func TestCoverageOfAnHonestTrackOnARotatedSite(t *testing.T) {
	site, random := geo.NewFrame(geo.Point{Lat: 60, Lon: 179.9999, Height: 100}, 40), rand.New(rand.NewPCG(1, 1))
	place := func(seconds float64, at r3.Vec) table.Point {
		p, point := local(seconds, at.X, at.Y, at.Z), site.ToPoint(at)
		p.Lat, p.Lon, p.Height = point.Lat, point.Lon, point.Height
		return p
	}
	var truth, fixes []table.Point
	for i := range 4000 {
		seconds := float64(i) / 10
		exact := place(seconds, r3.Vec{X: seconds})
		exact.At = r3.Vec{X: nan, Y: nan, Z: nan}
		fix := place(seconds, r3.Vec{X: seconds + 2*random.NormFloat64(), Y: 0.1 * random.NormFloat64(), Z: 3})
		fix.CovXX, fix.CovXY, fix.CovYY = 4, 0, 0.01
		truth, fixes = append(truth, exact), append(fixes, fix)
	}
	s := summaryOf(t, Tags{"": truth}, Tags{"car": fixes})
	near(t, "coverage", s.In95, 0.95, 0.012)
	near(t, "rmse", s.RMSE, 2, 0.07)
	near(t, "vertical rmse", s.VerticalRMSE, 3, 1e-3)
}

func TestMismatchesAreExplained(t *testing.T) {
	early, late := []table.Point{local(0, 0, 0, 0), local(1, 1, 0, 0)}, []table.Point{local(50, 0, 0, 0)}
	degrees := []table.Point{{At: r3.Vec{X: nan}, Lat: 1, Lon: 2}}
	for want, c := range map[string]struct{ truth, fixes Tags }{
		"one time scale":   {Tags{"a": early}, Tags{"a": late}},
		"--tag":            {Tags{"": early}, Tags{"a": early, "b": early}},
		`which has "c"`:    {Tags{"c": early}, Tags{"a": early, "b": early}},
		"with an origin":   {Tags{"a": degrees}, Tags{"a": early}},
		"no fixes":         {Tags{"a": early}, nil},
		"has no positions": {nil, Tags{"a": early}},
	} {
		if _, err := Compare(c.truth, Track{Tags: c.fixes}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q in it", err, want)
		}
	}
}

func TestATruthInAnotherFrameIsNoted(t *testing.T) {
	fixes := Tags{"": {local(0, 1, 7, 1), local(1, 2, 8, 1)}}
	for want, truth := range map[string][]table.Point{
		"millimetres":     {local(0, 1100, 7000, nan), local(1, 2000, 8100, nan)},
		"centimetres":     {local(0, 110, 700, 100), local(1, 200, 810, 100)},
		"x and y swapped": {local(0, 7, 1.1, nan), local(1, 8.1, 2, nan)},
		"y and z swapped": {local(0, 1, 1, 7.1), local(1, 2, 1, 8)},
		"y reversed":      {local(0, 1, -7.1, 1), local(1, 2, -8, 1)},
		"":                {local(0, 4, 9, nan), local(1, 5, 11, nan)},
	} {
		c, err := Compare(Tags{"": truth}, Track{Name: "track", Tags: fixes})
		if err != nil {
			t.Fatal(err)
		}
		if notes := strings.Join(c.Notes, "\n"); !strings.Contains(notes, want) || (want == "") != (notes == "") {
			t.Errorf("got %q, want %q", notes, want)
		}
	}
}
