package ubx_test

import (
	"bytes"
	"math"
	"testing"
	"time"

	"skewd/drivers"
	"skewd/drivers/internal/ubx"
	"skewd/internal/shared/wire"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

// bench joins an emulator to a driver as a link does, on simulated time.
type bench struct {
	*receiver.Emulator
	hunt    *drivers.Hunt
	decoder *drivers.Decoder
	now     time.Duration
	written []byte
	// lose drops that many of the host's next writes.
	lose    int
	lastFix obs.Time
}

func newBench(driverName string, model receiver.Model, baud, signals int) *bench {
	driver, _ := drivers.Lookup(driverName)
	device := &receiver.Emulator{Model: model, Port: receiver.UART1, Baud: baud, Start: start, Fix: fix, Signals: signals}
	if baud == 0 {
		device.Port = receiver.USB
	}
	return &bench{Emulator: device, hunt: drivers.NewHunt(driver, drivers.NoBaud), decoder: driver.NewDecoder()}
}

// yield is what came out in some seconds.
type yield struct {
	Epochs, PVT, NMEA int
	Navigation, GSV   bool
}

func (b *bench) run(t *testing.T, seconds time.Duration) (y yield) {
	t.Helper()
	var heard []byte
	for end := b.now + seconds*time.Second; b.now < end; b.now += wire.StepInterval {
		received := b.Step(b.now, b.written)
		if b.written = b.hunt.Step(b.now, received).Send; b.written != nil && b.lose > 0 {
			b.written, b.lose = nil, b.lose-1
		}
		heard = append(heard, received...)
	}
	b.decoder.Decode(heard, func(o obs.Observation) {
		switch value := o.Value.(type) {
		case obs.Epoch:
			y.Epochs++
		case obs.Navigation:
			y.Navigation = true
		case obs.GeoFix:
			if math.IsNaN(value.Velocity.Z) {
				y.NMEA++
			} else {
				y.PVT++
			}
			if o.Clock.UTC == b.lastFix {
				t.Errorf("two fixes for %v", o.Clock.UTC.Wall())
			}
			b.lastFix = o.Clock.UTC
		default:
			t.Errorf("%+v", value)
		}
	})
	if y.GSV = bytes.Contains(heard, []byte("GSV")); len(b.Faults) > 0 {
		t.Fatal(b.Faults)
	}
	return y
}

var (
	everything = yield{Epochs: 30, PVT: 30, Navigation: true, GSV: true}
	trimmed    = yield{Epochs: 30, PVT: 30, Navigation: true}
	fixOnly    = yield{PVT: 30, GSV: true}
)

func TestHandshake(t *testing.T) {
	for name, c := range map[string]struct {
		model         receiver.Model
		baud, signals int
		settle        time.Duration // s
		want          yield
	}{
		"M8T on USB":                   {receiver.M8T, 0, 30, 5, everything},
		"M8T at 115200":                {receiver.M8T, 115200, 30, 5, everything},
		"M8T at 9600 has no room":      {receiver.M8T, 9600, 30, 7, fixOnly},
		"M8N refuses raw data":         {receiver.M8N, 115200, 30, 5, fixOnly},
		"F9P on USB":                   {receiver.F9P, 0, 60, 5, everything},
		"F9P at 38400 makes room":      {receiver.F9P, 38400, 60, 15, trimmed},
		"X20P does not tell its port":  {receiver.X20P, 0, 60, 5, everything},
		"X20P overflows, then fits":    {receiver.X20P, 38400, 65, 120, trimmed},
		"X20P overflows, and gives up": {receiver.X20P, 19200, 60, 90, yield{PVT: 30}},
		"M10 has no USB":               {receiver.M10, 38400, 30, 5, fixOnly},
		"another make":                 {receiver.Other, 9600, 30, 15, yield{NMEA: 30, GSV: true}},
	} {
		for _, driver := range []string{"ubx", "auto"} {
			t.Run(name+"/"+driver, func(t *testing.T) {
				b := newBench(driver, c.model, c.baud, c.signals)
				b.run(t, c.settle)
				commands := b.Commands
				gnsstest.Equal(t, c.want, b.run(t, 30), 0)
				if b.Commands != commands {
					t.Errorf("%d commands after settling", b.Commands-commands)
				}
			})
		}
	}
}

func TestHandshakeRecovers(t *testing.T) {
	b := newBench("auto", receiver.F9P, 115200, 40)
	b.run(t, 6)
	b.Reset()
	b.lose = 3
	b.run(t, 30)
	gnsstest.Equal(t, everything, b.run(t, 30), 0)
}

func TestHandshakeLeavesAloneWhatWorks(t *testing.T) {
	b := newBench("ubx", receiver.F9P, 0, 40)
	b.run(t, 5)
	driver, _ := drivers.Lookup(ubx.Driver.Name)
	b.hunt, b.Commands = drivers.NewHunt(driver, drivers.NoBaud), 0
	if b.run(t, 30); b.Commands != 0 {
		t.Errorf("%d commands to a receiver that was set up", b.Commands)
	}
	b = newBench("nmea", receiver.F9P, 0, 40)
	if b.run(t, 30); b.Commands != 0 {
		t.Errorf("%d commands from the nmea driver", b.Commands)
	}
	handshake := ubx.Driver.NewHandshake()
	for i := range 30 {
		if send := handshake.Step(time.Duration(i)*time.Second, gnsstest.AppendRTCM(nil, []byte{0x3E, 0xD0})); send != nil {
			t.Fatalf("wrote % X to an RTCM stream", send)
		}
	}
}
