package ubx_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/drivers/internal/ubx"
	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/navmsg"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit/drivertest"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

const navPVT, rxmSFRBX, rxmRAWX = 0x0107, 0x0213, 0x0215

var (
	start = obs.GPSFromWeek(2400, 300_000)
	g07   = obs.Satellite{System: obs.GPS, Number: 7}
	fix   = obs.GeoFix{
		Lat: -33.8567844, Lon: 151.2152967, Height: 41.25, Solution: obs.RTKFloat, Satellites: 17,
		Sigma: r3.Vec{X: 0.3, Y: 0.3, Z: 0.7}, Velocity: r3.Vec{X: 1.5, Y: -0.25, Z: 0.125},
	}
)

func second(n int) obs.GPSTime { return start.Add(time.Duration(n) * time.Second) }

func epochAt(at obs.GPSTime) obs.Epoch {
	return obs.Epoch{Time: at, Signals: []obs.Signal{{Satellite: g07, Pseudorange: 21e6, Doppler: -512.5, Phase: 110e6, CN0: 44}}}
}

func ephemerisFor(toe obs.GPSTime) *obs.Ephemeris {
	return &obs.Ephemeris{Satellite: g07, Toe: toe, Toc: toe, Af0: -3e-4, Af1: 2e-12, Tgd: -1e-8, Healthy: true, Kepler: &obs.Kepler{
		SqrtA: 5153.625, E: 0.01, M0: -2, DeltaN: 4e-9, Omega0: 1, OmegaDot: -8e-9, Omega: 0.5, I0: 0.96, IDot: 1e-10,
		Cuc: -1e-6, Cus: 8e-6, Crc: 220, Crs: -20.5, Cic: 1e-7, Cis: -2e-7,
	}}
}

// edited changes the payload of a UBX frame.
func edited(stream []byte, change func(body []byte)) []byte {
	frame := gnsstest.Frames(stream)[0]
	change(frame.Payload)
	return gnssframe.AppendUBX(nil, frame.Type, frame.Payload)
}

func TestRoundTrip(t *testing.T) {
	epoch, ephemeris := epochAt(start.Add(-3*time.Millisecond)), ephemerisFor(start)
	ionosphere := &obs.Klobuchar{Alpha: [4]float64{12 * 0x1p-30, -0x1p-27, -0x1p-24, 2 * 0x1p-24}, Beta: [4]float64{57 << 11, -14 << 14, -2 << 16, 16 << 16}}
	stream := receiver.AppendPVT(receiver.AppendRAWX(nil, epoch), start, fix)
	stream = receiver.AppendIonosphere(receiver.AppendSFRBX(stream, ephemeris, start), ionosphere, start)
	got := drivertest.Decode(ubx.Driver, stream)
	epoch.Signals[0].Slipped = true // nothing is known of its past
	gnsstest.Equal(t, []obs.Observation{
		{Clock: obs.DeviceClock{UTC: obs.FromWall(epoch.Time.UTC())}, Value: epoch},
		{Clock: obs.DeviceClock{UTC: obs.FromWall(start.UTC())}, Value: fix},
	}, got[:2], 1e-3)
	gnsstest.Equal(t, []obs.Navigation{{Ephemeris: ephemeris}, {Ionosphere: ionosphere}}, gnsstest.Values[obs.Navigation](got), 1e-9)
	gnsstest.Equal(t, ionosphere, got[3].Value.(obs.Navigation).Ionosphere, 0)

	// No recording is long enough to hold the ionosphere's page, so RTKLIB vouches for its layout, to four digits.
	reference := gnsstest.Values[obs.Navigation](gnsstest.Convert(t, "ubx", stream, start))
	if diff := cmp.Diff(reference[0].Ionosphere, ionosphere, cmpopts.EquateApprox(1e-3, 0)); diff != "" {
		t.Error(diff)
	}
}

func TestWeekOfAnEphemeris(t *testing.T) {
	for name, c := range map[string]struct{ sent, toe obs.GPSTime }{
		"for the coming week":    {obs.GPSFromWeek(2400, 600_000), obs.GPSFromWeek(2401, 0)},
		"from the previous week": {obs.GPSFromWeek(2401, 600), obs.GPSFromWeek(2400, 604_784)},
		"before 2017":            {obs.GPSFromWeek(1800, 3000), obs.GPSFromWeek(1800, 7200)},
		"at the 2038 rollover":   {obs.GPSFromWeek(3071, 600_000), obs.GPSFromWeek(3072, 0)},
	} {
		stream := receiver.AppendSFRBX(receiver.AppendRAWX(nil, epochAt(c.sent)), ephemerisFor(c.toe), c.sent)
		if got := gnsstest.Ephemerides(drivertest.Decode(ubx.Driver, stream))[0]; got.Toe != c.toe || got.Toc != c.toe {
			t.Errorf("%s: %v, want %v", name, got.Toe.UTC(), c.toe.UTC())
		}
	}
}

func TestSubframesThatDoNotBelongTogether(t *testing.T) {
	old, fresh := receiver.AppendSFRBX(nil, ephemerisFor(start), start), receiver.AppendSFRBX(nil, ephemerisFor(second(7200)), start)
	third := 2 * len(old) / 3
	for name, stream := range map[string][]byte{
		"two issues":     slices.Concat(old[:third], fresh[third:]),
		"a day apart":    slices.Concat(receiver.AppendPVT(nil, start, fix), old[:third], receiver.AppendPVT(nil, second(80_000), fix), old[third:]),
		"another signal": slices.Concat(old[:third], edited(bytes.Clone(old[third:]), func(body []byte) { body[2] = 4 })),
	} {
		if got := gnsstest.Ephemerides(drivertest.Decode(ubx.Driver, stream)); len(got) > 0 {
			t.Errorf("%s gave an ephemeris", name)
		}
	}
}

// No recording has the pages of a geostationary satellite, so RTKLIB reads random ones.
func TestBeiDouD2(t *testing.T) {
	random, stream := rand.New(rand.NewPCG(7, 8)), receiver.AppendRAWX(nil, epochAt(start))
	const toe = 300_000 / 8
	stated := map[int][][3]int{ // offset, width and value of what must make sense, by page
		1: {{46, 1, 0}, {60, 4, 1}, {64, 13, 2400 - 1356}, {77, 5, toe >> 12}, {90, 12, toe & 0xFFF}},
		5: {{124, 4, 0}},
		6: {{76, 6, 50}},
		7: {{80, 2, toe >> 15}, {90, 15, toe & 0x7FFF}},
	}
	for _, number := range []byte{1, 2, 3, 4, 5, 59, 60} {
		for page := 1; page <= 10; page++ {
			sent, bits, set := 300_000+3*page, make(navmsg.Bits, 38), make(navmsg.Bits, 38)
			for _, f := range append(stated[page], [][3]int{{0, 11, 0x712}, {15, 3, 1}, {18, 8, sent >> 12}, {30, 12, sent}, {42, 4, page}}...) {
				bits.Put(f[0], f[1], uint64(f[2]))
				set.Put(f[0], f[1], math.MaxUint64)
			}
			for i := range bits {
				bits[i] |= byte(random.Uint32()) &^ set[i]
			}
			body := []byte{3, number, 1, 0, 10, 0, 2, 0}
			for word := range 10 {
				body = binary.LittleEndian.AppendUint32(body, uint32(bits.Uint(30*word, 30)))
			}
			stream = gnssframe.AppendUBX(stream, rxmSFRBX, body)
		}
	}
	if n := gnsstest.CompareEphemerides(t, gnsstest.Convert(t, "ubx", stream, start), drivertest.Decode(ubx.Driver, stream)); n != 7 {
		t.Errorf("%d ephemerides compared", n)
	}
}

// TestEachFixOnce runs scripts of NAV-PVT (P) and NMEA (N), a word a second, and says which gave each fix.
func TestEachFixOnce(t *testing.T) {
	for script, want := range map[string]string{
		"PN PN PN":        "PPP",
		"NP NP NP":        "PPP",
		"N N NP NP":       "NNNP",
		"N N PN PN":       "NNPP",
		"PN N N N N PN":   "PNNP",
		"N PN PN N PN PN": "PPPP", // the first sentences are complete only after a later fix
	} {
		var stream []byte
		for i, word := range bytes.Fields([]byte(script)) {
			for _, letter := range word {
				if letter == 'P' {
					stream = receiver.AppendPVT(stream, second(i), fix)
				} else {
					stream = receiver.AppendNMEA(stream, second(i).UTC(), fix)
				}
			}
		}
		got, last := "", obs.Time(0)
		for _, o := range drivertest.Decode(ubx.Driver, stream) {
			got += map[bool]string{true: "N", false: "P"}[math.IsNaN(o.Value.(obs.GeoFix).Velocity.Z)]
			if o.Clock.UTC <= last {
				t.Errorf("%s: time did not advance", script)
			}
			last = o.Clock.UTC
		}
		if got != want {
			t.Errorf("%s gave %s, want %s", script, got, want)
		}
	}
}

func TestRTCMBesideUBX(t *testing.T) {
	frames := gnsstest.Frames(gnsstest.Recording(t, "rtcm-hiroshima-static/20221213-010900.rtcm"))
	first := obs.GPSFromUTC(time.Date(2022, 12, 13, 1, 9, 5, 0, time.UTC))
	for name, c := range map[string]struct {
		beside  func(obs.GPSTime) []byte
		signals int
	}{
		"RAWX is preferred":      {func(at obs.GPSTime) []byte { return receiver.AppendRAWX(nil, epochAt(at.Add(4*time.Millisecond))) }, 1},
		"NAV-PVT gives the week": {func(at obs.GPSTime) []byte { return receiver.AppendPVT(nil, at, fix) }, 11},
	} {
		var stream []byte
		at := first
		for _, frame := range frames {
			switch frame.Type {
			case 1077:
				stream, at = gnsstest.AppendRTCM(append(stream, c.beside(at)...), frame.Payload), at.Add(time.Second)
			case 1137: // it ends each epoch
				stream = gnsstest.AppendRTCM(stream, frame.Payload)
			}
		}
		epochs := gnsstest.Values[obs.Epoch](drivertest.Decode(ubx.Driver, stream))
		if len(epochs) != 59 || epochs[0].Time.Sub(first).Abs() > 5*time.Millisecond || len(epochs[0].Signals) != c.signals {
			t.Errorf("%s: %d epochs: %+v", name, len(epochs), epochs[:min(1, len(epochs))])
		}
	}
}

func TestWhatIsWithheld(t *testing.T) {
	rawx := func(at int, value ...byte) []byte {
		return edited(receiver.AppendRAWX(nil, epochAt(start)), func(body []byte) { copy(body[at:], value) })
	}
	pvt := func(at int, value byte) []byte {
		return edited(receiver.AppendPVT(nil, start, fix), func(body []byte) { body[at] = value })
	}
	for name, stream := range map[string][]byte{
		"week 0": rawx(8, 0, 0), "invalid pseudorange": rawx(16+30, 0), "L2": rawx(16+22, 3), "SBAS": rawx(16+20, 1),
		"unknown GLONASS slot": rawx(16+20, 6, 255), "no fix": pvt(20, 0), "unknown kind of fix": pvt(20, 6), "fix not OK": pvt(21, 0),
	} {
		if got := drivertest.Decode(ubx.Driver, stream); len(got) != 1 || len(gnsstest.Values[obs.Unused](got)) != 1 {
			t.Errorf("%s gave %+v", name, got)
		}
	}
	gnsstest.Equal(t, []obs.Corrupt{{Reason: "malformed UBX message"}}, gnsstest.Values[obs.Corrupt](drivertest.Decode(ubx.Driver, rawx(11, 2))), 0)
}

func TestTimeModeGivesItsPositionIfItHasOne(t *testing.T) {
	for want, at := range []obs.GeoFix{{Sigma: fix.Sigma}, fix} {
		stream := edited(receiver.AppendPVT(nil, start, at), func(body []byte) { body[20] = 5 })
		if got := gnsstest.Values[obs.GeoFix](drivertest.Decode(ubx.Driver, stream)); len(got) != want {
			t.Errorf("at %v, %v: %+v", at.Lat, at.Lon, got)
		}
	}
}

func TestQZSSOnL1CB(t *testing.T) {
	stream := edited(receiver.AppendRAWX(nil, epochAt(start)), func(body []byte) { copy(body[16+20:], []byte{5, 4, 12}) })
	if got := gnsstest.Values[obs.Epoch](drivertest.Decode(ubx.Driver, stream)); len(got) != 1 || got[0].Signals[0].Satellite.String() != "J04" {
		t.Errorf("%+v", got)
	}
}

func TestSlips(t *testing.T) {
	var stream []byte
	for i, change := range []func(body []byte){
		func([]byte) {},
		func([]byte) {},
		func(body []byte) { binary.LittleEndian.PutUint16(body[16+24:], 900) }, // locked for less than an epoch
		func([]byte) {},
		func(body []byte) { body[16+30] = 0b0011 }, // half cycle unresolved
		func([]byte) {},
		func(body []byte) { body[16+30] = 0b1111 }, // half cycle subtracted
		func(body []byte) { body[16+30] = 0b1111 },
	} {
		stream = append(stream, edited(receiver.AppendRAWX(nil, epochAt(second(i))), change)...)
	}
	var got []bool
	for _, epoch := range gnsstest.Values[obs.Epoch](drivertest.Decode(ubx.Driver, stream)) {
		got = append(got, epoch.Signals[0].Slipped)
	}
	gnsstest.Equal(t, []bool{true, false, true, false, true, true, true, false}, got, 0)
}

// FuzzDecoder also frames the input as each message, and shows it to the handshake.
func FuzzDecoder(f *testing.F) {
	valid := receiver.AppendSFRBX(receiver.AppendPVT(receiver.AppendRAWX(nil, epochAt(start)), start, fix), ephemerisFor(start), start)
	f.Add(receiver.AppendNMEA(bytes.Clone(valid), start.UTC(), fix))
	for _, frame := range gnsstest.Frames(valid) {
		f.Add(frame.Payload)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		stream := slices.Concat(valid[:len(valid)-56], data)
		for _, message := range []uint16{rxmSFRBX, rxmRAWX, navPVT, 0x0600, 0x0501} {
			stream = gnssframe.AppendUBX(stream, message, data)
		}
		gnsstest.CheckSound(t, ubx.Driver, stream)
		handshake := ubx.Driver.NewHandshake()
		for i := range 5 {
			handshake.Step(time.Duration(i)*2*time.Second, stream)
		}
	})
}

func TestAStreamWithoutPVTSaysWhatItHeld(t *testing.T) {
	const navPOSLLH = 0x0102
	got := gnsstest.Values[obs.Unused](drivertest.Decode(ubx.Driver, gnssframe.AppendUBX(nil, navPOSLLH, make([]byte, 28))))
	want := "the UBX has neither NAV-PVT nor RXM-RAWX; switch on one of them, or NMEA (messages so far: 1 of NAV-POSLLH)"
	gnsstest.Equal(t, []obs.Unused{{Reason: want}}, got, 0)
}
