// Package broker runs the embedded MQTT broker, and connects to that one or any other.
package broker

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"skewd/internal/shared/retry"
)

const (
	startTimeout = 30 * time.Second
	// storeBytes bounds the retained messages, the sessions and what waits for absent subscribers.
	storeBytes = 128 << 20
	// backlogBytes is how far a subscriber may fall behind before it is disconnected.
	backlogBytes = 16 << 20
)

// Server is the embedded broker.
type Server struct {
	nats    *server.Server
	address string
	dir     string
}

// Start runs a broker on settings.Listen, whose port may be 0. For a busy port the error wraps host.ErrAddressInUse.
func Start(settings Settings, log *slog.Logger) (*Server, error) {
	s, err := start(settings, log)
	if err != nil {
		return nil, fmt.Errorf("cannot start the embedded broker on %s: %w; choose another mqtt.listen, or set mqtt.broker to use a broker that is already running",
			settings.Listen, retry.Plain(err))
	}
	return s, nil
}

func start(settings Settings, log *slog.Logger) (*Server, error) {
	listen, err := net.ResolveTCPAddr("tcp", settings.Listen)
	if err != nil {
		return nil, err
	}
	s := &Server{}
	if s.dir, err = os.MkdirTemp("", "skewd-broker"); err != nil {
		return nil, fmt.Errorf("it needs a temporary folder, which TMPDIR names: %w", err)
	}
	options := serverOptions(settings, listen, s.dir)
	if s.nats, err = server.NewServer(options); err != nil {
		_ = os.RemoveAll(s.dir)
		return nil, err
	}
	logger := &natsLogger{log: log, fatal: make(chan error, 1)}
	s.nats.SetLoggerV2(logger, false, false, false)
	s.nats.Start()
	select {
	case err = <-logger.fatal:
	default:
		if !s.nats.ReadyForConnections(startTimeout) {
			err = errors.New("it did not become ready")
		}
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	if err := keepInMemory(s.nats); err != nil {
		log.Debug("the embedded broker keeps its messages on disk", "dir", s.dir, "error", err)
	} else {
		_ = os.RemoveAll(s.dir) // now, so that not even a kill leaves it behind
	}
	host := "127.0.0.1"
	if listen.IP != nil && !listen.IP.IsUnspecified() {
		host = options.MQTT.Host
	}
	s.address = net.JoinHostPort(host, strconv.Itoa(options.MQTT.Port))
	return s, nil
}

func serverOptions(settings Settings, listen *net.TCPAddr, dir string) *server.Options {
	options := &server.Options{
		ServerName: "skewd", NoSigs: true, DontListen: true, NoSystemAccount: true, MaxPending: backlogBytes,
		JetStream: true, StoreDir: dir, JetStreamMaxMemory: storeBytes, JetStreamMaxStore: storeBytes,
		MQTT: server.MQTTOpts{
			Host: (&net.IPAddr{IP: listen.IP, Zone: listen.Zone}).String(), Port: listen.Port,
			Username: settings.Username, Password: string(settings.Password), ConsumerMemoryStorage: true,
		},
	}
	if listen.IP == nil {
		options.MQTT.Host = "0.0.0.0"
	}
	if listen.Port == 0 {
		options.MQTT.Port = server.RANDOM_PORT
	}
	return options
}

// URL is where this machine's clients reach the broker.
func (s *Server) URL() string { return "tcp://" + s.address }

// Close stops the broker and leaves nothing on disk.
func (s *Server) Close() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
	_ = os.RemoveAll(s.dir)
}

// natsLogger passes on the server's failure to start and its refusals, and keeps its other remarks on each client out of the log.
type natsLogger struct {
	log   *slog.Logger
	fatal chan error
	// told has the refusals that have been logged, since clients try again for ever.
	told sync.Map
}

func (l *natsLogger) Fatalf(format string, args ...any) {
	err := fmt.Errorf(format, args...)
	for _, arg := range args {
		if cause, ok := arg.(error); ok {
			err = cause
		}
	}
	select {
	case l.fatal <- err:
	default:
	}
}

func (l *natsLogger) Errorf(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	l.log.Debug("embedded broker", "error", text)
	for _, refusal := range refusals {
		if !strings.Contains(text, refusal.sign) {
			continue
		}
		if _, told := l.told.LoadOrStore(refusal.sign, true); !told {
			l.log.Warn(refusal.advice+", or run Mosquitto and set mqtt.broker", "error", text)
		}
	}
}

// refusals are what the embedded broker cannot do that others can, each known by a part of the server's error.
var refusals = []struct{ sign, advice string }{
	{"older protocol", "the embedded broker refused an MQTT 3.1 client; set it to MQTT 3.1.1 (in OwnTracks, mqttProtocolLevel 4)"},
	{"unacceptable protocol version", "the embedded broker refused an MQTT 5 client; set it to MQTT 3.1.1 (in Home Assistant, under the broker's advanced options)"},
	{"character not supported", "the embedded broker refused a topic with white space in it; write a space as %20"},
	{"websocket", "the embedded broker refused a WebSocket client; connect over plain TCP"},
}

func (*natsLogger) Warnf(string, ...any)   {}
func (*natsLogger) Noticef(string, ...any) {}
func (*natsLogger) Debugf(string, ...any)  {}
func (*natsLogger) Tracef(string, ...any)  {}
