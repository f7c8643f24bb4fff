package testkit

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// Port is the device's end of a serial port: a pty behind a symlink, as udev makes them.
// Its methods may be called from any goroutine.
type Port struct {
	// Path is what skewd opens.
	Path string

	t  testing.TB
	mu sync.Mutex
	// device and host are the pty's ends, nil while unplugged. Holding host open keeps device readable.
	device, host *os.File
	received     []byte
}

// NewPort returns a port that is plugged in. The end of the test unplugs it.
func NewPort(t testing.TB) *Port {
	t.Helper()
	p := &Port{Path: filepath.Join(t.TempDir(), "ttyACM0"), t: t}
	p.Plug()
	t.Cleanup(p.Unplug)
	return p
}

// Plug makes a new pty appear at Path.
func (p *Port) Plug() {
	p.t.Helper()
	p.Unplug()
	blocking, host, err := pty.Open()
	if err != nil {
		Missing(p.t, "needs a pty: %v", err)
	}
	defer blocking.Close()
	// A copy that is made non-blocking before it becomes a File honours deadlines and Close.
	fd, dupErr := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	_, rawErr := term.MakeRaw(int(host.Fd()))
	if err := errors.Join(dupErr, rawErr, unix.SetNonblock(fd, true), os.Symlink(host.Name(), p.Path)); err != nil {
		p.t.Fatal(err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.device, p.host = os.NewFile(uintptr(fd), "pty"), host
	go p.listen(p.device)
}

func (p *Port) listen(device *os.File) {
	buffer := make([]byte, 4096)
	for {
		n, err := device.Read(buffer)
		if err != nil {
			return
		}
		p.mu.Lock()
		p.received = append(p.received, buffer[:n]...)
		p.mu.Unlock()
	}
}

// Unplug removes the port from under whoever has it open.
func (p *Port) Unplug() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.device != nil {
		_ = errors.Join(os.Remove(p.Path), p.device.Close(), p.host.Close())
		p.device, p.host, p.received = nil, nil, nil
	}
}

// Send prints bytes as the device. As on a real line, they are lost if it is unplugged or nobody reads for a second.
// Opening a port discards what was sent before, so keep sending, or wait for skewd to log that it is connected.
func (p *Port) Send(data []byte) {
	p.mu.Lock()
	device := p.device
	p.mu.Unlock()
	for device != nil && len(data) > 0 {
		_ = device.SetWriteDeadline(time.Now().Add(time.Second))
		n, _ := device.Write(data)
		if n <= 0 {
			return
		}
		data = data[n:]
	}
}

// Receive returns what has been sent to the device since the last call.
func (p *Port) Receive() []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	received := p.received
	p.received = nil
	return received
}

// Serve plays a device until the test ends. Every 10 ms it gives step the time since Serve was called
// and what the device has received, and sends what step returns.
func (p *Port) Serve(step func(elapsed time.Duration, received []byte) []byte) {
	var playing sync.WaitGroup
	p.t.Cleanup(playing.Wait)
	playing.Go(func() {
		for began := time.Now(); p.t.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			p.Send(step(time.Since(began), p.Receive()))
		}
	})
}
