package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"skewd/internal/shared/health"
	"skewd/internal/testkit"
)

// The cart starts at (2, 3, 1), and the room's x axis points 30° north of east.
var cartEast, cartNorth = 2*math.Cos(math.Pi/6) - 3*math.Sin(math.Pi/6), 2*math.Sin(math.Pi/6) + 3*math.Cos(math.Pi/6)

// nodeScript prepares one of the scripts in .ci/web, which read our output with other people's libraries.
func nodeScript(t *testing.T, script, library string) *exec.Cmd {
	t.Helper()
	dir := filepath.Join(testkit.Root(t), ".ci", "web")
	if _, err := os.Stat(filepath.Join(dir, "node_modules", library)); err != nil {
		testkit.Missing(t, "needs %s; run npm --prefix .ci/web ci", library)
	}
	return exec.Command(testkit.Program(t, "node"), filepath.Join(dir, script))
}

type mavlinkMessage struct {
	Message, Protocol          string
	Sysid, Compid              int
	Usec                       int64
	X, Y, Z                    float64
	Roll, Pitch, Yaw           *float64
	Covariance                 []float64
	ResetCounter, SystemStatus int
}

// groundStation is node-mavlink, reading whatever is written to it.
type groundStation struct {
	io.Writer
	*process
	t *testing.T
}

func startGroundStation(t *testing.T) *groundStation {
	cmd := nodeScript(t, "read-mavlink.js", "node-mavlink")
	input, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	return &groundStation{input, startCommand(t, cmd), t}
}

func (g *groundStation) read(name string) (messages []mavlinkMessage) {
	for line := range strings.Lines(g.output()) {
		var m mavlinkMessage
		if json.Unmarshal([]byte(line), &m) == nil && m.Message == name {
			messages = append(messages, m)
		}
	}
	return messages
}

func (g *groundStation) waitLatest(name string, accept func(mavlinkMessage) bool) (m mavlinkMessage) {
	g.t.Helper()
	testkit.Eventually(g.t, "the expected "+name, func() bool {
		all := g.read(name)
		if len(all) > 0 {
			m = all[len(all)-1]
		}
		return len(all) > 0 && accept(m)
	})
	return m
}

func (g *groundStation) findsCart(system int) {
	g.t.Helper()
	m := g.waitLatest("VISION_POSITION_ESTIMATE", func(m mavlinkMessage) bool { return math.Hypot(m.X-cartNorth, m.Y-cartEast) < 0.05 })
	c := m.Covariance
	if m.Protocol != "MAV_V2" || m.Sysid != system || m.Compid != 197 || math.Abs(m.Z+1) > 0.01 || time.Since(time.UnixMicro(m.Usec)).Abs() > time.Minute ||
		m.Roll != nil || m.Pitch != nil || m.Yaw != nil || len(c) != 21 || min(c[0], c[6]) <= 0 || max(c[0], c[6], c[11]) > 0.25 || min(c[15], c[18], c[20]) < 9 {
		g.t.Errorf("got %+v", m)
	}
	g.waitLatest("HEARTBEAT", func(m mavlinkMessage) bool { return m.SystemStatus == 4 })
}

func hasProblem(text string) func(health.Snapshot) bool {
	return func(s health.Snapshot) bool { return strings.Contains(strings.Join(s.Problems, "\n"), text) }
}

func hasNoProblem(s health.Snapshot) bool { return len(s.Problems) == 0 }

func TestMAVLinkOverUDP(t *testing.T) {
	t.Parallel()
	station, cart := startGroundStation(t), newCart(t)
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := socket.LocalAddr().String()
	socket.Close()
	daemon := runService(t, roomYAML+roomOriginYAML+embeddedYAML+cart.yaml()+fmt.Sprintf("tag_timeout: 2\noutputs: {mavlink: [{tag: cart, link: \"udp://%s\"}]}\n", address))
	daemon.waitHealth("the closed port to show", hasProblem("nothing listens"))
	if socket, err = net.ListenPacket("udp", address); err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	go func() { _, _ = io.Copy(station, socket.(net.Conn)) }()
	station.findsCart(1)
	daemon.waitHealth("the problem to clear", hasNoProblem)

	cart.quiet.Store(true)
	silenced := time.Now()
	station.waitLatest("HEARTBEAT", func(m mavlinkMessage) bool { return m.SystemStatus == 5 })
	daemon.waitHealth("the cart to be lost", func(s health.Snapshot) bool { return s.Tags.Tracking+s.Tags.Coasting == 0 })
	last := station.waitLatest("VISION_POSITION_ESTIMATE", func(mavlinkMessage) bool { return true })
	if after := time.UnixMicro(last.Usec).Sub(silenced); after > time.Second {
		t.Errorf("a position was sent %v after the last range", after)
	}
	cart.quiet.Store(false)
	station.waitLatest("VISION_POSITION_ESTIMATE", func(m mavlinkMessage) bool { return m.ResetCounter > last.ResetCounter })
}

func TestMAVLinkOverSerial(t *testing.T) {
	t.Parallel()
	station, port := startGroundStation(t), testkit.NewPort(t)
	port.Serve(func(_ time.Duration, received []byte) []byte {
		_, _ = station.Write(received)
		return nil
	})
	daemon := runService(t, roomYAML+roomOriginYAML+embeddedYAML+newCart(t).yaml()+fmt.Sprintf("outputs: {mavlink: [{tag: cart, link: %s, system: 7}]}\n", port.Path))
	station.findsCart(7)
	port.Unplug()
	daemon.waitHealth("the missing port to show", hasProblem("no such port"))
	replugged := time.Now()
	port.Plug()
	station.waitLatest("VISION_POSITION_ESTIMATE", func(m mavlinkMessage) bool { return m.Usec > replugged.UnixMicro() })
	daemon.stop(t)
}

func TestROSMessagesFitTheirDefinitions(t *testing.T) {
	t.Parallel()
	checker := nodeScript(t, "check-ros.js", "@foxglove/rosmsg-msgs-common")
	connections := make(chan *websocket.Conn, 8)
	bridge := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := new(websocket.Upgrader).Upgrade(w, r, nil); err == nil {
			connections <- conn
		}
	}))
	defer bridge.Close()
	runService(t, roomYAML+roomOriginYAML+embeddedYAML+newCart(t).yaml()+fmt.Sprintf("outputs: {ros: {bridge: \"ws://%s\"}}\n", bridge.Listener.Addr()))

	var lines []string
	for range 2 { // the second connection must advertise again
		var conn *websocket.Conn
		select {
		case conn = <-connections:
		case <-time.After(testkit.Patience):
			t.Fatal("no connection")
		}
		_ = conn.SetReadDeadline(time.Now().Add(testkit.Patience))
		var got struct {
			Op, Topic string
			Msg       struct {
				Pose struct {
					Pose struct{ Position struct{ X, Y, Z float64 } }
				}
			}
		}
		for n, at := 0, &got.Msg.Pose.Pose.Position; math.Hypot(at.X-cartEast, at.Y-cartNorth) > 0.05 || at.Z != 1; n++ {
			_, text, err := conn.ReadMessage()
			if err != nil || json.Unmarshal(text, &got) != nil || got.Topic != "/skewd/room/cart/odometry" || (n == 0) != (got.Op == "advertise") {
				t.Fatalf("message %d: %s, %v", n, text, err)
			}
			lines = append(lines, string(text))
		}
		conn.Close()
	}
	checker.Stdin = strings.NewReader(strings.Join(lines, "\n"))
	if out, err := checker.CombinedOutput(); err != nil || string(out) != fmt.Sprintln(len(lines)-2) {
		t.Errorf("%v: %s", err, out)
	}
}
