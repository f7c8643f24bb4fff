package broker

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"skewd/internal/shared/health"
	"skewd/internal/shared/host"
	"skewd/internal/shared/retry"
)

const (
	// stepTimeout bounds each step of connecting. It is short so that the next broker of a list gets its turn.
	stepTimeout = 4 * time.Second
	// keepAlive sets how soon the broker publishes the will of a vanished client: after one and a half times this.
	keepAlive = 10 * time.Second
	// handOverTimeout is how long paho may block a publisher, which it does on a dying connection.
	handOverTimeout = 2 * time.Second
)

// Dialer connects one client to whichever broker of a list answers. Each connection gets a fresh paho client
// with paho's own reconnection off, because that reorders messages and reports them delivered when they are not.
type Dialer struct {
	// WillTopic, if set, gets WillPayload, retained, when the connection breaks.
	WillTopic, WillPayload string

	settings Settings
	brokers  []URL
	// clientID is the same for every connection, so that a new one displaces its own predecessor and nobody else.
	clientID string
	first    int
	drops    *health.Drops
}

// NewDialer prepares to connect to settings.Brokers.
func NewDialer(settings Settings, drops *health.Drops) (*Dialer, error) {
	if len(settings.Brokers) == 0 {
		return nil, errors.New("there is no broker; set mqtt.broker")
	}
	d := &Dialer{settings: settings, clientID: "skewd" + rand.Text()[:16], drops: drops}
	for _, text := range settings.Brokers {
		broker, err := ParseURL(text)
		if err != nil {
			return nil, fmt.Errorf("mqtt.broker: %w", err)
		}
		d.brokers = append(d.brokers, broker)
	}
	return d, nil
}

// Address is the first broker's, without any secret.
func (d *Dialer) Address() string { return d.brokers[0].String() }

// Dial tries each broker once. It begins after the one that it last reached, which has since failed.
func (d *Dialer) Dial(ctx context.Context) (*Conn, error) {
	var failures []string
	for turn := range d.brokers {
		i := (d.first + turn) % len(d.brokers)
		conn, err := d.connect(ctx, d.brokers[i])
		if err == nil {
			d.first = i + 1
			return conn, nil
		}
		failures = append(failures, fmt.Sprintf("%s: %v", d.brokers[i], explain(err, d.brokers[i].Encrypted())))
	}
	slices.Sort(failures)
	return nil, errors.New(strings.Join(failures, "; "))
}

func (d *Dialer) connect(ctx context.Context, broker URL) (*Conn, error) {
	began := time.Now()
	raw, err := d.open(ctx, broker)
	if err != nil {
		return nil, err
	}
	conn := &Conn{address: broker.String(), socket: newSocket(raw, min(time.Since(began), time.Second), d.drops)}
	defer context.AfterFunc(ctx, func() { conn.socket.fail(ctx.Err()) })()
	options := mqtt.NewClientOptions().SetClientID(d.clientID).SetProtocolVersion(4).SetAutoReconnect(false).
		SetUsername(d.settings.Username).SetPassword(string(d.settings.Password)).
		SetKeepAlive(keepAlive).SetConnectTimeout(stepTimeout).SetWriteTimeout(handOverTimeout).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return conn.socket, nil })
	options.SetLogger(slog.New(slog.DiscardHandler)) // its default formats a debug line for each message, then drops it
	options.Servers = []*url.URL{&broker.URL}
	if d.WillTopic != "" {
		options.SetWill(d.WillTopic, d.WillPayload, 1, true)
	}
	conn.client = mqtt.NewClient(options)
	connected := conn.client.Connect()
	if connected.Wait(); connected.Error() != nil {
		return nil, connected.Error()
	}
	go conn.socket.watch()
	return conn, nil
}

func (d *Dialer) open(ctx context.Context, broker URL) (net.Conn, error) {
	var secure *tls.Config
	if broker.Encrypted() {
		var err error
		if secure, err = tlsConfig(d.settings); err != nil { // read afresh, to pick up renewed certificates
			return nil, err
		}
	}
	dialer := &net.Dialer{Timeout: stepTimeout}
	switch {
	case broker.WebSocket():
		return openWebSocket(ctx, broker.URL, secure)
	case broker.Encrypted():
		return (&tls.Dialer{NetDialer: dialer, Config: secure}).DialContext(ctx, "tcp", broker.Host)
	default:
		conn, err := dialer.DialContext(ctx, "tcp", broker.Host)
		if err != nil {
			return nil, err
		}
		return &gatheringConn{TCPConn: conn.(*net.TCPConn)}, nil
	}
}

// openWebSocket adds cancellation to paho's function.
func openWebSocket(ctx context.Context, address url.URL, secure *tls.Config) (net.Conn, error) {
	address.User = nil
	type outcome struct {
		conn net.Conn
		err  error
	}
	opened := make(chan outcome)
	go func() {
		conn, err := mqtt.NewWebsocket(address.String(), secure, stepTimeout, nil, nil)
		select {
		case opened <- outcome{conn, err}:
		case <-ctx.Done():
			if err == nil {
				_ = conn.Close()
			}
		}
	}()
	select {
	case got := <-opened:
		return got.conn, got.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// explain says what to do about a failure to connect, in words that stay the same from one attempt to the next.
func explain(err error, encrypted bool) error {
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return errors.New("its certificate has expired or is not yet valid; check this machine's clock, or renew it")
	}
	hungUp := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, host.ErrReset)
	switch {
	case errors.Is(err, host.ErrRefused):
		return errors.New("connection refused; start the broker, or remove mqtt.broker to use the embedded one")
	case hungUp && encrypted:
		return errors.New("it hung up; check that it speaks TLS on this port, and whether it wants mqtt.cert_file")
	case hungUp:
		return errors.New("it hung up; check that it speaks MQTT on this port, and whether it wants TLS")
	case errors.Is(err, packets.ErrorRefusedNotAuthorised), errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword):
		return errors.New("not authorised; check mqtt.username and the password")
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return errors.New("its certificate is signed by an unknown authority; give that authority's certificate as mqtt.ca_file")
	case errors.As(err, new(tls.RecordHeaderError)):
		return errors.New("it does not speak TLS; check the port")
	}
	return retry.Plain(err)
}
