package broker

import (
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"skewd/internal/testkit"
)

func TestEmbeddedBrokerSaysOnceWhatItCannotDo(t *testing.T) {
	t.Parallel()
	var log testkit.Log
	server, err := Start(Settings{Listen: "127.0.0.1:0"}, slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	const connect = "\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01a"
	for want, packets := range map[string]string{
		"MQTT 3.1 client": "\x10\x0f\x00\x06MQIsdp\x03\x02\x00\x3c\x00\x01a",
		"MQTT 5 client":   "\x10\x0e\x00\x04MQTT\x05\x02\x00\x3c\x00\x00\x01a",
		"white space":     connect + "\x30\x06\x00\x03a bx",
		"a WebSocket":     "GET /mqtt HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n\r\n",
	} {
		for range 2 {
			conn, err := net.Dial("tcp", server.address)
			if err != nil {
				t.Fatal(err)
			}
			_ = conn.SetDeadline(time.Now().Add(time.Second))
			_, _ = io.WriteString(conn, packets)
			_, _ = io.Copy(io.Discard, conn)
			conn.Close()
		}
		testkit.Eventually(t, want, func() bool { return strings.Contains(log.String(), want) })
		if strings.Count(log.String(), want) != 1 {
			t.Errorf("want %q once in:\n%s", want, log.String())
		}
	}
}
