package rinex_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"skewd/drivers/internal/rinex"
	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

// header lays out pairs of content and label.
func header(pairs ...string) string {
	var text strings.Builder
	for i := 0; i < len(pairs); i += 2 {
		fmt.Fprintf(&text, "%-60s%s\n", pairs[i], pairs[i+1])
	}
	return text.String()
}

func start(version, kind string, pairs ...string) string {
	return header(fmt.Sprintf("%9s%11s%-20sM", version, "", kind), "RINEX VERSION / TYPE") + header(pairs...) + header("", "END OF HEADER")
}

// cells lays out one line of measurements.
func cells(name string, values ...float64) string {
	for _, v := range values {
		name += fmt.Sprintf("%14.3f  ", v)
	}
	return strings.TrimRight(name, " ") + "\n"
}

// record lays out a navigation record, four numbers to a line.
func record(first, indent string, values ...float64) string {
	for i, v := range values {
		if i%4 == 3 {
			first += "\n" + indent
		}
		first += strings.Replace(fmt.Sprintf("%19.12E", v), "E", "D", 1)
	}
	return first + "\n"
}

// orbitRecord gives a Keplerian record's numbers.
func orbitRecord(toe, source, health float64) []float64 {
	return []float64{1e-4, 1e-12, 0, 5, 20, 4e-9, 1, 1e-6, 0.01, 2e-6, 5200, toe, 1e-8, 2, 2e-8, 0.95, 200, 0.5, -8e-9, 1e-10, source, 0, 0, 2, health, 3e-9, 4e-9, 0}
}

const typesLabel = "SYS / # / OBS TYPES"

var (
	observations3 = start("3.04", "O", "G    5 C2W C1C L1C D1C S1C", typesLabel, "C    2 C1P C2I", typesLabel, "S    1 C1C", typesLabel) +
		"> 2026 03 01 10 00  0.0040000  0  4\n" + cells("G 5", 1, 21e6, 11e7, -1500.25, 44) + cells("C60", 1, 38e6) + cells("S23", 39e6) + cells("G09", 22e6) +
		"> 2026 03 01 10 00  1.0040000  1  1\n" + cells("G05", 0, 21000300.125)
	observations2 = start("2.11", "O", "     6    L1    L2    P2    D1    S1    C1", "# / TYPES OF OBSERV") +
		" 99 12 31 23 59 59.0000000  0 13  1G02G03G04G05G06G07G08G09G10G11G12\n" + strings.Repeat(" ", 32) + "R07\n" +
		strings.Repeat("\n"+cells("", 22e6), 12) + cells("", 1e8, 0, 0, 12.5, 40) + cells("", 19e6)
	navigation3 = start("3.04", "N", "GPSA   1.0000D-08  0.0000D+00  0.0000D+00  0.0000D+00", "IONOSPHERIC CORR", "GPSB   9.0000D+04", "IONOSPHERIC CORR") +
		record("G05 2026 02 28 23 59 44", "    ", orbitRecord(0, 0, 0)...) +
		record("S23 2026 03 01 00 00 00", "    ", make([]float64, 15)...) +
		record("C60 2026 03 01 01 00 00", "    ", orbitRecord(3600, 0, 1)...) +
		record("R07 2026 03 01 00 15 00", "    ", 1e-5, 0, 0, 18e3, -2, 0, 0, 0, 1.4, 0, 252, 18e3, 2, 0, 0)
)

func gpsTime(hour, minute int, seconds float64) obs.GPSTime {
	return obs.GPSFromCalendar(time.Date(2026, 3, 1, hour, minute, 0, int(math.Round(seconds*1e9)), time.UTC))
}

func TestVersion3Observations(t *testing.T) {
	for name, text := range map[string]string{"plain": observations3, "from Windows": "\ufeff" + strings.ReplaceAll(observations3, "\n", "\r\n")} {
		c := mustParse(t, []byte(text))
		got := fmt.Sprint(c.corrupt, c.epochs[0].Signals, c.epochs[1].Signals)
		want := "0 [{G05 2.1e+07 -1500.25 1.1e+08 44 false} {C60 3.8e+07 NaN NaN NaN false}] [{G05 2.1000300125e+07 NaN NaN NaN true}]"
		if got != want || c.epochs[0].Time != gpsTime(10, 0, 0.004) {
			t.Errorf("%s: at %v got\n%s, want\n%s", name, c.epochs[0].Time.UTC(), got, want)
		}
	}
}

func TestVersion2ObservationsWrap(t *testing.T) {
	c := mustParse(t, []byte(observations2))
	signals := c.epochs[0].Signals
	if got := fmt.Sprint(c.corrupt, c.epochs[0].Time.UTC(), len(signals), signals[0].Satellite, signals[12]); got != "0 1999-12-31 23:59:46 +0000 UTC 13 G01 {R07 1.9e+07 12.5 1e+08 40 false}" {
		t.Error(got)
	}
}

func TestHeaderRecordsChangeWhatTheNumbersMean(t *testing.T) {
	c := mustParse(t, []byte(start("3.02", "O", "C    2 C1I L1I", typesLabel, "C   10   1 L1I", "SYS / SCALE FACTOR",
		"  2026     3     1    10     0    0.0000000     BDT", "TIME OF FIRST OBS")+
		"> 2026 03 01 10 00  0.0000000  0  1\nC11  22000000.000  1100000000.00017\n"+
		">                              4  1\n"+header("C    2 S1I C1I", typesLabel)+
		"> 2026 03 01 10 00  1.0000000  6  1\n"+cells("C11", 1, 1)+
		"> 2026 03 01 10 00  1.0000000  0  1\n"+cells("C11", 41, 23e6)))
	if got := fmt.Sprint(c.corrupt, len(c.epochs), c.epochs[0].Signals, c.epochs[1].Signals); got != "0 2 [{C11 2.2e+07 NaN 1.1e+08 45 true}] [{C11 2.3e+07 NaN NaN 41 false}]" {
		t.Error(got)
	}
	if c.epochs[0].Time != gpsTime(10, 0, 14) {
		t.Errorf("BeiDou time was read as %v", c.epochs[0].Time.UTC())
	}
}

func TestNavigationTimesAndUnits(t *testing.T) {
	c := mustParse(t, []byte(navigation3))
	if len(c.ephemerides) != 3 || c.corrupt != 0 || *c.ionospheres[0] != (obs.Klobuchar{Alpha: [4]float64{1e-8}, Beta: [4]float64{9e4}}) {
		t.Fatalf("got %+v", c)
	}
	gps, beidou, glonass := c.ephemerides[0], c.ephemerides[1], c.ephemerides[2]
	if gps.Toe != gpsTime(0, 0, 0) || gps.Toe.Sub(gps.Toc) != 16*time.Second || !gps.Healthy || gps.Tgd != 3e-9 {
		t.Errorf("GPS across the end of the week: %+v", gps)
	}
	if beidou.Toe != gpsTime(1, 0, 14) || beidou.Healthy {
		t.Errorf("BeiDou: %+v", beidou)
	}
	if glonass.Toe != gpsTime(0, 15, 18) || glonass.State.Position.Z != 18e6 || glonass.State.Velocity.Y != 1400 || glonass.State.Channel != -4 {
		t.Errorf("GLONASS: %+v %+v", glonass, glonass.State)
	}
}

func TestGalileoPrefersINAVAndPairsTheGroupDelayWithTheClock(t *testing.T) {
	inav, fnav := record("E05 2026 03 01 00 00 00", "    ", orbitRecord(0, 517, 0)...), record("E05 2026 03 01 00 00 00", "    ", orbitRecord(0, 258, 0)...)
	c := mustParse(t, []byte(start("3.04", "N")+fnav+inav+fnav))
	if len(c.ephemerides) != 2 || c.ephemerides[0].Tgd != 3e-9 || c.ephemerides[1].Tgd != 4e-9 {
		t.Errorf("got %+v", c)
	}
}

var navigation4 = start("4.01", "N") +
	"> EPH G05 CNAV\n" + record("G05 2026 03 01 00 00 00", "    ", orbitRecord(1, 0, 0)...) +
	"> ION G05 LNAV\n" + record("    2026 03 01 00 00 00", "    ", 1e-8, 0, 0, 0, 9e4, 0, 0, 0) +
	"> EPH G05 LNAV\n" + record("G05 2026 03 01 00 00 00", "    ", orbitRecord(0, 0, 0)...)

func TestVersion4SkipsOtherMessages(t *testing.T) {
	if c := mustParse(t, []byte(navigation4)); len(c.ephemerides) != 1 || c.ephemerides[0].Toe != gpsTime(0, 0, 0) || len(c.ionospheres) != 1 || c.corrupt != 0 {
		t.Errorf("got %+v", c)
	}
}

func TestDamageCostsOnlyItsOwnRecord(t *testing.T) {
	for name, c := range map[string]struct {
		text, want string // epochs, signals, ephemerides, corrupt
	}{
		"bad number":       {strings.Replace(observations3, "-1500.250", "-15x0.250", 1), "2 2 0 1"},
		"bad date":         {strings.Replace(observations3, "03 01 10 00  0", "02 30 10 00  0", 1), "1 1 0 1"},
		"missing line":     {strings.Replace(observations3, cells("S23", 39e6), "", 1), "2 3 0 1"},
		"cut in a number":  {observations3[:len(observations3)-7], "2 2 0 1"},
		"cut in version 2": {observations2[:len(observations2)-20], "1 12 0 1"},
		"bad orbit":        {strings.Replace(navigation3, "5.200000000000D+03", "0.000000000000D+00", 1), "0 0 2 1"},
		"cut ephemeris":    {navigation3[:len(navigation3)-100], "0 0 2 1"},
	} {
		read, signals := mustParse(t, []byte(c.text)), 0
		for _, epoch := range read.epochs {
			signals += len(epoch.Signals)
		}
		if got := fmt.Sprint(len(read.epochs), signals, len(read.ephemerides), read.corrupt); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestErrorsNameTheLineAndTheRemedy(t *testing.T) {
	for want, text := range map[string]string{
		"file:1: not a RINEX file":                            "",
		"file:1: this is Hatanaka-compressed RINEX; expand":   header("3.0", "CRINEX VERS   / TYPE"),
		`file:1: RINEX version "1.00" is not supported`:       start("1.00", "O"),
		`file:1: RINEX type "M" holds neither`:                start("3.04", "M"),
		"file:3: the header lists no pseudorange on L1":       start("3.04", "O", "G    1 C5Q", typesLabel),
		"file:2: the header has no END OF HEADER line":        observations3[:120],
		"file:12: the next line is far too long for RINEX; t": observations3 + strings.Repeat("x", 1<<17),
	} {
		if _, err := parse([]byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestSniff(t *testing.T) {
	for text, want := range map[string]string{
		observations2: "true false", navigation3: "true true", start("2.01", "G"): "true true", "time,tag,anchor,range\n": "false false", "": "false false",
	} {
		if got := fmt.Sprint(rinex.Sniff([]byte(text))); got != want {
			t.Errorf("%.30q: got %s, want %s", text, got, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	navigation2 := start("2.11", "N") + record(" 5 26  3  1  0  0  0.0", "   ", orbitRecord(0, 0, 0)...)
	for _, text := range []string{observations2, observations3, navigation2, navigation3, navigation4} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		c, _ := parse(text)
		for _, e := range c.ephemerides {
			if p := orbit.At(e, e.Toe.Add(time.Minute)).Position; !orbit.Valid(e) || math.IsNaN(p.X+p.Y+p.Z) {
				t.Errorf("impossible ephemeris %+v", e)
			}
		}
		for _, epoch := range c.epochs {
			for _, s := range epoch.Signals {
				if !s.Satellite.Valid() || math.IsNaN(s.Pseudorange) || math.IsInf(s.Pseudorange, 0) {
					t.Errorf("impossible signal %+v", s)
				}
			}
		}
	})
}

func TestHarmlessJunkCostsNoEphemeris(t *testing.T) {
	head, body := start("3.04", "N"), record("G05 2026 03 01 00 00 00", "    ", orbitRecord(0, 0, 0)...)
	spare := func(junk string) string { return head + strings.TrimSuffix(body, "\n") + junk + "\n" }
	for name, text := range map[string]string{
		"an exponent of three digits": spare(" 0.499063314480-269"),
		"asterisks":                   spare(strings.Repeat("*", 19)),
		"a cut spare field":           spare(" 4.0D"),
		"blank lines":                 "\n" + head + strings.ReplaceAll(body, "\n", "\n\n"),
		"an end-of-file mark":         head + body + "\x1a",
		"joined to another file":      head + body + head,
		"QZSS in version 2.12":        start("2.12", "N") + record("J 4 26  3  1  0  0  0.0", "    ", orbitRecord(0, 0, 1)...),
		"QZSS on L1C/B":               head + record("J04 2026 03 01 00 00 00", "    ", orbitRecord(0, 0, 16)...),
	} {
		if c := mustParse(t, []byte(text)); c.corrupt != 0 || len(c.ephemerides) != 1 || !c.ephemerides[0].Healthy || c.ephemerides[0].Kepler.SqrtA != 5200 {
			t.Errorf("%s: %+v", name, c)
		}
	}
}

func TestJunkInAFieldThatIsUsedIsCorrupt(t *testing.T) {
	for _, i := range []int{0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 24, 25} {
		values := orbitRecord(0, 0, 0)
		values[i] = math.NaN()
		if c := mustParse(t, []byte(start("3.04", "N")+record("G05 2026 03 01 00 00 00", "    ", values...))); c.corrupt != 1 || len(c.ephemerides) != 0 {
			t.Errorf("field %d: %+v", i, c)
		}
	}
}

func TestAPhaseThatOverflowsCostsNoPseudorange(t *testing.T) {
	c := mustParse(t, []byte(strings.Replace(observations3, " 110000000.000", strings.Repeat("*", 14), 1)))
	if got := fmt.Sprint(c.corrupt, c.epochs[0].Signals[0]); got != "0 {G05 2.1e+07 -1500.25 NaN 44 false}" {
		t.Error(got)
	}
}
