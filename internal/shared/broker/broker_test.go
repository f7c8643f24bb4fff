package broker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"unicode/utf8"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/nats-io/nats-server/v2/server"

	"skewd/internal/shared/health"
	"skewd/internal/testkit"
)

func startEmbedded(t *testing.T, credentials Credentials) *Server {
	t.Helper()
	server, err := Start(Settings{Listen: "127.0.0.1:0", Credentials: credentials}, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return server
}

func dial(t *testing.T, settings Settings, drops *health.Drops) (*Conn, error) {
	t.Helper()
	dialer, err := NewDialer(settings, drops)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := dialer.Dial(t.Context())
	if err == nil {
		t.Cleanup(conn.Abort)
	}
	return conn, err
}

func mustDial(t *testing.T, settings Settings) *Conn {
	t.Helper()
	conn, err := dial(t, settings, new(health.Drops))
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func at(urls ...string) Settings { return Settings{Brokers: urls} }

func deliver(t *testing.T, conn *Conn, message Message) {
	t.Helper()
	await(t, conn.Deliver(message))
}

func await(t *testing.T, token mqtt.Token) {
	t.Helper()
	if !token.WaitTimeout(testkit.Patience) || token.Error() != nil {
		t.Fatalf("no acknowledgement: %v", token.Error())
	}
}

func TestEmbeddedBrokerKeepsNothingOnDisk(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	server := startEmbedded(t, Credentials{})
	deliver(t, mustDial(t, at(server.URL())), Message{"a/status", []byte("kept"), true})
	// The server acknowledges a retained message a moment before it has stored it.
	var subscriber *testkit.Subscriber
	testkit.Eventually(t, "a new subscriber to get the retained message", func() bool {
		subscriber = testkit.Subscribe(t, server.URL(), "a/#")
		subscriber.Publish("a/marker", "")
		subscriber.Wait("a/marker", 1)
		return slices.ContainsFunc(subscriber.Messages("a/status"), func(m testkit.Message) bool { return m.Retained })
	})
	if got := subscriber.Messages("a/status")[0]; got.Payload != "kept" || !got.Retained {
		t.Errorf("got %+v", got)
	}
	deliver(t, mustDial(t, at(server.URL())), Message{Topic: "a/event", Payload: []byte("1")})
	if got := subscriber.Wait("a/event", 1)[0]; got.QoS != 1 {
		t.Errorf("got %+v", got)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("the running broker has files: %v", left)
	}
}

func TestEmbeddedBrokerKeepsSessions(t *testing.T) {
	embedded := startEmbedded(t, Credentials{})
	url, got := embedded.URL(), make(chan string, 2)
	connect := func(id string) mqtt.Client {
		client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(url).SetClientID(id).SetCleanSession(false).SetAutoReconnect(false).
			SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) { got <- string(m.Payload()) }))
		await(t, client.Connect())
		t.Cleanup(func() { client.Disconnect(0) })
		return client
	}
	away, sender := connect("away"), connect("sender")
	await(t, away.Subscribe("events", 2, nil))
	clients := embedded.nats.NumClients()
	away.Disconnect(1000)
	// What is sent to a client as it leaves comes again only after 30 s.
	testkit.Eventually(t, "the broker to see it leave", func() bool { return embedded.nats.NumClients() < clients })
	await(t, sender.Publish("events", 1, false, "one"))
	await(t, sender.Publish("events", 2, false, "two"))
	connect("away")
	testkit.Eventually(t, "both events", func() bool { return len(got) == 2 })
	if first, second := <-got, <-got; first != "one" || second != "two" {
		t.Errorf("got %s, %s", first, second)
	}
}

func TestWebSocket(t *testing.T) {
	options := serverOptions(Settings{}, &net.TCPAddr{IP: net.IP{127, 0, 0, 1}}, t.TempDir())
	options.Websocket = server.WebsocketOpts{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoTLS: true}
	nats, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	nats.Start()
	defer (&Server{nats: nats, dir: options.StoreDir}).Close()
	subscriber := testkit.Subscribe(t, fmt.Sprint("tcp://127.0.0.1:", options.MQTT.Port), "a")
	conn := mustDial(t, at(nats.WebsocketURL()+"/mqtt"))
	if err := conn.Send([]Message{{Topic: "a", Payload: []byte("1")}, {Topic: "a", Payload: []byte("2")}}); err != nil {
		t.Fatal(err)
	}
	deliver(t, conn, Message{Topic: "a", Payload: []byte("3")})
	subscriber.Wait("a", 3)
}

func TestBusyPort(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	_, err = Start(Settings{Listen: taken.Addr().String()}, slog.New(slog.DiscardHandler))
	if !errors.Is(err, syscall.EADDRINUSE) || !strings.Contains(err.Error(), "mqtt.listen") {
		t.Errorf("got %v", err)
	}
	if left, _ := os.ReadDir(os.TempDir()); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestEmbeddedBrokerDemandsItsPassword(t *testing.T) {
	right := Credentials{Username: "site", Password: "open sesame"}
	url := startEmbedded(t, right).URL()
	mustDial(t, Settings{Brokers: []string{url}, Credentials: right})
	mustDial(t, at(strings.Replace(url, "//", "//site:open%20sesame@", 1)))
	for _, wrong := range []string{url, strings.Replace(url, "//", "//site:guess@", 1)} {
		_, err := dial(t, at(wrong), nil)
		if err == nil || !strings.Contains(err.Error(), "not authorised") || strings.Contains(err.Error(), "guess") {
			t.Errorf("%s: got %v", wrong, err)
		}
	}
}

func TestListMovesOnAfterAFailure(t *testing.T) {
	absent, second, third := "tcp://"+testkit.FreeAddress(t), startEmbedded(t, Credentials{}).URL(), startEmbedded(t, Credentials{}).URL()
	dialer, err := NewDialer(at(absent, second, third), nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{second, third, second} {
		conn, err := dialer.Dial(t.Context())
		if err != nil || conn.Address() != want {
			t.Fatalf("got %v, %v; want %s", conn, err, want)
		}
		conn.Leave()
	}
}

func TestDialEndsWithItsContext(t *testing.T) {
	mute, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer mute.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		if conn, err := mute.Accept(); err == nil {
			_, _ = conn.Read(make([]byte, 1))
			cancel()
			<-t.Context().Done()
			conn.Close()
		}
	}()
	dialer, _ := NewDialer(at(mute.Addr().String()), nil)
	if _, err := dialer.Dial(ctx); err == nil || !strings.Contains(err.Error(), "canceled") {
		t.Errorf("got %v", err)
	}
}

func TestOversizeMessageIsSkipped(t *testing.T) {
	url := startEmbedded(t, Credentials{}).URL()
	var drops health.Drops
	conn, err := dial(t, at(url), &drops)
	if err != nil {
		t.Fatal(err)
	}
	got := make(chan Message, 2)
	if err := conn.Subscribe(t.Context(), "in", func(m Message) { got <- m }); err != nil {
		t.Fatal(err)
	}
	if err := mustDial(t, at(url)).Send([]Message{{Topic: "in", Payload: make([]byte, 3*maxPacket)}, {Topic: "in", Payload: []byte("small")}}); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "a message", func() bool { return len(got) > 0 })
	if first := <-got; string(first.Payload) != "small" || drops.Counts()[health.DropMessageTooLong] != 1 {
		t.Errorf("got %d bytes, and drops %v", len(first.Payload), drops.Counts())
	}
}

func TestEscape(t *testing.T) {
	for id, want := range map[string]string{
		"cart-7_b": "cart-7_b", "AA:01": "AA:01", "kärry": "kärry", "a/b": "a%2Fb", "#+": "%23%2B", "1.2 x": "1%2E2%20x",
		"50%": "50%25", "\x00\xff": "%00%FF", "\uFFFD": "%EF%BF%BD", "$*>": "%24%2A%3E",
	} {
		if got := Escape(id); got != want || Unescape(got) != id {
			t.Errorf("%q became %q, want %q", id, got, want)
		}
	}
	if got := Unescape("50%"); got != "50%" {
		t.Errorf("got %q", got)
	}
}

func TestAnyIDPassesThroughBothBrokers(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	ids := []string{"a/b", "#", "+", "a b", ".", "*", ">", "\x7f", "\u0085", "\uffff", "kärry", "%41"}
	for range 200 {
		ids = append(ids, string([]byte{byte(random.Uint32()), byte(random.Uint32())})+string(rune(random.IntN(utf8.MaxRune))))
	}
	for name, url := range map[string]string{"embedded": startEmbedded(t, Credentials{}).URL(), "mosquitto": testkit.StartMosquitto(t).URL} {
		subscriber, conn := testkit.Subscribe(t, url, "tags/+/status"), mustDial(t, at(url))
		for _, id := range ids {
			deliver(t, conn, Message{"tags/" + Escape(id) + "/status", []byte("x"), true})
		}
		for i, got := range subscriber.Wait("", len(ids)) {
			if Unescape(strings.Split(got.Topic, "/")[1]) != ids[i] {
				t.Errorf("%s: %q arrived on %q", name, ids[i], got.Topic)
			}
		}
	}
}
