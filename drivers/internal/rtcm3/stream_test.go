package rtcm3_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/drivers/internal/rtcm3"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/navmsg"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit/drivertest"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

// wantUnused requires one complaint that has the words, or none if there are no words.
func wantUnused(t *testing.T, all []obs.Observation, words string) {
	t.Helper()
	got := gnsstest.Values[obs.Unused](all)
	if len(got) != min(len(words), 1) || words != "" && !strings.Contains(got[0].Reason, words) {
		t.Errorf("complaints %q, want %q", got, words)
	}
}

// rewritten sets a field of a frame.
func rewritten(frame []byte, at, width int, value uint64) []byte {
	payload := navmsg.Bits(slices.Clone(gnsstest.Frames(frame)[0].Payload))
	edited := make(navmsg.Bits, len(payload))
	for bit := range 8 * len(payload) {
		if bit < at || bit >= at+width {
			edited.Put(bit, 1, payload.Uint(bit, 1))
		}
	}
	edited.Put(at, width, value)
	return gnsstest.AppendRTCM(nil, edited)
}

func TestAConstellationWithAWrongTimeIsLeftOut(t *testing.T) {
	for name, c := range map[string]struct {
		numbers []int
		// The first number's time is off.
		off   time.Duration
		words string
	}{
		"none":                         {[]int{1127, 1077, 1097}, 0, ""},
		"BeiDou in GPS time":           {[]int{1127, 1077}, 14 * time.Second, "BeiDou's time is 14 s off"},
		"GLONASS without leap seconds": {[]int{1087, 1077}, -18 * time.Second, "GLONASS's time is 18 s off"},
		"Galileo a second on":          {[]int{1097, 1077, 1127}, time.Second, "Galileo's time is 1 s off"},
		"GPS outvoted":                 {[]int{1077, 1097, 1127}, -18 * time.Second, "GPS's time is 18 s off"},
	} {
		t.Run(name, func(t *testing.T) {
			// Every message may be marked as its epoch's last, and the wrong one may come first or last.
			for variant := range 4 {
				random, stream, order := rand.New(rand.NewPCG(1, 1)), ephemeris(start), slices.Clone(c.numbers)
				if variant >= 2 {
					slices.Reverse(order)
				}
				var want []obs.GPSTime
				for second := range 5 {
					want = append(want, start.Add(time.Duration(second)*time.Second))
					for i, number := range order {
						at := want[second]
						if number == c.numbers[0] {
							at = at.Add(c.off)
						}
						stream = append(stream, msm(number, at, min(variant%2, len(order)-1-i), 9, random)...)
					}
				}
				gnsstest.Equal(t, want, epochTimes(stream), 0)
				all := drivertest.Decode(rtcm3.Driver, stream)
				wantUnused(t, all, c.words)
				for _, epoch := range gnsstest.Values[obs.Epoch](all) {
					gnsstest.Equal(t, 3*(len(order)-min(len(c.words), 1)), len(epoch.Signals), 0)
				}
			}
		})
	}
}

func TestCorrectionsAreNotTheReceiversMeasurements(t *testing.T) {
	antenna := geo.Point{Lat: 48, Lon: 11, Height: 500}
	announce := func(id int) []byte {
		at := r3.Scale(1e4, antenna.ECEF())
		return newMessage(1005).put(12, id).put(10, 0).put(38, int(at.X)).put(2, 0).put(38, int(at.Y)).put(2, 0).put(38, int(at.Z)).frame()
	}
	fix := func(north float64) func(obs.GPSTime) []byte {
		return func(at obs.GPSTime) []byte {
			return receiver.AppendNMEA(nil, at.UTC(), obs.GeoFix{Lat: 48 + north/111e3, Lon: 11, Sigma: r3.Vec{X: 0.02, Y: 0.02, Z: 0.04}, Solution: obs.RTKFixed})
		}
	}
	for name, c := range map[string]struct {
		// beside comes before each of station 0's epochs.
		beside func(obs.GPSTime) []byte
		base   int
		epochs int
		words  string
	}{
		"a station alone":        {func(obs.GPSTime) []byte { return nil }, 0, 5, ""},
		"a station with its fix": {fix(0), 0, 5, ""},
		"a rover 5 m away":       {fix(5), 0, 0, "base station's corrections"},
		"a rover's own, and a base's 3 s late": {
			func(at obs.GPSTime) []byte { return rewritten(gpsEpoch(at.Add(-3*time.Second)), 12, 12, 7) }, 7, 5, "only 0 is used",
		},
	} {
		t.Run(name, func(t *testing.T) {
			stream, want := append(ephemeris(start), announce(c.base)...), []obs.GPSTime(nil)
			for second := range 5 {
				at := start.Add(time.Duration(second) * time.Second)
				if stream = slices.Concat(stream, c.beside(at), gpsEpoch(at)); second < c.epochs {
					want = append(want, at)
				}
			}
			gnsstest.Equal(t, want, epochTimes(stream), 0)
			wantUnused(t, drivertest.Decode(rtcm3.Driver, stream), c.words)
		})
	}
}

func TestTheWeeksTurn(t *testing.T) {
	turn := obs.GPSFromWeek(2401, 0)
	before, after := turn.Add(-50*time.Minute), turn.Add(time.Minute)
	// These state the week in which they were sent.
	gps := rewritten(ephemeris(turn), 18, 10, 2400%1024)
	galileo := func(week int) []byte {
		const toe = (604800 - 600) / 60
		return newMessage(1046).put(6, 1).put(12, week-1024).put(32, 0).put(14, toe).put(186, 0).put(16, 5440<<3).put(16, 0).put(14, toe).put(196, 0).frame()
	}
	for name, c := range map[string]struct {
		ephemerides [][]byte
		at          obs.GPSTime
	}{
		"GPS before":                {[][]byte{gps}, before},
		"GPS after":                 {[][]byte{gps}, after},
		"Galileo before":            {[][]byte{galileo(2400)}, before},
		"both after":                {[][]byte{galileo(2401), galileo(2401), gps}, after},
		"Galileo and fresh GPS":     {[][]byte{galileo(2401), galileo(2401), ephemeris(turn.Add(2 * time.Hour))}, after},
		"the week of Toe, outvoted": {[][]byte{ephemeris(turn), ephemeris(turn), galileo(2400)}, before},
	} {
		t.Run(name, func(t *testing.T) {
			stream := append(slices.Concat(c.ephemerides...), gpsEpoch(c.at)...)
			gnsstest.Equal(t, []obs.GPSTime{c.at}, epochTimes(stream), 0)
			current := map[obs.Satellite]bool{}
			for _, e := range gnsstest.Ephemerides(drivertest.Decode(rtcm3.Driver, stream)) {
				current[e.Satellite] = current[e.Satellite] || e.Toe.Sub(c.at).Abs() <= 2*time.Hour
			}
			for satellite, ok := range current {
				if !ok {
					t.Errorf("%v has no ephemeris of the right week", satellite)
				}
			}
		})
	}
}

func TestANavigationFileDatesMeasurements(t *testing.T) {
	var all []obs.Observation
	decoder, emit := rtcm3.NewDecoder(), func(o obs.Observation) { all = append(all, o) }
	decoder.Expect(start.Add(2 * navmsg.Day))
	decoder.Decode(gpsEpoch(start), emit)
	decoder.Flush(emit)
	if len(all) != 1 || all[0].Value.(obs.Epoch).Time != start {
		t.Errorf("%+v", all)
	}
}

func TestAStreamOfNoUseSaysWhy(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for words, stream := range map[string][]byte{
		"MSM1 to MSM3":                   msm(1073, start, 0, 9, random),
		"no ephemeris to date them":      gpsEpoch(start),
		"no measurement on L1":           msm(1107, start, 0, 9, random),
		"no measurements; set":           ephemeris(start),
		"1 of RTCM 1004, 1 of RTCM 1012": append(newMessage(1004).put(52, 0).frame(), newMessage(1012).put(52, 0).frame()...),
	} {
		wantUnused(t, drivertest.Decode(rtcm3.Driver, stream), words)
	}
	// A live stream has no end to wait for.
	var all []obs.Observation
	rtcm3.NewDecoder().Decode(slices.Repeat(newMessage(1004).put(52, 0).frame(), 2000), func(o obs.Observation) { all = append(all, o) })
	wantUnused(t, all, "older observation messages")
}

func TestQZSSHealth(t *testing.T) {
	for health, want := range map[int]bool{0: true, 1: true, 16: true, 32 + 16: false, 63: false} {
		frame := newMessage(1044).put(4, 4).put(16, 1000).put(182, 0).put(16, 6493<<3).put(16, 0).put(16, 1000).put(184, 0).
			put(10, 2400%1024).put(4, 0).put(6, health).put(19, 0).frame()
		if got := gnsstest.Ephemerides(drivertest.Decode(rtcm3.Driver, frame)); len(got) != 1 || got[0].Healthy != want {
			t.Errorf("health %d: %+v", health, got)
		}
	}
}
