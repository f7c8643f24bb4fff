package rtcm3_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/drivers/internal/rtcm3"
	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/navmsg"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit/drivertest"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

const run = "rtcm-hiroshima-static/"

var start = obs.GPSFromWeek(2400, 300_000)

// message writes fields one after another.
type message struct {
	bits navmsg.Bits
	used int
}

func newMessage(number int) *message {
	return (&message{bits: make(navmsg.Bits, 1023)}).put(12, number)
}

func (m *message) put(width, value int) *message {
	m.bits.Put(m.used, width, uint64(value))
	m.used += width
	return m
}

func (m *message) frame() []byte { return gnsstest.AppendRTCM(nil, m.bits[:(m.used+7)/8]) }

// ephemeris is a circular GPS orbit.
func ephemeris(toe obs.GPSTime) []byte {
	week, seconds := toe.WeekAndSeconds()
	return newMessage(1019).put(6, 1).put(10, week).put(28, 0).put(16, int(seconds)/16).put(184, 0).
		put(16, 5153<<3).put(16, 0).put(16, int(seconds)/16).put(184, 0).frame()
}

// msm has three satellites with two signals each, of which one cell is absent, and random measurements.
func msm(number int, at obs.GPSTime, more, lock int, random *rand.Rand) []byte {
	stamp := time.Duration(at) % obs.Week
	switch number / 10 {
	case 108:
		moscow := at.UTC().Add(3 * time.Hour)
		stamp = time.Duration(moscow.Weekday())<<27*time.Millisecond + moscow.Sub(moscow.Truncate(navmsg.Day))
	case 112:
		stamp = time.Duration(at.Add(-obs.BeiDouLag)) % obs.Week
	}
	m := newMessage(number).put(12, 0).put(30, int(stamp.Milliseconds())).put(1, more).put(18, 0).
		put(8, 0b10100100).put(56, 0).put(16, 1<<14|1<<8).put(16, 0).put(6, 0b111011)
	column := func(count, width, least, span int) {
		for range count {
			m.put(width, least+random.IntN(span))
		}
	}
	rates, fine := number%2, number%10/6
	column(3, 8, 68, 15)
	column(3, 4*rates, 7, 1)
	column(3, 10, 0, 1024)
	column(3, 14*rates, -800, 1600)
	column(5, 15+5*fine, -16000, 32000)
	column(5, 22+2*fine, -1e6, 2e6)
	column(5, 4+6*fine, lock, 1)
	column(5, 1, 0, 1)
	column(5, 6+4*fine, 20, 40)
	column(5, 15*rates, -9000, 18000)
	return m.frame()
}

func gpsEpoch(at obs.GPSTime) []byte { return msm(1074, at, 0, 9, rand.New(rand.NewPCG(1, 1))) }

func epochTimes(stream ...[]byte) (times []obs.GPSTime) {
	for _, epoch := range gnsstest.Values[obs.Epoch](drivertest.Decode(rtcm3.Driver, stream...)) {
		times = append(times, epoch.Time)
	}
	return times
}

func TestRecordingAgreesWithRTKLIB(t *testing.T) {
	recording := gnsstest.Recording(t, run+"20221213-010900.rtcm")
	decoded := drivertest.Decode(rtcm3.Driver, recording)
	reference := gnsstest.ReadRINEX(t, gnsstest.Recording(t, run+"convbin.obs.gz"), gnsstest.Recording(t, run+"convbin.nav.gz"))
	ranges, phases := gnsstest.CompareEpochs(t, reference, decoded)
	orbits := gnsstest.CompareEphemerides(t, reference, decoded)
	if ranges < 2000 || phases < 2000 || orbits < 50 {
		t.Error("too little was compared")
	}
	if corrupt := gnsstest.Values[obs.Corrupt](decoded[2:]); len(corrupt) > 0 { // it starts in mid-frame
		t.Errorf("corrupt: %v", corrupt)
	}
	t.Logf("%d pseudoranges, %d phases and %d ephemerides agree", ranges, phases, orbits)
	gnsstest.CheckSplits(t, rtcm3.Driver, recording)
}

// The recording has only MSM7, so RTKLIB reads random messages of every level.
func TestEveryLevelAgreesWithRTKLIB(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for level := 4; level <= 7; level++ {
		t.Run(fmt.Sprint("MSM", level), func(t *testing.T) {
			stream := ephemeris(start)
			for i := range 5 {
				at := start.Add(time.Duration(i) * 200 * time.Millisecond)
				for j, group := range []int{1080, 1070, 1090, 1110, 1120} {
					stream = append(stream, msm(group+level, at, min(1, 4-j), 9, random)...)
				}
			}
			ranges, phases := gnsstest.CompareEpochs(t, gnsstest.Convert(t, "rtcm3", stream, start), drivertest.Decode(rtcm3.Driver, stream))
			if ranges != 75 || phases < 60 {
				t.Errorf("compared %d pseudoranges and %d phases", ranges, phases)
			}
		})
	}
}

func TestWeek(t *testing.T) {
	next, turn := start.Add(time.Second), obs.GPSFromWeek(2401, 0)
	galileo2015 := newMessage(1046).put(6, 1).put(12, 1850-1024).put(32, 0).put(14, 5000).put(186, 0).
		put(16, 5440<<3).put(16, 0).put(14, 5000).put(196, 0).frame()
	in2015 := obs.GPSFromWeek(1850, 300_000)
	for name, c := range map[string]struct {
		stream [][]byte
		want   []obs.GPSTime
	}{
		"never told":      {[][]byte{gpsEpoch(start)}, nil},
		"told afterwards": {[][]byte{gpsEpoch(start), gpsEpoch(next), ephemeris(start)}, []obs.GPSTime{start, next}},
		"a stale one first": {
			[][]byte{ephemeris(start.Add(-10 * navmsg.Day)), gpsEpoch(start), ephemeris(start)}, []obs.GPSTime{start},
		},
		"one exactly a week old among others": {
			[][]byte{ephemeris(start), ephemeris(start), gpsEpoch(start), ephemeris(start.Add(-obs.Week)), gpsEpoch(next)}, []obs.GPSTime{start, next},
		},
		"across its end": {
			[][]byte{gpsEpoch(turn.Add(-time.Second)), gpsEpoch(turn), ephemeris(turn.Add(-2 * time.Hour))}, []obs.GPSTime{turn.Add(-time.Second), turn},
		},
		"ephemerides stop for days": {
			[][]byte{ephemeris(start), gpsEpoch(start), gpsEpoch(start.Add(3 * navmsg.Day)), gpsEpoch(start.Add(6 * navmsg.Day))},
			[]obs.GPSTime{start, start.Add(3 * navmsg.Day), start.Add(6 * navmsg.Day)},
		},
		"Galileo tells the decade": {[][]byte{galileo2015, ephemeris(in2015), ephemeris(in2015), gpsEpoch(in2015)}, []obs.GPSTime{in2015}},
	} {
		t.Run(name, func(t *testing.T) { gnsstest.Equal(t, c.want, epochTimes(c.stream...), 0) })
	}
}

func TestWaitingIsBounded(t *testing.T) {
	var stream []byte
	for i := range 200 {
		stream = append(stream, gpsEpoch(start.Add(time.Duration(i)*time.Second))...)
	}
	all := drivertest.Decode(rtcm3.Driver, stream, ephemeris(start))
	epochs, dropped := gnsstest.Values[obs.Epoch](all), gnsstest.Values[obs.Corrupt](all)
	if len(epochs) != 128 || len(dropped) != 72 || epochs[0].Time != start.Add(72*time.Second) {
		t.Errorf("%d epochs and %d drops", len(epochs), len(dropped))
	}
}

func TestGLONASSEphemerisWaitsForTheDate(t *testing.T) {
	recording := gnsstest.Recording(t, run+"20221213-010900.rtcm")
	frames := gnsstest.Frames(recording)
	glonass := frames[slices.IndexFunc(frames, func(f gnssframe.Frame) bool { return f.Type == 1020 })]
	got := gnsstest.Ephemerides(drivertest.Decode(rtcm3.Driver, gnsstest.AppendRTCM(nil, glonass.Payload), recording))
	if want := gnsstest.Ephemerides(drivertest.Decode(rtcm3.Driver, recording)); len(got) != len(want)+1 {
		t.Errorf("%d ephemerides, want %d", len(got), len(want)+1)
	}
}

func TestLostEndOfEpochAndSlips(t *testing.T) {
	random, stream := rand.New(rand.NewPCG(1, 1)), ephemeris(start)
	for i, lock := range []int{100, 100, 200, 150, 160} {
		stream = append(stream, msm(1077, start.Add(time.Duration(i)*time.Second), 1-i%2, lock, random)...)
	}
	var slips []bool
	for _, epoch := range gnsstest.Values[obs.Epoch](drivertest.Decode(rtcm3.Driver, stream)) {
		slips = append(slips, epoch.Signals[0].Slipped)
	}
	gnsstest.Equal(t, []bool{true, false, false, true}, slips, 0)
}

func TestNMEABetweenFrames(t *testing.T) {
	fix := obs.GeoFix{Lat: 1, Lon: 2, Sigma: r3.Vec{X: 1, Y: 1, Z: 1}, Solution: obs.Autonomous}
	all := drivertest.Decode(rtcm3.Driver, ephemeris(start), receiver.AppendNMEA(nil, start.UTC(), fix), gpsEpoch(start))
	if len(all) != 3 || len(gnsstest.Values[obs.GeoFix](all)) != 1 {
		t.Errorf("%+v", all)
	}
}

func TestShortMessagesAreCorrupt(t *testing.T) {
	for _, whole := range [][]byte{ephemeris(start), gpsEpoch(start)} {
		payload := gnsstest.Frames(whole)[0].Payload
		for n := 2; n < len(payload)-1; n++ {
			if all := drivertest.Decode(rtcm3.Driver, gnsstest.AppendRTCM(nil, payload[:n])); len(gnsstest.Values[obs.Corrupt](all)) != 1 {
				t.Errorf("%d of %d bytes gave %+v", n, len(payload), all)
			}
		}
	}
}

// FuzzDecoder also frames the input, on either side of an ephemeris that dates it.
func FuzzDecoder(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, frame := range [][]byte{ephemeris(start), gpsEpoch(start), msm(1087, start, 0, 700, random), msm(1125, start, 1, 3, random)} {
		f.Add(gnsstest.Frames(frame)[0].Payload)
	}
	for _, number := range []int{1020, 1042, 1044, 1046} {
		f.Add(append([]byte{byte(number >> 4), byte(number<<4 | 1)}, bytes.Repeat([]byte{0x99}, 64)...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		framed := gnsstest.AppendRTCM(nil, data[:min(len(data), 1023)])
		gnsstest.CheckSound(t, rtcm3.Driver, slices.Concat(framed, ephemeris(start), gpsEpoch(start), framed, data))
	})
}
