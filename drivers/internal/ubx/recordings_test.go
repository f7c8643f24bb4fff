package ubx_test

import (
	"bytes"
	"encoding/csv"
	"math"
	"path"
	"strconv"
	"testing"

	"skewd/drivers/internal/ubx"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/orbit"
	"skewd/internal/testkit/drivertest"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

const hiroshima = "ubx-hiroshima-static/20230919-114418.ubx"

func TestRecordingsAgreeWithRTKLIB(t *testing.T) {
	for _, file := range []string{
		hiroshima,
		"ubx-colorado-walk-rtk/gnss_1730.ubx",
		"ubx-coldstart-notruth/16dBatt_no_interference_coldstart.ubx.gz",
		"ubx-hk-campus-notruth/COM6___9600_250916_020025_blockz.ubx",
	} {
		run := path.Dir(file)
		t.Run(run, func(t *testing.T) {
			if testing.Short() && file != hiroshima {
				t.Skip("one recording is enough for a short run")
			}
			decoded := drivertest.Decode(ubx.Driver, gnsstest.Recording(t, file))
			reference := gnsstest.ReadRINEX(t, gnsstest.Recording(t, run+"/convbin.obs.gz"), gnsstest.Recording(t, run+"/convbin.nav.gz"))
			ranges, phases := gnsstest.CompareEpochs(t, reference, decoded)
			orbits := gnsstest.CompareEphemerides(t, reference, decoded)
			if ranges < 1000 || phases < ranges/10 || orbits < 9 {
				t.Error("too little was compared")
			}
			if corrupt := gnsstest.Values[obs.Corrupt](decoded[:len(decoded)-1]); len(corrupt) > 0 { // a recording may end in mid-frame
				t.Errorf("corrupt: %v", corrupt)
			}
			t.Logf("%d pseudoranges, %d phases and %d ephemerides agree", ranges, phases, orbits)
			checkFixes(t, decoded, gnsstest.Recording(t, run+"/receiver.csv"))
			checkGalileo(t, decoded)
		})
	}
}

// checkFixes requires exactly the fixes that the receiver made, though most recordings hold each twice.
func checkFixes(t *testing.T, decoded []obs.Observation, table []byte) {
	records, err := csv.NewReader(bytes.NewReader(table)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var want, got []float64
	scales := []float64{1, 1e5, 1e5, 1} // makes a millisecond and a millimetre count alike
	for _, record := range records[1:] {
		for i, scale := range scales {
			value, _ := strconv.ParseFloat(record[i], 64)
			want = append(want, value*scale)
		}
	}
	for _, o := range decoded {
		if fix, ok := o.Value.(obs.GeoFix); ok {
			got = append(got, o.Clock.UTC.Seconds(), fix.Lat*1e5, fix.Lon*1e5, fix.Height)
		}
	}
	gnsstest.Equal(t, want, got, 0.0011)
}

// checkGalileo stands in for RTKLIB, which drops these pages: from the receiver's own position, the orbits
// and clocks must explain the pseudoranges, but for the receiver's clock, the atmosphere and reflections.
func checkGalileo(t *testing.T, decoded []obs.Observation) {
	epochs, fixes := gnsstest.Values[obs.Epoch](decoded), gnsstest.Values[obs.GeoFix](decoded)
	epoch, fix := epochs[len(epochs)-1], fixes[len(fixes)-1]
	at := geo.Point{Lat: fix.Lat, Lon: fix.Lon, Height: fix.Height}.ECEF()
	var store orbit.Store
	for _, e := range gnsstest.Ephemerides(decoded) {
		store.Add(e)
	}
	least, most, count := math.Inf(1), math.Inf(-1), 0
	for _, signal := range epoch.Signals {
		if e := store.Select(signal.Satellite, epoch.Time); e != nil && e.Satellite.System == obs.Galileo {
			sent := orbit.Sending(e, epoch.Time, signal.Pseudorange)
			residual := signal.Pseudorange - sent.PathTo(at).Range
			least, most, count = min(least, residual), max(most, residual), count+1
		}
	}
	if count < 3 || most-least > 30 {
		t.Errorf("%d Galileo satellites, whose residuals span %.1f m", count, most-least)
	}
}

func TestAnySplitOfARecording(t *testing.T) {
	gnsstest.CheckSplits(t, ubx.Driver, gnsstest.Recording(t, hiroshima))
}

// Older firmware adds a ninth word to Galileo's pages. RTKLIB reads that form.
func TestGalileoInNineWords(t *testing.T) {
	recording := gnsstest.Recording(t, hiroshima)
	var padded []byte
	for _, frame := range gnsstest.Frames(recording) {
		if body := bytes.Clone(frame.Payload); frame.Protocol == gnssframe.UBX {
			if frame.Type == rxmSFRBX && body[0] == 2 {
				body = append(body, 1, 2, 3, 4)
				body[4] = 9
			}
			padded = gnssframe.AppendUBX(padded, frame.Type, body)
		}
	}
	decoded := drivertest.Decode(ubx.Driver, padded)
	gnsstest.Equal(t, gnsstest.Ephemerides(drivertest.Decode(ubx.Driver, recording)), gnsstest.Ephemerides(decoded), 0)
	var galileo []obs.Observation
	for _, e := range gnsstest.Ephemerides(gnsstest.Convert(t, "ubx", padded, gnsstest.Values[obs.Epoch](decoded)[0].Time)) {
		if e.Satellite.System == obs.Galileo {
			galileo = append(galileo, obs.Observation{Value: obs.Navigation{Ephemeris: e}})
		}
	}
	if n := gnsstest.CompareEphemerides(t, galileo, decoded); n < 4 {
		t.Errorf("only %d Galileo ephemerides", n)
	}
}

func TestDamagedSubframesAreCountedByConstellation(t *testing.T) {
	var damaged []byte
	for _, frame := range gnsstest.Frames(gnsstest.Recording(t, hiroshima)) {
		if frame.Type == rxmSFRBX {
			frame.Payload[11] ^= 0x10
		}
		if frame.Protocol == gnssframe.UBX {
			damaged = gnssframe.AppendUBX(damaged, frame.Type, frame.Payload)
		}
	}
	decoded, reasons := drivertest.Decode(ubx.Driver, damaged), map[string]bool{}
	for _, corrupt := range gnsstest.Values[obs.Corrupt](decoded) {
		reasons[corrupt.Reason] = true
	}
	want := map[string]bool{"bad GPS or QZSS subframe": true, "bad Galileo page": true, "bad BeiDou subframe": true, "bad GLONASS string": true}
	gnsstest.Equal(t, want, reasons, 0)
	gnsstest.Equal(t, nil, gnsstest.Ephemerides(decoded), 0)
}
