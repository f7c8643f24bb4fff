package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/drivers"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/orbit"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

// Both recordings were made at one station, which states its own position.
const (
	stationUBX  = "ubx-hiroshima-static/20230919-114418.ubx"
	stationRTCM = "rtcm-hiroshima-static/20221213-010900.rtcm"
)

var station = geo.FromECEF(r3.Vec{X: -3551876.8287, Y: 3887786.8598, Z: 3586946.3873})

func metresFromStation(lat, lon float64) float64 {
	return r3.Norm(r3.Sub(geo.Point{Lat: lat, Lon: lon, Height: station.Height}.ECEF(), station.ECEF()))
}

// serveReceiver runs the daemon on one serial port, with settings added to its configuration.
func serveReceiver(t *testing.T, port *testkit.Port, settings string) *testkit.Subscriber {
	t.Helper()
	broker := testkit.StartMosquitto(t)
	subscriber := testkit.Subscribe(t, broker.URL, "skewd/default/tags/rover/position")
	site := fmt.Sprintf("sources: [{name: rover, link: %q}]\nhttp: {listen: '127.0.0.1:0'}\n", port.Path)
	runService(t, site+brokerYAML(broker.URL)+settings).waitFor(t, "source connected")
	return subscriber
}

func waitForStation(t *testing.T, subscriber *testkit.Subscriber, within float64) {
	t.Helper()
	testkit.Eventually(t, "a position at the station", func() bool {
		return slices.ContainsFunc(subscriber.Messages(""), func(m testkit.Message) bool {
			var fix struct{ Lat, Lon float64 }
			return json.Unmarshal([]byte(m.Payload), &fix) == nil && metresFromStation(fix.Lat, fix.Lon) < within
		})
	})
}

func TestReceiverRecordingPouredIntoAPort(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ file, settings string }{
		"UBX": {stationUBX, ""}, "UBX raw only": {stationUBX, "gnss: raw"}, "RTCM": {stationRTCM, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			recording, port := gnsstest.Recording(t, c.file), testkit.NewPort(t)
			subscriber := serveReceiver(t, port, c.settings)
			port.Send(recording)
			waitForStation(t, subscriber, 10)
		})
	}
}

func stationReceiver(model receiver.Model) *receiver.Emulator {
	fix := obs.GeoFix{Lat: station.Lat, Lon: station.Lon, Height: station.Height, Sigma: r3.Vec{X: 1, Y: 1, Z: 2}, Solution: obs.Autonomous}
	return &receiver.Emulator{Model: model, Port: receiver.USB, Start: obs.GPSFromWeek(2400, 0), Fix: fix, Signals: 8}
}

func TestReceiverThatSpeaksNMEA(t *testing.T) {
	t.Parallel()
	port := testkit.NewPort(t)
	subscriber := serveReceiver(t, port, "")
	port.Serve(stationReceiver(receiver.Other).Step)
	waitForStation(t, subscriber, 0.1)
}

func TestReceiverFromTheFactoryIsSwitchedToRawData(t *testing.T) {
	t.Parallel()
	port, device, raw := testkit.NewPort(t), stationReceiver(receiver.F9P), new(testkit.Log)
	subscriber := serveReceiver(t, port, "")
	port.Serve(func(elapsed time.Duration, received []byte) []byte {
		sent := device.Step(elapsed, received)
		_, _ = raw.Write(sent)
		return sent
	})
	testkit.Eventually(t, "raw data", func() bool {
		all := decodeUBX([]byte(raw.String()))
		return len(gnsstest.Values[obs.Epoch](all)) > 0 && len(gnsstest.Values[obs.Navigation](all)) > 0
	})
	subscriber.Forget()
	waitForStation(t, subscriber, 0.1)
}

// timedPlaces returns the time, lat and lon columns of a table.
func timedPlaces(t *testing.T, table string) (places [][3]float64) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		var place [3]float64
		for i, name := range []string{"time", "lat", "lon"} {
			if place[i], err = strconv.ParseFloat(row[slices.Index(rows[0], name)], 64); err != nil {
				t.Fatal(err)
			}
		}
		places = append(places, place)
	}
	return places
}

func TestReceiverLogsDecode(t *testing.T) {
	t.Parallel()
	logs, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "data/nmea"), "*.log"))
	rows := 0
	for _, log := range logs {
		name := strings.TrimSuffix(filepath.Base(log), ".log")
		got := timedPlaces(t, mustSkewd(t, "decode", log))
		for _, want := range timedPlaces(t, string(testkit.ReadShared(t, "data/nmea/"+name+".expected.csv"))) {
			if name == "april6_2019" { // the reference keeps the receiver's date of 1999
				want[0] += 1024 * obs.Week.Seconds()
			}
			if rows++; !slices.ContainsFunc(got, func(g [3]float64) bool {
				return math.Abs(g[0]-want[0]) < 1e-4 && math.Hypot(g[1]-want[1], g[2]-want[2]) < 2e-9
			}) {
				t.Errorf("%s lacks %.9f", name, want)
			}
		}
	}
	if t.Logf("%d rows", rows); rows == 0 {
		t.Error("nothing was compared")
	}
}

// firstSolvable is the Unix time of the first epoch that, with the ephemerides received before it,
// has a satellite to spare over the unknowns: a position, and a clock for each constellation.
func firstSolvable(stream []byte) float64 {
	var store orbit.Store
	for _, o := range decodeUBX(stream) {
		switch value := o.Value.(type) {
		case obs.Navigation:
			store.Add(value.Ephemeris)
		case obs.Epoch:
			satellites, systems := 0, map[obs.System]bool{}
			for _, signal := range value.Signals {
				if store.Select(signal.Satellite, value.Time) != nil {
					satellites, systems[signal.Satellite.System] = satellites+1, true
				}
			}
			if satellites > 3+len(systems) {
				return o.Clock.UTC.Seconds()
			}
		}
	}
	return math.NaN()
}

// onlyGalileo leaves out the orbits of every other constellation.
func onlyGalileo(stream []byte) (kept []byte) {
	const rxmSFRBX, galileo = 0x0213, 2
	for _, frame := range gnsstest.Frames(stream) {
		switch {
		case frame.Protocol == gnssframe.UBX && (frame.Type != rxmSFRBX || frame.Payload[0] == galileo):
			kept = gnssframe.AppendUBX(kept, frame.Type, frame.Payload)
		case frame.Protocol == gnssframe.RTCM && frame.Type >= 1046:
			kept = gnsstest.AppendRTCM(kept, frame.Payload)
		}
	}
	return kept
}

func TestReceiverReplayFixesAsSoonAsItCan(t *testing.T) {
	t.Parallel()
	for _, file := range []string{stationUBX, stationRTCM} {
		whole := gnsstest.Recording(t, file)
		for name, stream := range map[string][]byte{"whole": whole, "Galileo alone": onlyGalileo(whole)} {
			t.Run(filepath.Ext(file)[1:]+"/"+name, func(t *testing.T) {
				track := timedPlaces(t, mustSkewd(t, "replay", "--gnss", "raw", writeFile(t, "stream", string(stream))))
				if len(track) == 0 {
					t.Fatal("no fix")
				}
				last := track[len(track)-1]
				late, off := track[0][0]-firstSolvable(stream), metresFromStation(last[1], last[2])
				if t.Logf("first fix %+.2f s after it could be; last %.1f m from the station", late, off); !(late < 0.2) || off > 10 {
					t.Fail()
				}
			})
		}
	}
}

func decodeUBX(stream []byte) (all []obs.Observation) {
	driver, _ := drivers.Lookup("ubx")
	decoder, collect := driver.NewDecoder(), func(o obs.Observation) { all = append(all, o) }
	decoder.Decode(stream, collect)
	decoder.Flush(collect)
	return all
}
