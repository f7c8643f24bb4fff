package links

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/drivers"
	"skewd/internal/shared/health"
	"skewd/internal/shared/serialport"
	"skewd/internal/sim/devices"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

func TestMissingPortIsLoggedOnceAndPickedUp(t *testing.T) {
	t.Parallel()
	port := testkit.NewPort(t)
	port.Unplug()
	r := startRig(t, Source{Link: port.Path, Driver: "json"})
	r.waitForProblem("no such port")
	time.Sleep(3 * maxPause) // for more attempts, which must not be logged
	port.Plug()
	r.waitConnected()
	r.wantLogged("no such port", 1)

	before := obs.FromWall(time.Now())
	port.Send([]byte(`{"ranges":[{"an`))
	r.waitForText("", `{"an`)
	if first := r.delivered()[0]; first.Source != "uwb" || first.Time < before || first.Time > obs.FromWall(time.Now()) {
		t.Errorf("got %+v", first)
	}
	port.Unplug()
	r.waitForProblem("no such port")
	port.Plug()
	r.waitConnected()
	port.Send([]byte(message))
	r.waitForText("", `{"an|`+message)
}

func TestOldInputIsNotStampedAsNew(t *testing.T) {
	t.Parallel()
	port := testkit.NewPort(t)
	port.Send([]byte("stale\n"))
	r := startRig(t, Source{Link: port.Path, Driver: "json", DTR: new(false)}) // a pty has no DTR, which must not matter
	r.waitConnected()
	port.Send([]byte(message))
	r.waitForText("", message)
	if r.stop(); r.transcript("") != message+"|" {
		t.Errorf("got %q", r.transcript(""))
	}
}

func TestSpeedIsFoundAndRemembered(t *testing.T) {
	t.Parallel()
	port := testkit.NewPort(t)
	port.Serve(func(time.Duration, []byte) []byte {
		if port.Baud() != 460800 {
			return bytes.Repeat([]byte{0xF8, 0x80, 0x00, 0xFE}, 50)
		}
		return []byte(message)
	})
	r := startRig(t, Source{Link: port.Path, Driver: "json"})
	r.waitForText("", message+message)
	if got := strings.Count(r.transcript(""), "|"); got < 2 {
		t.Errorf("%d breaks on the way to the third speed", got)
	}
	port.Unplug()
	r.waitForProblem("no such port")
	heard := len(r.transcript(""))
	port.Plug()
	testkit.Eventually(t, "the device again", func() bool { return strings.Contains(r.transcript("")[heard:], message+message) })
	if strings.Contains(r.transcript("")[heard:], "|") {
		t.Error("it searched again")
	}
	r.wantLogged("driver=json baud=460800", 1)
}

func TestHandshakeIsRedoneAndLeavesARunningStreamAlone(t *testing.T) {
	t.Parallel()
	port, module := testkit.NewPort(t), new(devices.DWM1001)
	var mu sync.Mutex
	round := devices.Round{Ranges: obs.Ranges{{Anchor: "0A01", Metres: 2}}, AnchorAt: func(string) r3.Vec { return r3.Vec{X: 1} }}
	port.Serve(func(elapsed time.Duration, received []byte) []byte {
		mu.Lock()
		defer mu.Unlock()
		return append(module.Receive(elapsed, received), module.Measure(round)...)
	})
	r := startRig(t, Source{Link: port.Path, Driver: "dwm1001"})
	for i, powerLost := range []bool{false, true, false} {
		heard := len(r.transcript(""))
		testkit.Eventually(t, "ranges", func() bool { return strings.Count(r.transcript("")[heard:], "0A01") > 20 })
		port.Unplug()
		r.waitForProblem("no such port")
		mu.Lock()
		if module.Toggles != 1 {
			t.Errorf("connection %d: the stream has been toggled %d times", i, module.Toggles)
		}
		if powerLost {
			*module = devices.DWM1001{}
		}
		mu.Unlock()
		port.Plug()
	}
}

func TestSilentPortIsReopenedQuietly(t *testing.T) {
	t.Parallel()
	port := testkit.NewPort(t)
	r := startRig(t, Source{Link: port.Path, Driver: "json", Baud: 9600}, silentAfter(50*time.Millisecond))
	r.waitForText("", "||||")
	r.waitForProblem("silent")
	r.wantLogged("\n", 2)
	port.Serve(func(time.Duration, []byte) []byte { return []byte(message) })
	r.waitConnected()
}

func TestWrongDriverIsNamed(t *testing.T) {
	t.Parallel()
	port := testkit.NewPort(t)
	port.Serve(func(time.Duration, []byte) []byte { return []byte(message) })
	startRig(t, Source{Link: port.Path, Driver: "mauwb"}).waitForProblem("speaks json, not mauwb")
}

// chatter is a hunt that never stops sending.
type chatter struct{ hunter }

func (chatter) Step(time.Duration, []byte) drivers.Action {
	return drivers.Action{Send: make([]byte, 1<<16)}
}

func TestDeviceThatTakesNothingIsStillRead(t *testing.T) {
	t.Parallel()
	device, host, err := pty.Open()
	if err != nil {
		testkit.Missing(t, "needs a pty: %v", err)
	}
	defer device.Close()
	defer host.Close()
	r := startRig(t, Source{Link: host.Name(), Driver: "json", Baud: 9600}, func(l *link) {
		l.wrapHunt = func(h hunter) hunter { return chatter{h} }
	})
	r.waitForDrops(health.DropDeviceCommand, 1)
	if _, err := device.WriteString(message); err != nil {
		t.Fatal(err)
	}
	r.waitForText("", message)
	r.stop() // it must not wait for the write
}

func TestOpenErrorsSayWhatToDo(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "dump.txt")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	l := &link{source: Source{Link: file}}
	if _, err := l.openSerial(t.Context(), 9600); err == nil || !strings.Contains(err.Error(), "skewd replay") {
		t.Errorf("a file gave %v", err)
	}

	l.source.Link = testkit.NewPort(t).Path
	if err := os.Chmod(l.source.Link, 0); err != nil {
		t.Fatal(err)
	}
	// Root may open anything, so this thread gives that up. It is never unlocked, and ends with the test.
	runtime.LockOSThread()
	previous, _ := unix.SetfsuidRetUid(65534)
	_, err := l.openSerial(t.Context(), 9600)
	_ = unix.Setfsuid(previous)
	if !errors.Is(err, serialport.ErrPermission) {
		t.Errorf("a forbidden port gave %v", err)
	}
}

func TestBytesAtTheWrongSpeedAreAProblemUntilUnderstood(t *testing.T) {
	t.Parallel()
	port := testkit.NewPort(t)
	var understood atomic.Bool
	port.Serve(func(time.Duration, []byte) []byte {
		if understood.Load() {
			return []byte("\n" + message)
		}
		return []byte{0xf8, 0x80, 0xfe}
	})
	r := startRig(t, Source{Link: port.Path, Driver: "auto", Baud: 9600}, func(l *link) { l.patience = time.Millisecond })
	r.waitForProblem("to find its speed")
	understood.Store(true)
	r.waitUntil("the problem to clear", func() bool { return r.connected && r.problem == "" })
	r.wantLogged("not understood", 1)
}
