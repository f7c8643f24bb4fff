package trackfile

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const noon = obs.Time(1797595200_200_000_000) // 2026-12-18T12:00:00.2Z

func cart() positioning.Fix {
	return positioning.Fix{
		Tag: "cart", State: positioning.Tracking,
		Position:   r3.Vec{X: 4.21, Y: -7.05004, Z: -1e-9},
		Velocity:   r3.Vec{X: 0.5},
		Covariance: positioning.Covariance{XX: 0.01, XY: 1.23456789e-7, YY: 0.01, ZZ: 0.04},
		Sources:    []string{"uwb"},
	}
}

func placed(fix positioning.Fix) positioning.Fix {
	fix.Geo = &positioning.GeoFix{Lat: 61.45, Lon: -23.86, Height: 140.5, Velocity: r3.Vec{X: 0.5}}
	return fix
}

func render(t *testing.T, format string, reports ...positioning.Report) string {
	t.Helper()
	var out bytes.Buffer
	w, err := New(format, &out)
	if err != nil {
		t.Fatal(err)
	}
	for i := range reports {
		if err := w.Write(&reports[i]); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func tick(at obs.Time, fixes ...positioning.Fix) positioning.Report {
	return positioning.Report{Time: at, Fixes: fixes}
}

func TestLineFormats(t *testing.T) {
	full := placed(cart())
	full.Floor, full.Zones, full.Velocity.Z = "ground", []string{"dock", "hall"}, math.NaN()
	for format, want := range map[string]string{
		"csv": csvHeader +
			"1797595200.200,cart,tracking,4.2100,-7.0500,0.0000,0.5000,0.0000,0.0000,0.01,1.23457e-07,0.01,0.04,,,,0,0,0.2450,,,0.000\n" +
			"1797595200.200,cart,tracking,4.2100,-7.0500,0.0000,0.5000,0.0000,,0.01,1.23457e-07,0.01,0.04,61.450000000,-23.860000000,140.5000,0,0,0.2450,ground,dock|hall,0.000\n",
		"jsonl": `{"tag":"cart","time":"2026-12-18T12:00:00.200Z","state":"tracking","x":4.2100,"y":-7.0500,"z":0.0000,"vx":0.5000,"vy":0.0000,"vz":0.0000,` +
			`"covariance":[[0.01,1.23457e-07,0],[1.23457e-07,0.01,0],[0,0,0.04]],"accuracy":0.2450,"sources":["uwb"],"age":0.000}` + "\n" +
			`{"tag":"cart","time":"2026-12-18T12:00:00.200Z","state":"tracking","x":4.2100,"y":-7.0500,"z":0.0000,"vx":0.5000,"vy":0.0000,"vz":null,` +
			`"covariance":[[0.01,1.23457e-07,0],[1.23457e-07,0.01,0],[0,0,0.04]],"accuracy":0.2450,"sources":["uwb"],"age":0.000,` +
			`"lat":61.450000000,"lon":-23.860000000,"height":140.5000,"floor":"ground","zones":["dock","hall"]}` + "\n",
	} {
		if got := render(t, format, tick(noon, cart(), full)); got != want {
			t.Errorf("%s:\n%s\nwant:\n%s", format, got, want)
		}
	}
}

func TestEmptyCSVHasItsHeader(t *testing.T) {
	if got := render(t, "CSV", tick(noon)); got != csvHeader {
		t.Errorf("got %q", got)
	}
}

func TestUnknownFormatListsTheKnown(t *testing.T) {
	if _, err := New("kml", nil); err == nil || !strings.Contains(err.Error(), "csv, jsonl") {
		t.Errorf("got %v", err)
	}
}

func TestTimesAreExact(t *testing.T) {
	for at, want := range map[obs.Time]string{
		0:                      "0.000 1970-01-01T00:00:00.000Z",
		-100_000_000:           "-0.100 1969-12-31T23:59:59.900Z",
		62_500_000:             "0.062500 1970-01-01T00:00:00.062500Z",
		1797595200_033_333_333: "1797595200.033333333 2026-12-18T12:00:00.033333333Z",
	} {
		if got := string(AppendTime(append(appendSeconds(nil, at), ' '), at)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAnyTextAndNumberMakeValidJSON(t *testing.T) {
	fix := placed(cart())
	fix.Position = r3.Vec{X: math.NaN(), Y: math.Inf(1), Z: 1e300}
	fix.Covariance.XX = math.NaN()
	for _, tag := range []string{`a"b\`, "<script>", "\x00\n", "kärry", "\xff"} {
		fix.Tag = tag
		text := AppendJSON(nil, noon, &fix)
		var got struct{ Tag string }
		if err := json.Unmarshal(text, &got); err != nil || got.Tag != strings.ToValidUTF8(tag, "\uFFFD") || bytes.ContainsAny(text, "<\n") {
			t.Errorf("%q became %s: %v", tag, text, err)
		}
	}
}

func TestTagIsNoFormulaInCSV(t *testing.T) {
	fix := cart()
	fix.Tag = "=1+1"
	if got := render(t, "csv", tick(noon, fix)); strings.Contains(got, ",=") || strings.Contains(got, `,"=`) {
		t.Errorf("got %s", got)
	}
}

func TestRoundedCovarianceStaysPositive(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		turn := r3.NewRotation(random.Float64()*math.Pi, r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()})
		var c positioning.Covariance
		for _, axis := range []r3.Vec{{X: 1}, {Y: 1}, {Z: 1}} {
			v := r3.Scale(math.Pow(10, 2-6*random.Float64()), turn.Rotate(axis))
			c = positioning.Covariance{XX: c.XX + v.X*v.X, XY: c.XY + v.X*v.Y, XZ: c.XZ + v.X*v.Z, YY: c.YY + v.Y*v.Y, YZ: c.YZ + v.Y*v.Z, ZZ: c.ZZ + v.Z*v.Z}
		}
		var rows [3][3]float64
		if err := json.Unmarshal(AppendCovariance(nil, c), &rows); err != nil {
			t.Fatal(err)
		}
		if !new(mat.Cholesky).Factorize(mat.NewSymDense(3, append(append(rows[0][:], rows[1][:]...), rows[2][:]...))) {
			t.Fatalf("%+v was rounded to %v", c, rows)
		}
	}
}

func BenchmarkAppend(b *testing.B) {
	fix := placed(cart())
	for name, appendFix := range map[string]func([]byte, obs.Time, *positioning.Fix) []byte{"csv": appendCSV, "json": AppendJSON} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			var text []byte
			for b.Loop() {
				text = appendFix(text[:0], noon, &fix)
			}
		})
	}
}

func TestManualListsEveryFormatAndColumn(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testkit.Root(t), "docs", "replay.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(manual), "\n## Output formats")
	section, _, _ = strings.Cut(section, "\n## ")
	var listed []string
	for _, firstCell := range regexp.MustCompile("(?m)^\\| `[^-][^|]*").FindAllString(section, -1) {
		for _, name := range regexp.MustCompile("`(\\w+)`").FindAllStringSubmatch(firstCell, -1) {
			listed = append(listed, name[1])
		}
	}
	if want := append(Formats(), strings.Split(strings.TrimSpace(csvHeader), ",")...); !slices.Equal(listed, want) {
		t.Errorf("the manual lists %v\nwant %v", listed, want)
	}
}
