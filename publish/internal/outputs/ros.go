package outputs

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/health"
	"skewd/internal/shared/host"
	"skewd/internal/shared/lazy"
	"skewd/internal/shared/retry"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

const (
	// rosMaxAge is in s. It lets a receiver's one fix a second through.
	rosMaxAge = 1
	// unknownVariance leaves what is not measured without weight, should a filter be told to fuse it.
	unknownVariance = 1e6
	// leastVariance, in m², stands in for the zero of a fixed height, which would leave the matrix singular.
	leastVariance = 1e-6
	// rosMaxLag is how late the answer to a ping may be before positions are held back.
	rosMaxLag = 500 * time.Millisecond
	// rosIdle is how long a topic stays advertised with nothing on it.
	rosIdle = 15 * time.Minute
	// maxBridgeMessage is the most bytes that are read of one message. The bridge has only errors to send.
	maxBridgeMessage = 64 << 10
)

// ros publishes each tag as nav_msgs/Odometry, as a client of rosbridge.
type ros struct {
	feed
	bridge, prefix, frame string
	rotation              float64
	relay                 *relay
	log                   *slog.Logger
	stop                  context.CancelFunc
}

type rosOperation struct {
	Op      string       `json:"op"`
	Topic   string       `json:"topic"`
	Type    string       `json:"type,omitempty"`
	Message *rosOdometry `json:"msg,omitempty"`
}

type rosOdometry struct {
	Header struct {
		Stamp struct {
			Sec     int64 `json:"sec"`
			Nanosec int   `json:"nanosec"`
		} `json:"stamp"`
		Frame string `json:"frame_id"`
	} `json:"header"`
	ChildFrame string `json:"child_frame_id"`
	Pose       struct {
		Pose struct {
			Position    rosVector `json:"position"`
			Orientation struct {
				rosVector
				W float64 `json:"w"`
			} `json:"orientation"`
		} `json:"pose"`
		Covariance [36]float64 `json:"covariance"`
	} `json:"pose"`
	Twist struct {
		Twist struct {
			Linear  rosVector `json:"linear"`
			Angular rosVector `json:"angular"`
		} `json:"twist"`
		Covariance [36]float64 `json:"covariance"`
	} `json:"twist"`
}

type rosVector struct {
	X metres `json:"x"`
	Y metres `json:"y"`
	Z metres `json:"z"`
}

func newROSVector(v r3.Vec) rosVector { return rosVector{metres(v.X), metres(v.Y), metres(v.Z)} }

func startROS(o *Outputs, site string, settings *option.ROS, log *slog.Logger) *ros {
	r := &ros{
		feed: newFeed(settings.Feed, 30), bridge: settings.Bridge, prefix: "/skewd/" + rosName(site) + "/", frame: cmp.Or(settings.Frame, "map"),
		relay: newRelay(o.box.drops, health.DropROSStale), log: log,
	}
	r.stop = o.keepConnected("ros", log, r.attempt)
	return r
}

func (r *ros) reconfigure(site option.Site) { r.rotation = rotationOf(site.Origin) }

func (r *ros) publish(report *positioning.Report) {
	u := update{at: report.Time, rotation: r.rotation}
	for fix, due := range r.fixes(report) {
		if due && fitToSteerBy(fix, rosMaxAge) {
			u.fixes = append(u.fixes, fix)
		}
	}
	if len(u.fixes) > 0 {
		r.relay.put(u)
	}
}

func (r *ros) close() { r.stop() }

// odometry gives the tag's own frame the axes of the map, since its attitude is unknown. The twist is in that frame.
func (r *ros) odometry(u update, fix *positioning.Fix) *rosOdometry {
	position, velocity, c := eastNorthUp(fix, u.rotation)
	m := &rosOdometry{ChildFrame: rosName(fix.Tag)}
	m.Header.Stamp.Sec, m.Header.Stamp.Nanosec, m.Header.Frame = u.at.Wall().Unix(), u.at.Wall().Nanosecond(), r.frame
	m.Pose.Pose.Position, m.Pose.Pose.Orientation.W, m.Twist.Twist.Linear = newROSVector(position), 1, newROSVector(velocity)
	for i := range 6 {
		m.Pose.Covariance[7*i], m.Twist.Covariance[7*i] = unknownVariance, unknownVariance
	}
	for i, row := range [3][3]float64{{c.XX, c.XY, c.XZ}, {c.XY, c.YY, c.YZ}, {c.XZ, c.YZ, max(c.ZZ, leastVariance)}} {
		copy(m.Pose.Covariance[6*i:], row[:])
	}
	return m
}

var plainROSName = lazy.Regexp(`^[A-Za-z]+(_?[A-Za-z0-9])*$`)

// rosName makes any ID one token of a ROS name, and never maps two to one.
func rosName(id string) string {
	if plainROSName().MatchString(id) && !strings.HasPrefix(id, "id_") {
		return id
	}
	name := []byte("id_")
	for _, b := range []byte(id) {
		if isAlphanumeric(b) && b != 'x' {
			name = append(name, b)
		} else {
			name = fmt.Appendf(name, "x%02X", b)
		}
	}
	return string(name)
}

// bridgeConn is one connection to rosbridge.
type bridgeConn struct {
	*ros
	conn *websocket.Conn
	// advertised says when each topic was last used.
	advertised map[string]time.Time
	// pinged is when the last ping was sent, and pings and pongs count them and their answers.
	pinged time.Time
	pings  int64
	pongs  atomic.Int64
}

func (r *ros) attempt(ctx context.Context, up func(...any)) error {
	dialer := websocket.Dialer{HandshakeTimeout: relayPatience, NetDialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err == nil {
			_ = conn.(*net.TCPConn).SetLinger(0) // what is unsent at the end would only arrive stale
		}
		return conn, err
	}}
	conn, _, err := dialer.DialContext(ctx, r.bridge, nil) //nolint:bodyclose // the library has closed it
	switch {
	case errors.Is(err, host.ErrRefused):
		return errors.New("connection refused; start rosbridge_server, or correct outputs.ros.bridge")
	case errors.Is(err, websocket.ErrBadHandshake):
		return errors.New("it does not speak WebSocket; check the port in outputs.ros.bridge")
	case err != nil:
		return retry.Plain(err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	up()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	b := &bridgeConn{ros: r, conn: conn, advertised: map[string]time.Time{}}
	go func() { fail(b.listen()) }()
	return retry.Plain(r.relay.serve(ctx, b.write))
}

// listen reads until the connection ends, and logs the bridge's first complaint.
func (b *bridgeConn) listen() error {
	b.conn.SetReadLimit(maxBridgeMessage)
	b.conn.SetPongHandler(func(string) error {
		b.pongs.Add(1)
		return nil
	})
	var complain sync.Once
	for {
		_, text, err := b.conn.ReadMessage()
		if err != nil {
			return err
		}
		var status struct{ Op, Level, Msg string }
		if json.Unmarshal(text, &status) == nil && status.Op == "status" && status.Level == "error" {
			complain.Do(func() { b.log.Warn("rosbridge refuses a message", "error", status.Msg) })
		}
	}
}

func (b *bridgeConn) write(u update) error {
	now := time.Now()
	// Sockets would take minutes of positions from a bridge that has stalled. If it answers pings, they show that at once.
	if pongs, waited := b.pongs.Load(), now.Sub(b.pinged); pongs > 0 && pongs < b.pings && waited > rosMaxLag {
		if waited > relayPatience {
			return errors.New("it has stopped answering")
		}
		b.relay.drop(u)
		return nil
	}
	var operations []rosOperation
	for _, fix := range u.fixes {
		topic := b.prefix + rosName(fix.Tag) + "/odometry"
		if _, known := b.advertised[topic]; !known {
			operations = append(operations, rosOperation{Op: "advertise", Topic: topic, Type: "nav_msgs/msg/Odometry"})
		}
		b.advertised[topic] = now
		operations = append(operations, rosOperation{Op: "publish", Topic: topic, Message: b.odometry(u, fix)})
	}
	for topic, used := range b.advertised {
		if now.Sub(used) > rosIdle {
			delete(b.advertised, topic)
			operations = append(operations, rosOperation{Op: "unadvertise", Topic: topic})
		}
	}
	_ = b.conn.SetWriteDeadline(now.Add(relayPatience))
	for _, operation := range operations {
		if err := b.conn.WriteMessage(websocket.TextMessage, encode(operation)); err != nil {
			return err
		}
	}
	if b.pongs.Load() < b.pings {
		return nil
	}
	b.pinged, b.pings = now, b.pongs.Load()+1
	return b.conn.WriteMessage(websocket.PingMessage, nil)
}
