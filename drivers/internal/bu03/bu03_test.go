package bu03

import (
	"testing"
	"time"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
)

var (
	round = drivertest.Round(5, time.Second, "0", "7")
	usb   = string(devices.AppendBU03(nil, round))
	pins  = string(devices.AppendBU03Pins(nil, round))
)

var cases = []drivertest.Case{
	{Name: "USB", Input: usb, Want: "7: 0=1.05 7=2.05 #5"},
	{Name: "a changed byte", Input: usb[:17] + "x" + usb[18:] + usb, Want: "corrupt | 7: 0=1.05 7=2.05 #5"},
	{Name: "pins", Input: pins + pins, Want: "0=1.05 7=2.05 | 0=1.05 7=2.05"},
	{Name: "pins, with two more bytes", Input: pins + "\xAA\x55" + pins + "C\x55" + pins, Want: "0=1.05 7=2.05 | 0=1.05 7=2.05 | 0=1.05 7=2.05"},
	{Name: "a lost byte", Input: pins[:20] + pins[21:] + pins, Want: "corrupt | 0=1.05 7=2.05"},
}

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }
