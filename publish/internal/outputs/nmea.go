package outputs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"skewd/internal/shared/health"
	"skewd/internal/shared/retry"
	"skewd/positioning"
	"skewd/publish/internal/option"
	"skewd/publish/internal/trackfile"
)

const (
	maxNMEAClients = 32
	// nmeaSendBuffer is small so that a client that pauses is not handed a long backlog of old positions.
	nmeaSendBuffer = 4096
)

// nmeaServer prints one tag's position to each TCP client, as a GPS receiver would.
type nmeaServer struct {
	tag      string
	interval time.Duration
	pace     pace
	onEarth  func(*positioning.Fix) bool
	drops    *health.Drops
	listener net.Listener
	stop     context.CancelFunc

	mu      sync.Mutex
	clients map[*relay]struct{}
}

func startNMEA(settings option.NMEA, drops *health.Drops, log *slog.Logger) (*nmeaServer, error) {
	listener, err := net.Listen("tcp", settings.Listen)
	if err != nil {
		return nil, fmt.Errorf("cannot serve NMEA on %s: %w; choose another listen address under outputs.nmea", settings.Listen, retry.Plain(err))
	}
	log.Info("serving NMEA", "tag", settings.Tag, "address", listener.Addr().String())
	ctx, stop := context.WithCancel(context.Background())
	s := &nmeaServer{
		tag: settings.Tag, interval: option.Interval(settings.Limit, 10), onEarth: needsOrigin(log, "nmea"),
		drops: drops, listener: listener, stop: stop, clients: map[*relay]struct{}{},
	}
	go s.accept(ctx)
	return s, nil
}

func (s *nmeaServer) accept(ctx context.Context) {
	for {
		conn, err := s.listener.Accept()
		switch {
		case err == nil:
			go s.serve(ctx, conn.(*net.TCPConn))
		case errors.Is(err, net.ErrClosed):
			return
		default:
			time.Sleep(time.Second) // out of descriptors, for now
		}
	}
}

func (s *nmeaServer) serve(ctx context.Context, conn *net.TCPConn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	epochs := newRelay(s.drops, health.DropNMEAStale)
	if !s.join(epochs) {
		s.drops.Add(health.DropNMEATooManyClients, 1)
		return
	}
	defer s.leave(epochs)
	_ = conn.SetWriteBuffer(nmeaSendBuffer)
	go func() { _, _ = io.Copy(io.Discard, conn) }() // gpsd and autopilots send commands meant for real receivers
	_ = epochs.serve(ctx, func(u update) error {
		_ = conn.SetWriteDeadline(time.Now().Add(relayPatience))
		_, err := conn.Write(trackfile.AppendNMEA(nil, u.at, cmp.Or(u.fixes...)))
		return err
	})
}

func (s *nmeaServer) join(client *relay) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.clients) == maxNMEAClients {
		return false
	}
	s.clients[client] = struct{}{}
	return true
}

func (s *nmeaServer) leave(client *relay) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.clients, client)
}

func (s *nmeaServer) publish(report *positioning.Report) {
	u := update{at: report.Time}
	if fix := findFix(report, s.tag); fix != nil && s.onEarth(fix) {
		u.fixes = []*positioning.Fix{fix}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.clients) == 0 || !s.pace.due(report.Time, s.interval) {
		return
	}
	for client := range s.clients {
		client.put(u)
	}
}

func (s *nmeaServer) close() {
	s.stop()
	_ = s.listener.Close()
}
