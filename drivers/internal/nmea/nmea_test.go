package nmea_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/drivers/internal/nmea"
	"skewd/internal/shared/wire"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit/drivertest"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

const place = "6127.0000,N,02351.6000,E"

var nan = math.NaN()

func gga(at string) string       { return "GPGGA," + at + "," + place + ",1,09,1.0,120.0,M,20.0,M,," }
func rmc(at, date string) string { return "GPRMC," + at + ",A," + place + ",0.0,," + date + ",,,A" }

func stream(sentences ...string) (data []byte) {
	for _, text := range sentences {
		data = receiver.AppendSentence(data, text)
	}
	return data
}

func TestDates(t *testing.T) {
	midnight := []string{"2024-12-31 23:59:59", "2025-01-01 00:00:00", "2025-01-01 00:00:01"}
	for name, c := range map[string]struct{ sentences, want []string }{
		"midnight, GGA first":      {[]string{gga("235959"), rmc("235959", "311224"), gga("000000"), rmc("000000", "010125"), gga("000001")}, midnight},
		"midnight, RMC first":      {[]string{rmc("235959", "311224"), gga("235959"), rmc("000000", "010125"), gga("000000"), gga("000001")}, midnight},
		"midnight, ZDA early":      {[]string{"GPZDA,000000,01,01,2025,,", gga("235959"), gga("000000"), gga("000001")}, midnight},
		"date after the first fix": {[]string{gga("235959"), gga("000000"), "GPZDA,000000,01,01,2025,,", gga("000001")}, midnight},
		"a guessed date before the fix": {
			[]string{"GPGGA,235958,,,,,0,0,,,M,,M,,", "GPZDA,235958,05,01,2011,,", gga("235959"), "GPZDA,235959,31,12,2024,,", gga("000000"), gga("000001")}, midnight,
		},
		"1980 printed as 2080": {[]string{gga("235959"), "GPZDA,235959,05,01,2080,,", rmc("000000", "010125"), gga("000001")}, midnight},
		"the date turns late":  {[]string{rmc("235959", "311224"), rmc("000000", "311224"), rmc("000001", "010125")}, midnight},
		"the date turns early": {[]string{rmc("235958", "311224"), rmc("235959", "010125"), rmc("000000", "010125")}, append([]string{"2024-12-31 23:59:58"}, midnight[:2]...)},
		"days without a fix": {
			[]string{gga("100000"), "GPZDA,100000,01,01,2025,,", gga("100001"), gga("150000"), "GPZDA,150000,04,01,2025,,"},
			[]string{"2025-01-01 10:00:00", "2025-01-01 10:00:01", "2025-01-04 15:00:00"},
		},
		"one date for days": {
			[]string{rmc("100000", "010125"), gga("200000"), gga("060000"), gga("160000"), gga("020000")},
			[]string{"2025-01-01 10:00:00", "2025-01-01 20:00:00", "2025-01-02 06:00:00", "2025-01-02 16:00:00", "2025-01-03 02:00:00"},
		},
		"impossible year":      {[]string{rmc("120000", "200300")}, []string{"2019-11-04 12:00:00"}},
		"old but possible":     {[]string{rmc("120000", "200305")}, []string{"2005-03-20 12:00:00"}},
		"rollover in mid-run":  {[]string{rmc("235959", "311224"), rmc("000000", "180505"), rmc("000001", "180505")}, midnight},
		"no such day":          {[]string{rmc("120000", "310224")}, []string{"12h0m0s"}},
		"date before any fix":  {[]string{"GPRMC,115959,V,,,,,,,010110,,,N", "GPZDA,115959,06,01,1980,,", gga("120000.25")}, []string{"12h0m0.25s"}},
		"two talkers, one fix": {[]string{gga("120000"), strings.Replace(gga("120000.00"), "GP", "GL", 1)}, []string{"12h0m0s"}},
	} {
		t.Run(name, func(t *testing.T) {
			var got []string
			for _, o := range drivertest.Decode(nmea.Driver, stream(c.sentences...)) {
				if o.Clock.UTC != 0 {
					got = append(got, o.Clock.UTC.Wall().Format(time.DateTime))
				} else {
					got = append(got, (time.Duration(o.Clock.Uptime.Value) * o.Clock.Unit).String())
				}
			}
			gnsstest.Equal(t, c.want, got, 0)
		})
	}
}

func TestContentOfAFix(t *testing.T) {
	rtk := func(at string) string { return strings.Replace(gga(at), ",1,09", ",4,09", 1) }
	const gst = "GNGST,120000,1.0,,,,0.02,0.01,0.05"
	for name, c := range map[string]struct {
		sentences []string
		change    func(*obs.GeoFix)
	}{
		"height is altitude plus separation": {[]string{gga("120000")}, func(*obs.GeoFix) {}},
		"no separation": {[]string{"GPGGA,120000," + place + ",1,09,1.0,120.0,M,,,,"}, func(f *obs.GeoFix) {
			f.Height, f.Sigma.Z = 120, math.Hypot(6.8, 30)
		}},
		"two dimensions": {[]string{gga("120000"), "GPGSA,A,2,1,2,3,,,,,,,,,,2.0,1.0,1.0"}, func(f *obs.GeoFix) { f.Height, f.Sigma.Z = nan, nan }},
		"VDOP from GSA":  {[]string{gga("120000"), "GNGSA,A,3,1,2,3,4,,,,,,,,,3.2,1.0,3.0,1"}, func(f *obs.GeoFix) { f.Sigma.Z = 12 }},
		"GLL alone": {[]string{"GNGLL," + place + ",120000,A"}, func(f *obs.GeoFix) {
			f.Height, f.Satellites, f.Sigma = nan, 0, r3.Vec{X: 4 * math.Sqrt2, Y: 4 * math.Sqrt2, Z: nan}
		}},
		"best mode of GNS": {[]string{"GNGNS,120000," + place + ",NAF,09,1.0,120.0,20.0,,,V"}, func(f *obs.GeoFix) {
			f.Solution, f.Sigma = obs.RTKFloat, r3.Scale(0.7/4, f.Sigma)
		}},
		"GST":                 {[]string{rtk("120000"), gst}, func(f *obs.GeoFix) { f.Solution, f.Sigma = obs.RTKFixed, r3.Vec{X: 0.01, Y: 0.02, Z: 0.05} }},
		"GST sent less often": {[]string{gga("120000"), gst, gga("120000.2")}, func(f *obs.GeoFix) { f.Sigma = r3.Vec{X: 0.01, Y: 0.02, Z: 0.05} }},
		"GST ends with RTK":   {[]string{rtk("120000"), gst, gga("120000.2")}, func(*obs.GeoFix) {}},
		"GST grows old":       {[]string{gga("120000"), gst, gga("120005")}, func(*obs.GeoFix) {}},
		"GST of zeros":        {[]string{gga("120000"), "GPGST,120000,0,0,0,0,0.0,0.0,0.0"}, func(*obs.GeoFix) {}},
		"at rest":             {[]string{gga("120000"), rmc("120000", "010125")}, func(f *obs.GeoFix) { f.Velocity = r3.Vec{Z: nan} }},
		"VTG in km/h":         {[]string{gga("120000"), "GPVTG,270.0,T,,M,,N,7.2,K,A"}, func(f *obs.GeoFix) { f.Velocity = r3.Vec{X: -2, Z: nan} }},
		"old VTG, leading":    {[]string{"GPVTG,0.0,10.0,3.6,6.7", gga("120000")}, func(f *obs.GeoFix) { f.Velocity = r3.Vec{Y: 1.852, Z: nan} }},
		"invalid VTG":         {[]string{gga("120000"), "GPVTG,0.0,T,,M,0.0,N,0.0,K,N"}, func(*obs.GeoFix) {}},
	} {
		t.Run(name, func(t *testing.T) {
			want := obs.GeoFix{
				Lat: 61.45, Lon: 23.86, Height: 140, Solution: obs.Autonomous, Satellites: 9,
				Sigma: r3.Vec{X: 4 / math.Sqrt2, Y: 4 / math.Sqrt2, Z: 6.8}, Velocity: r3.Vec{X: nan, Y: nan, Z: nan},
			}
			c.change(&want)
			all := drivertest.Decode(nmea.Driver, stream(c.sentences...))
			gnsstest.Equal(t, obs.Value(want), all[len(all)-1].Value, 1e-9)
		})
	}
}

func TestWhatIsNoFix(t *testing.T) {
	for name, c := range map[string]struct {
		data           []byte
		fixes, corrupt int
	}{
		"simulator, with an old RMC":  {stream("GPRMC,120000,A,"+place+",0,0,010125,,", "GPGGA,120000,"+place+",8,09,1.0,1,M,1,M,,"), 0, 0},
		"proprietary look-alike":      {stream("PG" + rmc("120000", "010125")[2:]), 0, 0},
		"valid but empty":             {stream("GPGLL,,,,,120000,A"), 0, 0},
		"61 minutes":                  {stream("GPGLL,6161.0,N,02351.6,E,120000,A"), 0, 1},
		"no hemisphere":               {stream("GPGLL,6127.0,,02351.6,E,120000,A"), 0, 1},
		"25 o'clock":                  {stream(gga("250000")), 0, 1},
		"a receiver without checksum": {[]byte("$" + gga("120000") + "\r\n$" + gga("120001")), 2, 0},
		"checksum lost on the line":   {append(stream(gga("120000")), "$"+gga("120001")[:53]+"\r\n"...), 1, 1},
	} {
		all := drivertest.Decode(nmea.Driver, c.data)
		if len(gnsstest.Values[obs.GeoFix](all)) != c.fixes || len(gnsstest.Values[obs.Corrupt](all)) != c.corrupt ||
			len(all) != c.fixes+c.corrupt+len(gnsstest.Values[obs.Unused](all)) {
			t.Errorf("%s: %+v", name, all)
		}
	}
}

// TestLatency marks with ! each sentence at which a fix must come out.
func TestLatency(t *testing.T) {
	for name, script := range map[string]string{
		"learned after one epoch": "RMC GGA GST GSV | RMC! GGA GST! GSV | RMC GGA GST! GSV",
		"GSA opens the cycle":     "GSA RMC GGA | GSA RMC! GGA! | GSA RMC GGA!",
		"VTG after GGA":           "GGA VTG | GGA! VTG! | GGA VTG!",
		"VTG before GGA":          "VTG GGA | VTG GGA!! | VTG GGA!",
		"a sentence is lost":      "RMC GGA | RMC! GGA! | RMC GGA! | RMC | RMC! GGA! | RMC GGA!",
		"GST now and then":        "GGA | GGA!! | GGA! GST | GGA! | GGA! GST | GGA!",
		"GST is switched off":     "GGA GST | GGA! GST! | GGA | GGA! | GGA!! | GGA!",
		"alternating epochs":      "RMC GGA | GLL! | RMC! GGA! | GLL! | RMC GGA! | GLL!",
	} {
		decoder, second := nmea.Driver.NewDecoder(), 0
		decoder.Decode(stream("GPZDA,120000,01,01,2025,,"), wire.Discard)
		var got []string
		for word := range strings.FieldsSeq(strings.ReplaceAll(script, "!", "")) {
			at := fmt.Sprintf("1200%02d", second)
			if word == "|" {
				second++
			} else {
				text := map[string]string{
					"GGA": gga(at), "RMC": rmc(at, "010125"), "GLL": "GPGLL," + place + "," + at + ",A", "GST": "GPGST," + at + ",,,,,1,1,1",
					"GSA": "GPGSA,A,3", "GSV": "GPGSV,1,1,01,05,40,083,46,1", "VTG": "GPVTG,1,T,,M,1,N,,K",
				}[word]
				decoder.Decode(stream(text), func(obs.Observation) { word += "!" })
			}
			got = append(got, word)
		}
		if got := strings.Join(got, " "); got != script {
			t.Errorf("%s:\n got %s\nwant %s", name, got, script)
		}
	}
}

func TestTheWaitForADateEnds(t *testing.T) {
	decoder, fixes := nmea.Driver.NewDecoder(), 0
	decoder.Decode(stream(gga("120000"), gga("120000.5"), gga("120001"), gga("120001.5")), func(obs.Observation) { fixes++ })
	if fixes != 4 {
		t.Errorf("%d fixes", fixes)
	}
}

func TestADatagramForEachSentence(t *testing.T) {
	var heights []float64
	decoder, emit := nmea.Driver.NewDecoder(), func(o obs.Observation) { heights = append(heights, o.Value.(obs.GeoFix).Height) }
	for _, at := range []string{"120000", "120001", "120002"} {
		for _, text := range []string{rmc(at, "010125"), gga(at)} {
			decoder.Decode(stream(text), emit)
			decoder.Flush(emit)
		}
	}
	gnsstest.Equal(t, []float64{nan, 140, 140}, heights, 0)
}

func TestRoundTrip(t *testing.T) {
	random, at := rand.New(rand.NewPCG(5, 6)), time.Date(2028, 2, 28, 23, 59, 50, 0, time.UTC)
	for range 300 {
		at = at.Add(100 * time.Millisecond)
		want := obs.GeoFix{
			Lat: 180*random.Float64() - 90, Lon: 360*random.Float64() - 180, Height: 500 * random.NormFloat64(),
			Sigma: r3.Vec{X: 1, Y: 2, Z: 3}, Velocity: r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: nan},
			Solution: obs.Solution(random.IntN(5)), Satellites: 4 + random.IntN(36),
		}
		got := drivertest.Decode(nmea.Driver, receiver.AppendNMEA(nil, at, want))
		gnsstest.Equal(t, []obs.Observation{{Clock: obs.DeviceClock{UTC: obs.FromWall(at)}, Value: want}}, got, 1e-3)
		fix := got[0].Value.(obs.GeoFix)
		gnsstest.Equal(t, []float64{want.Lat, want.Lon}, []float64{fix.Lat, fix.Lon}, 1e-9)
	}
}

// FuzzDecoder also gives each line a checksum, without which few inputs would reach the parser.
func FuzzDecoder(f *testing.F) {
	f.Add(strings.Join([]string{
		rmc("235959.5", "311224"), gga("235959.5"), "GNGNS,000000," + place + ",AR,9,1,2,3,,", "GPGST,000000,1,1,1,1,1,1,1",
		"GPGSA,A,3,,,,,,,,,,,,,1,1,1", "GPVTG,1,T,,M,1,N,2,K,A", "GPZDA,000000,01,01,2025,,", "GPGLL," + place + ",000001,A,D", "# comment",
	}, "\n"))
	f.Fuzz(func(t *testing.T, text string) {
		gnsstest.CheckSound(t, nmea.Driver, append([]byte(text), stream(strings.Split(text, "\n")...)...))
	})
}
