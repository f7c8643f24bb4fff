package bu01

import (
	"testing"
	"time"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
)

var cases = []drivertest.Case{
	{Name: "a round", Input: "OK\r\nan0:3.86m\r\nan3:-0.11m\r\n", Want: "0=3.86 | 3=-0.11"},
	{Name: "no line ends", Input: "an0:3.86man1:5.11m", Want: "0=3.86 | 1=5.11"},
	{Name: "cut short", Input: "an0:3.8\r\nn1:5.11m\r\n", Want: "corrupt | corrupt"},
}

func TestATagIsStartedOnlyWhenSilent(t *testing.T) {
	tag := new(devices.BU01)
	bench := &drivertest.Bench{Device: tag, Anchors: []string{"0", "1"}, Period: 200 * time.Millisecond}
	link := bench.Connect(Driver)
	if got := link.Run(10 * time.Second); !got.Within(2*time.Second) || len(bench.Sent) != len(start) || got.Corrupt > 0 {
		t.Errorf("first round after %v, %d corrupt; sent %q", got.First, got.Corrupt, bench.Sent)
	}
	tag.Ranging = false
	if got := link.Run(10 * time.Second); !got.Within(4 * time.Second) {
		t.Errorf("after a reset, first round after %v", got.First)
	}
	if bench.Connect(Driver).Run(10 * time.Second); len(bench.Sent) > 0 {
		t.Errorf("a ranging tag was sent %q", bench.Sent)
	}
}

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }
