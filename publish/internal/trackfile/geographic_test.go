package trackfile

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/drivers"
	"skewd/internal/shared/geo"
	"skewd/positioning"
	"skewd/positioning/obs"
)

func named(tag string) positioning.Fix {
	fix := placed(cart())
	fix.Tag = tag
	return fix
}

func TestGeoJSON(t *testing.T) {
	var got struct {
		Type     string
		Features []struct {
			Geometry   struct{ Coordinates [3]float64 }
			Properties struct{ Tag string }
		}
	}
	if err := json.Unmarshal([]byte(render(t, "geojson")), &got); err != nil || got.Type != "FeatureCollection" {
		t.Fatalf("an empty file gave %+v, %v", got, err)
	}
	if err := json.Unmarshal([]byte(render(t, "geojson", tick(0), tick(noon, named("a"), named(`"b`)), tick(noon+1, named("a")))), &got); err != nil {
		t.Fatal(err)
	}
	if len(got.Features) != 3 || got.Features[1].Properties.Tag != `"b` || got.Features[2].Geometry.Coordinates != [3]float64{-23.86, 61.45, 140.5} {
		t.Errorf("got %+v", got)
	}
}

func TestGPXHasATrackForEachTagAndASegmentForEachSpell(t *testing.T) {
	lost := positioning.Report{Changes: []positioning.Status{{Tag: "a", State: positioning.Lost}, {Tag: "never", State: positioning.Lost}}}
	text := render(t, "gpx", tick(noon, named("<&>"), named("a")), lost, tick(noon.Add(time.Second), named("<&>"), named("a")), lost)
	var got struct {
		Tracks []struct {
			Name     string `xml:"name"`
			Segments []struct {
				Points []struct {
					Lat    float64 `xml:"lat,attr"`
					Lon    float64 `xml:"lon,attr"`
					Height float64 `xml:"ele"`
					Time   string  `xml:"time"`
				} `xml:"trkpt"`
			} `xml:"trkseg"`
		} `xml:"trk"`
	}
	if err := xml.Unmarshal([]byte(text), &got); err != nil {
		t.Fatal(err)
	}
	first, second := "{61.45 -23.86 140.5 2026-12-18T12:00:00.200Z}", "{61.45 -23.86 140.5 2026-12-18T12:00:01.200Z}"
	if want := fmt.Sprintf("[{<&> [{[%s %s]}]} {a [{[%[1]s]} {[%[2]s]}]}]", first, second); fmt.Sprint(got.Tracks) != want {
		t.Errorf("got %v\nwant %s", got.Tracks, want)
	}
}

func TestSpoolSortsWithinItsMemoryLimit(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	random, s, want := rand.New(rand.NewPCG(5, 6)), spool{limit: 200}, map[string]string{}
	defer s.close()
	for i := range 3000 {
		key, text := fmt.Sprint(random.IntN(1+i/200)), fmt.Sprint(i, ";")
		want[key] += text
		if err := s.add(key, []byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	held := 0
	for key, text := range want {
		held += len(s.chains[key].text)
		var got bytes.Buffer
		if err := s.copy(&got, key); err != nil || got.String() != text {
			t.Errorf("key %s: %v", key, err)
		}
	}
	if left, _ := os.ReadDir(os.TempDir()); held > s.limit || len(left) > 0 {
		t.Errorf("%d bytes held; files: %v", held, left)
	}
}

func TestNMEADecodesToTheSameFix(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	driver, _ := drivers.Lookup("nmea")
	places := []geo.Point{{Lat: 9.9999999999, Lon: -179.9999999999, Height: -20}, {Lat: -0.00001, Lon: 0.00001}}
	for range 200 {
		places = append(places, geo.Point{Lat: 178*random.Float64() - 89, Lon: 360*random.Float64() - 180, Height: 4000 * random.Float64()})
	}
	for _, place := range places {
		fix := cart()
		fix.Geo = &positioning.GeoFix{Lat: place.Lat, Lon: place.Lon, Height: place.Height, Velocity: r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64()}}
		text := render(t, "nmea", tick(noon, fix))
		var decoded []obs.Observation
		decoder, emit := driver.NewDecoder(), func(o obs.Observation) { decoded = append(decoded, o) }
		decoder.Decode([]byte(text), emit)
		if decoder.Flush(emit); len(decoded) == 0 {
			t.Fatalf("no fix in\n%s", text)
		}
		last := decoded[len(decoded)-1]
		got, _ := last.Value.(obs.GeoFix)
		miss := r3.Norm(r3.Sub(geo.Point{Lat: got.Lat, Lon: got.Lon, Height: got.Height}.ECEF(), place.ECEF()))
		slip := math.Hypot(got.Velocity.X-fix.Geo.Velocity.X, got.Velocity.Y-fix.Geo.Velocity.Y)
		if !(miss < 0.002 && slip < 0.005) || last.Clock.UTC != noon || strings.Index(text, "\n") >= 82 {
			t.Fatalf("%+v became %+v by\n%s", *fix.Geo, last, text)
		}
	}
}

func TestGeographicFormatsNeedAnOrigin(t *testing.T) {
	for _, format := range []string{"geojson", "gpx", "nmea"} {
		w, _ := New(format, io.Discard)
		if err := w.Write(new(tick(noon, cart()))); !errors.Is(err, ErrNoOrigin) {
			t.Errorf("%s: got %v", format, err)
		}
	}
}

func TestChoosingOneTag(t *testing.T) {
	both := tick(noon, named("a"), named("b:1"))
	w, _ := New("nmea", io.Discard)
	if err := w.Write(&both); err == nil || !strings.Contains(err.Error(), `"nmea:a"`) {
		t.Errorf("got %v", err)
	}
	if got := render(t, "jsonl:b:1", both); strings.Count(got, "\n") != 1 || !strings.Contains(got, `"b:1"`) {
		t.Errorf("got %s", got)
	}
	w, _ = New("csv:c", io.Discard)
	if err := errors.Join(w.Write(&both), w.Close()); err == nil || !strings.Contains(err.Error(), "spelling") {
		t.Errorf("got %v", err)
	}
}

func TestUnknownHeightIsLeftOut(t *testing.T) {
	fix := placed(cart())
	fix.Covariance.ZZ = 1e8
	for format, want := range map[string]string{"gpx": `"><time>`, "geojson": `,61.450000000]`, "nmea": `,,M,0.0,M,`} {
		if got := render(t, format, tick(noon, fix)); !strings.Contains(got, want) {
			t.Errorf("%s lacks %s:\n%s", format, want, got)
		}
	}
}
