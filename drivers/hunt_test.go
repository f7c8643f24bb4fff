package drivers

import (
	"slices"
	"testing"
	"time"

	"skewd/internal/shared/wire"
	"skewd/internal/sim/devices"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

// port is a bench whose device is understood at one speed only.
type port struct {
	drivertest.Bench
	baud int
	// mute makes a wrong speed give silence instead of noise.
	mute bool
	// shouted counts writes at a wrong speed.
	shouted int
}

func newPort(device devices.Device, anchors []string, baud int) *port {
	return &port{Bench: drivertest.Bench{Device: device, Anchors: anchors, Period: 100 * time.Millisecond}, baud: baud}
}

// run opens the port as a link does, and decodes with "auto".
func (p *port) run(hunt *Hunt, duration time.Duration) (outcome drivertest.Outcome) {
	p.Sent = nil
	baud, decoder := hunt.Open(), auto.NewDecoder()
	for elapsed := wire.StepInterval; elapsed <= duration; elapsed += wire.StepInterval {
		received := p.Read()
		if baud != p.baud && p.mute {
			received = nil
		} else if baud != p.baud {
			received = drivertest.Noise(len(received), byte(elapsed/wire.StepInterval))
		}
		decoder.Decode(received, func(o obs.Observation) { outcome.Add(o, elapsed) })
		action := hunt.Step(elapsed, received)
		if action.Baud != 0 {
			baud, decoder = action.Baud, auto.NewDecoder()
		}
		if baud == p.baud {
			p.Write(action.Send)
		} else if len(action.Send) > 0 {
			p.shouted++
		}
	}
	return outcome
}

func mustFind(t *testing.T, hunt *Hunt, name string, baud int) {
	t.Helper()
	if driver, got, ok := hunt.Found(); !ok || driver.Name != name || got != baud {
		t.Fatalf("found %q at %d, want %s at %d", driver.Name, got, name, baud)
	}
}

func TestAStreamingDeviceIsFoundAtEachOfItsSpeedsWithoutAWord(t *testing.T) {
	for _, f := range formats {
		named, _ := lookup(f.driver)
		if f.driver == "dwm1001-tlv" {
			continue // it never streams
		}
		t.Run(f.name, func(t *testing.T) {
			for _, baud := range []int{named.Bauds[0], named.Bauds[len(named.Bauds)-1]} {
				for _, driver := range []wire.Driver{auto, named} {
					p, hunt := newPort(f.encode, f.anchors, baud), NewHunt(describe(driver), 0)
					p.run(hunt, time.Duration(len(auto.Bauds))*listenFor)
					mustFind(t, hunt, f.driver, baud)
					if again := p.run(hunt, time.Second); !again.Within(200*time.Millisecond) || len(p.Sent)+p.shouted > 0 {
						t.Errorf("%s at %d: back after %v, sent %q and %d at a wrong speed", driver.Name, baud, again.First, p.Sent, p.shouted)
					}
				}
			}
		})
	}
}

func TestASilentDeviceIsProbedAndStarted(t *testing.T) {
	for name, c := range map[string]struct {
		driver  string
		anchors []string
		fresh   func() devices.Device
	}{
		"DWM1001 just reset": {"dwm1001", hexIDs, func() devices.Device { return new(devices.DWM1001) }},
		"DWM1001 asleep":     {"dwm1001", hexIDs, func() devices.Device { return &devices.DWM1001{Asleep: true} }},
		"DWM1001 in shell":   {"dwm1001", hexIDs, func() devices.Device { return &devices.DWM1001{InShell: true, LastCommand: "lec"} }},
		"DWM3001":            {"dwm3001", addresses, func() devices.Device { return new(devices.DWM3001) }},
		"DWM3001 older":      {"dwm3001", addresses, func() devices.Device { return &devices.DWM3001{OlderSDK: true} }},
	} {
		t.Run(name, func(t *testing.T) {
			for _, link := range [][2]int{{0, 115200}, {57600, 57600}, {NoBaud, NoBaud}} {
				p, hunt := newPort(c.fresh(), c.anchors, link[1]), NewHunt(describe(auto), link[0])
				if got := p.run(hunt, 20*time.Second); !got.Within(2600*time.Millisecond) || len(p.Sent) > 9 {
					t.Fatalf("at %d: first round after %v; sent %q", link[1], got.First, p.Sent)
				}
				mustFind(t, hunt, c.driver, link[1])
				p.Device = c.fresh()
				if got := p.run(hunt, 5*time.Second); !got.Within(2 * time.Second) {
					t.Errorf("at %d, replugged: first round after %v; sent %q", link[1], got.First, p.Sent)
				}
			}
		})
	}
}

func TestNothingIsSentBeforeListening(t *testing.T) {
	p := newPort(new(devices.DWM1001), hexIDs, 115200)
	if p.run(NewHunt(describe(auto), 0), time.Second); len(p.Sent) > 0 {
		t.Errorf("sent %q", p.Sent)
	}
}

func TestOneDeviceIsSwappedForAnother(t *testing.T) {
	hunt := NewHunt(describe(auto), 0)
	for _, next := range []struct {
		driver string
		port   *port
	}{
		{"dwm1001", newPort(new(devices.DWM1001), hexIDs, 115200)},
		{"dwm3001", newPort(new(devices.DWM3001), addresses, 115200)},
		{"linktrack", newPort(devices.Streamer(devices.AppendNodeFrame2), numberedIDs, 921600)},
		{"dwm1001", newPort(new(devices.DWM1001), hexIDs, 115200)},
		{"mauwb", newPort(devices.Streamer(devices.AppendMaUWB), numberedIDs, 115200)},
	} {
		if got := next.port.run(hunt, 12*time.Second); len(got.Rounds) == 0 {
			t.Errorf("%s gave nothing; sent %q", next.driver, next.port.Sent)
		}
		mustFind(t, hunt, next.driver, next.port.baud)
	}
}

func TestAWrongSpeedThatGivesSilenceIsLeft(t *testing.T) {
	p, hunt := newPort(devices.Streamer(devices.AppendNodeFrame3), numberedIDs, 921600), NewHunt(describe(auto), 0)
	p.mute = true
	p.run(hunt, 3*time.Second)
	mustFind(t, hunt, "linktrack", 921600)
}

// booting prints text, or nothing, for 17 s and then acts as a MaUWB.
func booting(text string) devices.Streamer {
	return func(dst []byte, round devices.Round) []byte {
		if round.Uptime < 17*time.Second {
			return append(dst, text...)
		}
		return devices.AppendMaUWB(dst, round)
	}
}

func TestASlowBootIsWaitedFor(t *testing.T) {
	for text, limit := range map[string]time.Duration{"starting up\r\n": 17 * time.Second, "": 19500 * time.Millisecond} {
		if got := newPort(booting(text), numberedIDs, 115200).run(NewHunt(describe(auto), 0), 20*time.Second); !got.Within(limit) {
			t.Errorf("after %q: first round at %v", text, got.First)
		}
	}
}

func TestANamedDriverLearnsThatItIsTheWrongOne(t *testing.T) {
	named, _ := lookup("trek1000")
	hunt := NewHunt(describe(named), 0)
	newPort(devices.Streamer(devices.AppendMaUWB), numberedIDs, 115200).run(hunt, time.Second)
	mustFind(t, hunt, "mauwb", 115200)
}

func TestADeviceThatChangesSpeedIsHuntedAgain(t *testing.T) {
	p, hunt := newPort(nil, numberedIDs, 921600), NewHunt(describe(auto), 0)
	p.Device = devices.Streamer(func(dst []byte, round devices.Round) []byte {
		if round.Uptime > 5*time.Second {
			p.baud = 115200
		}
		return devices.AppendNodeFrame3(dst, round)
	})
	p.run(hunt, 20*time.Second)
	mustFind(t, hunt, "linktrack", 115200)
}

// gnssReceiver puts an emulated u-blox, or a receiver that knows only NMEA, on a bench.
type gnssReceiver struct{ *receiver.Emulator }

func (r gnssReceiver) Receive(uptime time.Duration, data []byte) []byte { return r.Step(uptime, data) }

func (r gnssReceiver) Measure(round devices.Round) []byte { return r.Step(round.Uptime, nil) }

func TestAReceiverThatSpeaksNMEAIsAskedWhetherItIsAUBlox(t *testing.T) {
	for want, model := range map[string]receiver.Model{"ubx": {Legacy: true, Raw: true}, "nmea": {}} {
		emulator := &receiver.Emulator{Model: model, Port: 1, Baud: 9600, Start: obs.GPSTime(2400 * 7 * 24 * time.Hour), Fix: obs.GeoFix{Lat: 61, Lon: 24}}
		p, hunt := newPort(gnssReceiver{emulator}, nil, 9600), NewHunt(describe(auto), 0)
		p.run(hunt, 30*time.Second)
		mustFind(t, hunt, want, 9600)
		if configured := len(p.Sent) > askTimes; configured != (want == "ubx") || p.shouted > 0 {
			t.Errorf("%s was sent %q, and %d at a wrong speed", want, p.Sent, p.shouted)
		}
	}
}

func TestAHuntLeavesTheTableAlone(t *testing.T) {
	before := slices.Clone(auto.Bauds)
	newPort(devices.Streamer(devices.AppendNodeFrame3), numberedIDs, 921600).run(NewHunt(describe(auto), 0), 3*time.Second)
	if !slices.Equal(before, auto.Bauds) {
		t.Errorf("the speeds are now %v", auto.Bauds)
	}
}

func TestASilentATModuleIsProbedAndStarted(t *testing.T) {
	polling, err := describe(auto).With(Settings{Peers: hexIDs})
	if err != nil {
		t.Fatal(err)
	}
	for name, p := range map[string]*port{
		"bu01": newPort(new(devices.BU01), numberedIDs, 115200), "ryuw122": newPort(new(devices.RYUW122), hexIDs, 115200),
	} {
		hunt := NewHunt(polling, 0)
		if got := p.run(hunt, 5*time.Second); !got.Within(3500 * time.Millisecond) {
			t.Errorf("%s: first round after %v; sent %q", name, got.First, p.Sent)
		}
		mustFind(t, hunt, name, 115200)
	}
}

func TestAPatternFindsItsSpeedWithoutAWord(t *testing.T) {
	driver, err := describe(auto).With(Settings{Pattern: "{anchor}:{range}"})
	if err != nil {
		t.Fatal(err)
	}
	p, hunt := newPort(devices.Streamer(devices.AppendBU01), numberedIDs, 57600), NewHunt(driver, 0)
	p.run(hunt, 6*time.Second)
	if mustFind(t, hunt, "pattern", 57600); len(p.Sent)+p.shouted > 0 {
		t.Errorf("sent %q, and %d at a wrong speed", p.Sent, p.shouted)
	}
}
