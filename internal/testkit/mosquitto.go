package testkit

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// Mosquitto is a real broker on a free loopback port. It keeps nothing across a restart, and the end of the test stops it.
type Mosquitto struct {
	// Address is its host and port, and URL the same after tcp://.
	Address, URL string

	t      testing.TB
	config string
	cmd    *exec.Cmd
}

// StartMosquitto runs a broker that admits anyone, unless further lines of its configuration say otherwise.
func StartMosquitto(t testing.TB, lines ...string) *Mosquitto {
	t.Helper()
	m := NewMosquitto(t, lines...)
	m.Start()
	return m
}

// NewMosquitto chooses a broker's address, but does not start it.
func NewMosquitto(t testing.TB, lines ...string) *Mosquitto {
	t.Helper()
	Program(t, "mosquitto")
	m := &Mosquitto{Address: FreeAddress(t), t: t, config: filepath.Join(t.TempDir(), "mosquitto.conf")}
	m.URL = "tcp://" + m.Address
	host, port, _ := net.SplitHostPort(m.Address)
	me, err := user.Current() // started by root, it would become a user who cannot read the test's files
	if err != nil {
		t.Fatal(err)
	}
	text := fmt.Sprintf("user %s\nmax_queued_messages 100000\nset_tcp_nodelay true\nlistener %s %s\nallow_anonymous true\n%s\n",
		me.Username, port, host, strings.Join(lines, "\n"))
	if err := os.WriteFile(m.config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Stop)
	return m
}

// Start runs the broker and waits until it listens.
func (m *Mosquitto) Start() {
	m.t.Helper()
	m.cmd = exec.Command(Program(m.t, "mosquitto"), "-c", m.config)
	if err := m.cmd.Start(); err != nil {
		m.t.Fatal(err)
	}
	WaitForListener(m.t, m.Address)
}

// PID is the running broker's.
func (m *Mosquitto) PID() int { return m.cmd.Process.Pid }

// Stop kills the broker, if it is running.
func (m *Mosquitto) Stop() {
	if m.cmd != nil && m.cmd.Process != nil {
		_ = m.cmd.Process.Kill()
		_ = m.cmd.Wait()
	}
	m.cmd = nil
}

// Freeze suspends the broker with its connections open.
func (m *Mosquitto) Freeze() { _ = m.cmd.Process.Signal(syscall.SIGSTOP) }

// Thaw lets a frozen broker go on.
func (m *Mosquitto) Thaw() { _ = m.cmd.Process.Signal(syscall.SIGCONT) }

// WaitForListener waits until a TCP address accepts connections.
func WaitForListener(t testing.TB, address string) {
	t.Helper()
	Eventually(t, "a listener on "+address, func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}
