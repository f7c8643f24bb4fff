package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/sim/devices"
)

func encodedAs(e encoding.Encoding) func(string) string {
	return func(text string) string {
		saved, err := e.NewEncoder().String(text)
		if err != nil {
			panic(err)
		}
		return saved
	}
}

// textForms are the ways in which any text file gets saved.
var textForms = map[string]func(string) string{
	"BOM":          encodedAs(unicode.UTF8BOM),
	"UTF-16":       encodedAs(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
	"Windows-1252": encodedAs(charmap.Windows1252),
	"CRLF":         strings.NewReplacer("\n", "\r\n").Replace,
}

// byRows edits a table as rows of cells, with the header first.
func byRows(edit func(rows [][]string)) func(string) string {
	return func(text string) string {
		var rows [][]string
		for line := range strings.Lines(text) {
			rows = append(rows, strings.Split(strings.TrimSpace(line), ","))
		}
		edit(rows)
		var saved strings.Builder
		for _, row := range rows {
			saved.WriteString(strings.Join(row, ",") + "\n")
		}
		return saved.String()
	}
}

var tableForms = map[string]func(string) string{
	"semicolons": strings.NewReplacer(",", ";", ".", ",").Replace,
	"tabs":       strings.NewReplacer(",", "\t").Replace,
	"title":      func(text string) string { return "Hall 2, Friday\n\n" + text },
	"empty rows": strings.NewReplacer("\n", "\n,,,\n\n").Replace,
	"letter case": byRows(func(rows [][]string) {
		rows[0] = []string{strings.ToUpper(strings.Join(rows[0], ","))}
	}),
	"column order": byRows(func(rows [][]string) {
		for _, row := range rows {
			slices.Reverse(row)
		}
	}),
	"row order": byRows(func(rows [][]string) {
		for some := range slices.Chunk(rows[1:], 7) {
			slices.Reverse(some)
		}
	}),
	// Every length in the clean tables has three decimals.
	"millimetres": byRows(func(rows [][]string) {
		for column, name := range rows[0] {
			if slices.Contains([]string{"range", "x", "y", "z"}, name) {
				rows[0][column] += "_mm"
				for _, row := range rows[1:] {
					row[column] = strings.Replace(row[column], ".", "", 1)
				}
			}
		}
	}),
	"ISO 8601": func(text string) string {
		return regexp.MustCompile(`(?m)^170000000(\d\.\d)`).ReplaceAllString(text, "2023-11-14T23:13:2$1+01:00")
	},
}

// savedSite holds the clean files of a short walk.
type savedSite struct{ anchors, heights, distances, ranges, wideRanges, truth, yaml string }

func newSavedSite() savedSite {
	s := savedSite{
		anchors: "anchor,x,y,z\n", heights: "anchor,z\n", distances: "a,b,range\n", ranges: "time,tag,anchor,range\n",
		wideRanges: "time,tag", truth: "time,tag,x,y,z\n", yaml: "tags:\n  Gepäck:\n    height: 1\nanchors:\n",
	}
	ids := []string{"0012", "1E10", "Süd", "A4"}
	at := []r3.Vec{{Z: 2.4}, {X: 8.25, Y: -0.5, Z: 2.125}, {X: 8, Y: 6.5, Z: 0.5}, {X: -0.5, Y: 6, Z: 2.75}}
	for i, p := range at {
		s.anchors += fmt.Sprintf("%s,%.3f,%.3f,%.3f\n", ids[i], p.X, p.Y, p.Z)
		s.heights += fmt.Sprintf("%s,%.3f\n", ids[i], p.Z)
		s.yaml += fmt.Sprintf("  - id: %s\n    position: [%g, %g, %g]\n", ids[i], p.X, p.Y, p.Z)
		s.wideRanges += "," + ids[i]
		for j, q := range at[:i] {
			s.distances += fmt.Sprintf("%s,%s,%.3f\n", ids[i], ids[j], r3.Norm(r3.Sub(p, q)))
		}
	}
	for n := range 20 {
		stamp, tag := fmt.Sprintf("%.1f,Gepäck", 1.7e9+float64(n)/10), r3.Vec{X: 2 + float64(n)/20, Y: 3, Z: 1}
		s.truth += fmt.Sprintf("%s,%.3f,3.000,1.000\n", stamp, tag.X)
		s.wideRanges += "\n" + stamp
		for i, p := range at {
			metres := fmt.Sprintf(",%.3f", r3.Norm(r3.Sub(p, tag)))
			s.ranges += stamp + "," + ids[i] + metres + "\n"
			s.wideRanges += metres
		}
	}
	return s
}

// wantAlike runs a command, whose last argument is a file, on each saved form of the file and on the clean one.
func wantAlike(t *testing.T, clean string, command []string, forms ...map[string]func(string) string) (output string) {
	t.Helper()
	run := func(text string) result { return skewd(t, append(command, writeFile(t, "file", text))...) }
	want := run(clean)
	for _, some := range forms {
		for name, save := range some {
			if got := run(save(clean)); got.exit != 0 || got.stdout != want.stdout {
				t.Errorf("%s, %s: exit %d\n%s%.300s", command[len(command)-1], name, got.exit, got.stderr, got.stdout)
			}
		}
	}
	return want.stdout
}

func TestSavedFormsGiveTheCleanFixes(t *testing.T) {
	t.Parallel()
	s := newSavedSite()
	site, ranges := writeFile(t, "site.yaml", s.yaml), writeFile(t, "ranges.csv", s.ranges)
	fixes := wantAlike(t, s.ranges, []string{"replay", "-c", site, "--"}, textForms, tableForms,
		map[string]func(string) string{"a column per anchor": func(string) string { return s.wideRanges }})
	if !strings.Contains(fixes, "\n1700000001.900,Gepäck,tracking,2.9") {
		t.Fatalf("the clean files gave:\n%s", fixes)
	}
	fromTable := wantAlike(t, s.anchors, []string{"replay", ranges, "--set=tags.Gepäck.height=1", "--anchors"}, textForms, tableForms)
	fromYAML := wantAlike(t, s.yaml, []string{"replay", ranges, "-c"}, textForms, map[string]func(string) string{
		"tabs":        strings.NewReplacer("  ", "\t").Replace,
		"letter case": strings.NewReplacer("anchors", "Anchors", "id", "ID").Replace,
	})
	if fromTable != fixes || fromYAML != fixes {
		t.Error("anchors from a table and from YAML gave different fixes")
	}
	if score := wantAlike(t, s.truth, []string{"eval", writeFile(t, "fixes.csv", fixes), "--truth"}, textForms, tableForms); !strings.Contains(score, "Gepäck") {
		t.Errorf("the clean truth gave:\n%s", score)
	}
}

func TestSavedFormsGiveTheCleanSurvey(t *testing.T) {
	t.Parallel()
	s := newSavedSite()
	anchors := wantAlike(t, s.distances, []string{"survey", "--heights", writeFile(t, "heights.csv", s.heights), "--"}, textForms, tableForms)
	wantAlike(t, s.heights, []string{"survey", writeFile(t, "distances.csv", s.distances), "--heights"}, textForms, tableForms)
	if !strings.HasPrefix(anchors, "anchor,x,y,z\n0012,0.000,0.000,2.400\n1E10,8.26") {
		t.Errorf("the clean files gave:\n%s", anchors)
	}
}

func TestTerminalLogsGiveTheDumpsFixes(t *testing.T) {
	t.Parallel()
	var dump []byte
	for n := range 30 {
		dump = devices.AppendLEC(dump, roomRanges(r3.Vec{X: 2 + float64(n)/20, Y: 3, Z: 1}, n), func(id string) r3.Vec { return roomAnchors[id] })
	}
	stamped := func(layout string) func(string) string {
		return func(text string) (log string) {
			at := time.Time{}
			for line := range strings.Lines(text) {
				log, at = log+at.Format(layout)+line, at.Add(100*time.Millisecond)
			}
			return log
		}
	}
	fixes := wantAlike(t, string(dump), []string{"replay", "--"}, textForms, map[string]func(string) string{
		"PuTTY":         func(text string) string { return "=~=~=~=~= PuTTY log 2025.03.14 09:26:53 =~=~=~=~=\r\n" + text },
		"brackets":      stamped("[15:04:05.000] "),
		"Arduino IDE":   stamped("15:04:05.000 -> "),
		"whole seconds": stamped("Jan _2 15:04:05 "),
	})
	if strings.Count(fixes, "tracking") < 25 {
		t.Errorf("the dump gave:\n%s", fixes)
	}
}

func TestDoubtfulTablesAreNeverSilent(t *testing.T) {
	t.Parallel()
	s := newSavedSite()
	site := writeFile(t, "site.yaml", s.yaml)
	for want, text := range map[string]string{
		"fit the anchors as millimetres":        strings.Replace(tableForms["millimetres"](s.ranges), "_mm", "", 1),
		"ranges.csv:2: the row has 6 cells":     strings.ReplaceAll(s.ranges, ".", ","),
		"ranges.csv:2: the time \"01/02/2024 1": strings.ReplaceAll(s.ranges, "170000000", "01/02/2024 10:00:0"),
		"ranges.csv:82: the range \"x\"":        s.ranges + "1700000002,Gepäck,A4,x\n",
	} {
		if got := skewd(t, "replay", "-c", site, writeFile(t, "ranges.csv", text)); !strings.Contains(got.stderr, want) {
			t.Errorf("want %s, got:\n%s", want, got.stderr)
		}
	}
}
