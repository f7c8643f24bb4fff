package dwm1001

import (
	"slices"
	"testing"
	"time"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
)

func bench(device *devices.DWM1001, period time.Duration) *drivertest.Bench {
	return &drivertest.Bench{Device: device, Anchors: []string{"0001", "0002", "0003"}, Period: period}
}

const usualPeriod = 100 * time.Millisecond

func TestTheStreamStartsFromAnyStateAndSurvivesReconnecting(t *testing.T) {
	for name, c := range map[string]struct {
		device  devices.DWM1001
		toggles int
	}{
		"just reset":            {devices.DWM1001{}, 1},
		"asleep":                {devices.DWM1001{Asleep: true}, 1},
		"idle shell":            {devices.DWM1001{InShell: true}, 1},
		"stopped by a stray CR": {devices.DWM1001{InShell: true, LastCommand: "lec"}, 1},
		"left on before quit":   {devices.DWM1001{LEC: true, LastCommand: "quit"}, 0},
		"streaming lec":         {devices.DWM1001{InShell: true, LEC: true, LastCommand: "lec"}, 0},
		"streaming les":         {devices.DWM1001{InShell: true, LES: true, LastCommand: "les"}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			b := bench(&c.device, usualPeriod)
			got := b.Connect(Shell).Run(time.Minute)
			if !got.Within(1500*time.Millisecond) || got.Corrupt > 0 || c.device.Toggles != c.toggles {
				t.Fatalf("first round after %v, %d corrupt; sent %q", got.First, got.Corrupt, b.Sent)
			}
			if len(b.Sent) > 0 && c.device.LastCommand != "si" {
				t.Errorf("a stray CR would repeat %q", c.device.LastCommand)
			}
			if again := b.Connect(Shell).Run(time.Minute); len(again.Rounds) != 600 || len(b.Sent) > 0 {
				t.Errorf("reconnected: %d rounds, sent %q", len(again.Rounds), b.Sent)
			}
		})
	}
}

func TestASlowStreamIsNotSwitchedOff(t *testing.T) {
	device := &devices.DWM1001{InShell: true, LEC: true, RestPeriod: 30 * time.Second}
	b := bench(device, time.Second)
	connection := b.Connect(Shell)
	connection.Run(5 * time.Second)
	b.Period = device.RestPeriod
	if got := connection.Run(5 * time.Minute); len(got.Rounds) != 10 || device.Toggles > 0 {
		t.Errorf("%d rounds and %d toggles", len(got.Rounds), device.Toggles)
	}
}

// On connecting, a resting tag's stream cannot be told from one that is off. The wrong guess must be put right.
func TestARestingTagEndsUpStreaming(t *testing.T) {
	for _, on := range []bool{false, true} {
		device := &devices.DWM1001{InShell: true, LEC: on}
		connection := bench(device, 10*time.Second).Connect(Shell)
		connection.Run(25 * time.Second)
		if got := connection.Run(100 * time.Second); len(got.Rounds) != 10 || device.Toggles > 2 {
			t.Errorf("on=%v: %d rounds and %d toggles", on, len(got.Rounds), device.Toggles)
		}
	}
}

func TestATagOutOfReachIsMostlyLeftOn(t *testing.T) {
	device := &devices.DWM1001{InShell: true, LEC: true}
	b := bench(device, usualPeriod)
	connection := b.Connect(Shell)
	connection.Run(time.Second)
	b.Period = 0
	off := 0
	for range 600 {
		if connection.Run(time.Second); !device.LEC {
			off++
		}
	}
	if off > 60 {
		t.Errorf("the stream was off for %d s of 600", off)
	}
}

func TestAStreamThatSomethingElseStoppedIsStartedAgain(t *testing.T) {
	for period, limit := range map[time.Duration]time.Duration{usualPeriod: 15 * time.Second, 10 * time.Second: 90 * time.Second} {
		device := &devices.DWM1001{InShell: true, LEC: true}
		b := bench(device, usualPeriod)
		connection := b.Connect(Shell)
		connection.Run(time.Second)
		device.LEC, b.Period = false, period
		if got := connection.Run(2 * time.Minute); !got.Within(limit) || !device.LEC {
			t.Errorf("every %v: first round after %v", period, got.First)
		}
	}
}

// The board's USB bridge stays up while the module reboots, so the link does not break.
func TestARebootIsNoticed(t *testing.T) {
	device := &devices.DWM1001{InShell: true, LEC: true}
	connection := bench(device, usualPeriod).Connect(Shell)
	connection.Run(time.Second)
	*device = devices.DWM1001{}
	if got := connection.Run(time.Minute); !got.Within(3*time.Second) || device.Toggles != 1 {
		t.Errorf("first round after %v, %d toggles", got.First, device.Toggles)
	}
}

func TestPollingGivesEachRoundOnce(t *testing.T) {
	for name, device := range map[string]*devices.DWM1001{
		"just reset":      {},
		"asleep":          {Asleep: true},
		"idle shell":      {InShell: true, LastCommand: "lec"},
		"streaming shell": {InShell: true, LEC: true, LastCommand: "lec"},
	} {
		t.Run(name, func(t *testing.T) {
			b := bench(device, usualPeriod)
			got := b.Connect(TLV).Run(8 * time.Second)
			if !got.Within(2*time.Second) || device.Toggles > 0 {
				t.Fatalf("first round after %v; sent %q", got.First, b.Sent)
			}
			for i := range got.Rounds[1:] {
				if step := got.Rounds[i+1][0].Metres - got.Rounds[i][0].Metres; step < 0.009 || step > 0.011 {
					t.Fatalf("round %v follows %v", got.Rounds[i+1], got.Rounds[i])
				}
			}
		})
	}
}

func TestAResultFromBeforeTheConnectionIsNotFetched(t *testing.T) {
	device := new(devices.DWM1001)
	device.Measure(drivertest.Round(1, 0, "0001"))
	b := bench(device, 0)
	if b.Connect(TLV).Run(5 * time.Second); len(b.Sent) == 0 || slices.Contains(b.Sent, askLocation) {
		t.Errorf("sent %q", slices.Compact(b.Sent))
	}
}
