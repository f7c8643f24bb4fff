package links

import (
	"errors"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/internal/shared/wire"
	"skewd/internal/testkit"
)

func connect(t *testing.T, network, address string) net.Conn {
	t.Helper()
	conn, err := net.Dial(network, address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testkit.Patience))
	return conn
}

func write(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	if _, err := io.WriteString(conn, text); err != nil {
		t.Fatal(err)
	}
}

// listening returns the address that a link with port 0 was given.
func (r *rig) listening() string {
	testkit.Eventually(r.t, "a listener", func() bool { return strings.Contains(r.log.String(), "listening=") })
	_, rest, _ := strings.Cut(r.log.String(), "listening=")
	return strings.Fields(rest)[0]
}

func TestTCPRedialsAndShakesHandsAgain(t *testing.T) {
	t.Parallel()
	address := testkit.FreeAddress(t)
	r := startRig(t, Source{Link: "tcp://" + address, Driver: "dwm1001-tlv"})
	r.waitForProblem("connection refused")
	server, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	for _, text := range []string{"one", "two"} {
		conn, err := server.Accept()
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetDeadline(time.Now().Add(testkit.Patience))
		if _, err := conn.Read(make([]byte, 100)); err != nil {
			t.Fatalf("no request came: %v", err)
		}
		write(t, conn, text)
		r.waitForText("", text)
		conn.Close()
	}
	r.waitForText("", "one|two|")
}

func TestTCPClientsAreSeparateStreamsAndMayBeSilent(t *testing.T) {
	t.Parallel()
	r := startRig(t, Source{Link: "tcp-listen://127.0.0.1:0", Driver: "json"}, silentAfter(time.Millisecond))
	first, second := connect(t, "tcp", r.listening()), connect(t, "tcp", r.listening())
	write(t, first, "a")
	write(t, second, "b")
	time.Sleep(100 * time.Millisecond)
	write(t, first, "c")
	first.Close()
	r.waitForText(first.LocalAddr().String(), "ac|")
	r.waitForText(second.LocalAddr().String(), "b")
	if r.stop(); r.transcript(second.LocalAddr().String()) != "b|" {
		t.Errorf("got %v", r.delivered())
	}
}

func TestTCPClientLimit(t *testing.T) {
	r := startRig(t, Source{Link: "tcp-listen://127.0.0.1:0", Driver: "json"})
	var last net.Conn
	for range MaxStreams {
		last = connect(t, "tcp", r.listening())
	}
	if _, err := connect(t, "tcp", r.listening()).Read(make([]byte, 1)); !errors.Is(err, io.EOF) || r.drops.Counts()[health.DropTooManySenders] != 1 {
		t.Errorf("got %v, and drops %v", err, r.drops.Counts())
	}
	last.Close()
	r.waitForText(last.LocalAddr().String(), "|")
	testkit.Eventually(t, "the freed seat to be taken", func() bool {
		conn := connect(t, "tcp", r.listening())
		_, _ = io.WriteString(conn, "x")
		time.Sleep(50 * time.Millisecond)
		return r.transcript(conn.LocalAddr().String()) == "x"
	})
}

func TestBusyListeningPortIsRetried(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := startRig(t, Source{Link: "tcp-listen://" + taken.Addr().String(), Driver: "auto"})
	r.waitForProblem("address already in use")
	taken.Close()
	r.waitConnected()
}

func TestUDPDisplacesItsQuietestSender(t *testing.T) {
	r := startRig(t, Source{Link: "udp://127.0.0.1:0", Driver: "json"})
	busy, quiet := connect(t, "udp", r.listening()), connect(t, "udp", r.listening())
	write(t, busy, "a")
	write(t, quiet, "b")
	write(t, busy, "c")
	for i := range MaxStreams - 1 {
		conn := connect(t, "udp", r.listening())
		if write(t, conn, "d"); i%50 == 0 {
			r.waitForText(conn.LocalAddr().String(), "d") // lest the socket overflow
		}
	}
	r.waitForText(quiet.LocalAddr().String(), "b|")
	r.waitForDrops(health.DropTooManySenders, 1)
	if got := r.transcript(busy.LocalAddr().String()); got != "ac" || r.delivered()[0].Kind != Datagram {
		t.Errorf("got %q", got)
	}
	write(t, busy, strings.Repeat("x", wire.MaxLine+1))
	r.waitForDrops(health.DropMessageTooLong, 1)
}

func through(url string) func(*link) {
	return func(l *link) { l.MQTT.Brokers = []string{url} }
}

func TestMQTT(t *testing.T) {
	t.Parallel()
	mosquitto := testkit.StartMosquitto(t)
	firmware := testkit.Subscribe(t, mosquitto.URL)
	firmware.Retain("skewd/hall/ranges/old", message)
	r := startRig(t, Source{Link: "mqtt", Driver: "json"}, through(mosquitto.URL))
	r.waitConnected()
	firmware.Publish("skewd/hall/ranges/long", strings.Repeat("x", wire.MaxLine+1))
	firmware.Publish("skewd/yard/ranges/elsewhere", message)
	firmware.Publish("skewd/hall/ranges", message)
	firmware.Publish("skewd/hall/ranges/a%2Fb", "1")
	firmware.Publish("skewd/hall/ranges/a/b", "2")
	r.waitForText("a/b", "12")
	if got, drops := r.delivered(), r.drops.Counts(); len(got) != 2 || got[0].Kind != Message || drops[health.DropRetainedRanges] != 1 || drops[health.DropMessageTooLong] != 1 {
		t.Errorf("got %v, and drops %v", got, drops)
	}

	mosquitto.Stop()
	r.waitForProblem("connection refused")
	mosquitto.Start()
	r.waitConnected()
	testkit.Subscribe(t, mosquitto.URL).Publish("skewd/hall/ranges/a%2Fb", "3")
	r.waitForText("a/b", "123")
}

// BenchmarkMQTT times a message's whole way from a publisher through Mosquitto to Deliver.
func BenchmarkMQTT(b *testing.B) {
	url := testkit.StartMosquitto(b).URL
	var arrived atomic.Int64
	done := make(chan struct{}, 1)
	batch := make([]broker.Message, 1000)
	for i := range batch {
		batch[i] = broker.Message{Topic: "skewd/hall/ranges/cart", Payload: []byte(strings.Repeat(message, 6))}
	}
	r := startRig(b, Source{Link: "mqtt", Driver: "json"}, through(url), func(l *link) {
		l.Deliver = func(chunk Chunk) {
			if chunk.Kind == Message && arrived.Add(1)%int64(len(batch)) == 0 {
				done <- struct{}{}
			}
		}
	})
	r.waitConnected()
	dialer, _ := broker.NewDialer(broker.Settings{Brokers: []string{url}}, &r.drops)
	conn, err := dialer.Dial(b.Context())
	if err != nil {
		b.Fatal(err)
	}
	defer conn.Abort()
	for b.Loop() {
		if err := conn.Send(batch); err != nil {
			b.Fatal(err)
		}
		<-done
	}
	b.ReportMetric(float64(arrived.Load())/b.Elapsed().Seconds(), "messages/s")
}
