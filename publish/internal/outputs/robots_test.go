package outputs

import (
	"encoding/binary"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/gorilla/websocket"

	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

func TestAutopilotGetsOnlyFreshFixesAndEveryJump(t *testing.T) {
	t.Parallel()
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	_ = socket.SetDeadline(time.Now().Add(testkit.Patience))
	r := startRig(t, "tcp://"+testkit.FreeAddress(t), with(option.Outputs{MAVLink: []option.MAVLink{{Tag: "cart", Link: "udp://" + socket.LocalAddr().String()}}}))
	r.Reconfigure(option.Site{Origin: &positioning.Origin{Rotation: 90}}) // x is north, and y west
	frame, at := make([]byte, 256), noon
	_, _, _ = socket.ReadFrom(frame)
	testkit.Eventually(t, "the link", func() bool { return strings.Contains(r.log.String(), "output connected") })
	// send returns the payload of the position that precedes the next heartbeat, if there is one.
	send := func(change func(*positioning.Fix)) (payload []byte) {
		fix := fixOf("cart")
		fix.Covariance = positioning.Covariance{XX: 11, XY: 1, XZ: 2, YY: 12, YZ: 3, ZZ: 13}
		change(&fix)
		at = at.Add(time.Second)
		r.Publish(new(tick(at, fix)))
		for {
			n, _, err := socket.ReadFrom(frame)
			if err != nil || frame[7] == 0 {
				return payload
			}
			payload = make([]byte, 117)
			copy(payload, frame[10:n-2])
		}
	}
	var got [27]float32
	_, _ = binary.Decode(send(func(*positioning.Fix) {})[8:], binary.LittleEndian, &got)
	nan, wide := float32(math.NaN()), float32(math.Pi*math.Pi)
	want := [27]float32{4.21, -7.05, -0.3, nan, nan, nan, 11, -1, -2, 0, 0, 0, 12, 3, 0, 0, 0, 13, 0, 0, 0, wide, 0, 0, wide, 0, wide}
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateApprox(0, 1e-5)); diff != "" {
		t.Error(diff)
	}
	const unsent = -1
	for i, step := range []struct {
		change func(*positioning.Fix)
		resets int
	}{
		{func(f *positioning.Fix) { f.Age = 0.6 }, unsent},
		{func(f *positioning.Fix) { f.State = positioning.Coasting }, unsent},
		{func(f *positioning.Fix) { f.Position.Z = math.NaN() }, unsent},
		{func(f *positioning.Fix) { f.Age = 0.4 }, 0},
		{func(f *positioning.Fix) { f.Restarts = 1 }, 1},
		{func(f *positioning.Fix) { f.Restarts = 1 }, 1},
		{func(f *positioning.Fix) { f.Tag = "fork" }, unsent},
		{func(f *positioning.Fix) { f.Restarts = 1 }, 2},
	} {
		resets := unsent
		if payload := send(step.change); payload != nil {
			resets = int(payload[116])
		}
		if resets != step.resets {
			t.Errorf("step %d: got %d, want %d", i, resets, step.resets)
		}
	}
}

func TestStalledBridgeGetsNoBacklog(t *testing.T) {
	t.Parallel()
	const readBeforeStall = 5
	connections := make(chan *websocket.Conn, 8)
	bridge := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := new(websocket.Upgrader).Upgrade(w, r, nil); err == nil {
			for range readBeforeStall {
				_, _, _ = conn.ReadMessage()
			}
			connections <- conn
		}
	}))
	defer bridge.Close()
	r := startRig(t, "tcp://"+testkit.FreeAddress(t), with(option.Outputs{ROS: &option.ROS{Bridge: "ws://" + bridge.Listener.Addr().String()}}))
	ticks := 0
	testkit.Eventually(t, "a second connection", func() bool {
		ticks++
		r.Publish(new(tick(noon.Add(time.Duration(ticks)*time.Second), fixOf("cart"))))
		return len(connections) == 2
	})
	if dropped := int(r.drops.Counts()[health.DropROSStale]); dropped < ticks*2/3 {
		t.Errorf("%d of %d positions were dropped", dropped, ticks)
	}
}

func TestOdometryIsEastNorthUp(t *testing.T) {
	fix := fixOf("cart")
	fix.Covariance = positioning.Covariance{XX: 11, XY: 1, XZ: 2, YY: 12, YZ: 3, ZZ: 13}
	m := new(ros).odometry(update{at: noon, rotation: 90}, &fix)
	p, v := m.Pose.Pose.Position, m.Twist.Twist.Linear
	got := append([]float64{float64(p.X), float64(p.Y), float64(p.Z), float64(v.X), float64(v.Y)}, m.Pose.Covariance[:22]...)
	want := []float64{-7.05, 4.21, 0.3, 0, 1, 12, -1, -3, 0, 0, 0, -1, 11, 2, 0, 0, 0, -3, 2, 13, 0, 0, 0, 0, 0, 0, unknownVariance}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-9)); diff != "" {
		t.Error(diff)
	}
}

func TestROSNamesAreValidAndDistinct(t *testing.T) {
	valid, seen := regexp.MustCompile(`^[A-Za-z](_?[A-Za-z0-9])*$`), map[string]string{}
	ids := []string{""}
	for i := 0; len(ids) < 3000; i++ {
		for _, part := range []string{"id_", "x", "2D", "-", "_", "a", "ä"} {
			id := ids[i] + part
			name := rosName(id)
			if other, taken := seen[name]; taken || !valid.MatchString(name) {
				t.Fatalf("%q is %q, as is %q", id, name, other)
			}
			ids, seen[name] = append(ids, id), id
		}
	}
	if seen["a_a"] != "a_a" || rosName("0C0F") != "id_0C0F" || rosName("a-1") != "id_ax2D1" {
		t.Error("the names are not as the manual gives them")
	}
}
