package ryuw122

import (
	"strings"
	"testing"
	"time"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
)

var cases = []drivertest.Case{
	{Name: "a reply", Input: "+OK\r\n+ANCHOR_RCV=NODE0001,2,OK,386 cm\r\n", Want: "NODE0001=3.86"},
	{Name: "as users show it", Input: "+ANCHOR_RCV= T1,0,,040 cm,-78\r\n", Want: "T1=0.4/-78"},
	{Name: "data that looks like a range", Input: "+ANCHOR_RCV=T1,6,1,2 cm,300 cm\r\n", Want: "T1=3"},
	{Name: "no line ends", Input: "+OK+ANCHOR_RCV=A,0,,100 cm+OK+ANCHOR_RCV=B,0,,200 cm", Want: "A=1 | B=2"},
	{Name: "cut short", Input: "+ANCHOR_RCV=T1,2,OK,38\r\n", Want: "corrupt"},
	{Name: "no peers", Input: "+CAL=0\r\n+CAL=0\r\n", Want: "obs.Unused"},
}

func TestPeersArePolledInTurn(t *testing.T) {
	module := new(devices.RYUW122)
	bench := &drivertest.Bench{Device: module, Anchors: []string{"A", "B"}, Period: 100 * time.Millisecond}
	driver := Driver.WithPeers([]string{"A", "GONE", "B", "A\r\nAT+FACTORY"})
	for range 2 {
		got := bench.Connect(driver).Run(10 * time.Second)
		sent := strings.Join(bench.Sent, "")
		present, absent := strings.Count(sent, "=B,"), strings.Count(sent, "=GONE,")
		if !got.Within(2*time.Second) || got.Corrupt > 0 || len(got.Rounds) < 2*present-2 || absent < 5 || 4*absent > present || strings.Contains(sent, "FACTORY") {
			t.Errorf("%d ranges from %v on, %d corrupt; %d polls of B and %d of GONE", len(got.Rounds), got.First, got.Corrupt, present, absent)
		}
	}
	if module.Writes != 1 {
		t.Errorf("its flash was written %d times", module.Writes)
	}
}

func TestASketchThatPollsIsLeftAlone(t *testing.T) {
	polled := devices.Streamer(func(dst []byte, _ devices.Round) []byte { return append(dst, "+ANCHOR_RCV=A,0,,100 cm\r\n"...) })
	bench := &drivertest.Bench{Device: polled, Period: time.Second}
	if bench.Connect(Driver.WithPeers([]string{"A"})).Run(time.Minute); len(bench.Sent) > 0 {
		t.Errorf("sent %q", bench.Sent)
	}
}

func FuzzPoller(f *testing.F) { drivertest.Fuzz(f, Driver.WithPeers([]string{"A", "B"}), cases) }

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }
