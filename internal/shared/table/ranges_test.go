package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

type reading struct {
	rounds   []obs.Observation
	corrupt  int
	warnings string
	err      error
}

func readRanges(text string) (got reading) {
	r, err := NewRangeReader("r.csv", strings.NewReader(text), func(warning string) { got.warnings += warning + "\n" })
	for err == nil {
		var o obs.Observation
		o, err = r.Next()
		if _, corrupt := o.Value.(obs.Corrupt); corrupt {
			got.corrupt++
		} else if err == nil {
			got.rounds = append(got.rounds, o)
		}
	}
	if !errors.Is(err, io.EOF) {
		got.err = err
	}
	return got
}

const (
	cleanHeader = "time,tag,anchor,range\n"
	cleanRows   = "1700000000.1,007,A1,1.234\n1700000000.1,007,B2,12.5\n1700000000.2,007,A1,2\n"
	clean       = cleanHeader + cleanRows
)

var cleanRounds = []obs.Observation{
	{Time: 1700000000_100e6, Tag: "007", Value: obs.Ranges{{Anchor: "A1", Metres: 1.234}, {Anchor: "B2", Metres: 12.5}}},
	{Time: 1700000000_200e6, Tag: "007", Value: obs.Ranges{{Anchor: "A1", Metres: 2}}},
}

func changed(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func withTimes(header, first, second string) string {
	return changed("time", header, "1700000000.1", first, "1700000000.2", second)
}

func TestSavedFormsReadAlike(t *testing.T) {
	for name, text := range map[string]string{
		"clean":                 clean,
		"BOM and CRLF":          "\uFEFF" + changed("\n", "\r\n"),
		"CR":                    changed("\n", "\r"),
		"UTF-16 with tabs":      "\xFF\xFE" + strings.Join(strings.Split(changed(",", "\t"), ""), "\x00") + "\x00",
		"no last line end":      strings.TrimSpace(clean),
		"DOS end mark":          clean + "\x1A",
		"decimal commas":        "sep=;\n" + changed(",", ";", ".", ","),
		"quoted decimal commas": changed("1.234", `"1,234"`, "12.5", `"12,5"`),
		"semicolons and points": changed(",", ";"),
		"bars":                  changed(",", " | "),
		"lined up":              changed(",", "   ", "range", "range (m)"),
		"all quoted":            `"` + strings.TrimSuffix(changed(",", `", "`, "\n", "\"\n\""), `"`),
		"trailing separators":   changed("\n", ",,\n"),
		"headings":              "Timestamp (s),Tag ID,ANCHOR,Distance [m]\n" + cleanRows,
		"commented header":      "# " + clean,
		"title":                 "Hall 2: time, tag and range,,,\n\"Saved, at last\"\n,,,\n" + clean,
		"row of units":          cleanHeader + "[s],-,-,[m]\n" + cleanRows,
		"empty rows, comments":  changed("12.5\n", "12.5\n\n,,,\n# a pause, of sorts, was, here\n"),
		"files joined":          changed("12.5\n", "12.5\n\uFEFF"+cleanHeader),
		"fenced":                "```csv\n" + clean + "```\n",
		"padded with NUL":       changed("A1", "A1\x00\x00"),
		"full-width digits":     changed("12.5", "１２．５"),
		"no answer":             clean + "1700000000.2,007,B2,\n1700000000.2,007,C3,NaN\n",
		"guarded IDs":           changed("007", `="007"`),
		"typeset numbers":       changed("1.234", "1.234 m", "12.5", "1.25E+01", ",2\n", ",+200cm\n"),
		"millimetres":           changed("range", "range_mm", "1.234", "1234", "12.5", `"12,500"`, ",2\n", ",2000\n"),
		"grouped millimetres":   changed("range", "Range in mm", ",2\n", ";2 000\n", ",", ";", "1.234", "1.234", "12.5", "12.500", ".", ","),
		"milliseconds":          withTimes("timeMs", "1700000000100", "1700000000200"),
		"unstated nanoseconds":  withTimes("time", "1700000000100000000", "1700000000200000000"),
		"ISO 8601":              withTimes("time", "2023-11-14T22:13:20.1Z", "2023-11-15T00:13:20.200+02:00"),
		"ISO 8601, other forms": withTimes("time (UTC)", `"2023-11-14 22:13:20,1"`, "20231114T171320.2-0500"),
		"local dates":           withTimes("time", "14.11.2023 22:13:20.1", "11/14/2023 10:13:20.2 PM"),
		"a column of dates":     withTimes("date,time", "2023-11-14,22:13:20.1", "2023-11-14,22:13:20.2"),
		"order and extras":      "note,range,anchor,tag,time\n\"two\nlines\",2,A1,007,1700000000.2\n,12.5,B2,007,1700000000.1\nx,1.234,A1,007,1700000000.1\n",
		"a column per anchor":   "time,tag,B2,A1\n1700000000.1,007,12.5,1.234\n1700000000.2,007,,2\n",
		"named anchor columns":  "Tag;Time;range_A1_mm;B2 distance (cm);A1 rssi;x\n007;1700000000,1;1234;1250;-80;1\n007;1700000000,2;2000;-;-81;1\n",
	} {
		t.Run(name, func(t *testing.T) {
			got := readRanges(text)
			if diff := cmp.Diff(cleanRounds, got.rounds); diff != "" || got.err != nil || got.corrupt > 0 || got.warnings != "" {
				t.Errorf("%v, %d corrupt, %s%s", got.err, got.corrupt, got.warnings, diff)
			}
			if !LooksLikeRanges([]byte(text)) {
				t.Error("not recognised")
			}
		})
	}
}

func TestPowers(t *testing.T) {
	got := readRanges("time,tag,anchor,range,RX power (dBm),fp_power\n1,T,A,2,-80.5,\u221283\n1,T,B,3,,low\n")
	want := obs.Ranges{{Anchor: "A", Metres: 2, Power: -80.5, FirstPathPower: -83}, {Anchor: "B", Metres: 3}}
	if len(got.rounds) != 1 || !cmp.Equal(got.rounds[0].Value, obs.Value(want)) {
		t.Errorf("got %+v", got)
	}
}

func TestDifferences(t *testing.T) {
	got := readRanges("Time;Tag;Anchor;Reference;Difference (cm)\n1;T;C;A;-150\n1;T;A;A;0\n1;T;B;A;25\n1;T;D;;1\n")
	want := []obs.Observation{{Time: 1e9, Tag: "T", Value: obs.Differences{{Anchor: "B", Reference: "A", Metres: 0.25}, {Anchor: "C", Reference: "A", Metres: -1.5}}}}
	if !cmp.Equal(got.rounds, want) || got.corrupt != 1 {
		t.Errorf("got %+v", got)
	}
	if got := readRanges("time,tag,anchor,difference\n1,T,A,2\n"); got.err == nil || !strings.Contains(got.err.Error(), "no column reference") {
		t.Errorf("got %+v", got)
	}
	// Beside a range, these are the true distance and the error.
	if got := readRanges("time,tag,anchor,range,reference,difference\n1,T,A,2,2.1,-0.1\n"); !cmp.Equal(got.rounds[0].Value, obs.Value(obs.Ranges{{Anchor: "A", Metres: 2}})) {
		t.Errorf("got %+v", got)
	}
}

func TestCorruptRowIsCountedAndSkipped(t *testing.T) {
	for _, row := range []string{
		"soon,007,A1,3", ",007,A1,3", "1e300,007,A1,3", "1,007,,3", "1,007,A1,3x", "1,007,A1,Inf", "1,007,A1,0x10", "1,007,A1,1e999", "1,007,A1,3,5",
		"1,007", `1,"007,A1,3`, "\x00\x00\x00", "1,007," + strings.Repeat("A", obs.MaxID+1) + ",3", strings.Repeat("9", 1<<20),
	} {
		got := readRanges(changed("12.5\n", "12.5\n"+row+"\n"))
		if !cmp.Equal(cleanRounds, got.rounds) || got.corrupt != 1 || got.err != nil || !strings.HasPrefix(got.warnings, "r.csv:4: ") {
			t.Errorf("%.40q gave %+v", row, got)
		}
	}
}

func TestRefusedRanges(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "r.csv: the file is empty",
		cleanRows:                         "r.csv:1: found no header",
		cleanHeader:                       "r.csv:1: there are no rows",
		changed("range", "rnage"):         `r.csv:1: the header has no column range (is "rnage" meant to be range?)`,
		changed("range", "range (yd)"):    `r.csv:1: the unit of "range (yd)" is unknown`,
		changed("range", "range,Range"):   "r.csv:1: columns 4 and 5",
		changed(".", ","):                 "r.csv:2: the row has 6 cells but the header has 4",
		"time;anchor;range_mm\n1;A;1.234": `r.csv:2: the range "1.234" could have a decimal mark or a thousands separator`,
		"time,A,A\n1,2,3":                 `r.csv:1: columns 2 and 3 are both for anchor "A"`,
		withTimes("time", "01/02/2024 10:00:00", "01/02/2024 10:00:01"): `r.csv:2: the time "01/02/2024 10:00:00" could be day first or month first`,
		clean + strings.Repeat("1;007;A1;3\n", maxBadRun):               "r.csv:5: the time",
	} {
		if got := readRanges(text); got.err == nil || !strings.HasPrefix(got.err.Error(), want) {
			t.Errorf("got %v, want %s", got.err, want)
		}
	}
}

func TestDoubtsAreWarnedOf(t *testing.T) {
	inMilliseconds := cleanHeader
	for i := range 30 {
		inMilliseconds += fmt.Sprintf("%d,T,A,1\n", 5000+100*i)
	}
	for text, want := range map[string]string{
		"time,anchor,range\n1,A,2":        "r.csv:1: there is no column named tag",
		cleanHeader + "90,T,A,1\n0,T,A,1": "r.csv:3: the time goes back by 90 s",
		cleanHeader + "1,Gep\xE4ck,A,1":   "r.csv:2: the text is not Unicode",
		inMilliseconds:                    "r.csv:1: the times are whole numbers about 100 apart",
		cleanHeader + "45000.50001,T,A,1\n45000.500011,T,A,1\n45000.500012,T,A,1\n": "r.csv:1: the times look like a spreadsheet's days",
	} {
		if got := readRanges(text); got.err != nil || got.rounds == nil || !strings.HasPrefix(got.warnings, want) {
			t.Errorf("got %v and %q, want %s", got.err, got.warnings, want)
		}
	}
}

// manyRows has eight ranges at each hundredth of a second.
func manyRows(count int) []string {
	rows := make([]string, count)
	for i := range rows {
		rows[i] = fmt.Sprintf("%.2f,tag%d,A%d,%.3f\n", 1.7e9+float64(i/8)/100, i/8%10, i%8, float64(i%9973)/500)
	}
	return rows
}

func TestRowsOutOfOrder(t *testing.T) {
	rows := manyRows(5 * reorderWindow)
	want := readRanges(cleanHeader + strings.Join(rows, ""))
	if len(want.rounds) != len(rows)/8 {
		t.Fatalf("%d rounds from %d rows", len(want.rounds), len(rows))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for start := 0; start+1000 < len(rows); start += 1000 {
		random.Shuffle(1000, func(i, j int) { rows[start+i], rows[start+j] = rows[start+j], rows[start+i] })
	}
	got := readRanges(cleanHeader + strings.Join(rows, "") + rows[0])
	if fmt.Sprint(got.rounds) != fmt.Sprint(want.rounds) {
		t.Error("shuffled rows gave other rounds")
	}
	if got.corrupt != 1 || !strings.Contains(got.warnings, "sort the table by time") {
		t.Errorf("a row far out of order gave %d corrupt and %q", got.corrupt, got.warnings)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	text := bytes.NewBufferString(cleanHeader)
	for i := range 6 * reorderWindow {
		fmt.Fprintf(text, "%d.5,T%d,A,1\n", i, i)
	}
	r, err := NewRangeReader("r.csv", text, nil)
	total := 0
	for err == nil {
		var o obs.Observation
		o, err = r.Next()
		ranges, _ := o.Value.(obs.Ranges)
		if total += len(ranges); len(r.queue.ranges) > 2*reorderWindow || len(r.table.ids) > 2*obs.MaxTags {
			t.Fatalf("%d queued, %d IDs", len(r.queue.ranges), len(r.table.ids))
		}
	}
	if total != 6*reorderWindow {
		t.Errorf("read %d ranges, then %v", total, err)
	}
}

func TestEndlessRowsAtOneTimeAreRefused(t *testing.T) {
	rows := strings.Repeat("0,T,A,1\n", maxAtOneTime+2*reorderWindow)
	if got := readRanges(cleanHeader + rows); !errors.Is(got.err, errEndless) {
		t.Errorf("ranges gave %v", got.err)
	}
	if _, err := ReadTrack(save(t, "time,tag,x,y\n"+strings.ReplaceAll(rows, "A", "2"))); !errors.Is(err, errEndless) {
		t.Errorf("a track gave %v", err)
	}
}

func TestTimesOfDayRunPastMidnight(t *testing.T) {
	got := readRanges(withTimes("time", "23:59:59.9", "00:00:00.1"))
	if len(got.rounds) != 2 || got.rounds[1].Time.Sub(got.rounds[0].Time) != 200*time.Millisecond {
		t.Errorf("got %+v", got)
	}
}

func TestOtherFilesAreNotRanges(t *testing.T) {
	for _, text := range []string{
		"", "time,tag,x,y,z\n0,T,1,2,3\n", "anchor,x,y,z\nA,1,2,3\n", "time,lat,lon,height\n1,2,3,4\n",
		`{"tag":"a","time":1,"ranges":[{"anchor":"A1","range":3.21}]}`, "Real Time Ranging Kit\n2019-2024 all rights reserved\n",
		"16.6,T,,M,0.4,N\n" + strings.Repeat("$GPGGA,120000,6127.0,N,02351.6,E\n$GPVTG,16.6,T,,M,0.4,N\n$GPGSA,A,3,1,2,3\n", 3),
	} {
		if LooksLikeRanges([]byte(text)) {
			t.Errorf("took %q for ranges", text)
		}
	}
}

func TestDeviceDumpsAreNotRanges(t *testing.T) {
	for _, pattern := range []string{"captures/*/*.txt", "captures/*/*.bin", "nmea/*.log", "gnss/*/*.ubx", "gnss/*/*.rtcm*"} {
		paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "data"), pattern))
		if len(paths) == 0 {
			t.Errorf("nothing matches %s", pattern)
		}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			for _, start := range []int{0, len(data) / 3} {
				if err != nil || LooksLikeRanges(data[start:min(len(data), start+8192)]) {
					t.Errorf("took %s from byte %d for ranges (%v)", path, start, err)
				}
			}
		}
	}
}

func FuzzRangeReader(f *testing.F) {
	f.Add(clean)
	f.Add("x\nTime;A (mm);B\ns;;m\n1/2/2024 1:02:03;\"1\n\";1.234,5\n")
	for _, c := range layouts {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		LooksLikeRanges([]byte(text))
		Advise([]byte(text))
		got := readRanges(text)
		for i, round := range got.rounds {
			if i > 0 && round.Time < got.rounds[i-1].Time {
				t.Fatal("out of order")
			}
			ranges, _ := round.Value.(obs.Ranges)
			for _, r := range ranges {
				if r.Metres-r.Metres != 0 || r.Anchor == "" {
					t.Fatalf("got %+v", r)
				}
			}
		}
	})
}

func BenchmarkRangeReader(b *testing.B) {
	const count = 500_000
	text := cleanHeader + strings.Join(manyRows(count), "")
	b.ReportAllocs()
	for b.Loop() {
		r, err := NewRangeReader("r.csv", strings.NewReader(text), nil)
		for err == nil {
			_, err = r.Next()
		}
	}
	b.ReportMetric(count*float64(b.N)/b.Elapsed().Seconds(), "rows/s")
}
