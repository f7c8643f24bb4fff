package linktrack

import (
	"testing"
	"time"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

var round = devices.Round{Tag: 9, Uptime: 1500 * time.Millisecond, Ranges: obs.Ranges{
	{Anchor: "1", Metres: 2.5, Power: -80, FirstPathPower: -85.5}, {Anchor: "6", Metres: 300.25},
}}

// edited changes bytes of a frame and mends its checksum.
func edited(frame []byte, changes map[int]byte) string {
	for at, value := range changes {
		frame[len(frame)-1] += value - frame[at]
		frame[at] = value
	}
	return string(frame)
}

func frame3() []byte { return devices.AppendNodeFrame3(nil, round) }

const (
	plain      = "9: 1=2.5 6=300.25 @1.5"
	withLevels = "9: 1=2.5/-80/-85.5 6=300.25 @1.5"
)

var cases = []drivertest.Case{
	{Name: "Tag_Frame0", Input: string(devices.AppendTagFrame0(nil, round)), Want: plain},
	{Name: "Anchor_Frame0", Input: string(devices.AppendAnchorFrame0(nil, round)), Want: plain},
	{Name: "Node_Frame2", Input: string(devices.AppendNodeFrame2(nil, round)), Want: withLevels},
	{Name: "Node_Frame3", Input: string(frame3()), Want: withLevels},
	{Name: "Node_Frame4", Input: string(devices.AppendNodeFrame4(nil, round)), Want: plain},
	{Name: "Node_Frame5", Input: string(devices.AppendNodeFrame5(nil, devices.Round{Tag: 70000, Ranges: obs.Ranges{{Anchor: "80000", Metres: -0.02}}})), Want: "70000: 80000=-0.02 @0"},
	{Name: "no anchors", Input: string(devices.AppendNodeFrame2(nil, devices.Round{})), Want: "0: none @0"},
	{Name: "minus one is an empty slot", Input: edited(devices.AppendTagFrame0(nil, round), map[int]byte{22: 0xff, 23: 0xff, 24: 0xff}), Want: plain},
	{Name: "seen from an anchor", Input: edited(frame3(), map[int]byte{4: roleAnchor, 21: roleTag, 28: roleTag}), Want: "1: 9=2.5/-80/-85.5 @1.5 | 6: 9=300.25 @1.5"},
	{Name: "user data holds a frame", Input: edited(append(append([]byte{0x55, 2, 0, 0, 0, 0}, frame3()...), 0x57+2*frame3()[35]), map[int]byte{2: 43}), Want: ""},
	{Name: "wrong sum", Input: string(frame3()[:35]) + "\x00" + string(frame3()), Want: "corrupt | " + withLevels},
	{Name: "count against length", Input: edited(frame3(), map[int]byte{20: 1}), Want: "corrupt"},
	{Name: "Node_Frame4 overrun", Input: edited(devices.AppendNodeFrame4(nil, round), map[int]byte{25: 3}), Want: "corrupt"},
	{Name: "false start swallows nothing", Input: "\x55\x00" + string(frame3()) + string(frame3()), Want: "corrupt | " + withLevels + " | " + withLevels},
	{Name: "too long", Input: "\x55\x02\xff\xff\x00" + string(frame3()), Want: "corrupt | " + withLevels},
}

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }
