package dwm3001

import (
	"slices"
	"testing"
	"time"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
)

const (
	heading = "SESSION_INFO_NTF: {session_handle=3, sequence_number=5, block_index=77, n_measurements="
	success = "\r\n\r [mac_address=0x00a1, status=\"SUCCESS\", distance[cm]=-12"
	failure = "\r\n\r [mac_address=0x0002, status=\"RX_PHY_STS_FAILED\"]"
)

var cases = []drivertest.Case{
	{Name: "notification", Input: heading + "2" + failure + ";" + success + "]}\r\n", Want: "0x00a1=-0.12 #77"},
	{Name: "optional keys", Input: heading + "1" + success + ", loc_az_pdoa=1.50, rmt_el=-3.00, RSSI[dBm]=-66.5]}\r\n", Want: "0x00a1=-0.12/-66.5 #77"},
	{Name: "no measurements", Input: heading + "0}\r\n", Want: "none #77"},
	{Name: "line ends lost", Input: heading + `1 [mac_address=0x0009, status="SUCCESS", distance[cm]=50]}`, Want: "0x0009=0.5 #77"},
	{Name: "cut by STOP", Input: heading + "2" + success + "];\r\nok\r\n" + heading + "1" + failure + "}\r\n", Want: "corrupt | none #77"},
	{Name: "a measurement lost", Input: heading + "2" + success + "]}\r\n", Want: "corrupt"},
	{Name: "heading lost", Input: success + "]}\r\n", Want: "corrupt"},
	{Name: "success without a distance", Input: heading + "1\r\n\r [mac_address=0x0002, status=\"SUCCESS\"]}\r\n", Want: "corrupt"},
	{Name: "chatter", Input: "FiRa Session Parameters: {\r\nCHANNEL_NUMBER: 9,\r\n}\r\nok\r\nRANGE_DIAGNOSTICS_NTF: {n_reports=1\r\n\r [msg_id=X, frame_status={SUCCESS: 1}]}\r\n", Want: ""},
	{Name: "block", Input: `{"Block":8, "results":[{"Addr":"0x0005","Status":"Err"},{"Addr":"0x0006","Status":"Ok","D_cm":312.5,"CFO_ppm":1.2}],"RSSI_dBm":"Invalid"}`, Want: "0x0006=3.125 #8"},
	{Name: "block without a distance", Input: `{"Block":8, "results":[{"Addr":"0x0006","Status":"Ok"}]}`, Want: "corrupt"},
	{Name: "block with a damaged address", Input: `{"Block":8, "results":[{"Addr":"0x06","Status":"Ok","D_cm":3}]}`, Want: "corrupt"},
}

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }

func bench(device *devices.DWM3001) *drivertest.Bench {
	return &drivertest.Bench{Device: device, Anchors: []string{"0x0001", "0x0002", "0x0003"}, Period: 200 * time.Millisecond}
}

func TestAnIdleBoardIsStartedOnceAndThenLeftAlone(t *testing.T) {
	for name, device := range map[string]*devices.DWM3001{
		"QM33": {}, "older": {OlderSDK: true}, "older that ignores options": {OlderSDK: true, Lenient: true},
	} {
		t.Run(name, func(t *testing.T) {
			b := bench(device)
			got := b.Connect(Driver).Run(20 * time.Second)
			if !got.Within(2*time.Second) || len(got.Rounds[2]) != 3 || got.Corrupt > 0 || device.Stops > 2 {
				t.Fatalf("first round after %v, %d corrupt; sent %q", got.First, got.Corrupt, b.Sent)
			}
			if again := b.Connect(Driver).Run(20 * time.Second); len(again.Rounds) != 100 || len(b.Sent) > 0 {
				t.Errorf("reconnected: %d rounds, sent %q", len(again.Rounds), b.Sent)
			}
		})
	}
}

func TestASessionThatEndsIsStartedAgain(t *testing.T) {
	device := &devices.DWM3001{OlderSDK: true, App: "INITF"}
	b := bench(device)
	connection := b.Connect(Driver)
	connection.Run(time.Second)
	device.App = ""
	if got := connection.Run(10 * time.Second); !got.Within(4*time.Second) || !slices.Equal(b.Sent, []string{askStatus, stop, startOlder}) {
		t.Errorf("first round after %v; sent %q", got.First, b.Sent)
	}
}

func TestAResponderKeepsItsRole(t *testing.T) {
	device := &devices.DWM3001{App: "RESPF"}
	b := bench(device)
	if b.Connect(Driver).Run(time.Minute); device.App != "RESPF" {
		t.Errorf("sent %q", b.Sent)
	}
}
