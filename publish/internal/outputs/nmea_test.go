package outputs

import (
	"bufio"
	"errors"
	"io"
	"log/slog"
	"net"
	"strings"
	"syscall"
	"testing"
	"time"

	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

// startNMEARig has no broker, which NMEA does not need.
func startNMEARig(t *testing.T) (*rig, *nmeaServer) {
	t.Helper()
	r := startRig(t, "tcp://"+testkit.FreeAddress(t), with(option.Outputs{NMEA: []option.NMEA{{Tag: "cart", Listen: "127.0.0.1:0"}}}))
	return r, r.outputs[1].(*nmeaServer)
}

func connectNMEA(t *testing.T, server *nmeaServer, clients int) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", server.listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testkit.Patience))
	testkit.Eventually(t, "the client to be served", func() bool {
		server.mu.Lock()
		defer server.mu.Unlock()
		return len(server.clients) == clients
	})
	return conn
}

func TestNMEAFollowsTheTagsState(t *testing.T) {
	t.Parallel()
	r, server := startNMEARig(t)
	lines := bufio.NewScanner(connectNMEA(t, server, 1))
	coasting := placed(fixOf("cart"))
	coasting.State = positioning.Coasting
	for i, step := range []struct {
		fix     positioning.Fix
		quality string
	}{{placed(fixOf("cart")), "1"}, {coasting, "6"}, {placed(fixOf("fork")), "0"}, {fixOf("cart"), "0"}} {
		r.Publish(new(tick(noon.Add(time.Duration(i)*time.Second), step.fix)))
		for lines.Scan() && !strings.HasPrefix(lines.Text(), "$GPGGA") {
			continue
		}
		if fields := strings.Split(lines.Text(), ","); len(fields) != 15 || fields[6] != step.quality {
			t.Fatalf("got %q, want quality %s", lines.Text(), step.quality)
		}
	}
}

func TestStalledNMEAClientHoldsUpNobody(t *testing.T) {
	t.Parallel()
	r, server := startNMEARig(t)
	_ = connectNMEA(t, server, 1).(*net.TCPConn).SetReadBuffer(1024)
	lines := bufio.NewScanner(connectNMEA(t, server, 2))
	for i := range 3000 {
		r.Publish(new(tick(noon.Add(time.Duration(i)*time.Second), placed(fixOf("cart")))))
		for _, sentence := range []string{"$GPGGA", "$GPRMC", "$GPGST"} {
			if !lines.Scan() || !strings.HasPrefix(lines.Text(), sentence) {
				t.Fatalf("epoch %d: got %q, %v", i, lines.Text(), lines.Err())
			}
		}
	}
	if got := r.drops.Counts()[health.DropNMEAStale]; got == 0 {
		t.Error("the stalled client's losses were not counted")
	}
}

func TestNMEAClientLimit(t *testing.T) {
	t.Parallel()
	r, server := startNMEARig(t)
	for i := range maxNMEAClients {
		connectNMEA(t, server, i+1)
	}
	if _, err := connectNMEA(t, server, maxNMEAClients).Read(make([]byte, 1)); !errors.Is(err, io.EOF) || r.drops.Counts()[health.DropNMEATooManyClients] != 1 {
		t.Errorf("got %v, and drops %v", err, r.drops.Counts())
	}
}

func TestBusyNMEAPort(t *testing.T) {
	t.Parallel()
	_, server := startNMEARig(t)
	_, err := startNMEA(option.NMEA{Listen: server.listener.Addr().String()}, nil, slog.New(slog.DiscardHandler))
	if !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("got %v", err)
	}
}
