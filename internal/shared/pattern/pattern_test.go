package pattern

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"skewd/internal/shared/wire"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

var matches = []struct{ pattern, unit, text, want string }{
	{"{anchor},{range}", "", "Device added: 81\n81,3.86\n7D, -0.5\nid:A-1,2e0 B2,.5\n", "81=3.86 | 7D=-0.5 | A-1=2 B2=0.5"},
	{"TWR[{anchor}].distance : {range}", "cm", "APP :INFO :TWR[0].distance  \t : 386\nTWR[1].distance: 65535\nTWR[2].distance : nan\n", "0=3.86 | none | corrupt"},
	{"{anchor} {range} m", "", "50ms\t1\t3.86 m\t2\t5.11m\t3 200 mm\n", "1=3.86 2=5.11"},
	{"an{anchor}:{range}m", "", "an0:3.86man1:5.11man0:3.85m", "0=3.86 1=5.11 | 0=3.85"},
	{"{anchor}={range} cm", "", "Süd=386 cm\n", "Süd=3.86"},
	{"from {anchor} is {range}", "MM", "from 82:17:5B is 1234\n", "82:17:5B=1.234"},
	{"{anchor}:{range}", "", "81:38:70\nip:10.0.0.1\nA:0x1F\n", "81=38 | corrupt | corrupt"},
	{"{range},{anchor}", "", "A1,3\n1.5,B\n", "corrupt | B=1.5"},
	{`{"a":"{anchor}","r":{range}}`, "", `[{"a":"X","r":1.5},{"a":"Y","r": 2}]`, "X=1.5 Y=2"},
	{"{tag}>{anchor} {range}", "", "T1>A 1 T1>B 2 T2>A 3\n", "T1: A=1 B=2 | T2: A=3"},
	{"{tag}: {anchor}={range} {anchor}={range}", "", "T1: A=1 B=0\n", "T1: A=1"},
	{"{range},{range},{range}", "", "1.5,0,2.5\n", "1=1.5 3=2.5"},
	{"{anchor};{_};{range};{power}", "", "A;-0.25;2;-80\n", "A=2/-80"},
	{"DIST: {range}", "", "DIST: 1 DIST: 2\n", "=1 | =2"},
}

func TestMatches(t *testing.T) {
	for _, c := range matches {
		drivertest.Run(t, MustCompile(c.pattern, c.unit).Driver(), []drivertest.Case{{Name: c.pattern, Input: c.text, Want: c.want}})
	}
}

func TestTimes(t *testing.T) {
	for _, c := range []struct {
		field, text string
		want        float64
	}{
		{"{time}", "12.5", 12.5}, {"{time}", "12500", 12.5}, {"{time}us", "12500000us", 12.5}, {"{time} s", "12 s", 12},
		{"{time}", "1767225600", 1767225600}, {"{time}", "1767225600250", 1767225600.25},
		{"{time}", "00:01:02.5", 62.5}, {"{time}", "2026-01-01T02:00:00.25+02:00", 1767225600.25},
	} {
		got := drivertest.Decode(MustCompile(c.field+",{anchor},{range}", "").Driver(), []byte(c.text+",A,1"))
		if len(got) != 1 || got[0].Clock.UTC != obs.FromSeconds(c.want) {
			t.Errorf("%s gave %+v", c.text, got)
		}
	}
}

func TestBadPatterns(t *testing.T) {
	for text, want := range map[string]string{
		"{anchor}":                     "no {range}",
		"{anchor},{rnage}":             "did you mean {range}?",
		"{anchor},{}":                  "unknown field {}",
		"{anchor,{range}":              "no closing brace",
		"{anchor}{range}":              "nothing between",
		"{anchor},{anchor},{range}":    "2 of {anchor} for 1",
		"{tag},{tag},{range}":          "more than once",
		strings.Repeat("{range},", 99): "at most",
	} {
		if _, err := Compile(text, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30s gave %v, want %s", text, err, want)
		}
	}
	if _, err := Compile("{range}", "yards"); err == nil || !strings.Contains(err.Error(), `"yards" is not a unit`) {
		t.Errorf("got %v", err)
	}
}

// A sketch's lines are made from its format, whose verbs take an anchor's number, metres, centimetres, a count and a power.
func TestProposalsReadTheRanges(t *testing.T) {
	for format, want := range map[string]string{
		"8%[1]d,%.2[2]f\n": "{anchor},{range}",
		"APP  :INFO :TWR[%[1]d].distance   : %[3]d\n":         "TWR[{anchor}].distance : {range} cm",
		"%[4]d;A%[1]d;%[3]d0;%[5]d\n":                         "{anchor};{range} mm",
		"Anchor %[1]d -> %.2[2]fm (rssi %[5]d dBm)\nloop 1\n": "Anchor {anchor} -> {range}m",
		"seq=%[4]d dist_cm=%[3]d from=0x0%[1]d\n":             "dist_cm={range} from={anchor} cm",
		"[%[4]d] id: %[1]d, temp: 21.%[4]d, range: %.3[2]f\n": "id: {anchor}, temp: {_}, range: {range}",
		`{"id":"B%[1]d","d":%.2[2]f}` + "\n":                  `id":"{anchor}","d":{range}`,
		"A1=%.2[2]f A2=%.2[2]f A3=%.2[2]f\n":                  "{anchor}={range}",
		"%.2[2]f\t%.2[2]f\t%.2[2]f\n":                         "{range} {range} {range}",
		"Distance: %.2[2]f m\n":                               "Distance: {range} m",
		"tag %[1]d anchor 7 %[3]d cm\n":                       "tag {tag} anchor {anchor} {range} cm",
		"uptime %[4]d\n":                                      "",
	} {
		random := rand.New(rand.NewPCG(1, 2))
		text := "ets Jun  8 2016 00:22:57\nready\n"
		for n := range 40 {
			centimetres := 300 + 100*(n%4) + random.IntN(20)
			text += fmt.Sprintf(format, 1+n%4, float64(centimetres)/100, centimetres, 1000+n, -70-random.IntN(9))
		}
		got, ok := Propose([]byte(text))
		if !ok || strings.TrimSpace(got.Pattern+" "+got.Unit) != want || len(got.Lines) != shownLines {
			t.Errorf("%q gave %+v, want %s", format, got, want)
		} else if want != "" && (got.Matched != 40 || got.First[0].Metres < 3 || got.First[0].Metres > 3.2) {
			t.Errorf("%q gave %+v", format, got)
		}
	}
}

func TestNothingIsProposedForNoiseOrProse(t *testing.T) {
	for _, text := range [][]byte{drivertest.Noise(SampleSize, 1), []byte("hello\nworld\n"), nil} {
		if got, ok := Propose(text); ok {
			t.Errorf("got %+v", got)
		}
	}
}

func FuzzPattern(f *testing.F) {
	for _, c := range matches {
		f.Add(c.pattern, c.text)
	}
	f.Fuzz(func(t *testing.T, text, lines string) {
		if proposal, _ := Propose([]byte(strings.Repeat(lines, leastLines))); proposal.Pattern != "" {
			if _, err := Compile(proposal.Pattern, proposal.Unit); err != nil || strings.ContainsRune(proposal.String(), '\x1b') {
				t.Fatalf("%v for %+v", err, proposal)
			}
		}
		p, err := Compile(text, "")
		if err != nil {
			return
		}
		for _, o := range drivertest.Decode(p.Driver(), []byte(lines)) {
			ranges, _ := o.Value.(obs.Ranges)
			if len(ranges) > obs.MaxRangesPerRound || slices.ContainsFunc(ranges, func(r obs.Range) bool { return r.Metres-r.Metres != 0 }) {
				t.Fatalf("got %+v", o)
			}
		}
	})
}

// The bytes a second must not fall as lines grow, whether they nearly match everywhere or match everywhere.
func BenchmarkLongLines(b *testing.B) {
	p := MustCompile("{tag} {anchor} {range} m", "")
	for _, piece := range []string{"1", "1 ", "1 1 1 m "} {
		for _, length := range []int{wire.MaxLine / 16, wire.MaxLine} {
			b.Run(fmt.Sprintf("%q to %d", piece, length), func(b *testing.B) {
				line := []byte("m" + strings.Repeat(piece, length/len(piece)))
				b.SetBytes(int64(len(line)))
				for b.Loop() {
					p.NewReader().Read(line, wire.Discard)
				}
			})
		}
	}
}
