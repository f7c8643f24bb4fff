package outputs

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"reflect"
	"strings"
	"syscall"
	"time"

	"go.bug.st/serial"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/shared/host"
	"skewd/internal/shared/num"
	"skewd/internal/shared/retry"
	"skewd/internal/shared/serialport"
	"skewd/positioning"
	"skewd/publish/internal/mavlink"
	"skewd/publish/internal/option"
)

const (
	// autopilotMaxAge is in s. Beyond it the autopilot's own inertial navigation is the better guess.
	autopilotMaxAge   = 0.5
	heartbeatInterval = time.Second
	// refusalWait is how long a host gets to say that nothing listens on a UDP port.
	refusalWait = 50 * time.Millisecond
)

var errNobodyListens = errors.New("nothing listens on that port; start the autopilot or its MAVLink router")

// autopilot sends one tag's position over MAVLink.
type autopilot struct {
	settings option.MAVLink
	interval time.Duration
	pace     pace
	relay    *relay
	stop     context.CancelFunc

	origin *positioning.Origin
	// restarts is as in the last fix that was sent, or −1 after anything else that lets the position jump.
	restarts int
	sent     bool
	resets   uint8

	// encoder and heartbeat belong to the connection's goroutine.
	encoder   mavlink.Encoder
	heartbeat pace
}

func startAutopilot(o *Outputs, settings option.MAVLink, log *slog.Logger) *autopilot {
	a := &autopilot{
		settings: settings, interval: option.Interval(settings.Limit, 30), relay: newRelay(o.box.drops, health.DropMAVLinkStale),
		encoder: mavlink.Encoder{System: uint8(cmp.Or(settings.System, 1))},
	}
	a.stop = o.keepConnected("mavlink "+settings.Link, log, a.attempt)
	return a
}

func (a *autopilot) reconfigure(site option.Site) {
	if !reflect.DeepEqual(site.Origin, a.origin) {
		a.origin, a.restarts = site.Origin, -1
	}
}

func (a *autopilot) publish(report *positioning.Report) {
	fix := findFix(report, a.settings.Tag)
	if fix == nil {
		a.restarts = -1 // a tag that is forgotten counts from zero again
	}
	if !a.pace.due(report.Time, a.interval) {
		return
	}
	u := update{at: report.Time, rotation: rotationOf(a.origin)}
	if fix != nil && fitToSteerBy(fix, autopilotMaxAge) {
		a.resets += uint8(num.Indicator(a.sent && fix.Restarts != a.restarts))
		a.sent, a.restarts = true, fix.Restarts
		u.fixes, u.resets = []*positioning.Fix{fix}, a.resets
	}
	a.relay.put(u)
}

func (a *autopilot) attempt(ctx context.Context, up func(...any)) error {
	link, err := a.open(ctx)
	if err != nil {
		return explainLink(err)
	}
	defer link.Close()
	defer context.AfterFunc(ctx, func() { _ = link.Close() })()
	up("tag", a.settings.Tag)
	return explainLink(a.relay.serve(ctx, func(u update) error { return a.write(link, u) }))
}

func explainLink(err error) error {
	if errors.Is(err, host.ErrRefused) {
		return errNobodyListens
	}
	return retry.Plain(err)
}

func (a *autopilot) open(ctx context.Context) (io.WriteCloser, error) {
	address, isUDP := strings.CutPrefix(a.settings.Link, "udp://")
	if !isUDP {
		port, err := serialport.Open(a.settings.Link, &serial.Mode{BaudRate: cmp.Or(a.settings.Baud, 115200)})
		return drainedPort{port}, err
	}
	conn, err := new(net.Dialer).DialContext(ctx, "udp", address)
	if err != nil {
		return nil, err
	}
	// Dialling UDP cannot fail, so a heartbeat finds out whether the port is closed.
	if _, err = conn.Write(a.encoder.AppendHeartbeat(nil, false)); err == nil {
		_ = conn.SetReadDeadline(time.Now().Add(refusalWait))
		_, err = conn.Read(make([]byte, 1))
	}
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// write gives each frame a datagram of its own, as some receivers read no further than the first.
func (a *autopilot) write(link io.Writer, u update) error {
	for _, fix := range u.fixes {
		p, _, c := eastNorthUp(fix, u.rotation)
		if _, err := link.Write(a.encoder.AppendPosition(nil, mavlink.Position{
			Microseconds: uint64(max(u.at.Wall().UnixMicro(), 0)), Resets: u.resets, At: r3.Vec{X: p.Y, Y: p.X, Z: -p.Z},
			Covariance: geo.Covariance{XX: c.YY, XY: c.XY, XZ: -c.YZ, YY: c.XX, YZ: -c.XZ, ZZ: c.ZZ},
		})); err != nil {
			return err
		}
	}
	if !a.heartbeat.due(u.at, heartbeatInterval) {
		return nil
	}
	_, err := link.Write(a.encoder.AppendHeartbeat(nil, len(u.fixes) > 0))
	return err
}

func (a *autopilot) close() { a.stop() }

// drainedPort waits until its bytes have left, so that positions queue in the relay, where they are dropped, and not in the kernel.
type drainedPort struct{ serial.Port }

func (p drainedPort) Write(data []byte) (int, error) {
	n, err := p.Port.Write(data)
	if err == nil {
		if err = p.Drain(); errors.Is(err, syscall.EINTR) {
			err = nil
		}
	}
	return n, err
}
