package table

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func save(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "t.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), "t.csv:"+want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestReadAnchors(t *testing.T) {
	want := []Anchor{{ID: "0012", Position: &[3]float64{1.25, -2, 2.4}}, {ID: "Süd", Position: &[3]float64{10.125, 0, 3}}}
	for _, text := range []string{
		"anchor,x,y,z\n0012,1.25,-2,2.4\nSüd,10.125,0,3\n",
		"Halle\r\nID;Height;X;Y\r\n0012;2,4;1,25;-2\r\nS\xFCd;3;10,125;0\r\n",
		"anchor,x,y,z\n,-,-,-\n0012,1.25,-2,2.4\nSu\u0308d,10.125,0,3\n",
		"name\tx (mm)\ty_mm\tz [cm]\n0012\t1250\t-2000\t240\nSüd\t10125\t0\t300\n",
	} {
		if got, err := ReadAnchors(save(t, text)); err != nil || !cmp.Equal(got, want, cmpopts.IgnoreFields(Anchor{}, "Line")) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"anchor,x,y\nA,1,2":              "1: the header has no column z",
		"anchor,x,y,z\n":                 "1: there are no rows",
		"anchor,x,y,z\nA,1,2,":           "2: there is no value under z",
		"anchor,x,y,z\nA\tB,1,2,3":       `2: the ID "A\tB" has a line break`,
		"anchor,x,y,z\nA,1,2,high":       `2: the z "high" is not a number`,
		"anchor,x,y,z\nA,1,2,2,4":        "2: the row has 5 cells",
		"anchor,x,y,z\nA,1,2,3\nA,1,2,3": `3: anchor "A" is already on line 2`,
	} {
		_, err := ReadAnchors(save(t, text))
		wantError(t, err, want)
	}
}

func TestAnchorsMayHaveOffsetsAccuraciesAndNoPosition(t *testing.T) {
	want := []Anchor{{ID: "A", Position: &[3]float64{1, 2, 3}, Offset: new(0.25), Accuracy: new(0.0), Line: 2}, {ID: "B", Height: new(2.5), Line: 3}}
	got, err := ReadAnchors(save(t, "anchor,x,y,z,Offset (cm),accuracy,finding\nA,1,2,3,25,0,moved\nB,,,2.5,,,\n"))
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestReadHeightsAndDistances(t *testing.T) {
	heights, err := ReadHeights(save(t, "Anchor;Height (cm)\nA;240\nB;\n"))
	if err != nil || !cmp.Equal(heights, map[string]float64{"A": 2.4}) {
		t.Errorf("got %v, %v", heights, err)
	}
	distances, err := ReadDistances(save(t, "From,To,Distance\nA,A,0\nA,B,3.5\nA,C,\n"))
	if err != nil || !cmp.Equal(distances, []Distance{{"A", "B", 3.5}}) {
		t.Errorf("got %v, %v", distances, err)
	}
	_, err = ReadDistances(save(t, "a,b,range\nA,A,3\n"))
	wantError(t, err, `2: the range is from "A" to itself`)
	_, err = ReadDistances(save(t, "a,b,range\nA,B,-1\n"))
	wantError(t, err, "2: a range of -1 m is impossible")
}

func TestReadTrack(t *testing.T) {
	track, err := ReadTrack(save(t, "time,tag,x,y\n,a,9,9\n2,a,3,4\n1,a,1,2\n3,a,,\n4,a,x,1\n,still,5,6\n"))
	if err != nil {
		t.Fatal(err)
	}
	a, still := track.Tags["a"], track.Tags["still"]
	if len(a) != 2 || a[0].Time != 1e9 || a[1].At.Y != 4 || !math.IsNaN(a[0].At.Z) || len(still) != 1 || still[0].At.X != 5 || track.Skipped != 2 {
		t.Errorf("got %+v", track)
	}
	if track, err = ReadTrack(save(t, "Latitude;Longitude\n61,45;23,86\n")); err != nil || track.Tags[""][0].Lon != 23.86 {
		t.Errorf("got %+v, %v", track, err)
	}
	_, err = ReadTrack(save(t, "when,x,y\n1,1,2\n2,3,4\n"))
	wantError(t, err, "3: the time is missing")
	_, err = ReadTrack(save(t, "time,x,z\n1,1,2\n"))
	wantError(t, err, "1: the header has no column y")
}

func TestTextSurvivesASpreadsheet(t *testing.T) {
	ids := []string{"=1+1", "+1", "-1", "@A", "'=1", "'", "it's", `a,"b"`, "a;b", "a\nb", "#", "# b", `="x"`, "<script>", "0012"}
	text := []byte("id,n\n")
	for _, id := range ids {
		cell := AppendText(nil, id)
		if first := strings.TrimPrefix(string(cell), `"`)[0]; strings.IndexByte("=+-@", first) >= 0 {
			t.Errorf("%s would run", cell)
		}
		text = append(append(text, cell...), ",1\n"...)
	}
	var got []string
	err := Each(save(t, string(text)), []Column{{Name: "id"}}, func(row *Reader) { got = append(got, row.Text(0)) })
	if diff := cmp.Diff(ids, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestPlainNumbersMatchStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		text := strconv.FormatFloat(random.NormFloat64()*math.Pow10(random.IntN(14)-3), 'f', random.IntN(12), 64)
		want, _ := strconv.ParseFloat(text, 64)
		if got, err := (&field{unit: baseUnit, mark: '.'}).number([]byte(text)); got != want || err != nil {
			t.Fatalf("%s gave %v, %v", text, got, err)
		}
	}
}
